"""The numbers behind the figures. Arrays are (traces, samples), of any scale."""

import math

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.screening import corrupt
from seisdemult.waveforms import dominant_period, running_mean

_HIGHEST = 10.0  # times the peak of the gather
_CLIPPED_SHARE = 0.02
_SIMILARITY_REACH = (3, 2)  # of a box that is applied twice, in traces and in periods
_NEGLIGIBLE = 0.01  # of the local energy


def tidy(*arrays: Reals) -> list[Reals]:
    """As float32 over the first one's peak, with zero for whatever is not finite.

    A corrupt sample is clipped and does not count as the peak, or it would hide all the others.
    """
    peak = peak_of(arrays[0])
    with np.errstate(over="ignore"):
        return [
            np.clip(_finite(array) / peak, -_HIGHEST, _HIGHEST).astype(np.float32)
            for array in arrays
        ]


def peak_of(traces: Reals) -> float:
    """The largest size of a sample that is finite and not corrupt; 1 if all are zero."""
    peaks = np.abs(np.atleast_2d(_finite(traces))).max(axis=-1).astype(np.float64)
    return float(peaks[~corrupt(peaks[None], peaks > 0)].max()) or 1.0


def decibels(before: float, after: float) -> float | None:
    """The ratio of two energies, or None if that is no number."""
    ratio = before / after if after else math.nan
    return round(10 * math.log10(ratio), 3) if 0 < ratio < math.inf else None


def clip_level(data: Reals) -> float:
    """The size that all but a few of the unmuted samples stay under."""
    sizes = np.abs(data[data != 0])
    return float(np.quantile(sizes, 1 - _CLIPPED_SHARE)) if sizes.size else 1.0


def autocorrelations(data: Reals, lags: int) -> Reals:
    """Of each trace, 1 at lag 0."""
    power = np.abs(np.fft.rfft(data, _fft_size(data.shape[1] + lags))) ** 2
    sums = np.fft.irfft(power)[:, :lags]
    return np.asarray(sums / np.where(sums[:, :1] > 0, sums[:, :1], 1))


def mean_spectrum(data: Reals, interval: float) -> tuple[Reals, Reals]:
    """Frequencies in Hz, and the root mean square amplitude of the traces at each."""
    size = _fft_size(data.shape[1])
    power = np.mean(np.abs(np.fft.rfft(data, size)) ** 2, axis=0, dtype=np.float64)
    smooth = running_mean(np.asarray(power), size // 512)
    return np.fft.rfftfreq(size, interval), np.sqrt(np.maximum(smooth, 0))


def local_similarity(
    primaries: Reals, multiples: Reals, faintest: float = 0.0
) -> tuple[Reals, Reals, int]:
    """Their correlation around each cell, from -1 to 1; its weight; and the samples in a cell.

    It fades to 0 where either is negligible beside the other, or has an rms under `faintest`. The
    weight is the multiples' share of the local energy.
    """
    cell = max(round(dominant_period(primaries)), 1)
    starts = np.arange(0, primaries.shape[1], cell)

    def local(a: Reals, b: Reals) -> Reals:
        sums = np.add.reduceat(a * b, starts, axis=1)
        for reach in 2 * _SIMILARITY_REACH:
            sums = running_mean(sums, reach).T
        return sums

    kept, removed = local(primaries, primaries), local(multiples, multiples)
    total = kept + removed + (1e-12 * (kept.max() + removed.max()) or 1)
    floor = _NEGLIGIBLE * total + cell * faintest**2
    scale = np.sqrt((kept + floor) * (removed + floor))
    unmuted = np.logical_or.reduceat(primaries != 0, starts, axis=1)
    return unmuted * local(primaries, multiples) / scale, unmuted * removed / total, cell


def leakage(primaries: Reals, multiples: Reals) -> float:
    """The mean size of the local similarity where there are multiples, from 0 to 1."""
    kept, removed = tidy(primaries, multiples)
    similarity, weight, _ = local_similarity(kept, removed)
    return float(np.sum(np.abs(similarity) * weight) / (weight.sum() or 1))


def _finite(array: Reals) -> Reals:
    return array if np.isfinite(array).all() else np.where(np.isfinite(array), array, 0)


def _fft_size(least: int) -> int:
    return 1 << (least - 1).bit_length()
