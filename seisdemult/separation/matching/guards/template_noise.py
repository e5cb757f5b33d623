"""The random noise in a template, which no filter can turn into multiples.

Least squares shrinks a filter by the share of noise in what it filters. That share is largest
where the data are quiet and in what lateral prediction leaves, which the fit weights most.
"""

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.matching.lateral_prediction import middle_traces, unpredicted
from seisdemult.separation.numerics.filtering import mean_squares, weighted_dot
from seisdemult.separation.numerics.scales import Scales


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
