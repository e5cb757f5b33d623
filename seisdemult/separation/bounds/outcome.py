"""What the first pass and M+LFBF each did to a gather, by which a run is told and judged."""

import math
from typing import Any, NamedTuple

import numpy as np

from seisdemult.arrays import Doubles, Floats
from seisdemult.separation.bounds.terms import Terms
from seisdemult.separation.first_pass import FirstPass
from seisdemult.separation.matching.components import TAPS
from seisdemult.separation.result import Diagnostics, FitMeasures
from seisdemult.solver import Bounds, Penalties, Solution

_WINDOW_PERIODS = 16
_ACTIVE = 0.95  # of a bound; the solver's tolerance leaves it no nearer
_LITTLE = 0.03  # of the energy; a quarter of the amplitude has twice as much
_DENOISED = 1e-6  # of a trace's energy; less is rounding


class Outcome(NamedTuple):
    """`reported` holds the entries that it adds to a gather's `bounds` in the report."""

    diagnostics: Diagnostics
    measures: FitMeasures
    reported: dict[str, Any]


def outcome(
    terms: Terms,
    given: Bounds | Penalties,
    solution: Solution,
    after_first_pass: Floats,
    subtracted: Floats,
) -> Outcome:
    """The noise that was found, the energy that was removed, and the bounds that were active."""
    gather, first, noise, method = terms.gather, terms.first, terms.sparsity.noise, terms.method
    usable = gather.gate > 0

    def gated(traces: Floats) -> Floats:
        return traces if usable.all() else traces * usable

    removal = Removal(gated(gather.data), first.scales.period)
    diagnostics = _diagnostics(terms, given, solution, subtracted)
    active = diagnostics.active_counts(is_bounded=isinstance(given, Bounds))
    reported: dict[str, Any] = {
        "levels": terms.frame.levels,
        "noise_sigma": math.sqrt(noise.mean_square) * gather.data_scale,
        "noise_share": noise.mean_square * int(np.count_nonzero(usable)) / (removal.energy or 1.0),
        "active": active,
    }
    measures = FitMeasures()
    if method.runs_first_pass:
        share, balanced = removal.of(gated(after_first_pass))
        reported |= {"removed_by_first_pass": share, "removed_by_first_pass_balanced": balanced}
        shifts = (
            (template.shift_beyond or 0) * gather.interval for template in first.estimate.templates
        )
        measures = FitMeasures(first.scales.period, tuple(shifts), bool(first.leaks), balanced)
    has_usual_taps = all(len(lags) >= TAPS for lags in first.lags)
    is_usual = method.shapes_templates and not method.bounds.given and has_usual_taps
    if method.runs_first_pass and method.first_pass.method == "smooth" and not is_usual:
        in_full = gated(first.estimate.shares.sum(axis=0))
        on_taps = gated(gather.data - after_first_pass)
        gives_beta = "beta" in method.bounds.given and method.bounds.units == "files"
        measures = measures._replace(
            changed_by_taps=removal.ratio(on_taps - in_full, in_full),
            changed_by_solver=removal.ratio(gated(after_first_pass - subtracted), in_full),
            is_shaped=method.shapes_templates,
            is_held_by_given_beta=gives_beta and 2 * active["beta"] > int(gather.processed.sum()),
        )
        reported |= {
            "shaped": measures.is_shaped,
            "changed_by_taps": measures.changed_by_taps,
            "changed_by_solver": measures.changed_by_solver,
        }
    share, balanced = removal.of(gated(subtracted))
    reported |= {"removed": share, "removed_balanced": balanced}
    return Outcome(diagnostics, measures._replace(removed=balanced), reported)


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


def _diagnostics(
    terms: Terms,
    given: Bounds | Penalties,
    solution: Solution,
    subtracted: Floats,
) -> Diagnostics:
    """Beta is active if it keeps the primaries from being all that the multiples leave.

    What the first pass removed is left at zero, for it is measured on the data as they came.
    """
    filters, model, gather = solution.filters, terms.model, terms.gather
    changes = np.abs(np.diff(filters, axis=1)) / model.spacing
    active = np.zeros((3, len(filters)), np.bool_)
    active[0] = (changes >= _ACTIVE * np.asarray(given.epsilon)).any(axis=(1, 2))
    if isinstance(given, Bounds):
        noise = subtracted - solution.primaries
        active[1] = model.rho(filters, given.norm) >= _ACTIVE * np.asarray(given.lambda_)
        active[2] = np.vecdot(noise, noise) > _DENOISED * np.vecdot(subtracted, subtracted)
    noise_energy = terms.sparsity.noise.mean_square * np.vecdot(gather.gate, gather.gate)
    with np.errstate(over="ignore", invalid="ignore"):  # data of over 1e154 have no energy
        unit = np.float64(gather.data_scale) ** 2
        return Diagnostics(
            np.zeros(len(filters)), unit * noise_energy, *(active & gather.processed)
        )


class Removal:
    """Measures what is left of a gather against its data. Both must be zero outside the gate."""

    def __init__(self, data: Floats, period: float) -> None:
        self._starts = np.arange(0, data.shape[1], round(_WINDOW_PERIODS * period))
        self._before = self._energies(data)
        self.energy = float(self._before.sum())

    def of(self, left: Floats) -> tuple[float, float]:
        """The share of the energy that is gone, and its mean over windows of time.

        The second, which is called balanced, counts weak deep multiples as much as strong events.
        """
        live = self._before > 0
        if not live.any():
            return 0.0, 0.0
        after = self._energies(left)
        return float(1 - after.sum() / self.energy), float(
            1 - np.mean(after[live] / self._before[live])
        )

    def ratio(self, traces: Floats, others: Floats) -> float:
        """The energy of `traces` over that of `others`, with the data's decay evened out."""
        weights = (self._before > 0) / (self._before + 1e-300)
        return float(self._energies(traces) @ weights / (self._energies(others) @ weights + 1e-300))

    def _energies(self, traces: Floats) -> Doubles:
        by_time = np.einsum("tn,tn->n", traces, traces).astype(np.float64)
        return np.asarray(np.add.reduceat(by_time, self._starts))
