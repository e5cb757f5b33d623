"""Splits traces z into primaries y, multiples R h and a remainder, by M+LFBF.

Pham, Duval, Chaux and Pesquet, "A primal-dual proximal algorithm for sparse template-based
adaptive filtering: application to seismic multiple removal", IEEE Trans. Signal Processing, 2014.

    model = FilterModel(templates, lags=[range(-2, 3)], spacing=32)    # R
    frame = Frame("undecimated", "sym4", levels=4, samples=1024)       # F
    terms = Bounds(epsilon, lambda_, beta, "l12")                      # or Penalties(...)
    solution = solve(data, model, frame, terms, max_iterations=1000, tolerance=1e-3)

Everything is in the caller's units. With a wavelet `Frame`, a trace's result does not depend on the
others in its batch. A `DirectionalFrame` joins the traces' primaries, and leaves each its filters.

Start with `iteration`, which defines the symbols. `driver` takes a problem from its start to its
result, with the help of `preconditioner` (S), `metric` (M) and `stopping`. The blocks of K have a
module each: `sparsity` (F y), `variation` (D h) and `concentration` (L h).

A norm that combines the flags in `terms.NORMS` is one more row there. Any other needs a flag, its
projection in `concentration`, and its value in `FilterModel.rho`. A frame needs only F'F = I, the
lengths and gains of its subbands, and a branch in `transform`.
"""

from seisdemult.solver.directional import DirectionalFrame
from seisdemult.solver.filters import FilterModel
from seisdemult.solver.frames import Frame
from seisdemult.solver.solution import Solution, solve
from seisdemult.solver.terms import Bounds, Penalties
from seisdemult.solver.transform import AnyFrame

__all__ = [
    "AnyFrame",
    "Bounds",
    "DirectionalFrame",
    "FilterModel",
    "Frame",
    "Penalties",
    "Solution",
    "solve",
]
