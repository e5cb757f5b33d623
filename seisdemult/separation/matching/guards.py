"""Protections against templates and data that break the assumptions of the stages.

Least squares shrinks a filter by the share of random noise in its template. That share is largest
where the data are quiet and in what lateral prediction leaves, which the fit weights most.
"""

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.matching.lateral_prediction import middle_traces, unpredicted
from seisdemult.separation.numerics.filtering import Fir, mean_squares, weighted_dot
from seisdemult.separation.numerics.scales import Scales

_BURST = np.float32(10)  # times the local power of the louder neighbour


def template_noise(template: Floats, live: Floats, scales: Scales) -> float:
    """An upper estimate of its variance: the tenth percentile of the lateral prediction error."""
    some = middle_traces(live)
    panel = template[some] * live[some]
    error = unpredicted(panel, scales)
    # Zeros at either end of a trace are a mute, and say nothing of the noise between them.
    filled = mean_squares(panel[-len(error) :], scales.spacing) > 0
    inside = (filled.cumsum(axis=1) > 1) & (filled[:, ::-1].cumsum(axis=1) > 1)[:, ::-1]
    power = np.sort(mean_squares(error, scales.spacing)[inside])
    return float(power[len(power) // 10]) if len(power) else 0.0


def squared_gain(data: Floats, template: Floats) -> float:
    """Roughly, the power of the data over that of the template, where the template is strong."""
    power = template * template
    return weighted_dot(data, data, power) / (weighted_dot(template, template, power) + 1e-300)


def without_bursts(residual: Floats, period: float) -> Floats:
    """Fade out what is far louder than on both adjacent traces.

    A burst has every dip, so in f-k no weight could keep it apart from the multiples.
    """
    power = Fir.triangle(round(period)).apply_to_squares(residual)
    beside = np.pad(power, ((1, 1), (0, 0)), mode="reflect")
    allowed = _BURST * np.maximum(beside[:-2], beside[2:]) + np.float32(1e-30)
    return np.asarray(residual * (allowed / np.maximum(power, allowed)))
