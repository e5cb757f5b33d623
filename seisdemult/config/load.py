"""A job's settings, from its config and the command line.

`{stem}` in a path stands for the input's name without its last suffix.
"""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from seisdemult.config.document import MOST_BYTES, Document, decode, written
from seisdemult.config.job import Job
from seisdemult.config.paths import STANDARD_STREAM
from seisdemult.config.section import canonical
from seisdemult.config.validate import KeyPath, dotted, validate
from seisdemult.errors import ConfigError

_NO_VALUE = ("", "null", "~")

STEM = "<stem>"  # its form inside the program: YAML would take a leading brace for a mapping


def load_job(config: str, overrides: Sequence[str] = ()) -> Job:
    """Read a config, apply overrides of the form KEY=VALUE in order, and check the result."""
    pattern = _load(config, overrides)
    job = for_file(pattern, pattern.input.path)
    if STEM in job.input.path or (job != pattern and job.input.path == STANDARD_STREAM):
        raise ConfigError(
            "{stem} stands for the name of the input file, which is not given. Use `seisdemult "
            "batch CONFIG FILE...`, or add --set input.path=FILE"
        )
    return job


def load_pattern(config: str, overrides: Sequence[str] = ()) -> Job:
    """The same for a batch: the config needs no input, and `for_file` fills in the paths."""
    return _load(config, [*overrides, f"input.path={STEM}"])


def job_of(settings: dict[str, Any], overrides: Sequence[str] = ()) -> Job:
    """The job that a command makes of its arguments, without a config."""
    return _overridden(settings, overrides, "command line", {})


def _load(config: str, overrides: Sequence[str]) -> Job:
    source = "standard input" if config == STANDARD_STREAM else config
    document = Document(mark_stems(decode(_read(config), source)), source, _folder_of(config))
    settings, origins = document.settings, document.origins
    if not isinstance(settings, dict) and not (settings is None and overrides):
        raise ConfigError(
            f"{source} holds no settings; expected lines such as `input: shots.sgy`. "
            "`seisdemult init DATA` writes a config"
        )
    return _overridden(settings, [*map(mark_stems, overrides)], source, origins)


def _overridden(
    settings: Any, overrides: Sequence[str], source: str, origins: dict[KeyPath, str]
) -> Job:
    for override in overrides:
        path, value = _parse(override)
        settings = _with(settings, path, 0, value)
        origins = {key: place for key, place in origins.items() if key[: len(path)] != path}
        origins[path] = "command line"
        for depth in range(1, len(path)):
            origins.setdefault(path[:depth], "command line")
    return validate(Job, settings or {}, source, origins)


def _read(config: str) -> bytes:
    try:
        if config == STANDARD_STREAM:
            return sys.stdin.buffer.read(MOST_BYTES + 1)
        with Path(config).open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ConfigError(
            f"cannot read the config {config}: {error.strerror}. Expected a YAML file; "
            "`seisdemult init DATA` writes one"
        ) from None


def _folder_of(config: str) -> Path:
    """A config that comes through a pipe has no folder but the working one."""
    path = Path(config)
    piped = not path.is_file() or str(path.parent) in ("/dev", "/dev/fd", "/proc/self/fd")
    return Path() if piped else path.parent


def _parse(override: str) -> tuple[KeyPath, Any]:
    key, equals, text = override.partition("=")
    steps = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
    if not equals or not all(step.strip() for step in steps) or len(steps) > 8:
        raise ConfigError(
            f"--set {override}: expected KEY=VALUE, such as bounds.epsilon=0.01 or "
            "templates.0.taps=9"
        )
    path = tuple(
        int(step) if re.fullmatch("[0-9]{1,9}", step) else canonical(step) for step in steps
    )
    text = text.strip()
    if text.startswith(("[", "{", "'", '"')):
        return path, Document(text, f"--set {key}", Path()).settings
    return path, None if text in _NO_VALUE else written(text, Path())


def _with(holder: Any, path: KeyPath, depth: int, value: Any) -> Any:
    """`holder`, which stands at `path[:depth]`, with the value at `path` replaced."""
    if depth == len(path):
        return value
    step = path[depth]
    if isinstance(step, int):
        items = holder if isinstance(holder, list) else [] if holder is None else [holder]
        if step > len(items):
            raise ConfigError(
                f"--set {dotted(path)}: {dotted(path[:depth])} has {len(items)} entries, counted "
                f"from 0; expected at most {len(items)}, which adds one"
            )
        item = _with(items[step] if step < len(items) else None, path, depth + 1, value)
        return [*items[:step], *([] if item is None else [item]), *items[step + 1 :]]
    if isinstance(holder, list):
        if len(holder) != 1:
            meant = dotted((*path[:depth], 0, *path[depth:]))
            raise ConfigError(
                f"--set {dotted(path)}: {dotted(path[:depth])} is a list; say which entry, "
                f"counted from 0, as in {meant}"
            )
        return [_with(holder[0], path, depth, value)]
    if holder is None and value is None:
        return None
    section = holder if isinstance(holder, dict) else {} if holder is None else {"path": holder}
    return {**section, step: _with(section.get(step), path, depth + 1, value)}


def mark_stems(text: str) -> str:
    return text.replace("{stem}", STEM)


def for_file(pattern: Job, path: str) -> Job:
    """The job for one input file."""
    job: Job = _filled(pattern, Path(path).stem)
    return job.model_copy(update={"input": job.input.model_copy(update={"path": path})})


def _filled(value: Any, stem: str) -> Any:
    if isinstance(value, BaseModel):
        changed = {key: new for key, old in value if (new := _filled(old, stem)) != old}
        return value.model_copy(update=changed) if changed else value
    if isinstance(value, list):
        return [_filled(item, stem) for item in value]
    return value.replace(STEM, stem) if isinstance(value, str) and STEM in value else value
