"""The parabolic Radon transform, at each frequency.

An event of moveout q at the far offset arrives at t = tau + q (x / far)^2. The matrices would take
gigabytes for a large gather, so each entry is made as it is needed, by turning the one before.
"""

import numpy as np

from seisdemult.arrays import LANES, Complexes, Floats, Reals, whole_lanes
from seisdemult.compiled import kernel, load, store


class ParabolicRadon:
    """From spectra as (moveouts, frequencies) to (traces, frequencies), and the adjoint.

    `moveouts` are evenly spaced, and `squares` are those of each trace's offset over the far one.
    """

    def __init__(self, squares: Reals, moveouts: Reals, frequencies: Reals) -> None:
        self._moveouts = len(moveouts)
        angle = -2 * np.pi * squares[:, None] * frequencies
        step = (moveouts[-1] - moveouts[0]) / max(len(moveouts) - 1, 1)
        self._first = np.exp(1j * angle * moveouts[0]).astype(np.complex64)
        self._turn = _in_lanes(np.exp(1j * angle * step).astype(np.complex64))

    def forward(self, model: Complexes) -> Complexes:
        data = np.zeros_like(self._turn)
        _sum_over_moveouts(_in_lanes(model), self._turn, data)
        return np.asarray(self._from_lanes(data) * self._first)

    def adjoint(self, data: Complexes) -> Complexes:
        model = np.zeros((len(self._turn), self._moveouts, 2, LANES), np.float32)
        _sum_over_traces(_in_lanes(data * self._first.conj()), self._turn, model)
        return self._from_lanes(model)

    def _from_lanes(self, lanes: Floats) -> Complexes:
        spectra = np.empty((lanes.shape[1], len(lanes), LANES), np.complex64)
        spectra.real, spectra.imag = lanes.transpose(2, 1, 0, 3)
        return spectra.reshape(len(spectra), -1)[:, : self._first.shape[1]]


def _in_lanes(spectra: Complexes) -> Floats:
    """As (groups of frequencies, rows, real and imaginary, LANES). A group fits in the cache."""
    rows, count = spectra.shape
    groups = np.pad(spectra, [(0, 0), (0, whole_lanes(count) - count)]).reshape(rows, -1, LANES)
    lanes = np.empty((groups.shape[1], rows, 2, LANES), np.float32)
    lanes[:, :, 0], lanes[:, :, 1] = groups.real.swapaxes(0, 1), groups.imag.swapaxes(0, 1)
    return lanes


@kernel
def _sum_over_moveouts(model: Floats, turn: Floats, data: Floats) -> None:
    """Horner's rule in the turn from one moveout to the next."""
    for f in range(len(model)):
        for q in range(model.shape[1] - 1, -1, -1):
            real, imag = load(model, (f, q, 0, 0)), load(model, (f, q, 1, 0))
            for x in range(data.shape[1]):
                cos, sin = load(turn, (f, x, 0, 0)), load(turn, (f, x, 1, 0))
                a, b = load(data, (f, x, 0, 0)), load(data, (f, x, 1, 0))
                store(data, (f, x, 0, 0), real + a * cos - b * sin)
                store(data, (f, x, 1, 0), imag + a * sin + b * cos)


@kernel
def _sum_over_traces(data: Floats, turn: Floats, model: Floats) -> None:
    """It turns `data` back in place, once for each moveout."""
    for f in range(len(model)):
        for q in range(model.shape[1]):
            real, imag = load(model, (f, q, 0, 0)), load(model, (f, q, 1, 0))
            for x in range(data.shape[1]):
                cos, sin = load(turn, (f, x, 0, 0)), load(turn, (f, x, 1, 0))
                a, b = load(data, (f, x, 0, 0)), load(data, (f, x, 1, 0))
                real, imag = real + a, imag + b
                store(data, (f, x, 0, 0), a * cos + b * sin)
                store(data, (f, x, 1, 0), b * cos - a * sin)
            store(model, (f, q, 0, 0), real)
            store(model, (f, q, 1, 0), imag)
