"""How much random noise each wavelet coefficient holds.

Every measure here is a ceiling, since signal can only add to it. Taking the lowest that applies
errs towards leaving noise in, and not towards taking primaries out.
"""

from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Doubles, Flags, Floats, Integers, whole_lanes
from seisdemult.separation.matching.lateral_prediction import middle_traces, unpredicted
from seisdemult.separation.numerics.filtering import as_panel, mean_squares, triangle_weights
from seisdemult.separation.numerics.scales import Scales
from seisdemult.solver import Frame
from seisdemult.waveforms import evenly_spaced, smoothed

LEAST_VARIANCE = 1e-14  # the rounding error of data with a peak of 1

_SPECTRUM_TRACES = 8
_NEIGHBOURHOOD = 5.0  # traces
_MEDIAN_REACH = 3  # cells on either side
_QUIET_LIFT = 1.6  # the least of many noisy measures is biased low, by about this factor
_FEWEST_CELLS = 8  # a shorter trace may well have no quiet moment
_UNPREDICTABLE = 0.15  # the share of real primaries that neighbours may fail to predict
_COHERENT = 0.7  # the most of its power that a coherent gather's neighbours fail to predict


class Noise(NamedTuple):
    variance: Floats
    """(traces, bands, cells), for runs of `cell` coefficients; the last also serves the rest."""
    cell: int
    sigma: Doubles
    """The deviation of the white noise in each trace."""
    mean_square: float
    """Of all the noise, white or not, over the usable samples."""


def measure_noise(
    traces: Floats, bands: Floats, usable: Flags, frame: Frame, scales: Scales
) -> Noise:
    """The noise in traces of primaries and noise, whose coefficients in `frame` are `bands`.

    White noise shows as the floor of the spectrum, and its changes in the finest subband. Noise
    in the signal's own band can be told from primaries only where those are coherent, and is
    taken to be no stronger than at a trace's quietest.
    """
    cell = min(whole_lanes(scales.spacing // frame.steps[-1]), frame.width)
    power = _cell_power(bands, cell)
    firsts = np.arange(power.shape[2] + 1) * cell
    edges = np.outer(frame.steps, firsts) - np.round(frame.delays).astype(np.intp)[:, None]
    inside = _inside(usable, edges)
    typical = _across_traces(power, inside)

    white = _running_median(typical[:, -1]) * np.float32(
        _white_share(traces, usable) / frame.gains[-1] ** 2
    )
    middles = (edges[:, :-1] + edges[:, 1:]) // 2
    cells = np.searchsorted(edges[-1, 1:-1], middles)
    variance = white[:, cells] * np.square(frame.gains[:, None], dtype=np.float32)

    quietest = _QUIET_LIFT * _finite(typical.min(axis=2, keepdims=True))
    quietest *= np.isfinite(typical).sum(axis=2, keepdims=True) >= _FEWEST_CELLS
    incoherent = _incoherent_power(traces, power, usable, frame, scales, cell)
    variance = np.maximum(variance, np.minimum(quietest, incoherent))
    sigma = np.sqrt(white.sum(axis=1) / np.maximum(np.count_nonzero(white, axis=1), 1))
    means = (variance * inside).sum(axis=(0, 2)) / np.maximum(inside.sum(axis=(0, 2)), 1)
    return Noise(
        np.ascontiguousarray(variance, np.float32),
        cell,
        sigma.astype(np.float64),
        mean_square=float(np.sum(means / frame.steps)),
    )


def _incoherent_power(
    traces: Floats,
    power: Floats,
    usable: Flags,
    frame: Frame,
    scales: Scales,
    cell: int,
) -> Floats:
    """(bands, cells): what neighbours fail to predict in the middle of the gather.

    It is zero if they predict too little for primaries to be told from noise in that way.
    """
    middle = middle_traces(usable)
    some = as_panel(traces[middle], scales.spacing)
    error = unpredicted(some, scales)
    if np.vdot(error, error) / len(error) >= _COHERENT * np.vdot(some, some) / len(some):
        return np.zeros(power.shape[1:], np.float32)
    left = _cell_power(frame.analyse(error[:, : frame.samples]), cell).mean(axis=0)
    whole = power[middle[-len(error) :]].mean(axis=0)
    along = triangle_weights(power.shape[2], _MEDIAN_REACH)
    return np.asarray(np.maximum(left - _UNPREDICTABLE * whole, 0) @ (along / along.sum(axis=0)))


def _cell_power(bands: Floats, cell: int) -> Floats:
    return mean_squares(bands.reshape(-1, bands.shape[2]), cell).reshape(*bands.shape[:2], -1)


def _inside(usable: Flags, edges: Integers) -> Floats:
    """1 for each cell that reaches neither into a mute nor beyond the trace."""
    samples = usable.shape[1]
    inside = usable[:, np.clip(edges, 0, samples - 1)] & (edges >= 0) & (edges <= samples)
    return np.asarray(inside[..., :-1] & inside[..., 1:], np.float32)


def _across_traces(power: Floats, counted: Floats) -> Floats:
    """The mean of the counted cells of neighbouring traces; infinite where there is none."""
    near, rows = triangle_weights(len(power), _NEIGHBOURHOOD), (len(power), -1)
    sums, counts = near @ (power * counted).reshape(rows), near @ counted.reshape(rows)
    means = np.full_like(sums, np.inf)
    np.divide(sums, counts, out=means, where=counts > 0)
    return means.reshape(power.shape)


def _white_share(traces: Floats, usable: Flags) -> float:
    """How much of the upper half of the spectrum lies under the level of its lowest stretch."""
    some = traces[evenly_spaced(np.flatnonzero(usable.any(axis=1)), _SPECTRUM_TRACES)]
    # A second difference leaves no strong low frequencies to leak from the ends of the trace.
    size = max(64, traces.shape[1])
    power = np.sum(np.abs(np.fft.rfft(np.diff(some, 2), size)) ** 2, axis=0)
    upper = slice(size // 4, None)
    power = power[upper] / (2 * np.sin(np.pi * np.fft.rfftfreq(size)[upper])) ** 4
    floor = np.sort(smoothed(power, len(power) // 8))[len(power) // 5]
    return float(floor / (power.mean() + 1e-300))


def _running_median(cells: Floats) -> Floats:
    """The lower median of the finite cells around each cell; zero where there is none."""
    count = cells.shape[1]
    around = np.arange(count)[:, None] + np.arange(-_MEDIAN_REACH, _MEDIAN_REACH + 1)
    ordered = np.sort(np.where((around >= 0) & (around < count), cells[:, around % count], np.inf))
    middle = np.maximum(np.isfinite(ordered).sum(axis=2, keepdims=True) - 1, 0) // 2
    return _finite(np.take_along_axis(ordered, middle, axis=2)[..., 0])


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.float32(0))
