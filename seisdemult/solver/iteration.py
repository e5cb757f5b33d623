"""One iteration of M+LFBF (Combettes and Pesquet, 2012), on x = (y, h) with K x = (F y, D h, L h).

    x1 = x - gamma M^-1 (grad Psi(x) + K' S v)
    w  = prox of gamma (g / S)* at v + gamma K x
    v  = w + gamma K (x1 - x)
    x  = x - gamma M^-1 (grad Psi(x1) + K' S w)

It converges for gamma < 1 if M >= Hessian(Psi) + K' S K, and for the published step if M = S = I.
Only w / gamma (the `dual` of each term) and x1 - x (the `lead`) are stored, and never v. Since
F'F = I, an iteration then takes one analysis and one synthesis.
"""

from seisdemult.compiled import LANES, load, splat, store, subkernel, total
from seisdemult.solver.concentration import Concentration, cut_sizes
from seisdemult.solver.convolution import Convolution, convolve, correlate
from seisdemult.solver.filter_bank import add_analysis, synthesise
from seisdemult.solver.metric import Metric, divide
from seisdemult.solver.sparsity import cut_subbands
from seisdemult.solver.state import Conjugates, Iterates, Point, Steps, Work
from seisdemult.solver.variation import Variation, add_change_forces, cut_changes
from seisdemult.solver.vectors import Floats, combine


@subkernel
def iterate(work: Work, steps: Steps) -> tuple[float, Conjugates]:
    """Returns the squared move of y and R h, and the conjugates that the stopping rule needs."""
    model, bank, metric, sparsity, variation, concentration, state = work
    point, trial, lead, pull = state.point, state.trial, state.lead, state.pull
    _add_lead(variation, concentration, state, steps)
    _descend(model, metric, variation.stiffness, state, steps, point, trial)

    # v / gamma + K x is the dual plus K (lead + x).
    force = steps.gamma * steps.stiffness
    combine(1.0, point.primaries, 1.0, lead.primaries, lead.primaries)
    add_analysis(bank, lead.primaries, sparsity.dual)
    on_y, on_h = cut_subbands(sparsity, force, steps.slack), 0.0
    synthesise(bank, sparsity.dual, force, pull.primaries)
    combine(1.0, trial.primaries, -1.0, point.primaries, lead.primaries)
    if steps.adapts:
        combine(1.0, point.filters, 1.0, lead.filters, lead.filters)
        on_h += cut_changes(variation, lead.filters, steps.gamma, pull.filters)
        on_h += cut_sizes(concentration, lead.filters, steps.gamma, steps.slack, pull.filters)
        combine(1.0, trial.filters, -1.0, point.filters, lead.filters)

    moved = _descend(model, metric, variation.stiffness, state, steps, trial, point)
    return moved, Conjugates(on_y, on_h)


@subkernel
def _add_lead(variation: Variation, term: Concentration, state: Iterates, steps: Steps) -> None:
    """Turn K' S w into K' S v, by adding gamma K' S K lead.

    The published K has two copies of h in place of D, for the even and the odd pairs of samples.
    Moving a pair evenly towards its mean is the projection of D h with half the weight, so the
    two forms differ only here, where the copies give 2 S and not D' S D.
    """
    lead, pull = state.lead, state.pull
    combine(1.0, pull.primaries, steps.gamma * steps.stiffness, lead.primaries, pull.primaries)
    copies = 2 * steps.stiffness if steps.published else 0.0
    if not steps.published:
        add_change_forces(variation, lead.filters, steps.gamma, pull.filters)
    for i in range(0, len(pull.filters), LANES):
        gain = load(term.gains, i)
        spring = steps.gamma * load(term.stiffness, i) * gain * gain + steps.gamma * copies
        store(pull.filters, i, load(pull.filters, i) + spring * load(lead.filters, i))


@subkernel
def _descend(
    model: Convolution,
    metric: Metric,
    links: Floats,
    state: Iterates,
    steps: Steps,
    at: Point,
    to: Point,
) -> float:
    """to = x - gamma M^-1 (grad Psi(at) + pull). Returns the squared move of y and R h.

    M couples y to h by R, and its block for y is a multiple of I; so h is solved for first.
    """
    point, pull, slope, spare = state.point, state.pull, state.slope, state.spare.primaries
    coupling = 0.0 if steps.published else 1 / (1 + steps.stiffness)
    for n in range(0, len(spare), LANES):
        misfit = load(at.primaries, n) + load(at.multiples, n) - load(state.data, n)
        on_y = misfit + load(pull.primaries, n)
        store(slope.primaries, n, on_y)
        store(spare, n, misfit - coupling * on_y)
    multiples = point.multiples
    if steps.adapts:
        correlate(model, spare, len(model.lags), slope.filters)
        combine(1.0, slope.filters, 1.0, pull.filters, slope.filters)
        if not steps.published:
            divide(metric, links, slope.filters)
        combine(1.0, point.filters, -(steps.published or steps.gamma), slope.filters, to.filters)
        convolve(model, to.filters, spare)
        multiples = spare
    step, moved = steps.published or steps.gamma * coupling, splat(0.0)
    for n in range(0, len(spare), LANES):
        gained = load(multiples, n) - load(point.multiples, n)
        lost = step * load(slope.primaries, n) + coupling * gained
        store(to.primaries, n, load(point.primaries, n) - lost)
        store(to.multiples, n, load(multiples, n))
        moved += gained * gained + lost * lost
    return float(total(moved))
