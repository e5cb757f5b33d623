"""What the first pass found in a gather, at the data's own sampling."""

from dataclasses import dataclass, field

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.matching.alignment import Alignment
from seisdemult.separation.matching.combination import Combination
from seisdemult.separation.matching.conditioning import SUM, restored
from seisdemult.separation.matching.fit import TemplateFit
from seisdemult.separation.numerics.equations import spread_taps
from seisdemult.separation.numerics.filtering import Fir
from seisdemult.separation.numerics.scales import Scales


@dataclass(frozen=True)
class Adapted:
    """One template's filters: its `shaping`, then a changing mixture of short `components`."""

    shaping: Fir
    components: list[Fir]
    coefficients: Floats
    """(traces, knots, components), linear between the knots."""
    gain_deviation: float
    phase_deviation: float
    """The prior standard deviations of the mixture: relative, and in radians."""


@dataclass(frozen=True)
class Smoothness:
    """The correlation lengths of the filters, and the relative deviation of single traces."""

    samples: float
    traces: float
    trace_deviation: float


@dataclass(frozen=True)
class Match:
    alignments: dict[int, Alignment] = field(default_factory=dict)
    """Of every template that does not repeat an earlier one."""
    adapted: dict[int, Adapted] = field(default_factory=dict)
    """Of those in use. The others are useless, or add nothing to these."""
    smoothness: Smoothness | None = None
    dips: dict[str, float] = field(default_factory=dict)
    """The evidence for the gains by dip, and their freedoms."""
    freedom: float = 1.0
    """How far the filters depart from the template as it came."""
    beyond_filters: Floats | None = None
    """The multiples that were found in other ways, which no filter holds."""

    @property
    def useless(self) -> list[int]:
        return [j for j, one in self.alignments.items() if one.trust < 0.5]


def as_match(found: Combination, units: dict[int, float], samples: int, scales: Scales) -> Match:
    alignments = {j: one.undecimated(scales.decimation) for j, one in found.alignments.items()}
    if not found.parts:
        return Match(alignments)
    adapted = {}
    for part in found.parts:
        for index, j in enumerate(part.templates):
            gain = found.trust * part.weight * (units[j] / units[SUM] if part.is_sum else 1)
            adapted[j] = _adapted(part.fit, 0 if part.is_sum else index, gain, scales)
    heaviest, beyond = found.parts[0].fit, found.beyond_filters
    along, across = heaviest.prior.lengths
    smoothness = Smoothness(along * scales.spacing, across, heaviest.trace_deviation)
    if beyond is not None:
        beyond = restored(np.float32(found.trust) * beyond, samples, scales)
    return Match(alignments, adapted, smoothness, found.dips, found.freedom, beyond)


def _adapted(fit: TemplateFit, index: int, gain: float, scales: Scales) -> Adapted:
    taps, first_lag = fit.shaping.filter(index)
    spread = spread_taps(gain * taps, scales.decimation).taps
    return Adapted(
        Fir(spread, (first_lag + fit.shifts[index]) * scales.decimation).then(scales.lowpass()),
        [spread_taps(one, scales.step) for one in fit.bases[index]],
        fit.coefficients[index] * fit.trace_gains[:, None, None],
        *fit.prior.deviations[index],
    )
