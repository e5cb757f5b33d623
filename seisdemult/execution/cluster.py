"""The engine of many machines: the same tasks, on Dask workers."""

import logging
import pickle
import pkgutil
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import dask
import distributed

import seisdemult
from seisdemult.config.cluster import Cluster
from seisdemult.config.lengths import seconds
from seisdemult.errors import ConfigError
from seisdemult.execution.tls import security
from seisdemult.resources import hold_blas_to_one_thread, tune_memory

_log = logging.getLogger("seisdemult")

_CENSUS_PAUSE = 5.0  # seconds between counts of the workers
_LONG_SILENCE = 30.0  # seconds without a result, after which the workers' state is asked for
_REMINDER_PAUSE = 300.0
_CLIENT_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "1 TB",
    # Each connection would keep its last 1,000 messages, and ours hold a gather apiece.
    "distributed.admin.low-level-log-length": 4,
    "distributed.client.scheduler-info-interval": "300s",  # nothing here reads that summary
}
# These hold for a scheduler that we start. Dask's own timers would take 2 % of a core.
CALM_TIMERS = {
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.worker.profile.enabled": False,
}
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado.application", "asyncio")


class DaskTicket(NamedTuple):
    """Waiting on the event costs far less than asking Dask to wait."""

    future: Any
    ended: threading.Event


class DaskEngine:
    """No task depends on another, so the scheduler can hand one to any worker, or run it again."""

    is_local, task_seconds = False, 10.0

    def __init__(self, settings: Cluster) -> None:
        dask.config.set(_CLIENT_SETTINGS | CALM_TIMERS)
        if not _log.isEnabledFor(logging.DEBUG):  # Dask logs at length what our errors say
            for name in _DASK_LOGGERS:
                logging.getLogger(name).setLevel(logging.CRITICAL)
        self._queue: Any = None
        self._client: Any = None
        self._threads, self._census_due = 0, 0.0
        self._reminder_due = time.monotonic() + _CENSUS_PAUSE
        self._inquiry_due = time.monotonic() + _LONG_SILENCE
        self.name = settings.scheduler or f"{settings.jobs} {settings.queue} jobs"
        try:
            self._connect(settings)
            self._check_versions()
        except BaseException:
            self.close()
            raise

    def threads(self) -> int:
        now = time.monotonic()
        if now >= self._census_due:
            with self._faults():
                self._threads = sum(self._client.nthreads().values())
            self._census_due = now + _CENSUS_PAUSE * bool(self._threads)
        if not self._threads and now >= self._reminder_due:
            _log.warning("the cluster (%s) has no workers; waiting for one", self.name)
            self._reminder_due = now + _REMINDER_PAUSE
        return self._threads

    def submit(self, task: Callable[[], Any]) -> DaskTicket:
        parcel, ended = pickle.dumps(task, pickle.HIGHEST_PROTOCOL), threading.Event()
        with self._faults():
            future = self._client.submit(_perform, seisdemult.__version__, parcel, pure=False)
            future.add_done_callback(lambda _: ended.set())
        return DaskTicket(future, ended)

    def collect(self, ticket: DaskTicket, timeout: float) -> Any:
        with self._faults():
            if ticket.future.done() or (ticket.ended.wait(timeout) and ticket.future.done()):
                self._inquiry_due = time.monotonic() + _LONG_SILENCE
                return ticket.future.result()
            if ticket.ended.is_set():  # the result was lost with its worker, and is being redone
                time.sleep(timeout)
            self._explain_silence()
            return None

    def progress(self, tickets: Iterable[DaskTicket]) -> int:
        """Word from inside the tasks would cost the scheduler more than the tasks themselves."""
        return 0

    def drop(self, ticket: DaskTicket) -> None:
        ticket.future.release()

    def close(self) -> None:
        # Closing the queue's cluster is what cancels its jobs, so that gets more time.
        for part, patience in ((self._client, 5), (self._queue, 120)):
            if part is not None:
                with suppress(Exception):  # a fault here would hide the one that ended the run
                    part.close(timeout=patience)

    def _explain_silence(self) -> None:
        """Dask pauses a worker whose memory is nearly full, and may never wake it."""
        if (now := time.monotonic()) < self._inquiry_due:
            return
        self._inquiry_due = now + _LONG_SILENCE
        workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        if workers and all(worker["status"] == "paused" for worker in workers):
            _log.warning(
                "every worker of %s is paused for want of memory; start them with a higher "
                "--memory-limit",
                self.name,
            )
            self._inquiry_due = now + _REMINDER_PAUSE

    def _connect(self, settings: Cluster) -> None:
        if settings.queue:
            # dask-jobqueue loads only in the main thread, and workers load this module in another.
            from seisdemult.execution import queues

            self._queue = queues.start_scheduler(settings)
            queues.submit_jobs(self._queue, settings)
        try:
            self._client = distributed.Client(  # type: ignore[no-untyped-call]
                self._queue or settings.scheduler,
                security=security(settings.tls),
                timeout=seconds(settings.timeout),
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ConfigError(
                f"cannot reach a Dask scheduler at {self.name}: {error}. Expected an address such "
                "as tcp://head:8786 where `dask scheduler` runs, and cluster.tls for a tls:// one"
            ) from error

    def _check_versions(self) -> None:
        """Ask through the standard library, since the other end may lack this package."""
        question = (pkgutil.resolve_name, "seisdemult:__version__")
        with self._faults():
            versions = self._client.run(*question, on_error="return")
            try:
                self._client.run_on_scheduler(*question)
            except ImportError as error:
                versions[self.name] = error
        for address, version in versions.items():
            if not isinstance(version, OSError):  # a worker that has just left is no matter
                _check_version(address, version, seisdemult.__version__)

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker as error:
            raise ConfigError(
                f"one task has killed several workers of {self.name}, most likely for want of "
                "memory. See their logs, mend that, and run the same command again"
            ) from error
        except ModuleNotFoundError as error:
            raise ConfigError(
                f"a worker of {self.name} cannot import {error.name}; expected seisdemult "
                f"{seisdemult.__version__}, with all it needs, on every machine"
            ) from error
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise ConfigError(
                f"lost the Dask scheduler at {self.name}. Start it again, and run the same command"
            ) from error


def _perform(version: str, parcel: bytes) -> Any:
    """Runs on a worker, which may have joined after the versions were checked."""
    _check_version(distributed.get_worker().address, seisdemult.__version__, version)
    hold_blas_to_one_thread()
    tune_memory()
    return pickle.loads(parcel)()


def _check_version(address: str, version: object, expected: str) -> None:
    if version != expected:
        has = f"version {version} of seisdemult" if isinstance(version, str) else "no seisdemult"
        raise ConfigError(
            f"the Dask process at {address} has {has}; expected version {expected}, as here. "
            "Install the same version on every machine, and restart Dask there"
        )
