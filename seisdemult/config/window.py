"""The settings that limit the subtraction in time."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator

from seisdemult.config.gathers import HeaderName
from seisdemult.config.kinds import Accepts
from seisdemult.config.lengths import Reach, Time, seconds
from seisdemult.config.paths import FilePath
from seisdemult.config.section import Auto, Section
from seisdemult.config.validate import SettingError

_PAIRS_EXAMPLE = "[[0, 500 ms], [3000, 2.1 s]]"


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


class HeaderTime(Section):
    """A time for each trace: its value of `header` or `horizon`, times `scale`, plus `shift`."""

    header: HeaderName | None = None
    """The header. SEG-Y's time scalar applies to bytes 95 to 114; no other scalar is applied."""
    horizon: FilePath | None = None
    """In place of `header`, a text file with a column of keys and a column of times. Times are
    linear between its keys, and constant beyond them."""
    key: HeaderName | None = None
    """The trace header that the horizon's keys are values of, such as `cdp` or `fldr`."""
    scale: Auto | Time = "auto"
    """The time that one unit stands for. `auto` is 1 ms for a header. For a horizon it is the unit
    that the file names, or else seconds if no time is above 30, and otherwise ms."""
    shift: Time = "0 s"
    """Added to every trace's time."""


Limit = HeaderTime | Time | OffsetTimes
LimitName = Literal["start", "end"]


class Window(Section):
    """The times between which multiples are subtracted. Outside, the data pass through."""

    start: Limit | None = None
    """Recording time, so a trace's delay counts towards it. Pairs apply to the absolute offset:
    the time is linear between them, and constant beyond them."""
    end: Limit | None = None
    """The time after which the data pass through again, in any form that `start` takes."""
    taper: Auto | Reach = "auto"
    """The subtraction fades in over this length after `start`, and out before `end`. `auto` is 3
    periods of the data, which is 100 ms at 30 Hz."""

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
        if not isinstance(limit, HeaderTime):
            return limit
        if bool(limit.header) == bool(limit.horizon) or bool(limit.key) != bool(limit.horizon):
            raise SettingError(
                "expected either a header, as in {header: mute}, or a horizon with the header that "
                "its keys stand for, as in {horizon: seabed.txt, key: cdp}"
            )
        if limit.header and limit.scale == "auto":
            return limit.model_copy(update={"scale": "1 ms"})
        return limit

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        start, end = self.start, self.end
        if isinstance(start, str) and isinstance(end, str) and seconds(start) >= seconds(end):
            raise ValueError(f"window.start is {start}; expected a time before window.end, {end}")
        return self
