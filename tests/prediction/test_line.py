"""2D SRME over a dipping seabed, where a flat earth's would fail."""

import tracemalloc
from contextlib import closing

import numpy as np
import pytest

from seisdemult import ConfigError, DataError, predict_srme
from seisdemult.errors import OutputError
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.srme import line, station_line
from seisdemult.prediction.srme.physics import SrmeSettings
from seisdemult.prediction.srme.scratch import SpectraFile
from seisdemult.prediction.threads import Threads
from tests.prediction.wedge import INTERVAL, RECEIVER_DEPTH, SOURCE_DEPTH, snr, wedge

SPACING = 15.0
OFFSETS = SPACING * np.arange(4, 34)
DEPTHS = {"source_depth": SOURCE_DEPTH, "receiver_depth": RECEIVER_DEPTH}
KNOWN = DEPTHS | {"spreading": "line", "workers": 1}
EARTH = {"depth": 150, "dip": 5, "samples": 200}


def score(sources, offsets=OFFSETS, settings=KNOWN, **model):
    """On the shots whose bounce points all lie on the line."""
    earth = wedge(sources[:, None], offsets, **EARTH | model)
    found = predict_srme(earth.data + earth.direct, offsets, sources, **settings)
    along = np.sign(offsets.mean()) * sources
    inner = (along > along.min() + 200) & (along < along.max() - 450)
    return snr(earth.multiples[inner], found[inner])


def shots(step):
    return SPACING * np.arange(0, 64, step)


@pytest.mark.parametrize(("step", "least"), [(1, 32), (1.5, 30), (4, 32)])
def test_shots_at_any_spacing(step, least):
    assert score(shots(step)) > least


def test_a_flat_earth_would_not_do():
    earth = wedge(300, OFFSETS, **EARTH)
    assert snr(earth.multiples, predict_srme(earth.data, OFFSETS, **KNOWN)) < 6


def test_missed_shots_and_jitter_down_the_slope_with_the_far_channel_first():
    random = np.random.default_rng(0)
    sources = np.delete(shots(2), [12, 19, 20])[::-1]
    offsets = random.uniform(-2, 2, (len(sources), len(OFFSETS))) - OFFSETS[::-1] - 5
    assert score(sources + random.uniform(-4, 4, len(sources)), offsets) > 29


def test_a_point_source_is_recognised():
    chosen, wrong = (score(shots(2), settings=one, point=True) for one in (DEPTHS, KNOWN))
    assert chosen > max(wrong + 3, 30)


def test_neither_threads_nor_blocks_nor_the_order_of_shots_change_the_result(monkeypatch):
    sources = shots(3)
    data = wedge(sources[:, None], OFFSETS, **EARTH).data
    found = predict_srme(data, OFFSETS, sources, **KNOWN)
    assert np.array_equal(found, predict_srme(data, OFFSETS, sources, **KNOWN | {"workers": 3}))
    monkeypatch.setattr(station_line, "_BLOCK", 20)
    order = np.random.default_rng(0).permutation(len(sources))
    assert snr(found[order], predict_srme(data[order], OFFSETS, sources[order], **KNOWN)) > 45


@pytest.mark.parametrize("count", [2, 3, 5, 6])
def test_the_shortest_lines(count):
    sources = 2 * SPACING * np.arange(count)
    earth = wedge(sources[:, None], OFFSETS, 150, samples=128)
    assert snr(earth.multiples, predict_srme(earth.data, OFFSETS, sources, **KNOWN)) > 29


def test_memory_does_not_grow_with_the_line(monkeypatch):
    monkeypatch.setattr(station_line, "_BLOCK", 40)
    data = wedge(0, OFFSETS, 100, samples=72).data
    gather = Ensemble(data, INTERVAL, OFFSETS, np.zeros(len(data)), np.ones(len(data), bool))

    def peak(count):
        shots = station_line.ShotLine(
            lambda _: gather, SPACING * np.arange(count), np.ones(count), gather.end
        )
        tracemalloc.start()
        settings = SrmeSettings(6, 9, spreading="line")
        with Threads(1) as threads, closing(line.LineSrme(shots, settings, threads, None)) as srme:
            srme.fit(lambda _: None)
            srme.convolve(lambda _: None)
            assert all(srme.multiples(shot)()[0].any() for shot in range(count))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(4)  # loads the kernels
    assert peak(160) < 1.1 * peak(80)


def test_a_scratch_folder_that_cannot_be_written(tmp_path):
    with pytest.raises(OutputError, match="choose another scratch folder"):
        SpectraFile((2, 2, 2), tmp_path / "absent")


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"offsets": OFFSETS[1:]}, DataError, "offsets has the shape"),
        ({"offsets": OFFSETS * np.nan}, DataError, "not finite"),
        ({"offsets": OFFSETS - OFFSETS.mean()}, DataError, "both sides"),
        ({"sources": None}, DataError, "expected sources"),
        ({"sources": [0, 15, 1e5]}, DataError, "unbroken line"),
        ({"live": False}, DataError, "no shot has live traces"),
        ({"data": np.ones(9)}, DataError, "two or three axes"),
        ({"interval": 4}, ConfigError, "expected seconds"),
        ({"water_velocity": 1.5}, ConfigError, "1000 to 2000"),
        ({"spreading": "3D"}, ConfigError, "auto, point or line"),
        ({"workers": 0}, ConfigError, "1 or more"),
    ],
)
def test_refusals(change, error, words):
    arguments = {"data": np.ones((3, len(OFFSETS), 20)), "offsets": OFFSETS, "sources": [0, 15, 30]}
    with pytest.raises(error, match=words):
        predict_srme(**arguments | change)
