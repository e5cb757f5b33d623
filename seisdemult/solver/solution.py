"""Solves a batch of traces."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Doubles, Flags, Floats, Integers
from seisdemult.solver.driver import solve_problems
from seisdemult.solver.filters import FilterModel
from seisdemult.solver.scaling import scale
from seisdemult.solver.state import RECORDED, Results
from seisdemult.solver.terms import Bounds, Penalties
from seisdemult.solver.transform import AnyFrame
from seisdemult.solver.vectors import as_floats
from seisdemult.solver.workspace import workspace

_WORK_IN_A_CALL = 1 << 27  # iterations times samples times taps; under a second, if all are needed


class Solution(NamedTuple):
    primaries: Floats
    multiples: Floats
    filters: Doubles
    """On the knots. They are float64 because the units of data over templates need its range."""
    iterations: Integers
    converged: Flags


def solve(
    data: ArrayLike,
    model: FilterModel,
    frame: AnyFrame,
    terms: Bounds | Penalties,
    *,
    max_iterations: int,
    tolerance: float,
    precondition: bool = True,
    within_bounds: bool = False,
    history: list[Doubles] | None = None,
    start: ArrayLike | None = None,
    threads: int = 1,
    progress: Callable[[int], None] | None = None,
) -> Solution:
    """Split each trace of `data`, (traces, samples), into primaries, multiples and a remainder.

    With a wavelet frame each trace is a problem of its own. A directional frame makes them one.

    A problem has converged once an iteration moves y and R h by less than `tolerance` times the
    data, and both the excess over each bound and an estimate of the error in the objective are
    below 5 times `tolerance`, relatively. `stopping` says what holds for an objective near 0.
    Float32 reaches a tolerance of about 1e-5.

    `start` holds filters on the knots; y and its dual start from the shrunk subbands of the data
    less their multiples. The filters returned keep epsilon and lambda even without convergence.

    `precondition=False` is the published iteration: y and the duals start at 0, and the last
    iterate is returned as it is, unless it is wanted `within_bounds`, as any other result is.

    A list that is given as `history` gains an array for each trace, with a row for each iteration:
    the objective, the duality gap, and the excess over epsilon, lambda and beta as fractions of
    them. They are those of the iterate as it is.

    The problems are shared among `threads`, whose number changes no result. The calling thread
    gives `progress` each count of traces that are newly finished.
    """
    data = as_floats(data)
    _check_shapes(data, model, frame)
    scaled = scale(data, model, frame, terms, start, precondition=precondition)
    batch = scaled.batch
    problems, per_thread = len(batch.data_peaks), threading.local()
    counts, flags = np.zeros(problems, np.int64), np.zeros(problems, np.bool_)
    primaries, multiples = np.zeros_like(data), np.zeros_like(data)
    limits = int(max_iterations), float(tolerance), bool(within_bounds)
    histories: dict[int, Doubles] = {}
    records = history is not None
    work_in_one = max(limits[0], 1) * frame.traces * model.samples * len(model.lags)
    at_once = 1 if records else max(1, _WORK_IN_A_CALL // work_in_one)

    def solve_from(first: int) -> int:
        if not hasattr(per_thread, "work"):
            per_thread.work = workspace(model, frame, terms)
            per_thread.history = np.zeros((limits[0] if records else 0, RECORDED))
        stop = min(first + at_once, problems)
        results = Results(primaries, multiples, counts, flags, per_thread.history)
        solve_problems(batch, first, stop, per_thread.work, *limits, results)
        if records:
            unit = scaled.objective_units[first]
            histories[first] = per_thread.history[: counts[first]] * [unit, unit, 1, 1, 1]
        return (stop - first) * frame.traces

    firsts = range(0, problems, at_once)
    with ThreadPoolExecutor(threads) as pool:  # which starts no thread until it is given a task
        for finished in (pool.map if min(threads, len(firsts)) > 1 else map)(solve_from, firsts):
            if progress:
                progress(finished)
    if history is not None:
        history += [histories[trace // frame.traces] for trace in range(len(data))]
    return Solution(
        primaries,
        multiples,
        model.from_rows(batch.filters) * scaled.filter_units,
        np.repeat(counts, frame.traces),
        np.repeat(flags, frame.traces),
    )


def _check_shapes(data: Floats, model: FilterModel, frame: AnyFrame) -> None:
    shape = model.traces, model.samples
    if data.shape != shape or frame.samples != model.samples or frame.traces not in (1, len(data)):
        raise ValueError(
            f"found data of shape {data.shape} and a frame for {(frame.traces, frame.samples)}; "
            f"expected the templates' {shape}"
        )
