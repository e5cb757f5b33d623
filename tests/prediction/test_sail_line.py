"""Which gathers of a sail line belong to one 2D line."""

import numpy as np
import pytest

from seisdemult.prediction.geometry.course import Footprint, course_from_spacing
from seisdemult.prediction.geometry.sail_line import lines_by_coordinates, lines_by_turn

SHOT = np.arange(120)


def footprints(along, across, beside):
    places = np.broadcast_arrays(along + 1j * across, -100 + 1j * beside)
    return [
        Footprint(source, head - 500, 100, 1100, 12.5, head, -1)
        for source, head in zip(*places, strict=True)
    ]


def sway(count):
    return 20 * np.sin(np.arange(count) / 30) + np.random.default_rng(0).normal(0, 1, count)


def grouped(kinds):
    return sorted(np.flatnonzero(kinds == kind).tolist() for kind in np.unique(kinds))


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("working", [SHOT < 15, SHOT > 90, SHOT >= 0], ids=["early", "late", "all"])
def test_a_source_that_stops_is_a_line_of_its_own(count, working):
    sources = SHOT % count * working
    shots = footprints(12.5 * SHOT, 37.5 * sources + sway(120), 0)
    assert sorted(map(list, lines_by_coordinates(shots))) == grouped(sources)


@pytest.mark.parametrize("seed", range(10))
def test_one_source_that_sways_is_one_line(seed):
    across = np.random.default_rng(seed).normal(0, 4, 3000)
    assert len(lines_by_coordinates(footprints(12.5 * np.arange(3000), across, 0))) == 1


@pytest.mark.parametrize("stopped", [0, 1])
def test_a_cable_that_stops_is_a_line_of_its_own(stopped):
    shots, cables = np.divmod(np.arange(80), 2)
    kept = (cables != stopped) | (shots < 5)
    shots, cables = shots[kept], cables[kept]
    by_coordinates = lines_by_coordinates(footprints(25.0 * shots, 0, 100 * cables - 50))
    by_channels = lines_by_turn(shots, 1 + 48 * cables)
    for lines in by_coordinates, by_channels:
        assert sorted(map(list, lines)) == grouped(cables)


@pytest.mark.parametrize("numbers", [[1, 2, 3, 3, 5, 6, 7], [1, 2, 3, 3, 4, 5, 6]])
def test_two_shots_that_share_a_number_are_two_shots_of_one_line(numbers, monkeypatch):
    monkeypatch.setattr(
        "seisdemult.prediction.geometry.course._moves_towards_receivers", lambda *_: True
    )
    numbers = np.array(numbers)
    assert len(lines_by_turn(numbers, np.ones(7, int))) == 1
    course = course_from_spacing(footprints(np.zeros(7), 0, 0), numbers, 25.0, None, 1500.0)
    assert course.positions.tolist() == [25 * shot for shot in range(7)]
