"""Finds the traces that would spoil their neighbours, and the swell that would spoil any trace.

The subtraction shares its filters among the traces, and a prediction sums over them, so both go by
these rules.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdemult.arrays import Doubles, Flags, Floats, Reals

_CORRUPT = 1e5  # times the peak of a strong trace; no recording has such a range
_STRONG = 0.75  # the quantile above which a trace's peak, or a stretch's power, counts as strong
FEWEST_TRACES = 8  # for any statistic across the traces
_FEWEST_NEIGHBOURS = 5
_REACH = 3  # traces on either side
_STRETCHES = 24  # in a trace
_SHORTEST_STRETCH = 16  # samples
_EXCESS = 8.0  # in power; sound templates were seen to reach 4
_TAIL = 0.03  # of the neighbours' power a stretch earlier, which a steep event's tail may have
_NEGLIGIBLE = 1e-3  # of the most power that the neighbours have from that time on
_LEAST_CHANGE = 0.4  # of a gain from 1
_SIGNIFICANT = 6.0  # times the z-score of the median trace
_USUAL_SCORE = 1.5  # what primaries give by chance, even where most traces hold none
_SWELL_BAND = 0.15  # of the dominant frequency
SWELL_SHARE = 0.02  # of the energy, above which that band holds swell
_SWELL_REACH, _SWELL_PASSES = 2.5, 2  # the half-length of its running mean is in periods
_RUNS_ON = 0.6  # the share of an envelope's samples above zero that are followed by another
_LEVEL_STRETCHES = 8  # of a trace, whose means show an envelope's decay
_CHANGING_LEVEL = 0.1  # the share of an envelope's variance that those means have, at least

ARE_ENVELOPES = (
    "are an envelope: no sample is negative, so there is no phase to subtract multiples by. The "
    "full waveform is needed; export it again as the raw or the correlated signal"
)


def corrupt(peaks: Reals, live: Flags) -> Flags:
    """The live traces with an absurd sample in any file, from the (files, traces) peaks."""
    is_corrupt = np.zeros_like(live)
    for of_file in peaks:
        nonzero = of_file[live & (of_file > 0)]
        if len(nonzero):
            strong_peak = np.sort(nonzero)[int(_STRONG * (len(nonzero) - 1))]
            is_corrupt |= live & (of_file / _CORRUPT > strong_peak)
    return is_corrupt


def overpredicted(data: Reals, template: Reals, gate: Reals) -> Flags:
    """The traces in which a template is somewhere far stronger than it can rightly be.

    It must exceed both its neighbouring traces and the data. The first test alone would flag steep
    events, and the second alone a template whose gain is wrong at that time.
    """
    predicted, recorded = _powers(template * gate), _powers(data * gate)
    live = predicted.any(axis=1)
    is_burst = np.zeros_like(live)
    if live.sum() >= _FEWEST_NEIGHBOURS:
        predicted, recorded = predicted[live], recorded[live]
        above_neighbours = predicted > _EXCESS * _usual_powers(predicted)
        above_data = _power_gain(predicted, recorded) * predicted > _EXCESS * recorded
        is_burst[live] = (above_neighbours & above_data).any(axis=1)
    return is_burst


def unlike_their_neighbours(traces: Reals) -> Flags:
    """The traces that are far louder or fainter than those beside them, most of the time.

    One that is far louder still need only be so in all.
    """
    powers = _powers(traces)
    usual = _running_median(powers)
    heard = (2 * usual > _usual_powers(powers)) & (powers > 0)
    logs = np.log(np.divide(powers, usual, out=np.ones_like(powers), where=heard))
    louder, fainter = (np.sum(sign * logs > np.log(_EXCESS), axis=1) for sign in (1, -1))
    mostly = np.maximum(louder, fainter) > heard.sum(axis=1) / 2
    totals = powers.sum(axis=1, keepdims=True)
    return np.asarray(mostly | (totals > _EXCESS**2 * _running_median(totals))[:, 0])


def odd_gains(residual: Floats, multiples: Floats, weights: Floats) -> Floats:
    """For each trace 1, or the least-squares gain of its multiples if that is far from 1."""
    weighted = weights * multiples
    products, powers = (np.einsum("tn,tn->t", weighted, traces) for traces in (residual, multiples))
    live, gains = powers > 0, np.ones(len(residual), np.float32)
    if live.sum() < FEWEST_TRACES:
        return gains
    changes, scores = products[live] / powers[live], np.abs(products[live]) / np.sqrt(powers[live])
    significant = scores > _SIGNIFICANT * max(np.sort(scores)[len(scores) // 2], _USUAL_SCORE)
    gains[live] += changes * (significant & (np.abs(changes) > _LEAST_CHANGE))
    return gains


def swell_band(frequencies: int, period: float) -> Flags:
    """Those of a one-sided spectrum that lie far below the signal's band."""
    return np.linspace(0, 0.5, frequencies) < _SWELL_BAND / period


def swell_share(power: Reals, period: float) -> Reals:
    """The share of each power spectrum that lies there."""
    slow = swell_band(power.shape[-1], period)
    return np.asarray(power[..., slow].sum(axis=-1) / (power.sum(axis=-1) + 1e-30))


def without_swell(traces: Floats, live: Flags, period: float) -> Floats:
    """The traces less their running mean over the `live` samples, so a mute leaves no step."""
    half = round(_SWELL_REACH * period)

    def triangle(values: Reals) -> Doubles:
        sums = np.pad(values, [(0, 0), (half + 1, half - 1)]).cumsum(1, float).cumsum(1)
        return np.asarray(sums[:, 2 * half :] - 2 * sums[:, half:-half] + sums[:, : -2 * half])

    gain = live / (triangle(live.astype(np.float32)) + 1e-20)
    for _ in range(_SWELL_PASSES):
        traces = np.asarray(traces - gain * triangle(traces), np.float32)
    return traces


def is_envelope(traces: Reals) -> bool:
    """Whether these are the envelopes of traces, however they were compressed or rounded.

    An envelope is never negative. Nor is a waveform with a large bias, but its mean stays level
    along the trace, and it keeps clear of zero. A few spikes on silence are no envelope either.
    """
    with np.errstate(invalid="ignore"):  # signalling NaNs
        is_finite = np.isfinite(traces)
        if (is_finite & (traces < 0)).any():
            return False
    rows = traces[is_finite.all(axis=-1)].astype(np.float64)
    is_heard = rows > 0
    heard = rows[is_heard]
    if len(heard) <= _SHORTEST_STRETCH or not np.ptp(heard):
        return False
    if len(heard) <= rows.size // 4:  # few levels round the quiet parts to zero, but not the events
        return bool(np.count_nonzero(is_heard[:, 1:] & is_heard[:, :-1]) > _RUNS_ON * len(heard))
    least, middle, most = np.quantile(rows, 0.01), np.median(heard), heard.max()
    if least < middle / 4 and most / 3 > middle:  # it is crowded towards zero
        return True
    # Zeros are left out, since a mute would give a bias a changing mean.
    stretches = np.array_split(np.where(is_heard, rows / most, np.nan), _LEVEL_STRETCHES, axis=1)
    means = [np.nanmean(stretch) for stretch in stretches if not np.isnan(stretch).all()]
    is_long = rows.shape[1] >= _LEVEL_STRETCHES * _SHORTEST_STRETCH
    decays = means[-1] < max(means)
    return bool(is_long and decays and np.var(means) > _CHANGING_LEVEL * np.var(heard / most))


def _running_median(powers: Doubles) -> Doubles:
    """Across the traces."""
    neighbours = np.pad(powers, [(_REACH, _REACH), (0, 0)], mode="reflect")
    windows = sliding_window_view(neighbours, 2 * _REACH + 1, axis=0)
    return np.asarray(np.sort(windows, axis=-1)[..., _REACH])


def _usual_powers(powers: Doubles) -> Doubles:
    """The running median across the traces, with a floor where the neighbours are silent."""
    median = _running_median(powers)
    greatest_to_come = np.maximum.accumulate(median[:, ::-1], axis=1)[:, ::-1]
    usual = median + _NEGLIGIBLE * greatest_to_come
    usual[:, 1:] += _TAIL * median[:, :-1]
    return np.asarray(usual)


def _power_gain(predicted: Doubles, recorded: Doubles) -> float:
    """The factor that brings the template's power to that of the data's multiples.

    Primaries only add to the data, so each trace gives its least ratio among the template's strong
    stretches. The median over the traces is returned.
    """
    threshold = np.sort(predicted, axis=1)[:, [int(_STRONG * predicted.shape[1])]]
    strong = (predicted >= threshold) & (predicted > 0)
    ratios = np.divide(recorded, predicted, out=np.full_like(recorded, np.inf), where=strong)
    return float(np.sort(ratios.min(axis=1))[len(ratios) // 2])


def _powers(traces: Reals) -> Doubles:
    """The energy of each trace in overlapping stretches, so that no event falls between two."""
    length = max(traces.shape[1] // _STRETCHES, _SHORTEST_STRETCH)
    sums = np.add.reduceat(np.square(traces), np.arange(0, traces.shape[1], length), axis=1)
    return np.asarray(sums[:, 1:] + sums[:, :-1] if sums.shape[1] > 1 else sums, np.float64)
