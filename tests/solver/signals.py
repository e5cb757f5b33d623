"""Signals for the tests, and how close two of them are."""

import numpy as np


def events(rng, shape, density):
    """Sparse reflections, through a Ricker wavelet."""
    time = np.arange(-16, 17) / 3.0
    spikes = rng.standard_normal(shape) * (rng.random(shape) < density)
    spikes[..., shape[-1] // 2] += 1
    wavelet = (1 - 2 * time**2) * np.exp(-(time**2))
    return np.apply_along_axis(np.convolve, -1, spikes, wavelet)[..., 16:-16]


def snr(truth, estimate):
    """In decibels."""
    truth = np.asarray(truth, float)
    return 10 * np.log10(np.sum(truth**2) / max(np.sum((truth - estimate) ** 2), 1e-300))
