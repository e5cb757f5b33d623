"""Lengths that users give as a count of samples or as a time."""

import re
from typing import Annotated

from pydantic import PlainValidator

_TIME = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*(s|ms|us)", re.IGNORECASE)
_SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6}


def seconds(time: str) -> float:
    """The value of a time such as "40 ms"."""
    match = _TIME.fullmatch(time.strip())
    if not match:
        raise ValueError('expected a time with its unit, such as "40 ms" or "1.5 s"')
    return float(match[1]) * _SECONDS_IN[match[2].lower()]


def samples(length: int | str, interval: float) -> int:
    """A length as a count of samples."""
    return length if isinstance(length, int) else round(seconds(length) / interval)


def _check_length(value: object) -> int | str:
    if isinstance(value, str) and _TIME.fullmatch(value.strip()):
        return value.strip().lower()
    if hasattr(value, "__index__") and not isinstance(value, bool):
        return int(value.__index__())
    raise ValueError('expected a whole count of samples, or a time such as "40 ms"')


Length = Annotated[int | str, PlainValidator(_check_length)]
