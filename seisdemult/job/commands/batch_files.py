"""The files of a batch: which of them need a run, and the table of what became of each."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from seisdemult.config.job import Job
from seisdemult.config.stems import STEM, for_file
from seisdemult.errors import ConfigError, DataError, printable
from seisdemult.job.outputs.sinks import beside
from seisdemult.job.outputs.targets import RECORD
from seisdemult.job.report.totals import Totals
from seisdemult.traces import open_traces
from seisdemult.wording import aligned

_COLUMNS = ("File", "Result", "Traces", "Removed dB", "Seconds", "Warnings", "Note")


@dataclass
class BatchFile:
    """One input of a batch.

    Attributes:
        outcome: None until it is known.
        note: why it was skipped, or failed.
        exit_status: that of a run on this file alone.
    """

    path: str
    job: Job
    outcome: Literal["done", "skipped", "failed"] | None = None
    note: str = ""
    exit_status: int = 0
    totals: Totals | None = None
    seconds: float | None = None
    warnings: int = 0

    def skip(self, reason: str) -> None:
        self.outcome, self.note = "skipped", reason

    def fail(self, reason: str, exit_status: int) -> None:
        self.outcome, self.note, self.exit_status = "failed", reason, exit_status


def survey_files(pattern: Job, paths: Sequence[str], overwrite: bool) -> list[BatchFile]:
    """Each file with its job. Those that need no run, or can have none, get their outcome."""
    distinct: dict[str, str] = {}
    for path in paths:
        distinct.setdefault(os.path.realpath(path), path)
    files = [BatchFile(path, for_file(pattern, path)) for path in distinct.values()]
    _check_outputs(pattern, len(files))
    # A wildcard may well catch the templates and the outputs too.
    roles = {path: f"{key} of {file.path}" for file in files for key, path in _own_files(file.job)}
    writers: dict[str, str] = {}
    for file in files:
        outputs = [os.path.realpath(path) for path in _output_files(file.job)]
        if role := roles.get(os.path.realpath(file.path)):
            file.skip(f"it is {role}")
        elif other := next((writers[path] for path in outputs if path in writers), None):
            reason = f"its outputs would have the names of those of {other}. Rename one of the two"
            file.fail(reason, ConfigError.exit_status)
        else:
            writers |= dict.fromkeys(outputs, file.path)
            if not overwrite and _is_finished(file.job):
                is_newer = _modified(file.path) > min(map(_modified, outputs))
                file.skip("finished, but the input is newer" if is_newer else "finished")
    return files


def results_table(files: Sequence[BatchFile]) -> str:
    """A line for each file, in aligned columns."""
    return aligned([_COLUMNS, *map(_row, files)], figures=slice(2, -1))


def _row(file: BatchFile) -> tuple[str, ...]:
    removed = file.totals.energy_removed_db if file.totals else None
    cells = (
        file.path,
        file.outcome or "",
        str(file.totals.traces) if file.totals else "-",
        "-" if removed is None else f"{removed:.2f}",
        "-" if file.seconds is None else f"{file.seconds:.1f}",
        "-" if file.seconds is None else str(file.warnings),
        file.note,
    )
    return tuple(map(printable, cells))


def _check_outputs(pattern: Job, count: int) -> None:
    for key, path in pattern.output.paths():
        if path == "-" or (count > 1 and STEM not in path and path != os.devnull):
            raise ConfigError(
                f"output.{key} is {path}, the same for every file of the batch; expected a path "
                f"with {{stem}} in it, such as out/{{stem}}_{key}{Path(path).suffix}"
            )


def _own_files(job: Job) -> Iterator[tuple[str, str]]:
    """The keys and real paths of what a job reads and writes, other than its input."""
    named = [(f"templates.{number}", one.path) for number, one in enumerate(job.templates)]
    named += [(f"output.{key}", path) for key, path in job.output.paths()]
    for key, path in named:
        if (real := os.path.realpath(path)) != os.path.realpath(job.input.path):
            yield key, real


def _output_files(job: Job) -> list[str]:
    return [path for _, path in job.output.paths() if path != os.devnull]


def _is_finished(job: Job) -> bool:
    """Outputs get their names only when complete, but a trial's are not the whole result."""
    outputs = [Path(path).resolve() for path in _output_files(job)]
    if not outputs or not all(path.is_file() for path in outputs):
        return False
    if beside(outputs[0], RECORD).exists() or not Path(job.input.path).is_file():
        return False
    if job.gather.select or next(job.output.paths())[0] in ("qc", "report"):
        return True
    try:
        with open_traces(job.input.path) as data, open_traces(str(outputs[0])) as result:
            return (result.traces or 0) >= (data.traces or 0)
    except DataError:  # such files open only with settings; a trial's output is far smaller
        return 2 * outputs[0].stat().st_size >= Path(job.input.path).stat().st_size


def _modified(path: str) -> int:
    return Path(path).stat().st_mtime_ns
