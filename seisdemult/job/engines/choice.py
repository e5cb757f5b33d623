"""Starts the engine that a job asks for."""

from seisdemult.config.cluster import Cluster
from seisdemult.job.engines.engine import Engine
from seisdemult.job.engines.local import LocalEngine


def start_engine(cluster: Cluster | None, local_workers: int, tasks: int = 1) -> Engine:
    """`tasks` is how many there are known to be."""
    if not cluster:
        return LocalEngine(local_workers, tasks)
    from seisdemult.job.engines.cluster import DaskEngine  # Dask is an extra, and slow to load

    return DaskEngine(cluster)
