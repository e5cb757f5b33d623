"""Which gathers a trial run takes."""

import re
from typing import Annotated

from pydantic import PlainValidator

from seisdemult.config.kinds import Accepts

_RANGE = re.compile(r"(-?\d{1,18})(?:\s*(?:-|\.\.|to)\s*(-?\d{1,18})(?:\s*step\s*(\d{1,18}))?)?")


def key_range(entry: str) -> range:
    """The keys that an entry such as "100-900 step 50" stands for, both ends included."""
    found = _RANGE.fullmatch(entry)
    if not found:
        raise ValueError("not a range")
    keys = range(int(found[1]), int(found[2] or found[1]) + 1, int(found[3] or 1))
    if not keys:
        raise ValueError("an empty range")
    return keys


def _entries(value: object) -> list[str]:
    listed = value if isinstance(value, list) else str(value).split(",")
    entries = [str(entry).strip().lower() for entry in listed]
    if not [key_range(entry) for entry in entries]:
        raise ValueError("nothing is selected")
    return entries


Selection = Annotated[
    list[str],
    PlainValidator(_entries),
    Accepts("a list of keys and rising ranges, such as [101, 110-120, 200-900 step 100]"),
]
