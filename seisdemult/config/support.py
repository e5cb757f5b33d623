"""Turns the taps that were asked for into counts of samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from seisdemult.config.lengths import samples
from seisdemult.config.method import Method, Taps
from seisdemult.errors import ConfigError

MOST_TEMPLATES = 32
MOST_TOGETHER = 4  # templates in a joint fit, whose cost grows as the fourth power of their count
MOST_TAPS = 512  # of all templates together

_SPREAD_TAPS = 5
_USUAL_HALF_LENGTH = "20 ms"  # or a period of the data, if that is shorter
_MOST_USUAL_TAPS = 81


@dataclass(frozen=True)
class Support:
    """One template's lags. If `spread`, they are stretched to suit each gather's bandwidth."""

    taps: int
    first_lag: int
    spread: bool = False


def resolve_supports(
    method: Method, asked: Sequence[Taps], interval: float, period: float = math.inf
) -> list[Support]:
    """The support of each template's filter, checked against the bounds that are given for it.

    `period` is the dominant one of the data, in samples.
    """
    if len(asked) > MOST_TEMPLATES:
        raise ConfigError(f"there are {len(asked)} templates; the limit is {MOST_TEMPLATES}")
    _check_lengths(method, interval)
    epsilons = _epsilon_of_each(method, len(asked))
    supports = [
        _support(method, given, epsilon, interval, period, f"templates.{number}")
        for number, (given, epsilon) in enumerate(zip(asked, epsilons, strict=True))
    ]
    if (total := sum(support.taps for support in supports)) > MOST_TAPS:
        raise ConfigError(
            f"the templates have {total:,} taps in all, at {interval * 1e3:g} ms a sample; the "
            f"limit is {MOST_TAPS}. Give fewer taps"
        )
    return supports


def _epsilon_of_each(method: Method, templates: int) -> Sequence[object]:
    epsilon = method.bounds.epsilon
    if not isinstance(epsilon, list):
        return [epsilon] * templates
    if len(epsilon) != templates:
        raise ConfigError(
            f"bounds.epsilon is a list of {len(epsilon)}; expected {templates}, one for each "
            "template. Values for each tap go in a list of their own: [[0.1, 0.2, 0.1]]"
        )
    return epsilon


def _support(
    method: Method, asked: Taps, epsilon: object, interval: float, period: float, key: str
) -> Support:
    local = method.method == "mlfbf" and method.shapes_templates
    usual_count = not isinstance(epsilon, list) or len(epsilon) == _SPREAD_TAPS
    spread = local and usual_count and asked.taps == "auto" and asked.first_lag == "auto"
    if asked.taps != "auto":
        taps = max(1, samples(asked.taps, interval))
    elif isinstance(epsilon, list):
        taps = max(1, len(epsilon))
    elif spread:
        taps = _SPREAD_TAPS
    else:
        taps = min(
            2 * round(min(samples(_USUAL_HALF_LENGTH, interval), period)) + 1, _MOST_USUAL_TAPS
        )
    if isinstance(epsilon, list) and len(epsilon) != taps:
        raise ConfigError(
            f"bounds.epsilon has {len(epsilon)} values for {key}, which has {taps} taps. Give one "
            f"for each tap, or change {key}.taps"
        )
    first = -(taps // 2) if asked.first_lag == "auto" else samples(asked.first_lag, interval)
    if first <= -taps:
        raise ConfigError(
            f"{key}.first_lag is {first} samples; with {taps} taps it must be from {1 - taps} to "
            f"0. Change it, or raise {key}.taps"
        )
    return Support(taps, first, spread)


def _check_lengths(method: Method, interval: float) -> None:
    """Refuse the times in use that round to no sample at all."""
    lengths = {"solver.knot_spacing": method.solver.knot_spacing}
    for name, section in (("unary", method.unary), ("windowed", method.windowed)):
        if name in (method.method, method.first_pass.method):
            lengths[f"{name}.window"] = section.window
    for key, length in lengths.items():
        if length != "auto" and samples(length, interval) < 1:
            raise ConfigError(
                f"{key} is {length}, less than one sample of {interval * 1e3:g} ms. Lengthen it"
            )
