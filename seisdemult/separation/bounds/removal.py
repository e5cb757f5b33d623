"""How much of a gather's energy its first pass and its final multiples remove, for the report."""

import numpy as np

from seisdemult.arrays import Doubles, Floats

_WINDOW_PERIODS = 16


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

    def _energies(self, traces: Floats) -> Doubles:
        by_time = np.einsum("tn,tn->n", traces, traces).astype(np.float64)
        return np.asarray(np.add.reduceat(by_time, self._starts))
