"""Starts the engine on which tasks run: local workers, a Dask cluster, or a batch queue."""

from contextlib import suppress
from importlib import import_module

from seisdemult.config.cluster import Cluster
from seisdemult.execution.engine import Engine
from seisdemult.execution.local import LocalEngine


def start_engine(cluster: Cluster | None, local_workers: int, tasks: int = 1) -> Engine:
    """`tasks` is how many there are known to be."""
    if not cluster:
        return LocalEngine(local_workers, tasks)
    from seisdemult.execution.cluster import DaskEngine  # Dask is an extra, and slow to load

    return DaskEngine(cluster)


def load_engine(cluster: Cluster | None) -> None:
    """Call this in the main thread, if another will start the engine.

    dask-jobqueue sets a signal's handler when it is imported, which no other thread may do.
    """
    if cluster and cluster.queue:
        with suppress(ImportError):  # the plan says what to install
            import_module("seisdemult.execution.queues")
