"""The first pass, as the list of its stages.

Filters are fitted gather by gather. What decides how far they are trusted is pooled along the line.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.dips import (
    NARROWEST,
    DipRegression,
    Evidence,
    freedoms,
    likeness_of_errors,
)
from seisdemult.separation.gather import Gather
from seisdemult.separation.matching.alignment import Alignment
from seisdemult.separation.matching.as_it_came import Departure, departure, taken_back
from seisdemult.separation.matching.combination import Combination, combine
from seisdemult.separation.matching.conditioning import SUM, Conditioned, condition
from seisdemult.separation.matching.fit import Stages
from seisdemult.separation.matching.guards import without_bursts
from seisdemult.separation.matching.line import Line
from seisdemult.separation.matching.pooling import pooled, pooled_ratios
from seisdemult.separation.matching.result import Match, as_match
from seisdemult.separation.matching.statics import with_statics
from seisdemult.separation.matching.trace_filters import with_trace_filters
from seisdemult.separation.numerics.scales import Scales
from seisdemult.waveforms import fade_in

# One step of `strength` multiplies the effective sample size and the errors by dip by these.
_SAMPLES_PER_STRENGTH, _ERRORS_PER_STRENGTH = 1.25, 1.1
# The gathers over which correlations are pooled, and those over which freedoms are. Chance changes
# only as the geology does, so the first must reach farther.
_TRUST_WIDTH, _FREEDOM_WIDTH = 24.0, 5.0
_ALL_BY_DIP = 0.7  # the freedom of the gains by dip at which the trace filters have none
_NEGLIGIBLE = 0.01  # a freedom, or its shortfall from 1, that is not worth applying
_UNKNOWN = Departure(1e3, 1e9, 1.0)  # of several templates, of which none alone is the multiples


def match(
    gathers: Sequence[Gather],
    scales: Sequence[Scales],
    stages: Stages,
    max_shifts: Sequence[int],
    strength: float,
    progress: Callable[[int], None],
) -> list[Match]:
    """Match the templates of neighbouring gathers to their data.

    `progress` is called with the count of each gather's traces once its filters are fitted.
    """
    caution = _SAMPLES_PER_STRENGTH**-strength
    each = [
        condition(gather, own, stages, caution, limit)
        for gather, own, limit in zip(gathers, scales, max_shifts, strict=True)
    ]
    # Only gathers of one kind of sensor and with like bands have evidence for one another.
    kinds: dict[int, Hashable] = {
        number: (gather.sensor, one.observed.scales, gather.data.shape[1])
        if stages.neighbours
        else number
        for number, (gather, one) in enumerate(zip(gathers, each, strict=True))
    }
    found: list[Combination] = []
    aligned = list(zip(each, _alignments(each, kinds), strict=True))
    lines = {
        kind: Line([one for n, one in enumerate(aligned) if kinds[n] == kind])
        for kind in set(kinds.values())
    }
    for n, (one, alignments) in enumerate(aligned):
        fitted = combine(one, alignments, lines[kinds[n]])
        found.append(fitted.unmatched() if fitted.has_diverged() else fitted)
        progress(len(one.observed.data))
    if stages.statics:
        found = [one.with_fits(with_statics) for one in found]
    departures = _departures(each, found, kinds)
    if stages.as_it_came:
        found = [*map(_taken_back, each, found, departures)]
    if stages.dips:
        found = _with_dip_gains(each, found, departures, kinds, _ERRORS_PER_STRENGTH**strength)
    if stages.trace_filters:
        found = [_with_trace_filters(one) for one in found]
    return [
        as_match(one, own.units, gather.data.shape[1], used)
        for one, own, gather, used in zip(found, each, gathers, scales, strict=True)
    ]


def _alignments(
    each: Sequence[Conditioned], kinds: dict[int, Hashable]
) -> list[dict[int, Alignment]]:
    """For each gather, that of every template by its number."""
    aligners = {
        n: one.aligner(one.observed.data) for n, one in enumerate(each) if one.observed.live.any()
    }
    found: list[dict[int, Alignment]] = [{} for _ in each]
    for j in sorted({j for one in each for j in one.templates}):
        own = {
            n: one.correlate(each[n].templates[j])
            for n, one in aligners.items()
            if j in each[n].templates
        }
        for n, mean in pooled(own, kinds, _TRUST_WIDTH).items():
            found[n][j] = aligners[n].align(own[n], mean)
    return found


def _departures(
    each: Sequence[Conditioned], found: Sequence[Combination], kinds: dict[int, Hashable]
) -> list[Departure]:
    own = {
        n: departure(one.parts[0].fit, unit)
        for n, one in enumerate(found)
        if (unit := _unit(each[n], one))
    }
    means = pooled_ratios(own, kinds, _FREEDOM_WIDTH)
    return [Departure(*means[n]) if n in means else _UNKNOWN for n in range(len(found))]


def _unit(conditioned: Conditioned, found: Combination) -> float | None:
    """That of the one template, or sum, that was fitted; None if there are more or none."""
    if len(found.parts) != 1 or len((part := found.parts[0]).fit.templates) != 1:
        return None
    return conditioned.units[SUM if part.is_sum else part.templates[0]]


def _taken_back(
    conditioned: Conditioned, found: Combination, pooled_departure: Departure
) -> Combination:
    freedom, unit = pooled_departure.freedom, _unit(conditioned, found)
    if not unit or freedom > 1 - _NEGLIGIBLE:
        return found
    return replace(found, freedom=freedom).with_fits(lambda fit: taken_back(fit, unit, freedom))


def _with_trace_filters(found: Combination) -> Combination:
    """They yield to the gains by dip: where errors go by dip, they would only fit primaries."""
    freedom = found.freedom * float(fade_in(1 - found.dips.get("freedom", 0) / _ALL_BY_DIP))
    if freedom < _NEGLIGIBLE:
        return found
    return found.with_fits(lambda fit: with_trace_filters(fit, found.residual, freedom))


def _with_dip_gains(
    each: Sequence[Conditioned],
    found: Sequence[Combination],
    departures: Sequence[Departure],
    kinds: dict[int, Hashable],
    boldness: float,
) -> list[Combination]:
    regressions = {
        n: _regression(each[n], one)
        for n, one in enumerate(found)
        if one.parts and len(one.residual) >= NARROWEST
    }
    measured = {n: one.evidence for n, one in regressions.items()}
    alike = {n: (kinds[n], one.sums.shape) for n, one in regressions.items()}
    sums = pooled(
        {n: one.sums for n, one in regressions.items()}, alike, _FREEDOM_WIDTH, likeness_of_errors
    )
    found, counts = list(found), Counter(kinds[n] for n in regressions)
    for n, mean in pooled_ratios(measured, kinds, _FREEDOM_WIDTH).items():
        evidence, regression = Evidence(*mean), regressions.pop(n)
        change = departures[n].change_of_shape
        real, imaginary = freedoms(evidence, change, counts[kinds[n]], boldness)
        figures = {
            "overlap": evidence.overlap,
            "over_chance": evidence.ratio,
            "unfitted": evidence.misfit,
        }
        found[n] = replace(found[n], dips=figures | {"freedom": real, "phase_freedom": imaginary})
        if max(real, imaginary) > _NEGLIGIBLE:
            by_gains, by_mask = regression.correction(sums[n], evidence.misfit, real, imaginary)
            found[n] = _with_mask(found[n].plus(by_gains), by_mask)
    return found


def _with_mask(found: Combination, masked: Floats) -> Combination:
    """The report is told what share of the data's energy it removes."""
    after, data = found.plus(masked), found.observed.data
    removed = np.vdot(found.residual, found.residual) - np.vdot(after.residual, after.residual)
    return replace(
        after, dips=after.dips | {"removed_by_mask": float(removed / np.vdot(data, data))}
    )


def _regression(conditioned: Conditioned, found: Combination) -> DipRegression:
    observed, residual = found.observed, found.residual
    period = observed.scales.period
    calm = without_bursts(residual, period) if observed.stages.burst_guard else residual
    return DipRegression(observed.data - residual, calm, _parts(conditioned, found), period)


def _parts(conditioned: Conditioned, found: Combination) -> list[Floats]:
    """The shares of the multiples that err in ways of their own, as each order of SRME does."""
    parts = []
    for part in found.parts if found.observed.stages.parts else ():
        first, *others = part.templates
        if part.is_sum:
            units = conditioned.units
            panels = [np.float32(units[j] / units[SUM]) * conditioned.templates[j] for j in others]
        else:
            panels = (
                [conditioned.higher_orders[first]]
                if first in conditioned.higher_orders and not others
                else []
            )
        parts += [np.float32(part.weight) * part.fit.adapted(panel) for panel in panels]
    return parts
