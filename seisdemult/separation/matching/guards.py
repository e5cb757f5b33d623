"""Protections against data and templates that break the assumptions of the stages.

Swell and a constant bias lie far below the templates' band, but they fill the gaps between
primaries, where the multiples are measured best. Data and templates lose them alike, for the fit
only, so the filters stay the same.

Traces that are reversed, weak or hot get a gain of their own early, since lateral prediction would
spread their misfit.

Least squares shrinks a filter by the share of random noise in its template. That share is largest
where the data are quiet and in what lateral prediction leaves, which the fit weights most.
"""

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.matching.lateral_prediction import middle_traces, unpredicted
from seisdemult.separation.numerics.filtering import Fir, mean_squares, weighted_dot
from seisdemult.separation.numerics.scales import FEWEST_TRACES, Scales

_REACH_PERIODS = 2.5
_PASSES = 2

_LEAST_CHANGE = 0.4  # of a gain from 1
_SIGNIFICANT = 6.0  # times the z-score of the median trace
_USUAL_SCORE = 1.5  # what primaries give by chance, even where most traces hold none
_BURST = np.float32(10)  # times the local power of the louder neighbour


def without_swell(panel: Floats, live: Floats, period: float) -> Floats:
    """The panel less its running mean over the `live` samples, which leaves no step at a mute."""
    mean = Fir.triangle(round(_REACH_PERIODS * period))
    gain = np.asarray(live / (mean.apply(live) + 1e-20), np.float32)
    for _ in range(_PASSES):
        panel = panel - gain * mean.apply(panel)
    return panel


def odd_gains(residual: Floats, multiples: Floats, weights: Floats) -> Floats:
    """For each trace 1, or the least-squares gain of its multiples if that is far from 1."""
    weighted = weights * multiples
    products, powers = (np.einsum("tn,tn->t", weighted, one) for one in (residual, multiples))
    live, gains = powers > 0, np.ones(len(residual), np.float32)
    if live.sum() < FEWEST_TRACES:
        return gains
    changes, scores = products[live] / powers[live], np.abs(products[live]) / np.sqrt(powers[live])
    significant = scores > _SIGNIFICANT * max(np.sort(scores)[len(scores) // 2], _USUAL_SCORE)
    gains[live] += changes * (significant & (np.abs(changes) > _LEAST_CHANGE))
    return gains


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
