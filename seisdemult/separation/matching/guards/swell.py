"""Keeps swell and a constant bias out of the fit, though not out of the results.

They lie far below the templates' band, but they fill the gaps between primaries, where the
multiples are measured best. Data and templates lose them alike, so the filters stay the same.
"""

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.numerics.filtering import Fir

_REACH_PERIODS = 2.5
_PASSES = 2


def without_swell(panel: Floats, live: Floats, period: float) -> Floats:
    """The panel less its running mean over the `live` samples, which leaves no step at a mute."""
    mean = Fir.triangle(round(_REACH_PERIODS * period))
    gain = np.asarray(live / (mean.apply(live) + 1e-20), np.float32)
    for _ in range(_PASSES):
        panel = panel - gain * mean.apply(panel)
    return panel
