"""What a result is made from: the version, the settings and the inputs.

The resume record holds it while a run goes on, and each output's record of origin afterwards. Each
stored form of format 1 had only some of these keys, so all have defaults.
"""

import json
import os
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from seisdemult.config.job import Job
from seisdemult.inputs.files import Inputs
from seisdemult.outputs.targets import Target
from seisdemult.traces import Stamp
from seisdemult.version import __version__


class InputRecord(BaseModel, frozen=True):
    """What is known of one input."""

    path: str = ""
    stamp: Stamp | None = None  # None for a pipe
    layout: str = ""
    head: int = 0  # the CRC-32 of the textual and binary headers
    first_trace: int | None = None  # its CRC-32, for the data
    size: int | None = None
    modified_ns: int | None = None
    checksum: int | None = None  # `Block.checksum` of all its traces, if they have all been read

    def looks_like(self, other: "InputRecord") -> bool:
        """By all that shows without reading it through, and that a copy would keep."""
        unkept = {"path", "stamp", "checksum"}
        return self.model_dump(exclude=unkept) == other.model_dump(exclude=unkept)


class Provenance(BaseModel, frozen=True):
    """Files are named by their keys in the config."""

    version: str = __version__
    settings: dict[str, Any]  # without those at their defaults, which later versions add to
    inputs: dict[str, InputRecord] = {}
    stamps: list[tuple[int, int] | None] = []  # each input's inode and change time; None for a pipe
    horizons: dict[str, int] = {}  # the checksums of their picks
    outputs: dict[str, str] = {}  # their names, without the folder

    @property
    def is_trial(self) -> bool:
        return bool(self.settings.get("gather", {}).get("select"))

    def changes_since(self, old: "Provenance") -> list[str]:
        """In words, what keeps a stopped run from being resumed."""
        if old.version != self.version:
            return [f"the version, {old.version} before"]
        files = [
            key for key, now in self.inputs.items() if not now.looks_like(old.inputs.get(key, now))
        ]
        files += [key for key, now in self.horizons.items() if now != old.horizons.get(key, now)]
        return [
            *changed_settings(old.settings, self.settings),
            *changed_settings(old.outputs, self.outputs, "output"),
            *(f"the file given as {key}" for key in files),
        ]


def provenance_of(
    job: Job, inputs: Inputs, targets: Sequence[Target], checksums: Mapping[str, int] | None = None
) -> Provenance:
    """`checksums` are those of the traces that a finished run wrote, for each input."""

    def checksum(key: str) -> int | None:
        reader = inputs.files[key]
        if checksums is None or job.gather.select or not (key == "input" or reader.seekable):
            return None
        # A template with other traces than the data's was not summed as it is stored.
        is_summed = key == "input" or (reader.traces and reader.traces == inputs.data.traces)
        return checksums[key] if is_summed else reader.checksum()

    records = {}
    for key, reader in inputs.files.items():
        stamp = inputs.stamps[key]
        records[key] = InputRecord(
            path=os.path.realpath(inputs.sources[key].path) if reader.seekable else reader.name,
            stamp=stamp,
            layout=str(reader.layout),
            head=zlib.crc32(reader.layout.head),
            first_trace=zlib.crc32(inputs.first_traces.records[:1].tobytes())
            if key == "input"
            else None,
            size=stamp.size if stamp else None,
            modified_ns=stamp.modified_ns if stamp else None,
            checksum=checksum(key),
        )
    return Provenance(
        settings=result_settings(job),
        inputs=records,
        stamps=[record.stamp and record.stamp[:2] for record in records.values()],
        horizons=inputs.limits.checksums(),
        outputs={target.key: Path(target.path).name for target in targets},
    )


def result_settings(job: Job) -> dict[str, Any]:
    """The settings that decide the result, as JSON holds them, without those at their defaults.

    Neither the machines nor the place of the files changes a result.
    """
    settings = job.model_dump(by_alias=True, exclude={"workers", "cluster"}, exclude_defaults=True)
    design, zones = settings.get("design"), settings.get("protect", [])
    designed_on = [design["input"], *design["templates"]] if design else []
    for source in (settings["input"], *settings["templates"], *zones, *designed_on):
        source.pop("path", None)
        source.pop("scratch", None)
    settings["output"] = {"endian": job.output.endian}
    if job.output.history:
        settings["output"]["history"] = True
    for stretch in (settings.get("window", {}), *zones, *settings["templates"]):
        for limit in stretch.values():
            if isinstance(limit, dict):
                limit.pop("horizon", None)  # its content is compared instead
    return dict(json.loads(json.dumps(settings)))


def changed_settings(old: Any, new: Any, key: str = "") -> list[str]:
    """The settings that differ, in words."""
    if (
        isinstance(old, list)
        and isinstance(new, list)
        and key in ("templates", "protect", "design.templates")
        and len(old) == len(new)
    ):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if not (isinstance(old or {}, dict) and isinstance(new or {}, dict) and (old or new)):
        return [] if old == new else [f"the setting {key}"]
    old, new = old or {}, new or {}
    return [
        change
        for name in old | new
        for change in changed_settings(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    ]
