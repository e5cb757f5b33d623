"""What the iteration reads, and what it keeps for the problem in hand."""

from typing import NamedTuple

from seisdemult.arrays import LANES, Doubles, Flags, Floats, Integers
from seisdemult.compiled import largest, load, maximum, splat, store, subkernel
from seisdemult.solver.concentration import Concentration
from seisdemult.solver.convolution import Convolution
from seisdemult.solver.metric import Metric
from seisdemult.solver.sparsity import RADIUS, THRESHOLD, Sparsity
from seisdemult.solver.transform import Transform
from seisdemult.solver.variation import Variation
from seisdemult.solver.vectors import HUGE, copy_scaled

RECORDED = 5  # a history holds so many fields of `Errors`, the first


class Batch(NamedTuple):
    """Scaled problems, in all of which the misfit is |z - y - R h|^2 / 2.

    The data, the templates and their factors have a row for each trace, and the rest have one for
    each problem.
    """

    data: Floats
    data_peaks: Doubles
    templates: Floats
    template_factors: Doubles  # 0 for a template whose filter is held at 0
    change_bounds: Floats
    gains: Floats
    size_weights: Floats
    subband_terms: Doubles
    subband_weights: Floats  # for each problem, or one for all
    published_steps: Doubles  # 0 for the preconditioned iteration
    published_weights: Doubles  # our objective over the published one; 0 with preconditioning
    filters: Floats  # the start, and then the result


class Results(NamedTuple):
    primaries: Floats
    multiples: Floats
    iterations: Integers  # of each problem
    converged: Flags
    history: Doubles  # (iterations, RECORDED) of the last problem; no rows if it is not wanted


class Point(NamedTuple):
    """y, h and R h."""

    primaries: Floats
    filters: Floats
    multiples: Floats


class Direction(NamedTuple):
    primaries: Floats
    filters: Floats


class Iterates(NamedTuple):
    data: Floats
    point: Point  # x
    trial: Point  # x1
    advance: Direction  # x1 - x
    adjoint: Direction  # K' S w
    gradient: Direction  # grad Psi + K' S w; between iterations it is scratch
    scratch: Direction


class Work(NamedTuple):
    """The operators, the terms and the iterates of the problem in hand."""

    model: Convolution
    transform: Transform
    metric: Metric
    sparsity: Sparsity
    variation: Variation
    concentration: Concentration
    state: Iterates


class Steps(NamedTuple):
    """The step sizes, and the form of the iteration."""

    gamma: float
    primal_step: float  # gamma; in the published iteration, gamma M^-1, which is a number
    dual_step: float  # S for F y
    published: bool  # M and S are multiples of I
    slack: float  # of the projections
    adapts: bool  # false if every filter is held at 0


class Conjugates(NamedTuple):
    """g*(S w), for the terms on y and on h."""

    primaries: float
    filters: float


@subkernel
def take_filter_terms(
    batch: Batch, t: int, variation: Variation, concentration: Concentration
) -> None:
    for i in range(0, len(variation.dual), LANES):
        store(variation.bounds, i, load(batch.change_bounds, (t, i)))
        store(variation.dual_steps, i, splat(batch.published_weights[t] / 2))  # see `iteration`
        store(variation.dual, i, splat(0.0))
        store(concentration.gains, i, load(batch.gains, (t, i)))
        store(concentration.weights, i, load(batch.size_weights, (t, i)))
        store(concentration.dual_steps, i, splat(batch.published_weights[t]))
        store(concentration.dual, i, splat(0.0))
    for trace in range(len(concentration.multipliers)):
        concentration.multipliers[trace] = 0.0


@subkernel
def take_subband_terms(batch: Batch, t: int, sparsity: Sparsity) -> None:
    weights = batch.subband_weights[min(t, len(batch.subband_weights) - 1)]
    for band in range(len(weights)):
        peak = splat(1e-37)
        for m in range(0, sparsity.lengths[band], LANES):
            peak = maximum(load(weights, (band, m)), peak)
        factor = 1 / largest(peak)
        copy_scaled(weights[band], 0, factor, sparsity.weights[band], 0, sparsity.lengths[band])
        for term in range(sparsity.terms.shape[1]):
            sparsity.terms[band, term] = batch.subband_terms[t, band, term]
        sparsity.terms[band, RADIUS] = min(sparsity.terms[band, RADIUS] * factor, HUGE)
        sparsity.terms[band, THRESHOLD] /= factor
        for m in range(0, sparsity.lengths[band], LANES):
            store(sparsity.dual, (band, m), splat(0.0))
        sparsity.thresholds[band] = 0.0
