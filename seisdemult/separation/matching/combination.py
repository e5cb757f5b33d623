"""Decides which templates to use, and how. Each one adds freedom, and with it damage.

Templates that predict the same multiples are fitted alone and their results averaged, which
cancels some of their errors. Only those that complete one another are fitted together.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.alignment import Aligner, Alignment
from seisdemult.separation.matching.fit import Observed, TemplateFit
from seisdemult.separation.matching.guards.leaked_primaries import leaked_cells
from seisdemult.separation.matching.irls import GROUP_TRACES
from seisdemult.separation.matching.nonstationary import hats
from seisdemult.separation.matching.numerics.filtering import Fir, weighted_dot
from seisdemult.separation.matching.templates import fit_templates

_CONVINCING = 1.6  # the power that a doubtful template must take down by, where it is strong
# A fit's share of a mixture grows with its apparent share, and falls with the charge for its
# freedom and with the log of how far its filters stray. These were fitted on modelled pairs.
_FOR_FIT, _FOR_CHARGE, _FOR_STRAYING = 1.5, 0.5, 0.05
_FLATTERY = 1.7  # weights that follow the residual make every gain look larger
# A joint fit must gain more than its added freedom would: as a chi-square, or in plain energy.
_JOINT_EVIDENCE, _JOINT_GAIN = 80.0, 1.05
_MATERIAL = 0.015  # of the multiples' energy; a smaller change is not worth that risk
# The energies of the shares, over that of their sum. Below the first they help each other; above
# the second, what is subtracted is the templates' difference, and that may well be primaries.
_HELPING, _CANCELLING = 0.95, 4.0


class Part(NamedTuple):
    """A fit of some templates, and its weight in the multiples."""

    fit: TemplateFit
    templates: list[int]
    weight: float = 1.0


class Selection(NamedTuple):
    alignments: dict[int, Alignment]
    useless: list[int]
    parts: list[Part]
    """The best first. No template is in two."""
    leaks: dict[int, NDArray[np.intp]]
    """Of each template that holds primaries, the cells at the top of each trace to leave alone."""


def select(observed: Observed, panels: dict[int, Floats], max_shift: int) -> Selection:
    def aligner_for(residual: Floats) -> Callable[[Floats], Alignment]:
        return Aligner(residual, observed.live, observed.scales.period, max_shift).align

    def aligned(j: int) -> Floats:
        return Fir(np.ones(1), alignments[j].shift).apply(panels[j])

    align = aligner_for(observed.data)
    alignments = {j: align(panel) for j, panel in panels.items()}
    tried = {
        j: fit_templates(observed, [aligned(j)]) for j, one in alignments.items() if one.possible
    }
    alone = {
        j: fit for j, fit in tried.items() if alignments[j].certain or _convinces(observed, fit)
    }
    doubted = [j for j in panels if j not in alone]
    leaks = {j: cells for j, fit in alone.items() if (cells := leaked_cells(observed, fit)).any()}
    if not alone or len(panels) == 1:
        return Selection(alignments, doubted, [Part(fit, [j]) for j, fit in alone.items()], leaks)

    def misfit(residual: Floats) -> float:
        return sum(judge.misfit(residual) for judge in alone.values()) / len(alone)

    ranked = dict(
        sorted(alone.items(), key=lambda pair: misfit(pair[1].residual) + _charge(pair[1]))
    )
    parts, residual = _mixture(ranked)
    align = aligner_for(residual)
    hidden = {j: found for j in doubted if (found := align(panels[j])).certain}  # by stronger ones
    alignments |= hidden
    useless, candidates = [j for j in doubted if j not in hidden], [*ranked, *hidden]
    if len(candidates) > 1:
        earlier = [] if hidden else list(ranked.values())
        joint = fit_templates(observed, [aligned(j) for j in candidates], earlier)
        gained = misfit(residual) - misfit(joint.residual)
        gained += sum(part.weight * _charge(part.fit) for part in parts) - _charge(joint)
        if hidden or _completes(observed, joint, earlier, residual, gained):
            parts = [Part(joint, candidates)]
    return Selection(alignments, useless, parts, leaks)


def _convinces(observed: Observed, fit: TemplateFit) -> bool:
    """A few events cannot correlate significantly, but they can be removed beyond doubt."""
    multiples = observed.data - fit.residual
    where = Fir.triangle(round(2 * observed.scales.period)).apply_to_squares(multiples)
    before, after = (weighted_dot(one, one, where) for one in (observed.data, fit.residual))
    return before > _CONVINCING * after


def _mixture(ranked: dict[int, TemplateFit]) -> tuple[list[Part], Floats]:
    """Mix each fit in turn into the better ones, as far as that lessens their residual."""
    (first, best), *others = ranked.items()
    parts, residual = [Part(best, [first])], best.residual
    for j, other in others:
        difference, weights = residual - other.residual, _shared_weights(best, other)
        power = weighted_dot(difference, difference, weights) + 1e-300
        share = 0.5 + _FOR_FIT * (weighted_dot(difference, residual, weights) / power - 0.5)
        share -= _FOR_CHARGE * (_charge(other) - _charge(best)) / power
        share -= _FOR_STRAYING * math.log(
            other.prior.largest_deviation / best.prior.largest_deviation
        )
        share = min(max(share, 0.0), 1.0)
        parts = [part._replace(weight=part.weight * (1 - share)) for part in parts]
        parts.append(Part(other, [j], share))
        residual = residual - share * difference
    return sorted((part for part in parts if part.weight), key=lambda part: -part.weight), residual


def _completes(
    observed: Observed, joint: TemplateFit, alone: list[TemplateFit], mixed: Floats, gained: float
) -> bool:
    """Whether the joint fit, which has `gained` in misfit, beats the mixture that left `mixed`."""
    best, other = alone[:2]
    weights, groups = _shared_weights(best, other), hats(len(mixed), GROUP_TRACES)
    inflation = observed.inflation(best.residual, weights, [best.residual - other.residual], groups)
    stronger = _energy(mixed) > _JOINT_GAIN * _energy(joint.residual)
    apart, together = sum(map(_energy, joint.shares())), _energy(observed.data - joint.residual)
    least = _MATERIAL * (1 if apart < _HELPING * together else 2)
    return (
        apart < _CANCELLING * together
        and _energy(mixed - joint.residual) > least * _energy(observed.data - mixed)
        and gained > (0 if stronger else _JOINT_EVIDENCE * inflation)
    )


def _energy(panel: Floats) -> float:
    return float(np.vdot(panel, panel))


def _charge(fit: TemplateFit) -> float:
    """The misfit that a fit's freedom would have removed from primaries alone."""
    return _FLATTERY * fit.occam_penalty


def _shared_weights(first: TemplateFit, second: TemplateFit) -> Floats:
    return np.sqrt(first.weights) * np.sqrt(second.weights)
