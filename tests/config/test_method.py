import numpy as np
import pytest

from seisdemult.config.method import BoundsSettings, Method, Taps
from seisdemult.config.support import Support, resolve_supports
from seisdemult.config.validate import validate
from seisdemult.errors import ConfigError


def method(**settings):
    return validate(Method, settings, "here")


def supports(*asked, interval=0.004, **settings):
    taps = [validate(Taps, one, "here") for one in asked]
    return resolve_supports(method(**settings), taps, interval)


@pytest.mark.parametrize(
    "bounds",
    [
        {"EPSILON": ["1e-3", 2], "Lambda": "3", "Filter-Norm": "L1"},
        {"ε": (0.001, 2), "λ": np.int64(3), "β": "AUTO", "filter_norm": "l1"},
        {"epsilon": np.array([0.001, 2]), "lambda_": np.float32(3), "filter_norm": "l1"},
        BoundsSettings(epsilon=[0.001, 2], lambda_=3, filter_norm="l1"),
    ],
)
def test_spellings_mean_the_same(bounds):
    assert method(Bounds=bounds).bounds.model_dump(by_alias=True) == {
        "units": "files",
        "epsilon": [0.001, 2.0],
        "lambda": 3.0,
        "beta": "auto",
        "filter_norm": "l1",
    }


def test_powers_may_be_fractions():
    powers = method(penalties={"power": ["4/3", 1.333, "3/2", 3, "4"]}).penalties.power
    assert powers == [4 / 3, 4 / 3, 1.5, 3, 4]


def test_an_empty_penalties_section_chooses_the_penalised_form():
    assert method(penalties={}).penalties.sigma == "auto"
    assert method(penalties=None).penalties is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": {"epsilom": 1}}, "unknown key bounds.epsilom. Did you mean bounds.epsilon?"),
        ({"epsilon": 1}, "Did you mean bounds.epsilon?"),
        ({"solver": {"wavelt": "db4"}}, "Did you mean frame.wavelet?"),
        ({"frame": {"zzz": 1}}, "Expected one of type, wavelet, levels"),
        ({"bounds": {"epsilon": 1, "ε": 2}}, "epsilon is given twice"),
        ({"bounds": {"epsilon": -1}}, "bounds.epsilon is -1; expected auto, a number (at least 0)"),
        ({"bounds": {"lambda": float("nan")}}, "bounds.lambda is nan"),
        ({"bounds": {"beta": "inf"}}, "bounds.beta is inf"),
        ({"bounds": {"epsilon": [True]}}, "bounds.epsilon is [True]"),
        ({"frame": {"levels": np.True_}}, "frame.levels is"),
        ({"frame": {"levels": 13}}, "at most 12"),
        ({"frame": {"wavelet": "bior2.2"}}, "frame.wavelet is bior2.2; that wavelet is not orth"),
        ({"frame": {"wavelet": "morl"}}, "not orthogonal"),
        ({"frame": {"wavelet": "sym99"}}, "no such wavelet"),
        ({"penalties": {"power": "1/0"}}, "expected 4/3, 3/2, 2, 3, 4"),
        ({"bounds": {"beta": [1, 2]}}, "Give one number or 5, or change frame.levels"),
        ({"penalties": {"kappa2": [1] * 5}, "frame": {"levels": 3}}, "penalties.kappa2 has 5"),
        ({"penalties": {}, "bounds": {"beta": 1}}, "bounds.beta is given with penalties"),
        ({"penalties": {}, "bounds": {"lambda": 1}}, "penalties.tau takes its place"),
        ({"solver": {"precondition": False, "knot_spacing": 8}}, "Set solver.knot_spacing to 1"),
        ({"solver": {"knot_spacing": 0}}, "solver.knot_spacing is 0"),
        ({"solver": {"knot_spacing": 2.5}}, "solver.knot_spacing is 2.5"),
        ({"windowed": {"window": "-40 ms"}}, "windowed.window is -40 ms"),
        ({"unary": {"window": 10**9}}, "the limit is 1,000,000 samples"),
        ({"method": "unary", "bounds": {"lambda": 1}}, "method unary does not use bounds.lambda"),
        ({"method": "windowed", "penalties": {}}, "does not use penalties"),
        ({"method": "unary", "frame": {"type": "directional"}}, "does not use frame.type"),
        ({"frame": {"type": "directional", "levels": 9}}, "directional frame has at most 8"),
        ({"bounds": {"units": "relative"}, "penalties": {}}, "but with penalties the templates"),
        ({"bounds": {"units": "relative"}, "first_pass": {"method": "unary"}}, "method: unary"),
        ({"method": "windowed", "strength": 1}, "does not use strength"),
        ({"strength": 1, "bounds": {"ε": 1, "λ": 1, "β": 1}}, "Remove strength"),
    ],
)
def test_a_fault_names_the_setting(settings, message):
    with pytest.raises(ConfigError, match=r"^here: ") as caught:
        method(**settings)
    assert message in str(caught.value)


def test_relative_bounds_keep_the_first_pass_and_its_shaping():
    bounds = {"units": "relative", "epsilon": 0.001, "lambda": 0.01, "beta": 0.8}
    relative = method(bounds=bounds, strength=1, solver={"precondition": False})
    assert relative.shapes_templates
    assert relative.runs_first_pass
    assert relative.fixed_levels is None
    assert method(bounds=bounds | {"beta": [0.8] * 5}).fixed_levels == 4


def test_only_the_published_iteration_with_every_bound_needs_no_first_pass():
    bounds = {"epsilon": 1, "lambda": 1, "beta": 1}
    assert method(bounds=bounds).runs_first_pass
    assert not method(bounds=bounds, solver={"precondition": False}).runs_first_pass


def test_supports_follow_the_interval_and_the_bounds():
    assert supports({"taps": "40 ms"}, {"taps": 7, "first_lag": "-4 ms"}, interval=0.002) == [
        Support(20, -10),
        Support(7, -2),
    ]
    assert supports({}, bounds={"epsilon": [[1, 2, 3]]}) == [Support(3, -1)]


@pytest.mark.parametrize(
    ("asked", "settings", "message"),
    [
        ([{}], {"bounds": {"epsilon": [1, 2]}}, "bounds.epsilon is a list of 2; expected 1"),
        ([{"taps": 4}], {"bounds": {"epsilon": [[1, 2]]}}, "2 values for templates.0"),
        ([{}], {"bounds": {"epsilon": [[]]}}, "0 values for templates.0"),
        ([{}, {"taps": 4, "first_lag": -4}], {}, "templates.1.first_lag is -4"),
        ([{"first_lag": 1}], {}, "first_lag is 1"),
        ([{"taps": 0}], {}, "taps is 0"),
        ([{"taps": "10 s"}], {}, "2,500 taps in all"),
        ([{}] * 33, {}, "the limit is 32"),
        ([{}], {"solver": {"knot_spacing": "1 ms"}}, "less than one sample of 4 ms"),
    ],
)
def test_supports_are_checked_against_the_templates(asked, settings, message):
    with pytest.raises(ConfigError, match=message):
        supports(*asked, **settings)
