"""Chooses the templates that are worth using, and how to combine them.

Parts of one sum, such as the orders of SRME, are best added and fitted as one template. Templates
that predict the same multiples are best fitted alone and averaged, which cancels some of their
errors. Others must be fitted together. All three are tried, and judged by their misfit plus their
Occam penalty. The result goes over from a simpler way to a richer one as that proves better.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.config.support import MOST_TOGETHER
from seisdemult.separation.matching.alignment import Alignment
from seisdemult.separation.matching.as_it_came import departure
from seisdemult.separation.matching.conditioning import SUM, Conditioned
from seisdemult.separation.matching.fit import Observed, TemplateFit
from seisdemult.separation.matching.line import Line
from seisdemult.separation.numerics.filtering import weighted_dot
from seisdemult.waveforms import fade_in

# The Occam penalty is doubled, since weights that follow the residual double each fall in misfit.
_PENALTY_WEIGHT = 2.0
# The share of the misfit that a way removes, by which a richer way must better it to count in full.
_MARGIN = 0.02
# A sum that was nearly right as it came is one prediction, and needs this much more to be split.
_SUM_MARGIN, _NEARLY_RIGHT = 1.0, 0.1
_DIVERGED = 4.0  # the residual's energy over the data's


class Part(NamedTuple):
    """A fit of some templates, or of their sum, and its weight in the multiples."""

    fit: TemplateFit
    templates: tuple[int, ...]
    weight: float = 1.0

    @property
    def is_sum(self) -> bool:
        return len(self.fit.templates) < len(self.templates)


@dataclass(frozen=True)
class Combination:
    """The fits whose weighted sum is the multiples of a gather."""

    observed: Observed
    alignments: dict[int, Alignment]
    parts: list[Part] = field(default_factory=list)
    """The heaviest first. No template is in two."""
    trust: float = 0.0
    """The factor on all the multiples, from the template that matches best."""
    freedom: float = 1.0
    """From 0 to 1: how far the filters may depart from the template as it came."""
    dips: dict[str, float] = field(default_factory=dict)
    """For the report."""
    beyond_filters: Floats | None = None
    """The multiples that were found by dip and by the mask, or by another way to combine."""

    @cached_property
    def residual(self) -> Floats:
        if len(self.parts) <= 1:
            left = self.parts[0].fit.residual if self.parts else self.observed.data
        else:
            left = np.asarray(sum(part.weight * part.fit.residual for part in self.parts))
        return left if self.beyond_filters is None else left - self.beyond_filters

    def has_diverged(self) -> bool:
        """A fit can diverge if its template is nearly silent in the live samples."""
        data = self.observed.data
        return not np.vdot(self.residual, self.residual) <= _DIVERGED * np.vdot(data, data)

    def unmatched(self) -> "Combination":
        """No multiples, with every template marked as useless."""
        alignments = {j: one._replace(trust=0.0) for j, one in self.alignments.items()}
        return Combination(self.observed, alignments)

    def with_fits(self, stage: Callable[[TemplateFit], TemplateFit]) -> "Combination":
        return replace(self, parts=[part._replace(fit=stage(part.fit)) for part in self.parts])

    def plus(self, multiples: Floats) -> "Combination":
        earlier = 0 if self.beyond_filters is None else self.beyond_filters
        return replace(self, beyond_filters=earlier + multiples * self.observed.live)


def combine(conditioned: Conditioned, alignments: dict[int, Alignment], line: Line) -> Combination:
    """Fit the templates, whose alignments are by number. The gather is one of the `line`."""
    observed, panels = conditioned.observed, conditioned.templates
    alignments = alignments.copy()
    of_sum = alignments.pop(SUM, None)

    def fitted(*numbers: int, summed: Alignment | None = None) -> Part:
        shifts = (summed.shift,) if summed else tuple(alignments[j].shift for j in numbers)
        return Part(line.fit(conditioned, (SUM,) if summed else numbers, shifts), numbers)

    def combined(parts: list[Part]) -> Combination:
        trust = max(alignments[j].trust for part in parts for j in part.templates)
        return Combination(observed, alignments, parts, trust)

    alone = [fitted(j) for j, one in alignments.items() if one.trust]
    whole = fitted(*alignments, summed=of_sum) if of_sum and of_sum.trust else None
    if not (judges := alone or ([whole] if whole else [])):
        return Combination(observed, alignments)
    if len(alignments) == 1:
        return combined(alone)

    def cost(found: Combination) -> float:
        """The misfit, averaged over the weightings of the single fits, plus the Occam penalty."""
        misfit = sum(judge.fit.misfit(found.residual) for judge in judges) / len(judges)
        return misfit + sum(part.weight * _penalty(part) for part in found.parts)

    def blended(simple: Combination, rich: Combination, margin: float = _MARGIN) -> Combination:
        removed = max(cost(Combination(observed, alignments)) - cost(simple), 1e-30)
        better = (cost(simple) - cost(rich)) / (margin * removed)
        return _blended(simple, rich, float(fade_in(better)))

    summed = None
    if whole and of_sum:
        summed = Combination(observed, dict.fromkeys(alignments, of_sum), [whole], of_sum.trust)
        if not alone:
            return summed
    ranked = sorted(alone, key=lambda part: cost(combined([part])))
    best = combined(_mixture(ranked))
    # A weak template may show only once the stronger ones have been subtracted.
    if others := [j for j, one in alignments.items() if not one.trust]:
        aligner = conditioned.aligner(best.residual)
        late = {j: aligner.align(*[aligner.correlate(panels[j])] * 2) for j in others}
        alignments |= {j: one for j, one in late.items() if one.trust > 0.5}
    useful = [part.templates[0] for part in ranked] + [j for j in others if alignments[j].trust]
    if len(useful) > 1:
        best = blended(best, combined([fitted(*sorted(useful[:MOST_TOGETHER]))]))
    if not summed:
        return best
    change = departure(summed.parts[0].fit, conditioned.units[SUM]).change
    return blended(summed, best, _MARGIN + _SUM_MARGIN / (1 + (change / _NEARLY_RIGHT) ** 2))


def _blended(simple: Combination, rich: Combination, weight: float) -> Combination:
    """The heavier of the two keeps its filters, and what the other changes is in none."""
    heavier, other = (rich, simple) if weight > 0.5 else (simple, rich)
    share = np.float32(min(weight, 1 - weight))
    return heavier.plus(share * (heavier.residual - other.residual)) if share else heavier


def _mixture(ranked: list[Part]) -> list[Part]:
    """Mix each fit in turn into the better ones, by the weight that minimises the cost."""
    best, *others = ranked
    parts, residual = [best], best.fit.residual
    for other in others:
        difference = residual - other.fit.residual
        weights = np.sqrt(best.fit.weights) * np.sqrt(other.fit.weights)
        added_penalty = _penalty(other) - sum(part.weight * _penalty(part) for part in parts)
        slope = weighted_dot(difference, residual, weights) - added_penalty / 2
        curvature = weighted_dot(difference, difference, weights) + 1e-300
        weight = min(max(slope / curvature, 0.0), 1.0)
        parts = [part._replace(weight=part.weight * (1 - weight)) for part in parts]
        parts.append(other._replace(weight=weight))
        residual = residual - weight * difference
    return sorted((part for part in parts if part.weight), key=lambda part: -part.weight)


def _penalty(part: Part) -> float:
    return _PENALTY_WEIGHT * part.fit.occam_penalty
