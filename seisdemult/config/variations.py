"""The settings that `compare` varies."""

import math
from collections.abc import Sequence
from itertools import product

from seisdemult.config.section import canonical
from seisdemult.errors import ConfigError

_MOST_VARIANTS = 12
# These would change the traces that are compared, or nothing that is shown.
_FIXED = ("input", "gather", "output", "workers", "cluster")


def combinations(varied: Sequence[str]) -> list[tuple[str, ...]]:
    """From texts like KEY=A,B,C: every choice of one value for each key, as KEY=VALUE overrides."""
    choices = [_overrides(text) for text in varied]
    keys = [choice[0].partition("=")[0] for choice in choices]
    for key in keys:
        if keys.count(key) > 1:
            raise ConfigError(f"--vary names {key} twice. Give its values once, as {key}=A,B,C")
    count = math.prod(map(len, choices))
    if not 2 <= count <= _MOST_VARIANTS:
        raise ConfigError(
            f"the count of results that --vary asks for is {count}; expected 2 to "
            f"{_MOST_VARIANTS}, as in --vary strength=-1,0,1"
        )
    return list(product(*choices))


def _overrides(text: str) -> list[str]:
    key, equals, values = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise ConfigError(f"--vary {text}: expected KEY=A,B,C, such as strength=-1,0,1")
    section = canonical(key.partition(".")[0])
    if section in _FIXED:
        raise ConfigError(
            f"--vary {key}: {section} must be the same for all the results. Give it with --set"
        )
    return [f"{key}={value}" for value in dict.fromkeys(_split(values))]


def _split(values: str) -> list[str]:
    """At the commas that stand outside brackets and braces, so that a value may be a list."""
    parts, depth = [""], 0
    for character in values:
        if character == "," and not depth:
            parts.append("")
            continue
        if character in "[{":
            depth += 1
        elif character in "]}":
            depth -= 1
        parts[-1] += character
    return [part.strip() for part in parts]
