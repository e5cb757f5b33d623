"""The depth of the water by the period of a shot's own multiples, and whether it suits SRME.

Each bounce in the water multiplies a plane wave by -R exp(-2 i kz h). So the power of a shot, as a
function of the vertical wavenumber kz, has a ripple whose transform is a trough at twice the depth.
The source's bubble has one period at all angles, and the wrong sign, and so makes no such trough.
Others do, so it is looked for only near the time of the first reflection.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from seisdemult.arrays import Floats, Reals
from seisdemult.prediction.direct import first_arrivals, reflections
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.offsets import at_offsets
from seisdemult.prediction.srme.conditioning import SurfaceGrid
from seisdemult.waveforms import display_gain, sine_window

_TRACES = 32  # the nearest, whose bounce points lie close together
_STEEPEST = 0.8  # the sine of the angle, beyond which guided waves have periods of their own
_SHORTEST = 0.8  # periods of two-way time; the wavelet's own troughs come sooner
_WHITENING = 0.15  # of the dominant frequency, over which the power is smoothed
_ARRIVED = 0.02  # of a trace's greatest power
_MARGIN = 2.5  # periods by which the first reflection may seem early or late, for its wavelet
_FINER = 4  # depths that are tried for each sample
# The nearest offset over the depth, beyond which SRME did worse than a modelled seabed.
_WIDEST_GAP = 1.0


def depth_by_period(gather: Ensemble, grid: SurfaceGrid) -> tuple[float, float]:
    """The mean distance of the bounce points from the source, and the depth of the water there."""
    samples, crossing = grid.band.samples, 1 / grid.velocity / gather.interval
    offsets, traces = _near_reflections(gather, grid)
    earliest, latest = _possible_times(offsets, traces, grid)
    wanted = np.arange(offsets[0] / grid.spacing, offsets[-1] / grid.spacing + 0.5)[: 2 * _TRACES]
    traces = at_offsets(traces, offsets / grid.spacing, wanted, grid.spacing * crossing)
    traces *= display_gain(traces) * sine_window(len(traces))[:, None]

    size = 2 * fft.next_fast_len(samples, real=True)
    power = np.abs(fft.fft(fft.rfft(traces, size), 2 * len(traces), axis=0)) ** 2
    # Both wavenumbers are counted in steps of frequency, as if at the speed of water.
    across = fft.fftfreq(len(power))[:, None] * size / (grid.spacing * crossing)
    whole = np.arange(power.shape[1])
    travels = np.abs(across) <= _STEEPEST * whole
    vertical = np.rint(np.sqrt(np.maximum(whole**2 - across**2, 0))).astype(np.int64)
    by_vertical = np.bincount(vertical[travels], power[travels], len(whole))
    smooth = ndimage.gaussian_filter1d(by_vertical, _WHITENING * size / grid.period)
    ripple = (by_vertical - smooth) / (smooth + 0.01 * smooth.max() + 1e-300)

    times = np.arange(_FINER * samples) / _FINER
    troughs = -fft.irfft(ripple, _FINER * size)[: len(times)]
    troughs *= troughs == ndimage.maximum_filter1d(troughs, 3)  # not the slope of another
    is_possible = (times >= earliest) & (times <= latest)
    deepest = times[np.argmax(np.where(is_possible, troughs, -np.inf))]
    depth = max(deepest, earliest) / crossing / 2
    # The dips in a shot are those at its receivers, which the bounces lie a little short of.
    return float(max(offsets.mean() - depth, offsets.mean() / 2)), float(depth)


def near_gap(gathers: Sequence[Ensemble], grid: SurfaceGrid) -> tuple[float, float] | None:
    """The nearest offset and the depth of the water, if that is too shallow for SRME."""
    nearest = float(np.median([np.abs(gather.offsets[gather.sound[0]]) for gather in gathers]))

    def depth_at(gather: Ensemble) -> float:
        """The headers' depth, unless the first reflection rules that out."""
        earliest, latest = _possible_times(*_near_reflections(gather, grid), grid)
        given = np.pad(gather.seabed()[1], (0, 1))[0]
        is_possible = earliest <= 2 * given / grid.velocity / gather.interval <= latest
        return float(given) if is_possible else depth_by_period(gather, grid)[1]

    depths = list(map(depth_at, gathers))
    depth = float(np.median(depths))
    return (nearest, depth) if nearest > _WIDEST_GAP * depth > 0 else None


def gap_warning(gathers: Sequence[Ensemble], grid: SurfaceGrid) -> str | None:
    if not (gap := near_gap(gathers, grid)):
        return None
    return (
        f"the nearest offset is {gap[0]:.4g} m, in {gap[1]:.4g} m of water. SRME needs the "
        "seabed's reflection from offsets under that depth, and so will predict little. Add the "
        "template {predict: water}, or `seisdemult predict water`, which models that reflection"
    )


def _near_reflections(gather: Ensemble, grid: SurfaceGrid) -> tuple[Reals, Floats]:
    """The offsets of the nearest traces, and those traces without their direct wave."""
    offsets = np.abs(gather.offsets[gather.sound])[:_TRACES]
    traces = gather.from_time_zero(grid.band.samples, grid.scale)[:_TRACES]
    return offsets, reflections(traces, offsets / grid.velocity / gather.interval, grid.period)


def _possible_times(offsets: Reals, traces: Floats, grid: SurfaceGrid) -> tuple[float, float]:
    """The least and the most samples of two-way time in the water, by the first reflection."""
    arrival = float(np.median(first_arrivals(traces[:3], grid.period, _ARRIVED)))
    crossing, margin = offsets[1] / grid.velocity / grid.band.interval, _MARGIN * grid.period
    vertical = np.sqrt(max(max(arrival - margin, 0) ** 2 - crossing**2, 0))
    return max(vertical, _SHORTEST * grid.period), arrival + margin
