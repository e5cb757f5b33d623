"""Fits the templates of neighbouring gathers from one shaping filter, since they share a wavelet.

That filter is fitted to a few traces from each gather, whose primaries differ and so bias it less.
It is the mean of the prior on each gather's own filter, which departs from it as far as the
marginal likelihood bears out.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Doubles, Floats, Integers
from seisdemult.separation.matching.alignment import Alignment
from seisdemult.separation.matching.conditioning import Conditioned
from seisdemult.separation.matching.fit import TemplateFit
from seisdemult.separation.matching.irls import fit_filters, initial_fit, poorness
from seisdemult.separation.matching.shaping import Shaping

_SAMPLE_TRACES = 256
_ADJACENT = 16  # traces that are taken together, as lateral prediction needs
_GOLDEN = 0.618  # steps of this share of the spread cover it evenly
# The logs of the variances from which the search for the first gather's departure starts.
_DEPARTURE = (-8.0, -6.0, -14.0)

Numbers = tuple[int, ...]  # of the templates that are fitted together


class Shared(NamedTuple):
    """The shaping filter of a line, for templates with these bulk shifts and these units."""

    shaping: Shaping
    shifts: Integers
    units: Doubles
    vouched: float
    """From 0 to 1: how clearly that filter alone finds multiples in the line."""

    def moved(self, shifts: tuple[int, ...], units: Doubles) -> Shaping:
        """The same filter in the files' own times and units, as the mean of a gather's prior."""
        lags = np.arange(self.shaping.taps.shape[1])
        each = zip(self.shaping.taps, shifts - self.shifts, units / self.units, strict=True)
        taps = np.array([gain * np.interp(lags + by, lags, one, 0, 0) for one, by, gain in each])
        return Shaping(taps, taps, self.shaping.period, _DEPARTURE * len(taps))


class Line:
    """The gathers of one kind in a span, each with the alignments of its templates."""

    def __init__(self, gathers: Sequence[tuple[Conditioned, dict[int, Alignment]]]) -> None:
        self._gathers = gathers
        self._shared: dict[Numbers, Shared | None] = {}
        self._last: dict[Numbers, TemplateFit] = {}

    def fit(self, gather: Conditioned, numbers: Numbers, shifts: tuple[int, ...]) -> TemplateFit:
        fit = initial_fit(gather.observed, [gather.templates[j] for j in numbers], shifts)
        if numbers not in self._shared:
            self._shared[numbers] = self._fit_sample(numbers)
        if not (shared := self._shared[numbers]):
            return fit_filters(fit)
        shaping = shared.moved(shifts, np.array([gather.units[j] for j in numbers]))
        if last := self._last.get(numbers):  # the searches for its priors start from the last ones
            fit = replace(fit, prior=last.prior)
            shaping = replace(shaping, log_variances=last.shaping.log_variances)
        self._last[numbers] = fit = fit_filters(fit, shaping, shared.vouched)
        return fit

    def _fit_sample(self, numbers: Numbers) -> Shared | None:
        """Fit some traces of each gather that trusts these templates, if several do."""
        trusting = [
            (one, [found[j].shift for j in numbers])
            for one, found in self._gathers
            if all(j in found and found[j].trust for j in numbers)
        ]
        if len(trusting) < 2:
            return None
        gathers, shifts = zip(*trusting, strict=True)
        usual = np.sort(shifts, axis=0)[len(shifts) // 2]
        units = np.array([[one.units[j] for j in numbers] for one in gathers])
        gains = (units / units.max(axis=0)).astype(np.float32)
        samples = []
        for place, (one, own) in enumerate(zip(gathers, gains, strict=True)):
            traces = _sampled(one.observed.live, place, len(gathers))
            templates = (
                gain * one.templates[j][traces] for j, gain in zip(numbers, own, strict=True)
            )
            samples.append([one.observed.data[traces], one.observed.live[traces], *templates])
        data, live, *panels = map(np.concatenate, zip(*samples, strict=True))
        stages = replace(gathers[0].observed.stages, nonstationary=False)
        observed = replace(gathers[0].observed, data=data, live=live, stages=stages)
        fit = fit_filters(initial_fit(observed, panels, tuple(usual.tolist())))
        return Shared(fit.shaping, usual, units.max(axis=0), 1 - poorness(fit))


def _sampled(live: Floats, place: int, gathers: int) -> Integers:
    """Some adjacent live traces, from another part of the spread for each place on the line."""
    traces, count = np.flatnonzero(live.any(axis=1)), max(_ADJACENT, _SAMPLE_TRACES // gathers)
    first = round((place + 1) * _GOLDEN % 1 * max(len(traces) - count, 0))
    return traces[first : first + count]
