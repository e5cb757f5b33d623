"""What the first pass found in a gather, at the data's own sampling."""

from dataclasses import dataclass, field

from seisdemult.arrays import Floats
from seisdemult.separation.matching.alignment import Alignment
from seisdemult.separation.matching.combination import Combination, Part
from seisdemult.separation.matching.conditioning import restored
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
    dips: dict[str, float | None] = field(default_factory=dict)
    """The figures of `DipGains`, and the mask's `unfitted` share."""
    beyond_filters: Floats | None = None
    """The multiples that were found by dip and by the mask, which no filter holds."""

    @property
    def useless(self) -> list[int]:
        return [j for j, one in self.alignments.items() if not one.matches]


def as_match(found: Combination, samples: int, scales: Scales) -> Match:
    alignments = {j: one.undecimated(scales.decimation) for j, one in found.alignments.items()}
    if not found.parts:
        return Match(alignments)
    adapted = {
        j: _adapted(part, index, alignments[j].shift, scales)
        for part in found.parts
        for index, j in enumerate(part.templates)
    }
    heaviest = found.parts[0].fit
    along, across = heaviest.prior.lengths
    smoothness = Smoothness(along * scales.spacing, across, heaviest.trace_deviation)
    if not found.dips:
        return Match(alignments, adapted, smoothness)
    dips = found.dips._asdict() | {"unfitted": found.unfitted_share}
    del dips["correction"]
    beyond = (
        None if found.beyond_filters is None else restored(found.beyond_filters, samples, scales)
    )
    return Match(alignments, adapted, smoothness, dips, beyond)


def _adapted(part: Part, index: int, shift: int, scales: Scales) -> Adapted:
    taps, first_lag = part.fit.shaping.filter(index)
    spread = spread_taps(part.weight * taps, scales.decimation).taps
    return Adapted(
        Fir(spread, first_lag * scales.decimation + shift).then(scales.lowpass()),
        [spread_taps(one, scales.step) for one in part.fit.bases[index]],
        part.fit.coefficients[index] * part.fit.trace_gains[:, None, None],
        *part.fit.prior.deviations[index],
    )
