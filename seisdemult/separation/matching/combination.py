"""Chooses the templates that are worth using, and how to combine them.

Templates that predict the same multiples are best fitted alone and averaged, which cancels some of
their errors. Templates that complete one another must be fitted together. Both are tried, and the
one with the lower misfit plus Occam penalty is kept.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.config.support import MOST_TOGETHER
from seisdemult.separation.dips import DipGains
from seisdemult.separation.matching.alignment import Aligner, Alignment
from seisdemult.separation.matching.fit import Observed, TemplateFit
from seisdemult.separation.matching.templates import fit_templates
from seisdemult.separation.numerics.filtering import weighted_dot

# The Occam penalty is doubled, since weights that follow the residual double each fall in misfit.
_PENALTY_WEIGHT = 2.0
_DIVERGED = 4.0  # the residual's energy over the data's


class Part(NamedTuple):
    """A fit of some templates, and its weight in the multiples."""

    fit: TemplateFit
    templates: tuple[int, ...]
    weight: float = 1.0


@dataclass(frozen=True)
class Combination:
    """The fits whose weighted sum is the multiples of a gather."""

    observed: Observed
    alignments: dict[int, Alignment]
    parts: list[Part] = field(default_factory=list)
    """The heaviest first. No template is in two."""
    dips: DipGains | None = None
    unfitted_share: float = 0.0
    beyond_filters: Floats | None = None
    """The multiples that were found by dip, and by the mask."""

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
        alignments = {j: one._replace(matches=False) for j, one in self.alignments.items()}
        return Combination(self.observed, alignments)

    def with_fits(self, stage: Callable[[TemplateFit], TemplateFit]) -> "Combination":
        return replace(self, parts=[part._replace(fit=stage(part.fit)) for part in self.parts])

    def plus(self, multiples: Floats) -> "Combination":
        earlier = 0 if self.beyond_filters is None else self.beyond_filters
        return replace(self, beyond_filters=earlier + multiples * self.observed.live)


def combine(
    observed: Observed, panels: dict[int, Floats], max_shift: int, earlier: Sequence[Combination]
) -> Combination:
    """Align and fit the templates, given by number. A fit may start from an `earlier` one."""

    def align(residual: Floats, numbers: list[int]) -> dict[int, Alignment]:
        aligner = Aligner(residual, observed.live, observed.scales.period, max_shift)
        return {j: aligner.align(panels[j]) for j in numbers}

    def fitted(*numbers: int) -> Part:
        shifts = tuple(alignments[j].shift for j in numbers)
        starts = [part.fit for one in earlier for part in one.parts if part.templates == numbers]
        return Part(fit_templates(observed, [panels[j] for j in numbers], shifts, starts), numbers)

    alignments = align(observed.data, list(panels))
    alone = [fitted(j) for j, one in alignments.items() if one.matches]
    if not alone or len(panels) == 1:
        return Combination(observed, alignments, alone)

    def cost(parts: list[Part]) -> float:
        """The misfit, averaged over the weightings of the single fits, plus the Occam penalty."""
        residual = Combination(observed, alignments, parts).residual
        misfit = sum(judge.fit.misfit(residual) for judge in alone) / len(alone)
        return misfit + sum(part.weight * _penalty(part) for part in parts)

    ranked = sorted(alone, key=lambda part: cost([part]))
    mixture = Combination(observed, alignments, _mixture(ranked))
    # A weak template may show only once the stronger ones have been subtracted.
    if others := [j for j, one in alignments.items() if not one.matches]:
        late = align(mixture.residual, others)
        alignments = alignments | {j: one for j, one in late.items() if one.matches}
    useful = [part.templates[0] for part in ranked] + [j for j in others if alignments[j].matches]
    if len(useful) == 1:
        return mixture
    joint = fitted(*sorted(useful[:MOST_TOGETHER]))
    return Combination(observed, alignments, min(mixture.parts, [joint], key=cost))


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
