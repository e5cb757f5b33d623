"""Starts Dask workers through a batch queue."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from seisdemult.config.cluster import Cluster
from seisdemult.errors import ConfigError
from seisdemult.execution.job_options import JobOptions
from seisdemult.execution.servers import Scheduler

_on_interrupt = signal.getsignal(signal.SIGINT)
import dask_jobqueue  # noqa: E402 - which makes Ctrl-C end the process with status 0

signal.signal(signal.SIGINT, _on_interrupt)

_ONLY_FOR_THE_CLUSTER = ("shared_temp_directory", "silence_logs")
_ASKING_FOR_HTTP = ("dashboard", "dashboard_address", "jupyter")
_QUEUES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}


def start_scheduler(settings: Cluster) -> Any:
    """A scheduler in this process that has yet to submit its jobs."""
    options = JobOptions(settings)
    with _refusals():
        scheduler = options.for_scheduler()
        arguments = options.for_jobs() | {"scheduler_options": scheduler}
        if not any(scheduler.get(key) for key in _ASKING_FOR_HTTP):
            arguments["scheduler_cls"] = Scheduler
        if options.log_directory is not None:
            Path(options.log_directory).mkdir(parents=True, exist_ok=True)
        return _cluster_class(settings)(**arguments)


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
    """What each job would run. This starts no scheduler, and writes nothing."""
    address = f"{'tls' if settings.tls else 'tcp'}://SCHEDULER"
    with _refusals():
        arguments = JobOptions(settings).for_jobs()
        for key in _ONLY_FOR_THE_CLUSTER:
            arguments.pop(key, None)
        return str(_cluster_class(settings).job_cls(address, **arguments).job_script())


def _cluster_class(settings: Cluster) -> Any:
    return getattr(dask_jobqueue, _QUEUES[settings.queue or ""])


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except ConfigError:
        raise
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise ConfigError(
            f"the cluster section cannot be used: {' '.join(str(error).split())}"
        ) from error
