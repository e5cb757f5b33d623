"""Decides which templates to use together. Each one adds freedom, and with it damage."""

from collections.abc import Callable

import numpy as np

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.alignment import Aligner, Alignment
from seisdemult.separation.matching.filtering import weighted_dot
from seisdemult.separation.matching.rounds import Rounds

# Mixing a share `a` of another template's multiples into the best leaves `1 - a` of the error.
_LEAST_SHARE = 0.15
_LEAST_EVIDENCE = 50.0  # a chi-square; what both fits took from the primaries gives some tens


def select(
    panels: dict[int, Floats],
    data: Floats,
    aligner_for: Callable[[Floats], Aligner],
    begin: Callable[[dict[int, int]], Rounds],
) -> tuple[dict[int, Alignment], list[int], Rounds | None]:
    """Each template's alignment, the templates to use, and the fit that has been begun with them.

    The best template is joined by those that correlate with what it leaves, and by those whose
    own multiples are a useful second opinion. `begin` starts a fit of templates at given shifts.
    """
    aligner = aligner_for(data)
    alignments = {j: aligner.align(panel) for j, panel in panels.items()}
    alone = {j: begin({j: one.shift}) for j, one in alignments.items() if one.useful}
    if not alone:
        return alignments, [], None
    if len(panels) == 1:
        return alignments, list(alone), next(iter(alone.values()))

    best = min(alone, key=lambda j: alone[j].misfit())
    aligner, used = aligner_for(alone[best].residual), [best]
    for j in sorted(panels.keys() - {best}):
        afterwards = aligner.align(panels[j])
        if afterwards.useful and j not in alone:  # it was hidden by stronger multiples
            alignments[j] = afterwards
        if afterwards.useful or (j in alone and _worth_mixing(alone[best], alone[j])):
            used.append(j)
    if len(used) == 1:
        return alignments, used, alone[best]
    used.sort()
    return alignments, used, begin({j: alignments[j].shift for j in used})


def _worth_mixing(best: Rounds, other: Rounds) -> bool:
    """Whether the best mixture of the two fits holds a real and significant share of the other."""
    difference = best.residual - other.residual
    weights = np.sqrt(best.weights() * other.weights())
    power = weighted_dot(difference, difference, weights) + 1e-300
    share = weighted_dot(difference, best.residual, weights) / power
    evidence = share**2 * power / best.redundancy(weights, difference)
    return share > _LEAST_SHARE and evidence > _LEAST_EVIDENCE
