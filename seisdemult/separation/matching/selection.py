"""Decides which templates to use together. Each one adds freedom, and with it damage."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.alignment import Aligner, Alignment
from seisdemult.separation.matching.filtering import Fir, weighted_dot
from seisdemult.separation.matching.rounds import Rounds, Target

# Mixing a share `a` of another template's multiples into the best leaves `1 - a` of the error.
_LEAST_SHARE = 0.15
_LEAST_EVIDENCE = 70.0  # a chi-square; what both fits took from the primaries gives some tens
_CONVINCING = 1.6  # the power that a doubtful template must take down by, where it is strong


class Selection(NamedTuple):
    alignments: dict[int, Alignment]
    useless: list[int]
    used: list[int]
    rounds: Rounds | None
    """The fit that has been begun with the used templates."""


def select(target: Target, panels: dict[int, Floats], max_shift: int) -> Selection:
    """The best template, joined by those that correlate with what it leaves, and by those whose
    own multiples are a useful second opinion.
    """

    def aligner_for(residual: Floats) -> Callable[[Floats], Alignment]:
        return Aligner(residual, target.usable, target.scales.period, max_shift).align

    def aligned(j: int) -> Floats:
        return Fir(np.ones(1), alignments[j].shift).apply(panels[j])

    align = aligner_for(target.data)
    alignments = {j: align(panel) for j, panel in panels.items()}
    tried = {j: Rounds(target, [aligned(j)]) for j, one in alignments.items() if one.possible}
    alone = {j: fit for j, fit in tried.items() if alignments[j].certain or _convinces(target, fit)}
    if not alone:
        return Selection(alignments, list(panels), [], None)
    if len(panels) == 1:
        return Selection(alignments, [], list(alone), next(iter(alone.values())))

    best = min(
        alone, key=lambda j: sum(judge.misfit(alone[j].residual) for judge in alone.values())
    )
    align, used = aligner_for(alone[best].residual), [best]
    for j in sorted(panels.keys() - {best}):
        afterwards = align(panels[j])
        if afterwards.certain and j not in alone:  # it was hidden by stronger multiples
            alignments[j] = afterwards
        if afterwards.certain or (j in alone and _worth_mixing(alone[best], alone[j])):
            used.append(j)
    useless = [j for j in panels if j not in alone and j not in used]
    if len(used) == 1:
        return Selection(alignments, useless, used, alone[best])
    earlier = [alone[j] for j in used] if alone.keys() >= set(used) else []
    return Selection(alignments, useless, used, Rounds(target, list(map(aligned, used)), earlier))


def _convinces(target: Target, fit: Rounds) -> bool:
    """A few events cannot correlate significantly, but they can be removed beyond doubt."""
    multiples = target.data - fit.residual
    where = Fir.triangle(round(2 * target.scales.period)).apply(multiples * multiples)
    before, after = (weighted_dot(one, one, where) for one in (target.data, fit.residual))
    return before > _CONVINCING * after


def _worth_mixing(best: Rounds, other: Rounds) -> bool:
    """Whether the best mixture of the two fits holds a real and significant share of the other."""
    difference = best.residual - other.residual
    weights = np.sqrt(best.weights() * other.weights())
    power = weighted_dot(difference, difference, weights) + 1e-300
    share = weighted_dot(difference, best.residual, weights) / power
    evidence = share**2 * power / best.redundancy(weights, difference)
    return share > _LEAST_SHARE and evidence > _LEAST_EVIDENCE
