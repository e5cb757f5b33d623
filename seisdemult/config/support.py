"""Turns the taps that were asked for into counts of samples."""

from collections.abc import Sequence
from dataclasses import dataclass

from seisdemult.config.lengths import samples
from seisdemult.config.method import Method, Taps

_SPREAD_TAPS = 5
_USUAL_HALF_LENGTH = "20 ms"


@dataclass(frozen=True)
class Support:
    """One template's lags. If `spread`, they are stretched to suit each gather's bandwidth."""

    taps: int
    first_lag: int
    spread: bool = False


def resolve_supports(method: Method, asked: Sequence[Taps], interval: float) -> list[Support]:
    """The support of each template's filter, checked against the bounds that are given for it."""
    supports = []
    for one in asked:
        local = method.method == "mlfbf" and method.shapes_templates
        spread = local and one.taps == "auto" and one.first_lag == "auto"
        if one.taps != "auto":
            taps = max(1, samples(one.taps, interval))
        else:
            taps = _SPREAD_TAPS if spread else 2 * samples(_USUAL_HALF_LENGTH, interval) + 1
        first = -(taps // 2) if one.first_lag == "auto" else samples(one.first_lag, interval)
        supports.append(Support(taps, first, spread))
    return supports
