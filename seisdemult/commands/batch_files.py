"""The files of a batch: which of them need a run, and the table of what became of each."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from seisdemult.config.job import Job
from seisdemult.config.load import STEM, for_file
from seisdemult.errors import ConfigError, DataError, OutputError, SeisdemultError, printable
from seisdemult.outputs.origins import changes_since, is_recorded_output
from seisdemult.outputs.sinks import beside
from seisdemult.outputs.targets import (
    DOCUMENTS,
    RECORD,
    identities,
    identity,
    origin_file,
    working_files,
)
from seisdemult.report.totals import Totals
from seisdemult.traces import open_traces
from seisdemult.wording import aligned

_log = logging.getLogger("seisdemult")
_COLUMNS = ("File", "Result", "Traces", "Removed dB", "Seconds", "Warnings", "Note")


@dataclass
class BatchFile:
    """One input of a batch.

    Attributes:
        outcome: None until it is known.
        note: why it was skipped, is stale, or failed.
        exit_status: that of a run on this file alone.
        overwrite: whether its run may replace what is there.
    """

    path: str
    job: Job
    outcome: Literal["done", "skipped", "stale", "failed"] | None = None
    note: str = ""
    exit_status: int = 0
    totals: Totals | None = None
    seconds: float | None = None
    warnings: int = 0
    overwrite: bool = False

    def skip(self, reason: str) -> None:
        self.outcome, self.note = "skipped", reason

    def fail(self, reason: str, exit_status: int) -> None:
        self.outcome, self.note, self.exit_status = "failed", reason, exit_status

    def refuse(self, error: SeisdemultError) -> None:
        """Fail without a run."""
        _log.error("%s: %s", self.path, error)
        self.fail(str(error), error.exit_status)


def survey_files(
    pattern: Job, paths: Sequence[str], *, overwrite: bool, update: bool
) -> list[BatchFile]:
    """Each file with its job. Those that need no run, or can have none, get their outcome."""
    distinct: dict[str, str] = {}
    for path in paths:
        distinct.setdefault(os.path.realpath(path), path)
    files = [BatchFile(path, for_file(pattern, path)) for path in distinct.values()]
    _check_outputs(pattern, len(files))
    # A wildcard may well catch the templates and the outputs too.
    roles = {path: f"{key} of {file.path}" for file in files for key, path in _own_files(file.job)}
    for file in files:
        if role := roles.get(os.path.realpath(file.path)):
            file.skip(f"it is {role}")
    read, writers = _files_read(files), dict[Path, str]()
    for file in (file for file in files if not file.outcome):
        outputs = _outputs(file.job)
        try:
            if other := next(
                (writers[output] for output in outputs.values() if output in writers), None
            ):
                raise ConfigError(
                    f"its outputs would have the names of those of {other}. Rename one of the two"
                )
            writers |= dict.fromkeys(outputs.values(), file.path)
            file.overwrite = overwrite
            if not overwrite:
                _judge(file, outputs, update)
            if not file.outcome:
                _spare(read, outputs)
        except SeisdemultError as error:
            file.refuse(error)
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
    """The keys and real paths of the templates and the outputs of a job."""
    named = [(key, source.path) for key, source in job.sources().items()]
    for key, path in named + [(f"output.{key}", path) for key, path in job.output.paths()]:
        if (real := os.path.realpath(path)) != os.path.realpath(job.input.path):
            yield key, real


def _outputs(job: Job) -> dict[str, Path]:
    return {
        key: Path(os.path.realpath(path)) for key, path in job.output.paths() if path != os.devnull
    }


def _files_read(files: Sequence[BatchFile]) -> dict[object, str]:
    """What no output may replace, by identity: all that any job reads, and every listed file.

    Only a listed file whose record proves it to be an output is not among them.
    """
    read: dict[str, str] = {}
    for file in files:
        if not file.outcome:
            read |= {f"{key} of {file.path}": path for key, path in file.job.files_read().items()}
        if not (file.outcome and is_recorded_output(Path(file.path).resolve())):
            read[f"{file.path}, which is listed as an input"] = file.path
    return identities(read)


def _spare(read: Mapping[object, str], outputs: Mapping[str, Path]) -> None:
    for key, output in outputs.items():
        for name in (output, *working_files(output)):
            if other := read.get(identity(name)):
                raise ConfigError(
                    f"output.{key} would overwrite {other}. Give the outputs a folder of their "
                    "own; or, if that file is an earlier output, leave it out of the list"
                )


def _judge(file: BatchFile, outputs: Mapping[str, Path], update: bool) -> None:
    """Skip a file that is finished, and name one that is stale unless it is to be updated."""
    job, present = file.job, {key: path for key, path in outputs.items() if path.is_file()}
    if not outputs or not Path(job.input.path).is_file():
        return
    if beside(next(iter(outputs.values())), RECORD).exists():
        file.overwrite = update  # a stopped run is resumed if it can be
        return
    unrecorded = [
        f"output.{key}"
        for key, path in present.items()
        if update and not origin_file(path).exists()
    ]
    if (changes := changes_since(job, present)) is None:
        if present == outputs and _is_whole(job, outputs):
            is_newer = _modified(Path(file.path)) > min(map(_modified, outputs.values()))
            _skip(
                file,
                "finished, but the input is newer" if is_newer else "finished",
                unrecorded,
            )
        return
    changes += [f"output.{key}, which is missing" for key in outputs if key not in present]
    if not changes:
        _skip(file, "finished", unrecorded)
    elif update:
        _log.info("%s: this has changed, so it is made again: %s", file.path, "; ".join(changes))
        file.overwrite = True
    else:
        file.refuse(
            OutputError(
                f"its result is stale, since this has changed: {'; '.join(changes)}. Give --update "
                "to make it again"
            )
        )
        file.outcome = "stale"


def _skip(file: BatchFile, note: str, unchecked: Sequence[str]) -> None:
    """`unchecked` are the outputs that were to be brought up to date, but have no record."""
    file.skip(f"{note}; unchecked" if unchecked else note)
    if unchecked:
        _log.warning(
            "%s: skipped unchecked, since there is no record of what %s was made from. Give "
            "--overwrite to make it again",
            file.path,
            " or ".join(unchecked),
        )


def _is_whole(job: Job, outputs: Mapping[str, Path]) -> bool:
    """Outputs without a record have their names only if complete, but may be a trial's."""
    if not all(path.stat().st_size for path in outputs.values()):
        return False
    key, first = next(iter(outputs.items()))
    if job.gather.select or key in DOCUMENTS:
        return True
    try:
        with open_traces(job.input.path) as data, open_traces(str(first)) as result:
            return (result.traces or 0) >= (data.traces or 0)
    except DataError:  # such files open only with settings; a trial's output is far smaller
        return 2 * first.stat().st_size >= Path(job.input.path).stat().st_size


def _modified(path: Path) -> int:
    return path.stat().st_mtime_ns
