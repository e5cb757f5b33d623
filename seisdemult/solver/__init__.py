"""Splits traces z into primaries y, multiples R h and a remainder, by M+LFBF.

Pham, Duval, Chaux and Pesquet, "A primal-dual proximal algorithm for sparse template-based
adaptive filtering: application to seismic multiple removal", IEEE Trans. Signal Processing, 2014.

    model = FilterModel(templates, lags=[range(-2, 3)], spacing=32)    # R
    frame = Frame("undecimated", "sym4", levels=4, samples=1024)       # F
    terms = Bounds(epsilon, lambda_, beta, "l12")                      # or Penalties(...)
    solution = solve(data, model, frame, terms, max_iterations=1000, tolerance=1e-3)

`solve` runs on one thread, free of the GIL. Everything is in the caller's units, and a trace's
result does not depend on the others in its batch.

Start with `iteration`, which defines the symbols. `driver` takes a trace from its start to its
result, with the help of `preconditioner` (S), `metric` (M) and `stopping`. The blocks of K have a
module each: `sparsity` (F y), `variation` (D h) and `concentration` (L h).

A norm that combines the flags in `norms` is one more row there. Any other needs a flag, its
projection in `concentration`, and its value in `FilterModel.rho`. A frame needs only F'F = I: give
`Frame` its lengths and gains, and `filter_bank` its `add_analysis` and `synthesise`.
"""

from seisdemult.solver.filters import FilterModel
from seisdemult.solver.frames import Frame
from seisdemult.solver.solution import Solution, solve
from seisdemult.solver.terms import Bounds, Penalties

__all__ = ["Bounds", "FilterModel", "Frame", "Penalties", "Solution", "solve"]
