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
from typing import Any

from pydantic import BaseModel

from seisdemult.config.job import Job, Source
from seisdemult.errors import DataError, OutputError
from seisdemult.job.inputs.files import Inputs, stated
from seisdemult.job.inputs.window import WindowTimes
from seisdemult.job.outputs.locks import locked
from seisdemult.job.outputs.record import changed_settings, result_settings
from seisdemult.job.outputs.sinks import Mark, mark_of, write_json, writing
from seisdemult.job.outputs.targets import DOCUMENTS, origin_file
from seisdemult.traces import Stamp, open_together
from seisdemult.version import __version__

FORMAT = 1


class InputOrigin(BaseModel, frozen=True):
    path: str
    stamp: Stamp | None  # None for a pipe
    head: int  # the CRC-32 of the textual and binary headers
    checksum: int | None  # `Block.checksum` of all its traces; None if they were not all read


class Origin(BaseModel, frozen=True):
    format_version: int = FORMAT
    version: str = __version__
    settings: dict[str, Any]  # without those at their defaults, which later versions add to
    inputs: dict[str, InputOrigin]
    horizons: dict[str, int]  # the checksums of their picks
    output: Mark = Mark(0, 0)


def origin_of(job: Job, inputs: Inputs, checksums: Mapping[str, int]) -> Origin:
    """Of a finished job. `checksums` are those of the traces that it wrote, for each input."""

    def checksum(key: str) -> int | None:
        reader = inputs.files[key]
        if job.gather.select or not (key == "input" or reader.seekable):
            return None
        # A template with other traces than the data's was not summed as it is stored.
        is_summed = key == "input" or (reader.traces and reader.traces == inputs.data.traces)
        return checksums[key] if is_summed else reader.checksum()

    files = {
        key: InputOrigin(
            path=os.path.realpath(inputs.sources[key].path) if reader.seekable else reader.name,
            stamp=inputs.stamps[key],
            head=zlib.crc32(reader.layout.head),
            checksum=checksum(key),
        )
        for key, reader in inputs.files.items()
    }
    settings = result_settings(job, defaults=False)
    return Origin(settings=settings, inputs=files, horizons=inputs.window.checksums())


def write_origin(output: Path, origin: Origin | None, mark: Mark) -> None:
    """Record the origin of an output that is about to get its name, or forget that of the last."""
    with writing(path := origin_file(output)):
        if origin:
            write_json(path, origin.model_copy(update={"output": mark}).model_dump())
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
        if key not in DOCUMENTS and origin.output != mark_of(path):
            changes.append(f"output.{key} itself")
    if not origins and not changes:
        return None
    settings = json.loads(json.dumps(result_settings(job, defaults=False)))
    for origin in origins.values():
        changes += changed_settings(origin.settings, settings)
    changes = changes or [*_changed_horizons(job, origins), *_changed_inputs(job, origins)]
    return list(dict.fromkeys(changes))


def _changed_horizons(job: Job, origins: Mapping[Path, Origin]) -> Iterator[str]:
    if all(Path(path).exists() for path in job.horizons().values()):
        for key, checksum in WindowTimes(job.window).checksums().items():
            if any(origin.horizons.get(key) != checksum for origin in origins.values()):
                yield f"the file given as {key}"


def _changed_inputs(job: Job, origins: dict[Path, Origin]) -> Iterator[str]:
    """A template that has been removed since is no change, for it leaves the result as right."""
    for key, source in job.sources().items():
        if not Path(source.path).is_file():
            continue
        stamp = Stamp.of(source.path)
        recorded = {path: origin.inputs.get(key) for path, origin in origins.items()}
        touched = {path: one for path, one in recorded.items() if not one or one.stamp != stamp}
        if not touched:
            continue
        content = _content(key, source)
        for path, one in touched.items():
            if one and (one.head, one.checksum) == content:
                inputs = origins[path].inputs | {key: one.model_copy(update={"stamp": stamp})}
                origins[path] = origins[path].model_copy(update={"inputs": inputs})
                _renew(path, origins[path])
            elif one and one.stamp and one.path != os.path.realpath(source.path):
                yield f"the file given as {key}, which was {one.path}"
            else:
                yield f"the file given as {key}"


def _content(key: str, source: Source) -> tuple[int, int] | None:
    """The checksums of a file's head and of its traces; None if it cannot be read."""
    with suppress(DataError), open_together([(source.path, stated(key, source))])[0] as reader:
        return zlib.crc32(reader.layout.head), reader.checksum()
    return None


def _renew(output: Path, origin: Origin) -> None:
    """Keep a new stamp if the folder allows it, so that the file need not be read again."""
    with suppress(OutputError), locked(output, str(output)):
        if (now := read_origin(output)) and now.output == origin.output:
            write_origin(output, origin, origin.output)
