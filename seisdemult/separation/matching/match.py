"""The first pass, as the list of its stages."""

from collections.abc import Sequence
from dataclasses import replace

from seisdemult.separation.dips import (
    Subtraction,
    fit_dip_gains,
    unfitted_multiples,
    unfitted_share,
)
from seisdemult.separation.gather import Gather
from seisdemult.separation.matching.combination import Combination, combine
from seisdemult.separation.matching.conditioning import panels
from seisdemult.separation.matching.fit import Observed, Stages
from seisdemult.separation.matching.result import Match, as_match
from seisdemult.separation.matching.shared_shaping import share_shaping
from seisdemult.separation.matching.statics import with_statics
from seisdemult.separation.matching.trace_filters import with_trace_filters
from seisdemult.separation.numerics.scales import Scales

# One step of `strength` multiplies the effective sample size and the freedom by dip by these.
_SAMPLES_PER_STRENGTH, _FREEDOM_PER_STRENGTH = 1.25, 1.15
_REMEMBERED = 16  # gathers, from one of which a fit may start


def match(
    gathers: Sequence[Gather],
    scales: Sequence[Scales],
    stages: Stages,
    max_shift: int,
    strength: float,
) -> list[Match]:
    """Match the templates of neighbouring gathers to their data."""
    # Each gather in turn: alignment, a shaping filter and nonstationary filters.
    found: list[Combination] = []
    for gather, own in zip(gathers, scales, strict=True):
        earlier = found[-_REMEMBERED:] if stages.neighbours and stages.warm_start else []
        found.append(_fit_filters(gather, own, earlier, stages, max_shift, strength))
    if stages.neighbours:
        found = share_shaping(found)
    if stages.statics:
        found = [one.with_fits(with_statics) for one in found]
    if stages.dips:
        found = _with_dip_gains(found, stages.neighbours, strength)
    if stages.trace_filters:
        found = [_with_trace_filters(one) for one in found]
    if stages.dips and stages.mask:
        found = [_with_mask(one) for one in found]
    return [
        as_match(one, gather.data.shape[1], own)
        for one, gather, own in zip(found, gathers, scales, strict=True)
    ]


def _fit_filters(
    gather: Gather,
    scales: Scales,
    earlier: Sequence[Combination],
    stages: Stages,
    max_shift: int,
    strength: float,
) -> Combination:
    data, live, templates = panels(
        gather, scales if stages.swell_guard else replace(scales, swell=False)
    )
    observed = Observed(data, live, scales.decimated(), _SAMPLES_PER_STRENGTH**-strength, stages)
    if not observed.live.any():
        return Combination(observed, {})
    found = combine(observed, templates, max_shift // scales.decimation, earlier)
    return found.unmatched() if found.has_diverged() else found


def _with_dip_gains(found: list[Combination], together: bool, strength: float) -> list[Combination]:
    gathers = {number: _subtraction(one) for number, one in enumerate(found) if one.parts}
    found = list(found)
    for number, gains in fit_dip_gains(gathers, together, _FREEDOM_PER_STRENGTH**strength).items():
        one = replace(found[number], dips=gains)
        found[number] = one if gains.correction is None else one.plus(gains.correction)
    return found


def _with_trace_filters(found: Combination) -> Combination:
    # The traces' filters are stiffened where the errors depend on dip. A 1D filter cannot mend
    # those errors, and would fit primaries instead.
    caution = 1 + (found.dips.freedom if found.dips else 0)
    return found.with_fits(lambda fit: with_trace_filters(fit, found.residual, caution))


def _with_mask(found: Combination) -> Combination:
    if not found.dips:
        return found
    if not (share := unfitted_share(found.dips.freedom, found.parts[0].fit.trace_deviation)):
        return found
    return replace(found, unfitted_share=share).plus(unfitted_multiples(_subtraction(found), share))


def _subtraction(found: Combination) -> Subtraction:
    deviation = max(gain for gain, _ in found.parts[0].fit.prior.deviations)
    return Subtraction(found.observed.data, found.residual, found.observed.scales.period, deviation)
