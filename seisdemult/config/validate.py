"""Checks settings against their types, and words the first fault for the user."""

import reprlib
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from seisdemult.config.kinds import describe, fields_of, section_of, settings_of
from seisdemult.config.section import canonical
from seisdemult.errors import ConfigError

Model = TypeVar("Model", bound=BaseModel)
KeyPath = tuple[str | int, ...]


class SettingError(ValueError):
    """From a setting's own validator: says more about the value than its type does."""


def validate(
    model_type: type[Model],
    mapping: Mapping[str, Any],
    source: str,
    origins: Mapping[KeyPath, str] | None = None,
) -> Model:
    """The settings as a model. A fault is blamed on its key's origin, or else on `source`."""
    try:
        return model_type.model_validate(mapping)
    except ValidationError as error:
        fault = max(error.errors(), key=_helpfulness)
        path, message = _explain(model_type, mapping, fault)
        known = (path[:depth] for depth in range(len(path), 0, -1))
        origin = next((origins[key] for key in known if origins and key in origins), source)
        raise ConfigError(f"{origin}: {message}") from None


def dotted(path: KeyPath) -> str:
    """A key as `--set` takes it."""
    return ".".join(map(str, path))


def _helpfulness(fault: Mapping[str, Any]) -> tuple[bool, bool]:
    """Rank one mistake's faults, so that the most telling is reported.

    A misspelt key also leaves the right one missing, so an unknown key ranks first. A value fails
    in every member of a union, so a validator's own explanation ranks next.
    """
    cause = fault.get("ctx", {}).get("error")
    return fault["type"] == "extra_forbidden", isinstance(cause, SettingError)


def _explain(root: type[BaseModel], given: Any, fault: Mapping[str, Any]) -> tuple[KeyPath, str]:
    section: type[BaseModel] | None = root
    path: KeyPath = ()
    for step in fault["loc"]:
        if section is None:  # the rest names the members of a union
            break
        if step == section.__name__:  # a section as such a member
            continue
        is_key = isinstance(step, int) or step in fields_of(section)
        if not is_key and fault["type"] != "extra_forbidden":  # another member of its union
            section = None
            break
        path += (step,)
        if isinstance(step, int):
            given = given[step] if isinstance(given, list | tuple) else given
            continue
        if step not in fields_of(section):
            return path, f"unknown key {dotted(path)}. {_nearest(root, section, path)}"
        field = fields_of(section)[step]
        section = section_of(field.annotation)
        if isinstance(given, Mapping):
            given = {canonical(key): value for key, value in given.items()}.get(step)

    cause = fault.get("ctx", {}).get("error")
    if fault["type"] == "missing":
        return path, f"{dotted(path)} is missing; expected {describe(field)}"
    if isinstance(cause, SettingError):
        return path, f"{dotted(path)} is {_shown(given)}; {cause}"
    if section and cause:  # settings that contradict each other
        return path, str(cause)
    if not path:
        return path, f"found {_shown(given)}; expected lines of the form `key: value`"
    return path, f"{dotted(path)} is {_shown(given)}; expected {describe(field)}"


def _nearest(root: type[BaseModel], section: type[BaseModel], path: KeyPath) -> str:
    key, here = str(path[-1]), list(fields_of(section))
    homes: dict[str, list[str]] = {}
    for name, _ in settings_of(root):
        homes.setdefault(name.rpartition(".")[2], []).append(name)
    last = key.rpartition(".")[2]
    near_here = get_close_matches(key, here, n=1)
    if near_here and last not in homes:
        return f"Did you mean {dotted((*path[:-1], near_here[0]))}?"
    if anywhere := get_close_matches(last, homes, n=1, cutoff=0.75):
        names = [*(dotted((*path[:-1], name)) for name in near_here), *homes[anywhere[0]]]
        return (
            f"Did you mean {' or '.join(dict.fromkeys(names))}? Indent each key under its section."
        )
    return f"Expected one of {', '.join(here)}."


def _shown(value: Any) -> str:
    if isinstance(value, str):
        if not value.strip():
            return "empty"
        return value if len(value) <= 80 else f"{value[:80]}..."
    return reprlib.repr(value).replace("'", "")
