"""What each output was made from, and whether that has changed since.

The hidden file `.NAME.origin` beside each output holds an `Origin` as JSON.

A file whose stamp is the same is unchanged. Any other is read through and judged by its checksum,
so that a survey which was only moved or copied is not made again.
"""

import json
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from seisdemult.config.job import Job, Source
from seisdemult.errors import DataError, OutputError, writing
from seisdemult.inputs.files import stated
from seisdemult.inputs.window import LimitTimes
from seisdemult.outputs.locks import locked
from seisdemult.outputs.provenance import Provenance, changed_settings, result_settings
from seisdemult.outputs.sinks import Mark, mark_of, write_json
from seisdemult.outputs.targets import origin_file
from seisdemult.traces import Stamp, open_together

FORMAT = 1


class Origin(Provenance, frozen=True):
    format_version: int = FORMAT
    key: str | None = None  # the output's, under `output`; version 0.3.0 did not record it
    output: Mark = Mark(0, 0)


def write_origin(output: Path, key: str, provenance: Provenance | None, mark: Mark) -> None:
    """Record the origin of an output that is about to get its name, or forget that of the last."""
    with writing(path := origin_file(output)):
        if provenance:
            write_json(path, Origin(**dict(provenance), key=key, output=mark).model_dump())
        else:
            path.unlink(missing_ok=True)


def read_origin(output: Path) -> Origin | None:
    """None if it has none, as outputs of version 0.2.0 and before. ValueError if it is damaged."""
    try:
        return Origin.model_validate(json.loads(origin_file(output).read_bytes()))
    except FileNotFoundError:
        return None
    except OSError as error:
        raise ValueError(error.strerror) from error


def is_recorded_output(path: Path) -> bool:
    """Whether a file is certain to be one that a run wrote."""
    with suppress(ValueError):
        return bool((origin := read_origin(path)) and origin.output == mark_of(path))
    return False


def changes_since(job: Job, outputs: Mapping[str, Path]) -> list[str] | None:
    """In words, what has changed since some outputs were made; None if none has a record."""
    origins: dict[Path, Origin] = {}
    changes: list[str] = []
    for key, path in outputs.items():
        try:
            if not (origin := read_origin(path)):
                continue
        except ValueError:
            changes.append(f"{origin_file(path)}, which cannot be read")
            continue
        origins[path] = origin
        if origin.key not in (None, key):
            changes.append(f"output.{key}, which was written as output.{origin.key}")
        elif origin.output != mark_of(path) and not _is_whole_document(key, path):
            changes.append(f"output.{key} itself")
    if not origins and not changes:
        return None
    settings = result_settings(job)
    for origin in origins.values():
        changes += changed_settings(origin.settings, settings)
    origins = {path: origin for path, origin in origins.items() if origin.inputs}  # unlike `qc`'s
    changes = changes or [*_changed_horizons(job, origins), *_changed_inputs(job, origins)]
    return list(dict.fromkeys(changes))


def _is_whole_document(key: str, path: Path) -> bool:
    """A report may be laid out anew and a page drawn again, but neither emptied nor cut short."""
    from seisdemult.report.reading import is_whole_report  # its parser is slow to load

    if key == "report":
        return is_whole_report(path)
    with suppress(OSError):
        return key == "qc" and path.read_bytes().rstrip().endswith(b"</html>")
    return False


def _changed_horizons(job: Job, origins: Mapping[Path, Origin]) -> Iterator[str]:
    if all(Path(path).exists() for path in job.horizons().values()):
        for key, checksum in LimitTimes(job.limits()).checksums().items():
            if any(origin.horizons.get(key) != checksum for origin in origins.values()):
                yield f"the file given as {key}"


def _changed_inputs(job: Job, origins: dict[Path, Origin]) -> Iterator[str]:
    """A template that has been removed since is no change, for it leaves the result as right."""
    for key, source in job.sources().items():
        if not Path(source.path).is_file():
            if not all(_was_at(job, origin, key) for origin in origins.values()):
                yield f"the file given as {key}, which is missing, and is not the one that was used"
            continue
        stamp = Stamp.of(source.path)
        recorded = {path: origin.inputs.get(key) for path, origin in origins.items()}
        touched = {
            path: record for path, record in recorded.items() if not record or record.stamp != stamp
        }
        if not touched:
            continue
        content = _content(key, source)
        for path, record in touched.items():
            if record and (record.head, record.checksum) == content:
                inputs = origins[path].inputs | {key: record.model_copy(update={"stamp": stamp})}
                origins[path] = origins[path].model_copy(update={"inputs": inputs})
                _renew(path, origins[path])
            elif record and record.stamp and record.path != os.path.realpath(source.path):
                yield f"the file given as {key}, which was {record.path}"
            else:
                yield f"the file given as {key}"


def _was_at(job: Job, origin: Origin, key: str) -> bool:
    """Whether an input had the place that the job names, also if the whole survey has moved."""
    if key not in origin.inputs or not origin.inputs[key].stamp:  # a pipe has no place
        return key in origin.inputs
    then = [origin.inputs[name].path for name in (key, "input")]
    now = [os.path.realpath(job.sources()[name].path) for name in (key, "input")]
    return then[0] == now[0] or os.path.relpath(*then) == os.path.relpath(*now)


def _content(key: str, source: Source) -> tuple[int, int] | None:
    """The checksums of a file's head and of its traces; None if it cannot be read."""
    with suppress(DataError), open_together([(source.path, stated(key, source))])[0] as reader:
        return zlib.crc32(reader.layout.head), reader.checksum()
    return None


def _renew(output: Path, origin: Origin) -> None:
    """Keep a new stamp if the folder allows it, so that the file need not be read again."""
    with suppress(OutputError), locked(output, str(output)):
        if (now := read_origin(output)) and now.output == origin.output:
            with writing(path := origin_file(output)):
                write_json(path, origin.model_dump())
