"""Plain SRME of a modelled line, as a template with the faults of real ones.

At each frequency the multiples are -P0 P, a product of matrices over the surface positions
(Verschuur, Berkhout and Wapenaar, Geophysics, 1992). P holds the data and P0 the primaries so far.
Nothing is corrected here. The product holds the wavelet and the ghosts twice, lacks the obliquity,
and has a finite aperture; the first pass also makes too much of the higher orders.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdemult.arrays import Complexes, Floats
from seisdemult.synth.limits import check_limits
from seisdemult.synth.line import ModelledLine
from seisdemult.waveforms import fade_in

_HIGHEST_FREQUENCY = 65.0  # Hz, above all of the signal
_TAPERED_SHARE = 0.15  # of the streamer, at its far end
_HALF_FILTER = 20  # samples on either side of zero lag
_PREWHITENING = 1e-5


def plain_srme(line: ModelledLine, passes: int = 1) -> Floats:
    """The template after so many passes, in the shape of the data and at a scale of its own.

    Between passes, one least-squares filter for the whole line matches the template to the data.
    """
    check_limits(passes=(passes, 1, 20))
    samples = line.data.shape[-1]
    data = _spectra(line.data, line.interval)
    template = _traces(_convolved(data, data), samples)
    for _ in range(passes - 1):
        primaries = _spectra(line.data - _matched(template, line), line.interval)
        template = _traces(_convolved(primaries, data), samples)
    return template[..., :samples].copy()


def _spectra(traces: Floats, interval: float) -> Complexes:
    """The traces are padded to twice their length, so that no product wraps round."""
    length = 2 * traces.shape[-1]
    count = int(_HIGHEST_FREQUENCY * length * interval)
    return np.stack([np.fft.rfft(shot, length)[:, :count].T for shot in traces], axis=1)


def _traces(spectra: Complexes, samples: int) -> Floats:
    """The record, and the few samples after it that the matching filter reads."""
    shots = spectra.transpose(1, 2, 0)
    return np.stack([np.fft.irfft(s, 2 * samples)[:, : samples + _HALF_FILTER] for s in shots])


def _convolved(primaries: Complexes, data: Complexes) -> Complexes:
    """-P0 P, with the other side of each spread filled in by reciprocity."""
    _, shots, channels = data.shape
    source = np.arange(shots)[:, None] + channels - 1
    receiver = source - np.arange(channels)
    from_far_end = np.arange(channels, 0, -1) / (_TAPERED_SHARE * channels)
    taper = fade_in(from_far_end)

    def matrix(values: Complexes) -> Complexes:
        filled = np.zeros((shots + channels - 1,) * 2, np.complex64)
        filled[source, receiver] = filled[receiver, source] = taper * values
        return filled

    products = (matrix(p0) @ matrix(p) for p0, p in zip(primaries, data, strict=True))
    return np.stack([-product[source, receiver] for product in products])


def _matched(template: Floats, line: ModelledLine) -> Floats:
    """The template through the one filter that best fits the shots of full aperture."""
    fitted = line.full_aperture if line.data[line.full_aperture].size else slice(None)
    count = 2 * _HALF_FILTER + 1
    lagged = sliding_window_view(np.pad(template, ((0, 0), (0, 0), (_HALF_FILTER, 0))), count, -1)
    normal, target = np.zeros((count, count)), np.zeros(count)
    for columns, data in zip(lagged[fitted], line.data[fitted], strict=True):
        design = columns.astype(np.float64).reshape(-1, count)
        normal += design.T @ design
        target += data.ravel() @ design
    taps = np.linalg.solve(normal + _PREWHITENING * normal[0, 0] * np.eye(count), target)
    return np.stack([np.ascontiguousarray(shot) @ taps.astype(np.float32) for shot in lagged])
