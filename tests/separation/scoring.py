"""Modelled gathers, and scores against their truth."""

import functools
import os

import numpy as np

from seisdemult import separate
from seisdemult.synth import model_gather

# The quality tests hold for any seeds. To try others, set FIRST_SEED.
FIRST_SEED = int(os.environ.get("FIRST_SEED", "1"))

shot = functools.cache(model_gather)


def over_seeds(measure, count=6):
    """The values of `measure(seed)`, as an array."""
    return np.array([measure(seed) for seed in range(FIRST_SEED, FIRST_SEED + count)])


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
