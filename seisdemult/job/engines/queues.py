"""Starts Dask workers through a batch queue."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from seisdemult.config.cluster import Cluster
from seisdemult.errors import ConfigError
from seisdemult.job.engines.tls import security

_on_interrupt = signal.getsignal(signal.SIGINT)
import dask_jobqueue  # noqa: E402 - which makes Ctrl-C end the process with status 0

signal.signal(signal.SIGINT, _on_interrupt)

_NOT_FOR_JOBS = ("scheduler_options", "shared_temp_directory", "silence_logs")
_QUEUES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}


def start_scheduler(settings: Cluster) -> Any:
    """A scheduler in this process that has yet to submit its jobs."""
    arguments = _job_arguments(settings)
    with _refusals():
        scheduler = {"dashboard": False, "dashboard_address": None}
        arguments["scheduler_options"] = scheduler | arguments.get("scheduler_options", {})
        return getattr(dask_jobqueue, _QUEUES[settings.queue or ""])(**arguments)


def submit_jobs(scheduler: Any, settings: Cluster) -> None:
    async def submit() -> None:
        scheduler.scale(jobs=settings.jobs)
        await scheduler  # `scale` alone would only log a refusal

    try:
        scheduler.sync(submit)
    except (OSError, RuntimeError, ValueError) as error:
        raise ConfigError(
            f"cannot submit a job to {settings.queue}: {' '.join(str(error).split())}. Run "
            "this where jobs can be submitted; `seisdemult check` shows the job script"
        ) from error


def job_script(settings: Cluster) -> str:
    """What each job would run, without starting a scheduler."""
    arguments = {k: v for k, v in _job_arguments(settings).items() if k not in _NOT_FOR_JOBS}
    address = f"{'tls' if settings.tls else 'tcp'}://SCHEDULER"
    with _refusals():
        job = getattr(dask_jobqueue, _QUEUES[settings.queue or ""]).job_cls(address, **arguments)
        return str(job.job_script())


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise ConfigError(
            f"dask-jobqueue refuses the cluster section: {' '.join(str(error).split())}"
        ) from error


def _job_arguments(settings: Cluster) -> dict[str, Any]:
    return {
        "name": "seisdemult",
        "job_name": "seisdemult",
        "cores": settings.cores,
        "processes": settings.cores,  # threads would wait on each other for the GIL
        "memory": settings.memory,
        "walltime": settings.walltime,
        "queue": settings.partition,
        "security": security(settings.tls),
        **_typed(settings.options),
    }


def _typed(value: Any) -> Any:
    """A config's scalars are all text, and dask-jobqueue wants its counts and flags as such."""
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [str(item) for item in value]
    if not isinstance(value, str):
        return value
    if value.isdecimal() and value == str(int(value)):
        return int(value)
    return {"true": True, "false": False}.get(value.lower(), str(value))
