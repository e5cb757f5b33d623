"""The settings that limit the subtraction in time and in frequency."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, TypeAdapter, field_validator, model_validator

from seisdemult.config.gathers import HeaderName, HeaderNames, OneHeader
from seisdemult.config.kinds import Accepts
from seisdemult.config.lengths import Reach, Time, hertz, seconds
from seisdemult.config.paths import FilePath
from seisdemult.config.section import Auto, Section
from seisdemult.config.validate import SettingError

_PAIRS_EXAMPLE = "[[0, 500 ms], [3000, 2.1 s]]"
_BAND = "[0 Hz, 25 Hz]"
_MOST_KEYS = 2


def _pair(given: Any) -> tuple[float, str]:
    """The absolute offset and the time."""
    try:
        offset, time = given
        if math.isfinite(distance := abs(float(offset))):
            return distance, TypeAdapter(Time).validate_python(time)
    except (ValueError, TypeError):
        pass
    raise SettingError(
        f"expected pairs of an offset and a time with its unit, such as {_PAIRS_EXAMPLE}"
    )


def _pairs(value: list[Any]) -> list[list[Any]]:
    """In order of the absolute offset."""
    times: dict[float, str] = {}
    for distance, time in map(_pair, value):
        if not math.isclose(seconds(times.setdefault(distance, time)), seconds(time)):
            raise SettingError(
                f"it gives two times at an absolute offset of {distance:g}; expected one. For "
                "times that depend on the sign, use a horizon with key: offset"
            )
    return [[distance, times[distance]] for distance in sorted(times)]


OffsetTimes = Annotated[
    list[list[Any]],
    Field(min_length=1),
    Accepts(f"a list of offsets and times, such as {_PAIRS_EXAMPLE}"),
]


def _band(given: Any) -> list[str]:
    edges = given.split(",") if isinstance(given, str) else given
    if not isinstance(edges, list):
        raise ValueError("not a list")
    low, high = (str(edge).strip() for edge in edges)
    if not 0 <= hertz(low) < hertz(high):
        raise SettingError(f"expected a frequency from 0 up and then a higher one, as in {_BAND}")
    return [f"{hertz(edge):.12g} Hz" for edge in (low, high)]


Frequencies = Annotated[
    list[str], PlainValidator(_band), Accepts(f"two frequencies with their unit, such as {_BAND}")
]


class HeaderTime(Section):
    """A time for each trace: its value of `header` or `horizon`, times `scale`, plus `shift`."""

    header: HeaderName | None = None
    """The header. SEG-Y's time scalar applies to bytes 95 to 114; no other scalar is applied."""
    horizon: FilePath | None = None
    """In place of `header`, a text file with a column of keys and a column of times. Times are
    linear between its keys, and constant beyond them."""
    key: OneHeader | HeaderNames | None = None
    """The trace header that the horizon's keys are values of, such as `cdp` or `fldr`; or two, such
    as `[inline, crossline]`, for a horizon with two columns of keys."""
    scale: Auto | Time = "auto"
    """The time that one unit stands for. `auto` is 1 ms for a header. For a horizon it is the unit
    that the file names, or else seconds if no time is above 30, and otherwise ms."""
    shift: Time = "0 s"
    """Added to every trace's time."""

    @property
    def headers(self) -> list[str]:
        """Those that it reads: its `header`, or the one or two of its `key`."""
        return self.key if isinstance(self.key, list) else [str(self.key or self.header)]

    def checked(self) -> Self:
        """With the scale of a header settled. It must name just one source of times."""
        if bool(self.header) == bool(self.horizon) or bool(self.key) != bool(self.horizon):
            raise SettingError(
                "expected either a header, as in {header: mute}, or a horizon with the header that "
                "its keys stand for, as in {horizon: seabed.txt, key: cdp}"
            )
        if len(self.headers) > _MOST_KEYS:
            raise SettingError("expected one key, or two as in key: [inline, crossline]")
        if self.header and self.scale == "auto":
            return self.model_copy(update={"scale": "1 ms"})
        return self


Limit = HeaderTime | Time | OffsetTimes
LimitName = Literal["start", "end"]


class Limits(Section):
    """A stretch of each trace."""

    start: Limit | None = None
    """Recording time, so a trace's delay counts towards it. Pairs apply to the absolute offset:
    the time is linear between them, and constant beyond them."""
    end: Limit | None = None
    """The later time, in any form that `start` takes."""

    def limits(self) -> dict[LimitName, Limit]:
        """Those of `start` and `end` that are set."""
        both: dict[LimitName, Limit | None] = {"start": self.start, "end": self.end}
        return {name: limit for name, limit in both.items() if limit is not None}

    @field_validator("start", "end", mode="before")
    @classmethod
    def _read_pairs(cls, given: object) -> object:
        return _pairs(given) if isinstance(given, list) else given

    @field_validator("start", "end")
    @classmethod
    def _has_one_source(cls, limit: Limit | None) -> Limit | None:
        return limit.checked() if isinstance(limit, HeaderTime) else limit

    def refuse_if_empty(self, key: str) -> None:
        """`key` is its place in the config."""
        start, end = self.start, self.end
        if isinstance(start, str) and isinstance(end, str) and seconds(start) >= seconds(end):
            raise ValueError(f"{key}.start is {start}; expected a time before {key}.end, {end}")


class Window(Limits):
    """The times and frequencies between which multiples are subtracted. Outside, the data pass
    through."""

    taper: Auto | Reach = "auto"
    """The subtraction fades in over this length after `start`, and out before `end`, and likewise
    outside each zone of `protect`. `auto` is 3 periods of the data, which is 100 ms at 30 Hz."""
    band: Frequencies | None = None
    """Multiples and noise are subtracted only between these, fading over a third of an octave
    inside each. The fit is weighted towards them."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        self.refuse_if_empty("window")
        return self
