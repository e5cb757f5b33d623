"""Removes the direct wave, and whatever else comes ahead of the seabed's reflection.

Anything that arrives so early would be convolved into a copy of the primaries. Times are in
samples, and an offset is the time that sound in water takes to cross it: its crossing.
"""

import numpy as np
from scipy import fft, ndimage

from seisdemult.arrays import Complexes, Floats, Integers, Reals
from seisdemult.prediction.ensemble import delayed, phasor
from seisdemult.prediction.offsets import along_moveout
from seisdemult.waveforms import fade_in, first_breaks

_NEAR_TRACES = 5
_SLOPES = np.linspace(0.5, 1.4, 46)  # as shares of the slowness of water
_FINE_SLOPES = np.linspace(-0.03, 0.03, 61)
_SLOPE_TOLERANCE = 0.15
_FAINT_ONSET = 0.005  # of the strongest reflection's power
_MUTE_SHARE = 0.95  # of the nearest trace's onset: up a slope, the next traces' come earlier
_FASTEST = 4.0  # times the speed of water


def first_arrivals(traces: Floats, period: float, share: float) -> Integers:
    """The sample at which each trace first has a share of its greatest power."""
    return first_breaks(over_a_period(np.square(traces), period), share)


def reflections(traces: Floats, crossings: Reals, period: float) -> Floats:
    """The traces, nearest first, with only what has come up from the seabed or below."""
    if not np.ptp(crossings[:_NEAR_TRACES]):
        return traces
    onset = _seabed_onset(traces[:_NEAR_TRACES], crossings[:_NEAR_TRACES], period)
    time = np.arange(traces.shape[1], dtype=np.float32)
    wavelet = traces[0] * fade_in(0.5 + (onset - time) / period)
    direct = _direct_wave(traces, wavelet, crossings, onset)
    if direct is not None:
        # Where the model is much stronger than what is left, that is its own error.
        traces = traces - direct
        left, taken = (over_a_period(np.square(part), period) for part in (traces, direct))
        traces *= fade_in(left / (np.abs(taken) + np.float32(1e-20)))
    onsets = np.sqrt((_MUTE_SHARE * onset) ** 2 + (crossings**2 - crossings[0] ** 2) / _FASTEST**2)
    early = min(int(onsets.max()), len(time))
    mute = fade_in(1 + (time[:early] - onsets[:, None].astype(np.float32)) / period)
    return np.hstack([traces[:, :early] * mute, traces[:, early:]])


def _seabed_onset(traces: Floats, crossings: Reals, period: float) -> float:
    """When the near traces first agree better along a hyperbola than along the direct wave.

    Strength alone would not tell, since an air gun's bubble can outweigh the seabed for a second.
    """
    count, samples = len(traces) - 1, traces.shape[1]
    curved = along_moveout(
        traces, crossings, np.full(count, crossings[0]), np.arange(1, count + 1)[:, None],
        np.ones((count, 1), np.float32), 1.0,
    )  # fmt: skip
    straight = [
        delayed(traces[1:], np.rint(slope * (crossings[0] - crossings[1:])), samples)
        for slope in (0.88, 1, 1.12)
    ]
    nearest = _analytic_slope(traces[0])
    reflected, power, *direct = (
        over_a_period((nearest.conj() * _analytic_slope(moved.mean(axis=0))).real, period)
        for moved in (curved, traces[:1], *straight)
    )
    excess = reflected - np.maximum(np.max(direct, axis=0), 0)
    strength = np.where(excess > 0.15 * power, reflected, 0)
    return float(first_breaks(strength, _FAINT_ONSET))


def _analytic_slope(trace: Floats) -> Complexes:
    """The derivative weakens the bubble, and products of analytic signals do not oscillate."""
    size = fft.next_fast_len(len(trace) + 64)
    return np.asarray(fft.ifft(fft.rfft(np.gradient(trace), size), size)[: len(trace)])


def _direct_wave(traces: Floats, wavelet: Floats, crossings: Reals, onset: float) -> Floats | None:
    """The nearest trace's wavelet at all offsets, or None if the next traces do not bear it out.

    It is subtracted rather than muted, since at far offsets it crosses the reflections. Its speed
    and decay are fitted where it is still ahead of them.
    """
    samples, beyond = len(wavelet), crossings - crossings[0]
    size = fft.next_fast_len(samples + min(round(1.2 * beyond[-1]), samples), real=True)
    angular = (2 * np.pi * fft.rfftfreq(size)).astype(np.float32)
    spectrum = fft.rfft(wavelet, size)
    energy = np.vdot(spectrum, spectrum).real
    if energy < 1e-12:
        return None

    def best_fit(rows: Integers, slopes: Reals) -> tuple[float, Reals]:
        """The slope, and each row's amplitude along it."""
        cross = fft.rfft(traces[rows], size) * spectrum.conj() / energy
        shifts = (slopes[:, None] * beyond[rows]).astype(np.float32)
        amplitudes = (phasor(shifts[..., None] * angular) * cross).real.sum(axis=2)
        best = (amplitudes @ crossings[rows] ** 2).argmax()
        return slopes[best], amplitudes[best]

    rows = np.arange(1, min(_NEAR_TRACES, len(traces)))
    slope, amplitudes = best_fit(rows, _SLOPES)
    if abs(slope - 1) > _SLOPE_TOLERANCE or (amplitudes <= 0.02).any():
        return None
    seabed = np.minimum(np.sqrt(onset**2 + crossings**2 - crossings[0] ** 2), samples)
    clear = np.flatnonzero(np.abs(wavelet).argmax() + slope * beyond < seabed)
    wider = np.linspace(0, max(clear.max(initial=0), rows[-1]), _NEAR_TRACES).astype(int)[1:]
    refined = best_fit(wider, slope + _FINE_SLOPES)
    if (refined[1] > 0).all():
        rows, (slope, amplitudes) = wider, refined

    distance = np.log(np.maximum(crossings, crossings[:_NEAR_TRACES].mean() / 10))
    distance -= distance[0]
    decay = np.log(amplitudes) @ distance[rows] / (distance[rows] @ distance[rows] + 1e-30)
    delays = slope * beyond[:, None]
    gain = np.exp(min(decay, 0) * distance)[:, None] * (delays < samples)
    model = fft.irfft(spectrum * phasor(-delays.astype(np.float32) * angular), size)[:, :samples]
    return np.asarray(model * gain.astype(np.float32))


def over_a_period(products: Floats, period: float) -> Floats:
    """The running mean along each trace."""
    length = 2 * round(period / 2) + 1
    once = ndimage.uniform_filter1d(products, length, mode="constant")
    return np.asarray(ndimage.uniform_filter1d(once, length // 2 | 1, mode="constant"))
