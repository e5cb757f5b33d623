import io

import numpy as np
import pytest
from PIL import Image

from seisdemult.qc.embedding import KNEE, TOP, ZERO_CODE, encode


def decoded(png):
    codes = np.array(Image.open(io.BytesIO(png)), float).T
    return KNEE * np.sinh((codes / ZERO_CODE - 1) * np.arcsinh(TOP / KNEE))


@pytest.mark.parametrize("level", [1, 1 / 30])
def test_weak_events_keep_their_shades(level):
    values = level * np.random.default_rng(0).standard_normal((40, 300))
    values[:, :20] = 0
    png, shape = encode(values, np.inf)
    assert shape == values.shape
    assert np.std(decoded(png) - values) < 0.03 * level
    assert not decoded(png)[:, :20].any()


def test_shades_are_given_up_before_samples():
    values = np.random.default_rng(0).standard_normal((100, 1000))
    whole = len(encode(values, np.inf)[0])
    for share, traces, is_whole in ((0.8, 100, True), (0.2, 100, False)):
        png, shape = encode(values, share * whole)
        assert len(png) <= share * whole
        assert (shape[0], shape == values.shape) == (traces, is_whole)


def test_no_image_is_too_long_for_a_browser():
    assert encode(np.ones((2, 60_000)), np.inf)[1] == (2, 8192)
