"""Mains hum. Far below a profile's band it can outweigh the signal, and so hide its period."""

from functools import lru_cache

import numpy as np

from seisdemult.arrays import Floats, Reals
from seisdemult.waveforms import muted

_MAINS = 50.0, 60.0  # Hz
_HARMONICS = 3
_HUMMING = 0.3  # of a trace's energy; a signal of any bandwidth has far less at one frequency


def hum_frequencies(traces: Floats, interval: float) -> Reals:
    """For each trace, that of its hum, or 0 if it has none."""
    energies = np.array(
        [np.square(traces @ _basis(hertz, 1, traces.shape[1], interval)).sum(1) for hertz in _MAINS]
    )
    hums = energies.max(axis=0) > _HUMMING * np.vecdot(traces, traces)
    return np.asarray(np.take(_MAINS, energies.argmax(axis=0)) * hums)


def without_hum(traces: Floats, frequencies: Reals, interval: float) -> Floats:
    """Less the least-squares fit of each trace's hum and its first harmonics."""
    traces = traces.copy()
    for hertz in np.unique(frequencies[frequencies > 0]):
        basis, rows = _basis(hertz, _HARMONICS, traces.shape[1], interval), frequencies == hertz
        traces[rows] -= traces[rows] @ basis @ basis.T * ~muted(traces[rows])
    return traces


@lru_cache(maxsize=8)  # every gather of a line asks for the same ones
def _basis(hertz: float, harmonics: int, samples: int, interval: float) -> Floats:
    """Orthonormal columns for the sines and cosines of those harmonics that can be sampled."""
    cycles = hertz * interval * np.arange(1, harmonics + 1)
    phases = 2 * np.pi * np.outer(np.arange(samples), cycles[cycles < 0.5])
    return np.asarray(np.linalg.qr(np.hstack([np.cos(phases), np.sin(phases)]))[0], np.float32)
