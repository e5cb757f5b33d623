"""What each output's name stands for, and whether it may be written. Nothing here writes."""

import os
import re
import shutil
import stat
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from seisdemult.config.job import Job, Output
from seisdemult.config.paths import STANDARD_STREAM
from seisdemult.config.prediction import HIGHER_ORDERS
from seisdemult.config.support import MOST_TEMPLATES
from seisdemult.errors import ConfigError, OutputError, writing
from seisdemult.outputs.sinks import beside

DOCUMENTS = ("qc", "report")
PARTIAL, RECORD, NEXT_RECORD, ROWS = ".partial", ".resume", ".resume.new", ".resume.rows"
LOCK = ".partial.lock"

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
    def folder(self) -> Path | None:
        return self.file.parent if self.file else None

    @property
    def holds_traces(self) -> bool:
        return self.key not in DOCUMENTS

    @property
    def discards(self) -> bool:
        return identity(self.descriptor or self.path) == identity(os.devnull)


class Need(NamedTuple):
    """The bytes that something is to take in a folder."""

    name: str
    folder: Path
    size: int


def find_targets(job: Job, config: str | None, also_read: Mapping[str, str] = {}) -> list[Target]:
    """The job's outputs, none of which is a file that it reads, or another output."""
    read = job.files_read() | ({"the config": config} if config else {}) | dict(also_read)
    taken = identities({f"{key} ({path})": path for key, path in read.items()})
    targets = [_target(key, path) for key, path in job.output.paths()]
    for target in (target for target in targets if not target.discards):
        working = working_files(target.file) if target.file else []
        for name in (target.descriptor or target.path, *working):
            if other := taken.get(identity(name)):
                raise ConfigError(
                    f"output.{target.key} ({target.name}) would overwrite {other}: they are the "
                    "same file. Give the output a name of its own"
                )
            taken[identity(name)] = f"output.{target.key} ({target.name})"
    return targets


def working_files(output: Path) -> list[Path]:
    """Every other name that a run may write or remove beside an output."""
    suffixes = (PARTIAL, LOCK, RECORD, NEXT_RECORD, ROWS)
    return [
        *(beside(output, suffix) for suffix in suffixes),
        origin_file(output),
        *predicted_files(output).values(),
    ]


def origin_file(output: Path) -> Path:
    """Where it is recorded what an output was made from. It is hidden from a shell's wildcards."""
    return beside(output, ".origin", prefix=".")


def predicted_files(output: Path) -> dict[str, Path]:
    """Where each predicted template and its higher orders wait, if this output is the first."""
    return {
        f"templates.{n}{part}": beside(output, f"{RECORD}.template{n}{part}")
        for n in range(MOST_TEMPLATES)
        for part in ("", HIGHER_ORDERS)
    }


def identities(read: Mapping[str, str]) -> dict[object, str]:
    """The role of each file by its identity, from its path by its role."""
    names = {role: 0 if path == STANDARD_STREAM else path for role, path in read.items()}
    return {identity(name): role for role, name in names.items() if _is_storage(name)}


def can_resume(targets: Sequence[Target]) -> bool:
    """Traces that went down a pipe are gone, so such a run can only start again."""
    kept = all(target.file or target.discards for target in targets if target.holds_traces)
    return kept and any(target.file for target in targets)


def existing(targets: Sequence[Target]) -> list[Target]:
    return [target for target in targets if target.file and target.file.exists()]


def check_room(needs: Iterable[Need], advice: str = "Make room, or write elsewhere") -> None:
    """Refuse what would outgrow its disk."""
    disks: dict[int, tuple[Path, list[Need]]] = {}
    for need in needs:
        folder = next(parent for parent in (need.folder, *need.folder.parents) if parent.exists())
        disks.setdefault(folder.stat().st_dev, (folder, []))[1].append(need)
    for folder, sharing in disks.values():
        usage, total = shutil.disk_usage(folder), sum(need.size for need in sharing)
        if usage.total and total > usage.free:  # some network file systems report no size at all
            raise OutputError(
                f"no space for {', '.join(need.name for need in sharing)}: {total / 1e6:,.1f} MB "
                f"are to be written, and {folder} has {usage.free / 1e6:,.1f} MB free. {advice}"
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


def identity(name: str | int | Path) -> object:
    """Equal for any two names of one file, whether or not it exists yet."""
    try:
        status = os.stat(name)  # noqa: PTH116 - it may be a descriptor
    except OSError:
        return name if isinstance(name, int) else os.path.realpath(name)
    return status.st_dev, status.st_ino


def page_target(job: Job, config: str, path: str, also_read: Mapping[str, str]) -> Target:
    """A page that is drawn apart from a run, and may replace none of the job's other files."""
    kept = {f"output.{key}": path for key, path in job.output.paths() if key != "qc"} | {
        **also_read
    }
    files = {key: path for key, path in kept.items() if path != STANDARD_STREAM}
    only_the_page = job.model_copy(update={"output": Output.model_construct(qc=path)})
    return find_targets(only_the_page, config, files)[0]
