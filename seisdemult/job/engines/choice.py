"""Starts the engine that a job asks for."""

from seisdemult.config.job import Job
from seisdemult.cores import usable_cores
from seisdemult.job.engines.engine import Engine
from seisdemult.job.engines.local import LocalEngine


def local_workers(job: Job) -> int:
    return usable_cores() if job.workers == "auto" else job.workers


def solver_cores(job: Job) -> int:
    """How many cores a job's tasks may share among their solvers. A cluster gives each task one."""
    return 1 if job.cluster else local_workers(job)


def start_engine(job: Job) -> Engine:
    if not job.cluster:
        return LocalEngine(local_workers(job))
    from seisdemult.job.engines.cluster import DaskEngine  # Dask is an extra, and slow to load

    return DaskEngine(job.cluster)
