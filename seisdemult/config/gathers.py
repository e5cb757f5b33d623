"""The settings that divide the input into gathers, and select some for a trial."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from seisdemult.config.kinds import Accepts
from seisdemult.config.section import Auto, Section

HeaderName = Annotated[
    str, BeforeValidator(str), Accepts("a header's name (segyio's or SU's) or byte position")
]

_RANGE = re.compile(r"(-?\d{1,18})(?:\s*(?:-|\.\.|to)\s*(-?\d{1,18})(?:\s*step\s*(\d{1,18}))?)?")


def key_range(entry: str) -> range:
    """The keys that an entry such as "100-900 step 50" stands for, both ends included."""
    match = _RANGE.fullmatch(entry)
    if not match:
        raise ValueError("not a range")
    keys = range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))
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


def _listed(value: Any) -> Any:
    """On the command line a list may be written without its brackets."""
    if isinstance(value, str) and "," in value:
        return [name.strip() for name in value.split(",")]
    return value


def _not_a_list(value: Any) -> Any:
    if isinstance(_listed(value), list):
        raise ValueError("a list")
    return value


OneHeader = Annotated[HeaderName, BeforeValidator(_not_a_list)]
HeaderNames = Annotated[
    list[OneHeader], Field(min_length=1), BeforeValidator(_listed), Accepts("a list of headers")
]


class Gathers(Section):
    """How the input falls into gathers."""

    key: Literal["auto", "none"] | OneHeader | HeaderNames = "auto"
    """The trace header that is constant within a gather. With a list, a gather ends where any of
    them changes. `none` is one trace at a time. `auto` takes a cube inline by inline. If it finds
    no header, as in a 2D stack, the file is one long gather."""
    split: bool = True
    """Also end a gather where the geometry jumps, as between the cables of one record or the CMPs
    of one inline. A split spread stays whole."""
    nmo: Auto | bool = "auto"
    """Whether the gathers have had NMO, which the QC page's stack and semblance must know. `auto`
    decides it once, from the first traces."""
    select: Selection | None = None
    """For a trial run, the keys of the only gathers to write; with several headers, those of the
    first. Without a key, these are trace numbers, counted from 1."""

    @property
    def headers(self) -> list[str]:
        """The headers that `key` names."""
        if isinstance(self.key, list):
            return self.key
        return [] if self.key in ("auto", "none") else [self.key]
