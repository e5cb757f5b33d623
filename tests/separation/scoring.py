"""Modelled gathers, and scores against their truth."""

import functools

import numpy as np

from seisdemult import separate
from seisdemult.synth import model_gather

shot = functools.cache(model_gather)


def snr(truth, error):
    signal, noise = (np.sum(np.square(one, dtype=float)) for one in (truth, error))
    return 10 * (np.log10(signal) - np.log10(noise + 1e-300))


def subtraction_snr(gather, templates=None, data=None, **settings):
    """The energy of the true primaries over that of the error in the multiples, in dB."""
    result = separate(
        gather.data if data is None else data,
        gather.templates[:1] if templates is None else templates,
        interval=gather.interval,
        **settings,
    )
    return snr(gather.primaries, result.multiples - gather.multiples)
