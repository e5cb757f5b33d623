"""Lengths that users give as a count of samples or as a time, and frequencies."""

import math
import re
import unicodedata
from typing import Annotated

from pydantic import PlainValidator

from seisdemult.config.kinds import Accepts
from seisdemult.config.validate import SettingError

MOST_SAMPLES = 1_000_000
MOST_SECONDS = 10_000

_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d*)?|\.\d+)(?:e[-+]?\d{1,2})?"
_TIME = re.compile(rf"({_NUMBER})\s*(s|ms|us)", re.IGNORECASE)
_FREQUENCY = re.compile(rf"({_NUMBER})\s*(k)?hz|[-+]?0(?:\.0*)?", re.IGNORECASE)
_SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6}


def seconds(time: str) -> float:
    """The value of a time such as "40 ms"."""
    match = _TIME.fullmatch(time.strip())
    if not match:
        raise ValueError('expected a time with its unit, such as "40 ms" or "1.5 s"')
    return float(match[1]) * _SECONDS_IN[match[2].lower()]


def hertz(frequency: str) -> float:
    """The value of a frequency such as "25 Hz". Only 0 needs no unit."""
    match = _FREQUENCY.fullmatch(unicodedata.normalize("NFKC", frequency).strip())
    if not match:
        raise ValueError('expected a frequency with its unit, such as "25 Hz" or "3.5 kHz"')
    return float(match[1] or 0) * (1000 if match[2] else 1)


def samples(length: int | str, interval: float) -> int:
    """A length as a count of samples."""
    return length if isinstance(length, int) else round(seconds(length) / interval)


def samples_or_periods(length: int | str, interval: float, periods: float, period: float) -> int:
    """A length in samples. `auto` is so many `periods` of the data, each of `period` samples."""
    return round(periods * period) if length == "auto" else samples(length, interval)


def duration(length: int | str, interval: float) -> float:
    """A length in seconds."""
    return length * interval if isinstance(length, int) else seconds(length)


def _parse(value: object) -> int | str:
    text = unicodedata.normalize("NFKC", str(value)).strip().lower()
    text = text.replace("\N{GREEK SMALL LETTER MU}", "u")
    is_count = re.fullmatch(_NUMBER, text) and float(text).is_integer()
    size, limit = (float(text), MOST_SAMPLES) if is_count else (seconds(text), MOST_SECONDS)
    if abs(size) > limit:
        raise SettingError(f"the limit is {MOST_SAMPLES:,} samples, or {MOST_SECONDS:,} s")
    return int(float(text)) if is_count else text


def _signed(*signs: int) -> PlainValidator:
    def check(value: object) -> int | str:
        length = _parse(value)
        size = duration(length, 1.0)
        sign = 0 if size == 0 else math.copysign(1, size)
        if sign not in signs:
            raise ValueError("wrong sign")
        return length

    return PlainValidator(check)


def _time(value: object) -> str:
    time = _parse(value)
    if isinstance(time, int) and time:
        raise ValueError("no unit")
    return str(time or "0 s")


_EITHER = "a count of samples or a time such as 40 ms"
Length = Annotated[int | str, _signed(1), Accepts(f"{_EITHER} (above 0)")]
Reach = Annotated[int | str, _signed(0, 1), Accepts(f"{_EITHER} (at least 0)")]
Lag = Annotated[
    int | str, _signed(-1, 0), Accepts("a count of samples or a time such as -20 ms (at most 0)")
]
Time = Annotated[str, PlainValidator(_time), Accepts("a time with its unit, such as 1.5 s")]
