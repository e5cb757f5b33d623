"""Chooses the templates that are worth using, and matches them to the data."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.alignment import Alignment
from seisdemult.separation.matching.combination import Part, select
from seisdemult.separation.matching.fit import ALL_STAGES, Observed, Stages
from seisdemult.separation.matching.guards.swell import without_swell
from seisdemult.separation.matching.numerics.equations import spread_taps
from seisdemult.separation.matching.numerics.filtering import Fir, as_panel
from seisdemult.separation.matching.numerics.scales import Scales

_REPEATED = 1 - 1e-5  # the correlation above which a template adds nothing to an earlier one
_NEGLIGIBLE = 1e-12  # of the peak; smaller samples would only breed slow denormal numbers


@dataclass(frozen=True)
class Adapted:
    """One template's multiples: its `shaping`, then a changing mixture of short filters."""

    shaping: Fir
    components: list[Fir]
    coefficients: Floats
    """(traces, knots, components), linear between the knots."""
    gain_deviation: float
    phase_deviation: float
    """How far the mixture strays, in radians; the gain's is relative."""


@dataclass(frozen=True)
class Smoothness:
    """The lengths over which the filters change, and how far single traces stray from them."""

    samples: float
    traces: float
    trace_deviation: float


@dataclass(frozen=True)
class Match:
    """What the first pass found. Lengths are in samples of the data."""

    alignments: dict[int, Alignment]
    """Of every template that does not repeat an earlier one."""
    useless: list[int] = field(default_factory=list)
    leaky: dict[int, int] = field(default_factory=dict)
    """Those that hold primaries, with the most that is left alone at the top of a trace."""
    adapted: dict[int, Adapted] = field(default_factory=dict)
    """Of those in use. The others are useless, or add nothing to these."""
    smoothness: Smoothness | None = None


def match(
    data: Floats,
    templates: Floats,
    usable: NDArray[np.bool_],
    given: Scales,
    *,
    max_shift: int,
    caution: float = 1.0,
    stages: Stages = ALL_STAGES,
) -> Match:
    """Match (templates, traces, samples) to the `usable` samples of data with a peak of 1.

    A `caution` above 1 asks for more evidence before a filter may change.
    """
    decimation, scales = given.decimation, given.decimated()

    def prepared(traces: Floats, live: NDArray[np.bool_]) -> Floats:
        if given.swell:
            panel = without_swell(as_panel(traces), as_panel(live), given.period)
            traces = panel[:, : traces.shape[1]]
        if decimation > 1:
            traces = given.lowpass().apply(as_panel(traces))[:, : traces.shape[1]]
        panel = _decimated(traces, decimation, scales.spacing)
        return np.asarray(panel * (np.abs(panel) > _NEGLIGIBLE))

    mask = _decimated(usable, decimation, scales.spacing)
    if not mask.any():
        return Match({})

    observed = Observed(prepared(data * usable, usable) * mask, mask, scales, caution, stages)
    panels = {j: prepared(templates[j], np.ones_like(usable)) for j in _distinct(templates)}
    found, useless, parts, leaks = select(observed, panels, max_shift // decimation)
    spared = np.max([np.zeros(len(mask), np.intp), *leaks.values()], axis=0)[:, None]
    if leaks:
        mask = mask * (np.arange(mask.shape[1]) >= scales.spacing * spared)
        observed = replace(observed, data=observed.data * mask, live=mask)
        found, useless, parts, _ = select(observed, panels, max_shift // decimation)
    leaky = {j: int(cells.max()) * given.spacing for j, cells in leaks.items()}

    alignments = {j: one._replace(shift=one.shift * decimation) for j, one in found.items()}
    if not parts:
        return Match(alignments, useless, leaky)
    adapted = {
        j: _adapted(part, index, alignments[j].shift, given, spared)
        for part in parts
        for index, j in enumerate(part.templates)
    }
    along, across = parts[0].fit.prior.lengths
    smoothness = Smoothness(along * given.spacing, across, parts[0].fit.trace_deviation)
    return Match(alignments, useless, leaky, adapted, smoothness)


def _adapted(
    part: Part, index: int, shift: int, given: Scales, spared: NDArray[np.intp]
) -> Adapted:
    """One template's filters, at the data's own sampling, and zero on the first `spared` knots."""
    taps, first_lag = part.fit.shaping.filter(index)
    spread = spread_taps(part.weight * taps, given.decimation).taps
    coefficients = part.fit.coefficients[index] * part.fit.trace_gains[:, None, None]
    coefficients[np.arange(coefficients.shape[1]) < spared] = 0
    return Adapted(
        Fir(spread, first_lag * given.decimation + shift).then(given.lowpass()),
        [spread_taps(one, given.step) for one in part.fit.bases[index]],
        coefficients,
        *part.fit.prior.deviations[index],
    )


def _decimated(traces: NDArray[np.generic], decimation: int, spacing: int) -> Floats:
    """Every `decimation`th sample, padded so that the last knot lies beyond all the samples."""
    return as_panel(traces[:, ::decimation], spacing)


def _distinct(templates: Floats) -> list[int]:
    if len(templates) == 1:
        return [0]
    flat = templates.reshape(len(templates), -1).astype(np.float64)
    products = flat @ flat.T
    norms = np.sqrt(products.diagonal())
    repeats = np.tril(np.abs(products) > _REPEATED * np.outer(norms, norms), -1).any(axis=1)
    return [int(j) for j in np.flatnonzero(~repeats)]
