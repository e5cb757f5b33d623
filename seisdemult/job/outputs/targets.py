"""What each output's name stands for, and whether it may be written. Nothing here writes."""

import os
import re
import shutil
import stat
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from seisdemult.config.job import Job
from seisdemult.config.paths import STANDARD_STREAM
from seisdemult.errors import ConfigError, OutputError
from seisdemult.job.outputs.sinks import beside, writing

DOCUMENTS = ("qc", "report")
PARTIAL, RECORD, NEXT_RECORD, ROWS = ".partial", ".resume", ".resume.new", ".resume.rows"

_DESCRIPTOR = re.compile(r"/dev/(?:fd/(\d{1,9})|(stdout)|stderr)|/proc/self/fd/(\d{1,9})")


@dataclass(frozen=True)
class Target:
    """One output: a regular `file`, an inherited `descriptor`, or else a pipe or a device."""

    key: str  # under `output`
    path: str
    file: Path | None = None  # with links followed
    descriptor: int | None = None

    @property
    def name(self) -> str:
        return "standard output" if self.path == STANDARD_STREAM else self.path

    @property
    def holds_traces(self) -> bool:
        return self.key not in DOCUMENTS

    @property
    def discards(self) -> bool:
        return _identity(self.descriptor or self.path) == _identity(os.devnull)


def find_targets(job: Job, config: str, also_read: Mapping[str, str] = {}) -> list[Target]:
    """The job's outputs, none of which is an input, the config, or another output."""
    inputs = {key: source.path for key, source in job.sources().items()} | {"the config": config}
    inputs |= job.horizons() | dict(also_read)
    taken = {
        _identity(0 if path == STANDARD_STREAM else path): f"{key} ({path})"
        for key, path in inputs.items()
        if _is_storage(0 if path == STANDARD_STREAM else path)
    }
    targets = [_target(key, path) for key, path in job.output.paths()]
    for target in (one for one in targets if not one.discards):
        names: list[str | int | Path] = [target.descriptor or target.path]
        if target.file:
            names += [beside(target.file, end) for end in (PARTIAL, RECORD, NEXT_RECORD, ROWS)]
        for name in names:
            if other := taken.get(_identity(name)):
                raise ConfigError(
                    f"output.{target.key} ({target.name}) would overwrite {other}: they are the "
                    "same file. Give the output a name of its own"
                )
            taken[_identity(name)] = f"output.{target.key} ({target.name})"
    return targets


def can_resume(targets: Sequence[Target]) -> bool:
    """Traces that went down a pipe are gone, so such a run can only start again."""
    kept = all(one.file or one.discards for one in targets if one.holds_traces)
    return kept and any(one.file for one in targets)


def existing(targets: Sequence[Target]) -> list[Target]:
    return [one for one in targets if one.file and one.file.exists()]


def check_room(targets: Sequence[Target], needed: Mapping[str, int]) -> None:
    """Refuse a job whose outputs, of `needed` bytes by key, outgrow their disks."""
    disks: dict[int, tuple[Path, list[Target]]] = {}
    for target in targets:
        if target.file and target.key in needed:
            folder = next(one for one in target.file.parents if one.exists())
            disks.setdefault(folder.stat().st_dev, (folder, []))[1].append(target)
    for folder, sharing in disks.values():
        usage, total = shutil.disk_usage(folder), sum(needed[one.key] for one in sharing)
        if usage.total and total > usage.free:  # some network file systems report no size at all
            raise OutputError(
                f"no space for {', '.join(one.name for one in sharing)}: {total / 1e6:,.1f} MB "
                f"are to be written, and {folder} has {usage.free / 1e6:,.1f} MB free. Make room, "
                "or write elsewhere"
            )


def _target(key: str, path: str) -> Target:
    name = "/dev/stdout" if path == STANDARD_STREAM else path
    if inherited := _DESCRIPTOR.fullmatch(name):
        descriptor = int(inherited[1] or inherited[3] or (1 if inherited[2] else 2))
        if key not in DOCUMENTS and os.isatty(descriptor):
            raise ConfigError(
                f"output.{key} is {path}, which is a terminal; expected a pipe or a file. Add "
                "`| command` or `> file`"
            )
        with writing(name):
            os.fstat(descriptor)
        return Target(key, path, descriptor=descriptor)
    with writing(path):
        try:
            mode = Path(path).stat().st_mode
        except FileNotFoundError:
            mode = stat.S_IFREG
    if stat.S_ISDIR(mode):
        raise OutputError(f"cannot write {path}: it is a folder. Give output.{key} a file's name")
    if not stat.S_ISREG(mode):
        return Target(key, path)
    file = Path(path).resolve()
    # One new folder is a place for results. More are likelier a slip, or a disk not mounted.
    folder = file.parent if file.parent.exists() else file.parent.parent
    if not folder.exists():
        raise OutputError(f"cannot write {path}: there is no folder {folder}. Make it first")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise OutputError(f"cannot write {path}: the folder {folder} is read-only. Choose another")
    return Target(key, path, file)


def _is_storage(name: str | int) -> bool:
    """False for a terminal or a socket, which can be read and written at once."""
    try:
        mode = os.stat(name).st_mode  # noqa: PTH116 - it may be a descriptor
    except OSError:
        return True
    return not stat.S_ISCHR(mode) and not stat.S_ISSOCK(mode)


def _identity(name: str | int | Path) -> object:
    """Equal for any two names of one file, whether or not it exists yet."""
    try:
        found = os.stat(name)  # noqa: PTH116 - it may be a descriptor
    except OSError:
        return name if isinstance(name, int) else os.path.realpath(name)
    return found.st_dev, found.st_ino
