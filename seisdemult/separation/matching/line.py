"""Step 1: what a sample of the line's traces says of the templates, and their shaping filters.

The wavelet belongs to the survey. Traces from many gathers hold different primaries, so a filter
that is fitted to them all is biased far less than one that is fitted to a single gather.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisdemult.arrays import Doubles, Floats
from seisdemult.config.support import MOST_TOGETHER
from seisdemult.separation.gather import Gather
from seisdemult.separation.matching.alignment import Aligner, Alignment
from seisdemult.separation.matching.conditioning import SUM, Panels, condition, distinct
from seisdemult.separation.matching.lateral_prediction import noise_share, whitening
from seisdemult.separation.matching.shaping import Shaping, lags_of, update_shaping
from seisdemult.separation.matching.tuning import Tuning
from seisdemult.separation.numerics.filtering import delayed, left_by
from seisdemult.separation.numerics.scales import Scales, measure_scales
from seisdemult.separation.numerics.weighting import Weighting
from seisdemult.waveforms import fade_in

# Whether each iteration predicts laterally. At first that would predict the multiples too.
_ITERATIONS = (False, False, True)
_LARGEST_TAP = 1e6  # between arrays with a peak of 1; a larger one is wrong, and may overflow


@dataclass(frozen=True)
class LineFilter:
    """The shaping filters of some templates that are fitted together, or of the `SUM`.

    Attributes:
        shifts: the bulk shift of each template, in decimated samples.
        taps: (templates, lags), from the shifted templates to the data, in the files' units.
        as_it_came: the filters were drawn towards a unit spike, and not towards zero.
        prediction_share: how much of the lateral prediction the templates' random noise allows.
        lead: as in `Shaping`.
    """

    templates: tuple[int, ...]
    shifts: tuple[int, ...]
    taps: Doubles
    as_it_came: bool = False
    prediction_share: float = 1.0
    lead: float = math.inf

    def of_only(self, numbers: set[int]) -> "LineFilter":
        """Without the templates that are not among these."""
        rows = [row for row, j in enumerate(self.templates) if j in numbers]
        templates, shifts = (
            tuple(values[row] for row in rows) for values in (self.templates, self.shifts)
        )
        return replace(self, templates=templates, shifts=shifts, taps=self.taps[rows])

    def shifted(self, panels: Panels) -> list[Floats]:
        pairs = zip(self.templates, self.shifts, strict=True)
        return [delayed(panels.templates[j], shift) for j, shift in pairs]

    def shaping(self, panels: Panels) -> Shaping:
        """These filters in the units of some panels, as a start and as the mean of a prior."""
        taps = self.taps * panels.units_of(self.templates)[:, None]
        shaping = Shaping.around(taps.clip(-_LARGEST_TAP, _LARGEST_TAP), panels.scales.period)
        return replace(shaping, lead=min(self.lead, shaping.lead))

    def residual(self, panels: Panels) -> Floats:
        multiples = self.shaping(panels).multiples(self.shifted(panels))
        return left_by(multiples, panels.data, panels.live)


@dataclass(frozen=True)
class Line:
    """What a sample says of its line.

    Attributes:
        traces: how many the sample had.
        numbers: those of the templates that repeat no earlier one.
        alignments: of each of those, and of their `SUM`.
        filters: one for each way to use the templates that is worth trying.
    """

    scales: Scales
    traces: int
    numbers: list[int]
    alignments: dict[int, Alignment]
    filters: list[LineFilter]

    @property
    def useful(self) -> list[int]:
        return [j for j in self.numbers if self.alignments[j].trust]


def fit_line(
    sample: Gather, scales: Scales, max_shift: int, tuning: Tuning, strictness: float = 1.0
) -> Line:
    """Fit the traces of a sample. `max_shift` is in their samples.

    `strictness` multiplies the significance that a template needs to be used.
    """
    line = _fit_line(sample, scales, max_shift, tuning, strictness)
    if line.useful in ([], line.numbers):
        return line
    # A useless template must not set the lengths. The swell guard needs all to be free of swell.
    of_useful = measure_scales(sample.data, sample.templates[line.useful])
    of_useful = replace(of_useful, swell=of_useful.swell and scales.swell)
    return _fit_line(sample, of_useful, max_shift, tuning, strictness)


def _fit_line(
    sample: Gather, scales: Scales, max_shift: int, tuning: Tuning, strictness: float
) -> Line:
    numbers = distinct(sample.templates)
    panels = condition(sample, scales, numbers)
    if not panels.live.any():
        return Line(
            scales, len(sample.data), numbers, dict.fromkeys(numbers, Alignment(0, 0.0)), []
        )

    def aligned(data: Floats, which: Sequence[int]) -> dict[int, Alignment]:
        limit = max_shift // scales.decimation
        aligner = Aligner(data, panels.live, panels.scales.period, limit, strictness)
        return {j: aligner.align(panels.templates[j]) for j in which}

    def fitted(*which: int) -> LineFilter:
        return _fit_shaping(panels, which, tuple(alignments[j].shift for j in which), tuning)

    alignments = aligned(panels.data, list(panels.templates))
    filters = [fitted(j) for j, alignment in alignments.items() if alignment.trust]
    if len(numbers) == 1 or not filters:
        return Line(scales, len(sample.data), numbers, alignments, filters)

    weighting = panels.weighting(filters[0].templates, tuning)
    filters.sort(key=lambda candidate: weighting.misfit(candidate.residual(panels)))
    if tuning.rival_guard and _are_rivals(panels, filters, numbers, weighting):
        alone = [candidate for candidate in filters if SUM not in candidate.templates]
        return Line(scales, len(sample.data), numbers, alignments, alone)
    # The sum suits the parts of one prediction. It is tried only if it beats each of them.
    filters[1:] = [candidate for candidate in filters[1:] if SUM not in candidate.templates]
    useful = [j for candidate in filters for j in candidate.templates if j != SUM]
    # A weak template may show only once the strongest has been subtracted.
    if useful and (weak := [j for j in numbers if j not in useful]):
        strongest = next(candidate for candidate in filters if SUM not in candidate.templates)
        late = aligned(strongest.residual(panels), weak)
        alignments |= {j: late[j] for j in weak if late[j].trust}
        useful += [j for j in weak if alignments[j].trust]
    if len(useful) > 1:
        filters.append(fitted(*sorted(useful[:MOST_TOGETHER])))
    return Line(scales, len(sample.data), numbers, alignments, filters)


def _are_rivals(
    panels: Panels, filters: list[LineFilter], numbers: list[int], weighting: Weighting
) -> bool:
    """Whether each template works as it came, and their mean does better than their sum.

    They then predict the same multiples, and are only averaged. In a joint fit their difference
    would be free to fit primaries.
    """
    working = {alone.templates[0] for alone in filters if alone.as_it_came}
    whole = np.float32(panels.units[SUM]) * panels.templates[SUM]
    by_sum, by_mean = (
        weighting.misfit(left_by(whole / count, panels.data, panels.live))
        for count in (1, len(numbers))
    )
    return working >= set(numbers) and by_mean < by_sum


def _fit_shaping(
    panels: Panels, numbers: tuple[int, ...], shifts: tuple[int, ...], tuning: Tuning
) -> LineFilter:
    """Fit by iteratively reweighted least squares.

    The mean of the prior is zero, unless the templates have about the data's scale and wavelet. It
    is then the unit spike that leaves each as it came. The variances follow the data, so a template
    that is already right is hardly changed.
    """
    weighting, period = panels.weighting(numbers, tuning), panels.scales.period
    given = LineFilter(numbers, shifts, np.array([lags_of(period) == -by for by in shifts], float))
    templates, residual = given.shifted(panels), given.residual(panels)
    rivals = panels.data, 2 * residual - panels.data  # what none of them leaves, and twice as much
    as_it_came = tuning.as_it_came and weighting.misfit(residual) < min(
        map(weighting.misfit, rivals)
    )
    lead = tuning.lead_as_it_came if as_it_came else math.inf
    shaping, inflation = replace(given, lead=lead).shaping(panels), tuning.line_inflation_as_it_came
    if not as_it_came:
        shaping, inflation = Shaping.zero(len(numbers), period), tuning.line_inflation
        residual = panels.data
    inflation *= panels.redundancy
    multiples, share = shaping.multiples(templates), float(tuning.lateral_prediction)
    for predicts in _ITERATIONS:
        whitened = whitening(residual, weighting, panels.scales, share * predicts)
        if share and predicts:
            weights = weighting.of(whitened(residual))
            noise = noise_share(multiples, whitened(multiples), weights, panels.scales)
            share = 1 - float(fade_in(noise / tuning.most_noise_share))
            whitened = replace(whitened, share=share)
        residual, columns = whitened(residual), [whitened(template) for template in templates]
        shaping, _ = update_shaping(shaping, residual, weighting.of(residual), columns, inflation)
        multiples = shaping.multiples(templates)
        residual = left_by(multiples, panels.data, panels.live)
    taps = shaping.taps / panels.units_of(numbers)[:, None]
    return LineFilter(numbers, shifts, taps, as_it_came, share, lead)
