"""Solves a batch of traces."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seisdemult.solver.driver import solve_traces
from seisdemult.solver.filters import FilterModel
from seisdemult.solver.frames import Frame
from seisdemult.solver.scaling import scale
from seisdemult.solver.terms import Bounds, Penalties
from seisdemult.solver.vectors import Doubles, Floats, Integers, as_floats
from seisdemult.solver.workspace import workspace


class Solution(NamedTuple):
    primaries: Floats
    multiples: Floats
    filters: Doubles
    """On the knots. They are float64 because the units of data over templates need its range."""
    iterations: Integers
    converged: NDArray[np.bool_]


def solve(
    data: ArrayLike,
    model: FilterModel,
    frame: Frame,
    terms: Bounds | Penalties,
    *,
    max_iterations: int,
    tolerance: float,
    precondition: bool = True,
    start: ArrayLike | None = None,
) -> Solution:
    """Split each trace of `data`, (traces, samples), into primaries, multiples and a remainder.

    A trace has converged once an iteration moves y and R h by less than `tolerance` times the
    data, and both the excess over each bound and an estimate of the error in the objective are
    below 5 times `tolerance`, relatively. Float32 reaches a tolerance of about 1e-5.

    `start` holds filters on the knots; y and its dual start from the shrunk subbands of the data
    less their multiples. The filters returned keep epsilon and lambda even without convergence.

    `precondition=False` is the published iteration: y and the duals start at 0, and the last
    iterate is returned as it is.
    """
    data = as_floats(data)
    if data.shape != (model.traces, model.samples) or frame.samples != model.samples:
        raise ValueError(
            f"found data of shape {data.shape} and a frame for {frame.samples} samples; expected "
            f"the templates' {(model.traces, model.samples)}"
        )
    batch, filter_units = scale(data, model, frame, terms, start, precondition=precondition)
    primaries, multiples = np.zeros_like(data), np.zeros_like(data)
    iterations, converged = np.zeros(len(data), np.int64), np.zeros(len(data), np.bool_)
    solve_traces(
        batch,
        workspace(model, frame, terms),
        int(max_iterations),
        float(tolerance),
        primaries,
        multiples,
        iterations,
        converged,
    )
    filters = model.from_rows(batch.filters) * filter_units
    return Solution(primaries, multiples, filters, iterations, converged)
