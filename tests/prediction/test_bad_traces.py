"""The screening leaves in the traces and the shots that differ only as geology makes them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import hilbert

from seisdemult.prediction.bad_traces import reversed_records, screened, signature
from seisdemult.prediction.ensemble import Ensemble
from tests.prediction.wedge import INTERVAL, wedge

OFFSETS = 15.0 * np.arange(4, 28)


def shot(traces):
    count = len(OFFSETS)
    return screened(
        Ensemble(traces, INTERVAL, OFFSETS, np.zeros(count), np.ones(count, bool)), 1500
    )


def clean():
    return wedge(np.zeros((1, 1)), OFFSETS, 110, dip=4, samples=128).data[0].astype(np.float32)


@pytest.mark.parametrize(
    ("gain", "is_bad"), [(1, False), (1j - 0.2, False), (-1, True), (0.25, True), (3, True)]
)
def test_the_last_trace_is_bad_if_it_is_scaled_but_not_if_its_phase_has_turned(gain, is_bad):
    traces = clean()
    traces[-1] = (gain * hilbert(traces[-1])).real
    assert shot(traces).screening.bad.tolist() == [False] * (len(OFFSETS) - 1) + [is_bad]


@pytest.mark.parametrize(("turned", "is_reversed"), [(2, False), (len(OFFSETS), True)])
def test_a_shot_is_not_reversed_by_its_nearest_traces_alone(turned, is_reversed):
    usual = shot(clean())
    signs = np.where(np.arange(len(OFFSETS)) < turned, -1, 1)[:, None]
    shots = [usual] * 4 + [replace(usual, traces=signs * usual.traces)] + [usual] * 4
    found = reversed_records([signature(one) for one in shots])
    assert found.tolist() == [False] * 4 + [is_reversed] + [False] * 4
