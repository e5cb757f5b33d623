"""Gathers that no survey should hold, which must still do no harm."""

from dataclasses import replace
from importlib import import_module

import numpy as np

from benchmarks.cases import shot, together
from seisdemult import separate
from seisdemult.separation.api import record
from seisdemult.separation.matching import irls
from seisdemult.separation.subgathers import runs_backwards


def test_constant_data():
    result = separate(np.ones((16, 64)), np.tile([1.0, -1.0], (16, 32)))
    assert np.abs(result.multiples).max() < 2


def test_a_fit_that_diverges_is_dropped_and_its_template_named(monkeypatch):
    def diverged(*given):
        fit = irls.fit_filters(*given)
        return replace(fit, coefficients=1e3 * fit.coefficients)

    monkeypatch.setattr(
        import_module("seisdemult.separation.matching.match"), "fit_filters", diverged
    )
    result = separate(shot(1).data[0], shot(1).templates[0][0])
    assert not result.multiples.any()
    assert result.choices[0].useless_templates == [0]


def test_a_constant_template_beside_a_good_one_on_data_with_a_bias():
    data, template = shot(1).data[0], shot(1).templates[0][0]
    biased = data + 3 * data.std()
    result = separate(biased, [template, np.ones_like(template)])
    assert np.abs(result.multiples).max() < np.abs(biased).max()


def test_traces_of_nan_do_not_turn_a_gather_round():
    data = shot(1).data[0].copy()
    data[-3:] = np.nan
    assert not runs_backwards(record(data, data, interval=0.004))
    assert runs_backwards(record(data[::-1], data, interval=0.004))


def test_neighbours_without_templates_do_not_set_the_lengths():
    data, template = shot(1, frequency=55).data[0], shot(1, frequency=55).templates[0][0]
    gathers = [(data, gain * template) for gain in (1, 0, 0)]
    alone, among = separate(data, template), together(gathers)[0]
    np.testing.assert_array_equal(among.multiples, alone.multiples)
