"""Gathers that no survey should hold, which must still do no harm."""

import functools
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from benchmarks import cases
from benchmarks.cases import shot, snr, together
from seisdemult import separate
from seisdemult.separation.arguments import record
from seisdemult.separation.matching import irls
from seisdemult.separation.matching.components import Components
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


def test_weights_that_end_just_above_the_onset_of_a_template():
    template = np.zeros((12, 64), np.float32)
    template[:, 32:] = np.random.default_rng(0).standard_normal((12, 32))
    components = Components.of([template], np.float32(template == 0), 1, dips=True)
    assert np.abs(components.stencils).max() <= 2


def thirds_of_a_line():
    """Eight shots, and exact templates of their early, middle and late multiples."""
    case = cases.neighbours(functools.partial(shot, 1, traces=64), 8)
    third = np.searchsorted([330, 420], np.arange(512))
    return case.with_templates(*(-case.multiples * (third == part) for part in range(3)))


def test_a_template_that_is_silent_in_one_gather_leaves_the_others_fitted_together():
    case = thirds_of_a_line()
    case.templates[2][3] = 0
    early = np.s_[3:4, :, :410]
    multiples = np.array([result.multiples for result in cases.separated(case)])
    assert snr(case.multiples[early], (multiples - case.multiples)[early]) > 15


def test_a_template_that_the_sample_of_the_line_missed_is_still_used():
    case = thirds_of_a_line()
    separator, pieces = cases.span_of(case)
    silent = replace(pieces[0], templates=(*pieces[0].templates[:2], 0 * pieces[0].data))
    (result,) = separator.separate(pieces[3:4], sample=silent).results
    assert snr(case.multiples[3], result.multiples - case.multiples[3]) > 15


@pytest.mark.parametrize(("gain", "as_it_came"), [(1, True), (0.001, False), (-1, False)])
def test_only_a_template_of_the_datas_scale_and_sign_is_taken_as_it_came(gain, as_it_came):
    (result,) = cases.separated(cases.with_exact_template(shot(1), gain))
    assert result.choices[0].first_pass["templates"][0]["as_it_came"] is as_it_came
