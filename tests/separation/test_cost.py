"""Settings that would take too long or too much are known before they run."""

import tracemalloc

import numpy as np
import pytest

from seisdemult import ConfigError, separate
from seisdemult.config.method import Method, Taps
from seisdemult.config.support import resolve_supports
from seisdemult.separation import cost as module
from tests.separation.scoring import shot


@pytest.fixture(autouse=True)
def _sixteen_gigabytes(monkeypatch):
    monkeypatch.setattr(module, "usable_memory", lambda: 16e9)


def cost(traces=48, samples=1000, templates=1, taps="auto", filters=False, **settings):
    method = Method(**settings)
    supports = resolve_supports(method, [Taps(taps=taps)] * templates, 0.004)
    return module.cost_of(method, supports, traces, samples, 0.004, filters=filters)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"templates": 3},
        {"bounds": {"epsilon": 1e-4}},
        {"penalties": {}},
        {"frame": {"type": "directional"}},
        {"method": "unary"},
        {"method": "windowed"},
    ],
    ids=str,
)
def test_usual_settings_draw_no_warning(settings):
    usual = cost(160, 6000, **settings)
    usual.refuse_if_too_large()
    assert usual.warnings(workers=8) == []


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"templates": 16, "traces": 160, "samples": 3000}, "fewer templates"),
        ({"taps": 512}, "fewer than 512 taps"),
        ({"taps": 64, "bounds": {"epsilon": 1}, "solver": {"knot_spacing": 1}}, "knot_spacing"),
        ({"solver": {"precondition": False}}, "solver.precondition"),
    ],
)
def test_slow_settings_are_named(settings, advice):
    (warning,) = cost(**settings).warnings(workers=1)
    assert advice in warning


def test_slow_settings_on_a_tiny_gather_draw_no_warning():
    assert cost(1, 500, taps=512).warnings(workers=1) == []


def test_too_many_workers_for_the_memory_are_told_how_many_fit():
    large = module.Cost(48, 1000, (module.Step(0.1, 2e9, ""), module.Step(0.1, 1e9, "")))
    assert large.warnings(workers=5) == []
    assert large.warnings(workers=6) == [
        "6 workers need about 18.0 GB of memory, and 16.0 GB can be used here. Set workers to 5"
    ]


def test_separate_refuses_what_cannot_fit():
    data = np.ones(60_000, np.float32)
    with pytest.raises(ConfigError, match=r"GB of memory .* Raise solver\.knot_spacing from 1"):
        separate(data, data, taps=512, solver={"knot_spacing": 1})


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"taps": 40, "solver": {"knot_spacing": 2}},
        {"taps": 40, "filters": True},
        {"frame": {"type": "directional"}},
        {"method": "windowed"},
    ],
    ids=str,
)
def test_the_memory_is_that_of_the_arrays(settings):
    gather = shot(1, traces=16)
    separate(gather.data[:2], gather.templates[0][:2], **settings)  # loads the kernels
    tracemalloc.start()
    separate(gather.data, gather.templates[0], workers=1, **settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.4 < cost(16, 512, **settings).memory / peak < 2.5


def test_a_long_input_counts_the_whole_span():
    assert cost(160).memory > 2 * cost(159).memory


@pytest.mark.parametrize(
    ("traces", "workers", "words"),
    [
        (60_000, 1, "10 minutes in all"),
        (60_000, 10, "60 s in all"),
        (8_640_000, 2, "12 hours in all"),
        (None, 2, "5 s for each 1,000 traces"),
    ],
)
def test_the_words_give_the_time_of_the_whole_run(traces, workers, words):
    hundred_a_second = module.Cost(50, 1000, (module.Step(0.5, 80e6, ""),))
    assert hundred_a_second.in_words(traces, workers) == (
        f"roughly {words}, and 80 MB for the arrays of each worker"
    )
