import numpy as np

from seisdemult import separate
from tests.separation.scoring import FIRST_SEED, shot, snr


def test_a_gather_of_5000_traces_has_no_seams():
    gather = shot(FIRST_SEED, traces=5000, samples=256, noise=0.0)
    error = separate(gather.data, gather.templates[0]).multiples - gather.multiples
    assert snr(gather.primaries, error) > snr(gather.primaries, gather.multiples) + 6
    # Cuts come every 96 traces. At a seam the error would jump by about its own size.
    jumps = np.sum(np.diff(error, axis=0) ** 2, axis=1)[: 52 * 96].reshape(52, 96).mean(axis=0)
    assert jumps.max() < 0.02 * np.sum(error**2, axis=1).mean()
