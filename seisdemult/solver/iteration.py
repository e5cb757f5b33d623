"""One iteration of M+LFBF (Combettes and Pesquet, 2012).

It minimises Psi(x) + g(K x) over x = (y, h), the primaries and the filters of a trace z. The smooth
part is the misfit, Psi(x) = |z - y - R h|^2 / 2, and g holds every bound and penalty.

    x1 = x - gamma M^-1 (grad Psi(x) + K' S v)
    w  = prox of gamma (g / S)* at v + gamma K x
    v  = w + gamma K (x1 - x)
    x  = x - gamma M^-1 (grad Psi(x1) + K' S w)

    Symbol      Name                    Meaning
    z           data                    the trace
    x, x1       point, trial            the primal iterate and the trial point, each with its R h
    x1 - x      advance
    R           model                   convolution with the templates (`convolution`)
    F           transform               the analysis in a tight frame
    K x         (F y, D h, L h)         subbands, changes from knot to knot, and sizes of the taps
    g           sparsity, variation,    the terms on those three blocks
                concentration
    w / gamma   dual                    the dual iterate, which each term keeps for its own block
    K' S w      adjoint                 the dual iterate, taken back to the space of x
    S           dual_step, dual_steps   diagonal weights of the blocks of K (`preconditioner`)
    M           metric                  the preconditioner of x (`metric`)
    gamma       gamma                   the step size

It converges for gamma < 1 if M >= Hessian(Psi) + K' S K, and for the published step if M = S = I.
The variable v is never stored, since it follows from `dual` and `advance`. With F'F = I, an
iteration then takes one analysis and one synthesis.
"""

from seisdemult.arrays import LANES, Floats
from seisdemult.compiled import load, splat, store, subkernel, total
from seisdemult.solver.concentration import Concentration, dual_prox_sizes
from seisdemult.solver.convolution import Convolution, convolve, correlate
from seisdemult.solver.metric import Metric, solve_metric
from seisdemult.solver.sparsity import dual_prox_subbands
from seisdemult.solver.state import Conjugates, Iterates, Point, Steps, Work
from seisdemult.solver.transform import add_analysis, synthesise
from seisdemult.solver.variation import Variation, add_change_gram, dual_prox_changes
from seisdemult.solver.vectors import combine


@subkernel
def iterate(work: Work, steps: Steps) -> tuple[float, Conjugates]:
    """Returns the squared move of y and R h, and the conjugates that the stopping rule needs."""
    model, transform, metric, sparsity, variation, concentration, state = work
    point, trial, advance, adjoint = state.point, state.trial, state.advance, state.adjoint
    _extrapolate(variation, concentration, state, steps)
    _descend(model, metric, variation.dual_steps, state, steps, point, trial)

    # v / gamma + K x is the dual plus K (advance + x).
    dual_step = steps.gamma * steps.dual_step
    combine(1.0, point.primaries, 1.0, advance.primaries, advance.primaries)
    add_analysis(transform, advance.primaries, sparsity.dual)
    on_y, on_h = dual_prox_subbands(sparsity, dual_step, steps.slack), 0.0
    synthesise(transform, sparsity.dual, dual_step, adjoint.primaries)
    combine(1.0, trial.primaries, -1.0, point.primaries, advance.primaries)
    if steps.adapts:
        combine(1.0, point.filters, 1.0, advance.filters, advance.filters)
        on_h += dual_prox_changes(variation, advance.filters, steps.gamma, adjoint.filters)
        on_h += dual_prox_sizes(
            concentration, advance.filters, steps.gamma, steps.slack, adjoint.filters
        )
        combine(1.0, trial.filters, -1.0, point.filters, advance.filters)

    moved = _descend(model, metric, variation.dual_steps, state, steps, trial, point)
    return moved, Conjugates(on_y, on_h)


@subkernel
def _extrapolate(variation: Variation, term: Concentration, state: Iterates, steps: Steps) -> None:
    """Turn K' S w into K' S v, by adding gamma K' S K advance.

    The published K has two copies of h in place of D, for the even and the odd pairs of samples.
    Moving a pair evenly towards its mean is the projection of D h with half the weight, so the
    two forms differ only here, where the copies give 2 S and not D' S D.
    """
    advance, adjoint = state.advance, state.adjoint
    dual_step = steps.gamma * steps.dual_step
    combine(1.0, adjoint.primaries, dual_step, advance.primaries, adjoint.primaries)
    copies = 2 * steps.dual_step if steps.published else 0.0
    if not steps.published:
        add_change_gram(variation, advance.filters, steps.gamma, adjoint.filters)
    for i in range(0, len(adjoint.filters), LANES):
        gain = load(term.gains, i)
        diagonal = steps.gamma * load(term.dual_steps, i) * gain * gain + steps.gamma * copies
        store(adjoint.filters, i, load(adjoint.filters, i) + diagonal * load(advance.filters, i))


@subkernel
def _descend(
    model: Convolution,
    metric: Metric,
    change_steps: Floats,
    state: Iterates,
    steps: Steps,
    at: Point,
    to: Point,
) -> float:
    """to = x - gamma M^-1 (grad Psi(at) + adjoint). Returns the squared move of y and R h.

    M couples y to h by R, and its block for y is a multiple of I; so h is solved for first.
    """
    point, adjoint, gradient = state.point, state.adjoint, state.gradient
    scratch = state.scratch.primaries
    coupling = 0.0 if steps.published else 1 / (1 + steps.dual_step)
    for n in range(0, len(scratch), LANES):
        misfit = load(at.primaries, n) + load(at.multiples, n) - load(state.data, n)
        on_y = misfit + load(adjoint.primaries, n)
        store(gradient.primaries, n, on_y)
        store(scratch, n, misfit - coupling * on_y)
    multiples = point.multiples
    if steps.adapts:
        correlate(model, scratch, len(model.lags), gradient.filters)
        combine(1.0, gradient.filters, 1.0, adjoint.filters, gradient.filters)
        if not steps.published:
            solve_metric(metric, change_steps, gradient.filters)
        combine(1.0, point.filters, -steps.primal_step, gradient.filters, to.filters)
        convolve(model, to.filters, scratch)
        multiples = scratch
    step = steps.primal_step if steps.published else steps.primal_step * coupling
    moved = splat(0.0)
    for n in range(0, len(scratch), LANES):
        gained = load(multiples, n) - load(point.multiples, n)
        lost = step * load(gradient.primaries, n) + coupling * gained
        store(to.primaries, n, load(point.primaries, n) - lost)
        store(to.multiples, n, load(multiples, n))
        moved += gained * gained + lost * lost
    return float(total(moved))
