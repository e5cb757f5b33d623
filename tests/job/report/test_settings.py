"""The papers' workflow works, and a setting that spoils it is named with a better value."""

import logging
from pathlib import Path

import numpy as np
import pytest
import yaml

from benchmarks.cases import snr
from seisdemult import separate
from seisdemult.synth import model_gather
from tests.job.report.test_warnings import report_of
from tests.job.survey import DEFAULTS, arrays, command, values_of

CONFIG = Path(__file__).parents[3] / "configs/published.yaml"
PUBLISHED = yaml.safe_load(CONFIG.read_text())


def outcome(seed, taps="auto", **settings):
    """The SNR and the report, for a gather with a peak of 1."""
    gather = model_gather(seed, traces=24)
    peak, template = np.abs(gather.data).max(), gather.templates[0]
    settings = DEFAULTS | {"templates": [{"path": "template.sgy", "taps": taps}]} | settings
    report = report_of(gather.data / peak, template / np.abs(template).max(), **settings)
    return snr(gather.primaries, peak * values_of("multiples.sgy") - gather.multiples), report


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"taps": 10, "bounds": {"epsilon": 0.1}}, "Set bounds.epsilon to auto"),
        ({"taps": 29, "bounds": {"epsilon": 1e-6}}, "Set bounds.epsilon to auto"),
        ({"bounds": {"epsilon": 0.001}}, "set bounds.units to relative"),
        ({"bounds": {"lambda": 0.002}}, "set bounds.units to relative"),
        ({"taps": 1}, "Set taps to auto"),
    ],
)
def test_a_setting_costs_little_or_is_named(seed, settings, name):
    (usual, _), (found, report) = outcome(seed), outcome(seed, **settings)
    assert found > usual - 3 or name in " ".join(report["warnings"])


@pytest.mark.parametrize(
    "advised",
    [
        {"taps": 10, "bounds": {"epsilon": "auto"}},
        {"bounds": {"epsilon": 0.001, "units": "relative"}},
        {"bounds": {"lambda": 0.002, "units": "relative"}},
        {"bounds": {"epsilon": 0.0002, "lambda": 0.002, "units": "relative"}},
        {"taps": 5},
    ],
)
def test_what_is_advised_gives_nearly_the_default_result(advised):
    (usual, _), (found, report) = outcome(1), outcome(1, **advised)
    assert found > usual - 1.5
    assert not report["warnings"]


def test_one_tap_is_named_even_if_the_template_is_nearly_exact():
    gather = model_gather(1, traces=24, noise=0.01)
    slope = np.gradient(gather.multiples, axis=1)
    delays = np.linspace(-0.1, 0.1, 24)[:, None] * gather.multiples.std() / slope.std()
    template = 3 * (gather.multiples + delays * slope)  # wrong by 0.4 % of its energy
    templates = [{"path": "template.sgy", "taps": 1}]
    settings = {"templates": templates, "first_pass": {"dips": False}}  # or they mend the delays
    report = report_of(gather.data, template, **DEFAULTS | settings)
    assert report["gathers"][0]["bounds"]["changed_by_taps"] < 0.01
    assert "Set taps to auto" in " ".join(report["warnings"])


def test_more_taps_are_advised_than_were_given():
    settings = {"bounds": {"epsilon": 1.0}, "solver": {"max_iterations": 0}}
    templates = [{"path": "template.sgy", "taps": 41, "first_lag": -40}]
    gather = model_gather(1, traces=24)
    early = np.roll(gather.templates[0], -10, axis=1)  # it needs a delay, which those taps lack
    report = report_of(gather.data, early, **DEFAULTS | settings | {"templates": templates})
    assert report["findings"]["too_few_taps"]["better"] > 41


def test_the_taps_are_not_blamed_for_what_the_bounds_did():
    report = outcome(1, taps=5, bounds={"epsilon": 0.1})[1]
    assert report["gathers"][0]["bounds"]["changed_by_taps"] > 0.02
    assert "too_few_taps" not in report["findings"]
    assert "primaries keep only" in " ".join(report["warnings"])


@pytest.mark.parametrize("seed", [1, 2])
def test_the_published_workflow_gives_better_primaries_than_its_first_pass_in_noise(seed):
    gather = model_gather(seed, traces=8, noise=0.2)
    settings = {key: PUBLISHED[key] for key in ("first_pass", "bounds", "frame")}
    first, final = (
        snr(gather.primaries, found.primaries - gather.primaries)
        for options in ({"method": "unary"}, settings | {"taps": 11})
        for found in [separate(gather.data, gather.templates[0], **options)]
    )
    assert final > first + 2


def test_by_default_the_first_pass_does_the_subtraction(caplog):
    caplog.set_level(logging.INFO)
    report = outcome(1)[1]
    parts = report["removed_by"]
    assert parts["first_pass"] > 50 * abs(parts["mlfbf_filters"])
    assert report["active_bounds"]["beta"] == 24
    assert f"each part: first pass {100 * parts['first_pass']:.1f}"[:-2] in caplog.text


def test_what_is_removed_where_the_template_is_empty_is_named():
    data, template = arrays(24, samples=512)
    template[:, :256] *= 0.01  # a faint copy of the primaries, which free filters raise
    report = report_of(data, template, method="unary", windowed={}, unary={"window": 16})
    assert "Lengthen unary.window" in " ".join(report["warnings"])
    assert "removed_without_template" in report["findings"]


def test_the_published_demonstration_betters_its_first_pass():
    def truth(name):
        return values_of(str(CONFIG.parents[1] / "sample_data" / f"true_{name}.sgy"))

    def score(*changes):
        command("run", str(CONFIG), "--overwrite", "--set=output={multiples: m.sgy}", *changes)
        return snr(truth("primaries"), values_of("m.sgy") - truth("multiples"))

    assert score() > score("--set=method=unary") + 1
