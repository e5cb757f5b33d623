"""What the first pass and M+LFBF each did to a gather, by which a run is told and judged."""

import math
from typing import Any

import numpy as np

from seisdemult.arrays import Doubles, Floats
from seisdemult.separation.bounds.terms import Terms
from seisdemult.separation.first_pass import FirstPass
from seisdemult.separation.matching.components import TAPS
from seisdemult.solver import Bounds, Penalties, Solution

_WINDOW_PERIODS = 16
_ACTIVE = 0.95  # of a bound; the solver's tolerance leaves it no nearer
_LITTLE = 0.03  # of the energy; a quarter of the amplitude has twice as much
_DENOISED = 1e-6  # of a trace's energy; less is rounding


def outcome(
    terms: Terms,
    given: Bounds | Penalties,
    solution: Solution,
    after_first_pass: Floats,
    subtracted: Floats,
) -> dict[str, Any]:
    """The noise that was found, the energy that was removed, and the bounds that were active."""
    gather, noise, method = terms.gather, terms.sparsity.noise, terms.method
    usable = gather.gate > 0

    def gated(traces: Floats) -> Floats:
        return traces if usable.all() else traces * usable

    removal = Removal(gated(gather.data), terms.first.scales.period)
    found: dict[str, Any] = {
        "levels": terms.frame.levels,
        "noise_sigma": math.sqrt(noise.mean_square) * gather.data_scale,
        "noise_share": noise.mean_square * int(np.count_nonzero(usable)) / (removal.energy or 1.0),
        "active": _active(terms, given, solution, subtracted),
    }
    if method.runs_first_pass:
        found |= removal.of(gated(after_first_pass), "removed_by_first_pass")
    is_usual = (
        method.shapes_templates
        and not method.bounds.given
        and all(len(one) >= TAPS for one in terms.first.lags)
    )
    if method.runs_first_pass and method.first_pass.method == "smooth" and not is_usual:
        in_full = gated(terms.first.estimate.shares.sum(axis=0))
        on_taps = gated(gather.data - after_first_pass)
        found |= {
            "shaped": method.shapes_templates,
            "held_by_given_beta": "beta" in method.bounds.given
            and method.bounds.units == "files"
            and 2 * found["active"]["beta"] > int(gather.processed.sum()),
            "changed_by_taps": removal.ratio(on_taps - in_full, in_full),
            "changed_by_solver": removal.ratio(gated(after_first_pass - subtracted), in_full),
        }
    return found | removal.of(gated(subtracted), "removed")


def useless_templates(first: FirstPass, shares: Floats) -> list[int]:
    """Those that the first pass did not trust, and in which M+LFBF found little either.

    Its bounds may let it use a template whose match is too weak to stand out from chance.
    """
    if not (distrusted := first.distrusted):
        return []
    gather, multiples = first.gather, shares.sum(axis=0)
    # Without a trusted template, even a share of all the multiples may be next to nothing.
    whole = multiples if first.estimate.filters else gather.data
    usable = gather.gate > 0
    removal = Removal(gather.data * usable, first.scales.period)
    return [j for j in distrusted if removal.ratio(shares[j] * usable, whole * usable) < _LITTLE]


def _active(
    terms: Terms, given: Bounds | Penalties, solution: Solution, subtracted: Floats
) -> dict[str, int]:
    """For each bound, the count of the traces that it held back.

    Beta is active if it keeps the primaries from being all that the multiples leave.
    """
    filters, model, live = solution.filters, terms.model, terms.gather.processed
    changes = np.abs(np.diff(filters, axis=1)) / model.spacing
    active = {"epsilon": (changes >= _ACTIVE * np.asarray(given.epsilon)).any(axis=(1, 2))}
    if isinstance(given, Bounds):
        noise = subtracted - solution.primaries
        active["lambda"] = model.rho(filters, given.norm) >= _ACTIVE * np.asarray(given.lambda_)
        active["beta"] = np.vecdot(noise, noise) > _DENOISED * np.vecdot(subtracted, subtracted)
    return {name: int(np.count_nonzero(flags & live)) for name, flags in active.items()}


class Removal:
    """Measures what is left of a gather against its data. Both must be zero outside the gate."""

    def __init__(self, data: Floats, period: float) -> None:
        self._starts = np.arange(0, data.shape[1], round(_WINDOW_PERIODS * period))
        self._before = self._energies(data)
        self.energy = float(self._before.sum())

    def of(self, left: Floats, name: str) -> dict[str, float]:
        """The share of the energy that is gone, and its mean over windows of time.

        The second, which is called balanced, counts weak deep multiples as much as strong events.
        """
        live = self._before > 0
        if not live.any():
            return {}
        after = self._energies(left)
        return {
            name: float(1 - after.sum() / self.energy),
            f"{name}_balanced": float(1 - np.mean(after[live] / self._before[live])),
        }

    def ratio(self, traces: Floats, others: Floats) -> float:
        """Of their energies, balanced likewise."""
        weights = (self._before > 0) / (self._before + 1e-300)
        return float(self._energies(traces) @ weights / (self._energies(others) @ weights + 1e-300))

    def _energies(self, traces: Floats) -> Doubles:
        by_time = np.einsum("tn,tn->n", traces, traces).astype(np.float64)
        return np.asarray(np.add.reduceat(by_time, self._starts))
