"""One config on many files, which share one pool of workers or one cluster."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from seisdemult.commands.batch_files import BatchFile, survey_files
from seisdemult.commands.run import Workers, run
from seisdemult.config.job import Job
from seisdemult.errors import SeisdemultError
from seisdemult.execution.control import Meter
from seisdemult.execution.engine import Engine
from seisdemult.execution.engines import load_engine, start_engine
from seisdemult.execution.plan import Plan

_log = logging.getLogger("seisdemult")

_MOST_OPEN = 32  # files at once
_BACKLOG = 2000  # traces for each worker; with fewer left in the open files, the next one starts
_TICK = 0.25  # seconds

_current: ContextVar[BatchFile | None] = ContextVar("current", default=None)


def batch(
    pattern: Job, config: str, paths: Sequence[str], *, overwrite: bool, update: bool, meter: Meter
) -> list[BatchFile]:
    """Run a config on each file that is not finished, and tell what became of every file.

    A fault ends only the run of its own file. A signal ends the batch, with the work kept.
    """
    files = survey_files(pattern, paths, overwrite=overwrite, update=update)
    waiting = [file for file in files if not file.outcome]
    if waiting:
        load_engine(pattern.cluster)
    with closing(_SharedEngine()) as shared, _naming_files():
        workers = Workers(shared.lend, are_shared=len(waiting) > 1)
        _FileRuns(config, workers, shared).carry_out(waiting, meter)
    return files


class _SharedEngine:
    """Starts with the first file that needs it, so a batch with nothing new submits no jobs."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._engine: Engine | None = None
        self._fault: SeisdemultError | None = None

    @contextmanager
    def lend(self, plan: Plan) -> Iterator[Engine]:
        with self._lock:
            if self._fault:  # each file would wait for the same time-out
                raise self._fault
            try:
                self._engine = self._engine or start_engine(plan.job.cluster, plan.workers)
            except SeisdemultError as error:
                self._fault = error
                raise
        yield self._engine

    def threads(self) -> int:
        try:
            return self._engine.threads() if self._engine else 0
        except SeisdemultError:  # the runs meet the same fault, and report it
            return 0

    def close(self) -> None:
        if self._engine:
            self._engine.close()


@dataclass
class _FileProgress:
    predicts_on_a_worker: bool
    done: int = 0
    total: int | None = None

    @property
    def left(self) -> int:
        """The traces that workers could take now. A prediction keeps just one of them busy."""
        left = (self.total or 0) - self.done
        return _BACKLOG if self.predicts_on_a_worker and not self.done else left


@dataclass
class _FileRuns:
    """Each file's run is a thread. The next starts as the others near their end."""

    config: str
    workers: Workers
    shared: _SharedEngine
    _ending: threading.Event = field(default_factory=threading.Event)

    def carry_out(self, files: Sequence[BatchFile], meter: Meter) -> None:
        waiting, running, done = deque(files), dict[Future[None], _FileProgress](), 0
        with ThreadPoolExecutor(_MOST_OPEN, "file") as pool:
            try:
                while waiting or running:
                    if waiting and self._has_room(list(running.values())):
                        file = waiting.popleft()
                        count = _FileProgress(bool(file.job.cluster and file.job.predictions()))
                        running[pool.submit(self._run, file, count)] = count
                    for future in wait(running, _TICK, FIRST_COMPLETED).done:
                        future.result()
                        done += running.pop(future).done
                    meter(done + sum(count.done for count in running.values()), None)
            finally:
                self._ending.set()

    def _has_room(self, counts: list[_FileProgress]) -> bool:
        if len(counts) == _MOST_OPEN or any(count.total is None for count in counts):
            return False
        return sum(count.left for count in counts) <= _BACKLOG * self.shared.threads()

    def _run(self, file: BatchFile, count: _FileProgress) -> None:
        _current.set(file)
        started, meter = time.monotonic(), partial(self._note, count)
        try:
            file.totals = run(
                file.job, self.config, overwrite=file.overwrite, meter=meter, workers=self.workers
            )
            file.outcome = "done"
        except SeisdemultError as error:
            _log.error("%s", error)
            file.fail(str(error), error.exit_status)
        except (CancelledError, BrokenPipeError):
            raise
        except Exception as error:  # noqa: BLE001 - logged with its traceback
            _log.exception("this is a bug in seisdemult; please report it, with the lines below")
            file.fail(f"a bug: {error!r}", 1)
        file.seconds = time.monotonic() - started

    def _note(self, count: _FileProgress, done: int, total: int | None) -> None:
        if self._ending.is_set():
            raise CancelledError
        count.done, count.total = done, total


@contextmanager
def _naming_files() -> Iterator[None]:
    """Start each line of the log with the file that it is about, and count the file's warnings."""

    def name_file(record: logging.LogRecord) -> bool:
        if file := _current.get():
            record.msg, record.args = f"{Path(file.path).name}: {record.getMessage()}", ()
            file.warnings += record.levelno == logging.WARNING
        return True

    _log.addFilter(name_file)
    try:
        yield
    finally:
        _log.removeFilter(name_file)
