"""A run that does harm says so and names the setting to change; a sound one says nothing."""

import json
import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from seisdemult.execution.processor import Processor
from seisdemult.separation.result import Diagnostics, FitMeasures
from seisdemult.synth import model_gather
from tests.job.survey import DEFAULTS, run_here, save, shot_fields, stage, values_of, write_config

OUTPUT = {part: f"{part}.sgy" for part in ("primaries", "multiples", "subtracted", "noise")}


@pytest.fixture(scope="module")
def gather():
    return model_gather(7, traces=24)


def report_of(data, template, sizes=(24,), **settings):
    save("data.sgy", data, shot_fields(sizes))
    save("template.sgy", template, shot_fields(sizes))
    write_config(output=OUTPUT | {"report": "r.json"}, **settings)
    run_here(overwrite=True)
    return json.loads(Path("r.json").read_text())


def besides_dimming(report):
    """The short windows of these tests' usual method dim the primaries, and the run says so."""
    *others, dimming = report["warnings"]
    assert dimming.startswith("primaries keep only")
    return others


def tamper(monkeypatch, change):
    """Make every separation come out changed, as a fault of the method would."""
    separate = Processor.separate

    def changed(*arguments, **options):
        return [replace(one, result=change(one.result)) for one in separate(*arguments, **options)]

    monkeypatch.setattr(Processor, "separate", changed)


def measuring_noise(share):
    def change(result):
        energies = np.sum((result.subtracted + result.multiples) ** 2, axis=1)
        return replace(
            result,
            diagnostics=Diagnostics.of_nothing(len(energies))._replace(noise=share * energies),
        )

    return change


def choosing(**choices):
    return lambda result: replace(result, choices=(replace(result.choices[0], **choices),))


@pytest.mark.parametrize("noise", [0.02, 0.4])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_sound_run_has_no_warning(seed, noise):
    gather = model_gather(seed, traces=24, noise=noise)
    report = report_of(gather.data, gather.templates[0], **DEFAULTS)
    assert (report["warnings"], report["findings"]) == ([], {})


def test_the_energy_of_each_output_is_told(gather, caplog):
    caplog.set_level(logging.INFO)
    data = np.where(np.arange(512) < 20, np.nan, gather.data)  # a mute
    report = report_of(data, gather.templates[0], **DEFAULTS)
    shares = {
        part: np.nansum(values_of(path) ** 2) / np.nansum(data**2) for part, path in OUTPUT.items()
    }
    assert report["energy_shares"] == pytest.approx(shares, abs=1e-5)
    assert report["gathers"][0]["energy_shares"] == report["energy_shares"]
    assert f"input's energy: primaries {100 * shares['primaries']:.0f} %, multiples" in caplog.text


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_energies_do_not_depend_on_the_units(gather, scale):
    usual = report_of(gather.data, gather.templates[0])
    scaled = report_of(scale * gather.data.astype(float), gather.templates[0])
    assert scaled["energy_shares"] == pytest.approx(usual["energy_shares"], abs=1e-4)


def test_one_harmed_gather_among_sound_ones_is_named(gather):
    templates = [gather.templates[0]] * 5
    templates[3] = gather.multiples + 0.5 * gather.data
    report = report_of(np.tile(gather.data, (5, 1)), np.vstack(templates), [24] * 5)
    [warning] = besides_dimming(report)
    assert "first arrivals lost" in warning
    assert "in 24 of 120 traces (in gather 104)" in warning
    assert "window.start" in warning
    found = [one["findings"] for one in report["gathers"]]
    assert found == [[], [], [], ["first_arrivals_removed"], []]


def test_swapped_files_draw_that_warning_alone(gather):
    [warning] = report_of(gather.templates[0], gather.data, **DEFAULTS)["warnings"]
    assert "input and templates are not the wrong way round" in warning


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"bounds": {"beta": 1e-3}}, "Raise bounds.beta"),
        ({"penalties": {"kappa1": 1e4, "sigma": 1}}, "Lower penalties.kappa1"),
    ],
)
def test_primaries_that_go_into_the_noise_draw_a_warning(gather, settings, named):
    data = gather.data / np.abs(gather.data).max()
    solver = {"max_iterations": 60}
    report = report_of(data, gather.templates[0], **DEFAULTS, solver=solver, **settings)
    assert "coherent_noise" in report["findings"]
    assert sum(named in warning for warning in report["warnings"]) == 1


@pytest.mark.parametrize(("measured", "warns"), [(0.01, True), (0.1, False)])
def test_noise_far_above_the_measured_level_draws_a_warning(monkeypatch, measured, warns):
    def change(result):
        noise, primaries = result.subtracted, 0 * result.subtracted
        return measuring_noise(measured)(replace(result, noise=noise, primaries=primaries))

    tamper(monkeypatch, change)
    warnings = report_of(*stage([24]))["warnings"]  # white data, which lose an eighth
    assert ["far more than the random noise" in one and "beta" in one for one in warnings] == (
        [True] if warns else []
    )


def test_added_energy_draws_a_warning(gather, monkeypatch):
    tamper(monkeypatch, lambda one: replace(one, subtracted=one.subtracted + 2 * one.multiples))
    [warning] = besides_dimming(report_of(gather.data, gather.templates[0]))
    assert "added up to" in warning
    assert "windowed.window" in warning


@pytest.mark.parametrize(
    ("first_pass", "final", "warns"), [(0.4, 0.1, True), (0.4, 0.37, False), (0.02, 0, False)]
)
def test_bounds_that_remove_far_less_draw_a_warning(monkeypatch, first_pass, final, warns):
    tamper(
        monkeypatch, choosing(measures=FitMeasures(removed_by_first_pass=first_pass, removed=final))
    )
    text = " ".join(report_of(*stage([24]))["warnings"])
    assert ("keeps up to 75 % of what the first pass removed" in text) == warns
    assert ("bounds.epsilon" in text) == warns


def test_a_shift_beyond_reach_explains_a_useless_template(monkeypatch):
    tamper(
        monkeypatch, choosing(measures=FitMeasures(shifts_beyond=(-0.1,)), useless_templates=[0])
    )
    [warning] = report_of(*stage([24]))["warnings"]
    assert "a shift of up to 100 ms" in warning
    assert "first_pass.max_shift (1.5 periods)" in warning


@pytest.mark.parametrize(
    ("share", "sizes", "suggested"), [(0.1, [24], True), (0.01, [24], False), (0.1, [8] * 3, False)]
)
def test_strong_noise_suggests_the_directional_frame(monkeypatch, caplog, share, sizes, suggested):
    caplog.set_level(logging.INFO)
    tamper(monkeypatch, measuring_noise(share))
    assert report_of(*stage(sizes), sizes)["warnings"] == []
    assert ("Try frame.type: directional" in caplog.text) == suggested


def test_a_template_with_a_little_above_the_first_arrivals_keeps_its_other_warnings(
    gather, monkeypatch
):
    tamper(monkeypatch, choosing(useless_templates=[0]))
    template = gather.templates[0].copy()
    template[:, 20] = np.sqrt(0.25 * np.sum(template**2, axis=1))
    useless, *_, swapped = besides_dimming(report_of(gather.data, template))
    assert "max_shift" in useless
    assert "up to 20 % of its energy above" in swapped


def test_a_long_run_warns_before_its_end(monkeypatch, caplog):
    tamper(monkeypatch, choosing(useless_templates=[0]))
    stage([500] * 6, samples=32)
    run_here("workers=1")
    early, closing = (text for text in caplog.messages if "explains almost nothing" in text)
    assert early.startswith("so far, ")
    assert "in 3,000 of 3,000 traces" in closing


@pytest.mark.parametrize(
    ("taken", "measured", "warns"), [(0.08, 0.01, False), (0.08, 0.001, True), (0.25, 0.1, True)]
)
def test_a_little_signal_in_the_noise_is_allowed_within_the_measured_level(
    monkeypatch, taken, measured, warns
):
    def change(result):
        noise = taken * result.subtracted
        result = replace(result, noise=noise, primaries=result.subtracted - noise)
        return measuring_noise(measured)(result)

    tamper(monkeypatch, change)
    gather = model_gather(7, traces=24, noise=0)
    assert ("coherent_noise" in report_of(gather.data, gather.templates[0])["findings"]) == warns


def test_a_late_template_is_explained_by_its_shift():
    gather = model_gather(7, traces=24, samples=1024)
    late = np.roll(gather.templates[0], 25, axis=1)
    [warning] = report_of(gather.data, late, **DEFAULTS)["warnings"]
    assert abs(int(re.search(r"a shift of up to (\d+) ms", warning)[1]) - 100) <= 12


def test_harm_to_a_sensor_of_small_units_is_not_hidden_by_another(gather):
    fields = {name: values.repeat(2) for name, values in shot_fields([24]).items()}
    fields["trid"] = np.tile([11, 12], 24)
    data, template = gather.data.repeat(2, axis=0), gather.multiples.repeat(2, axis=0)
    template[1::2] += 0.5 * gather.data
    data[::2] *= 1e6
    save("data.sgy", data, fields)
    save("template.sgy", template, fields)
    write_config()
    assert list(run_here().findings) == ["first_arrivals_removed"]


def test_a_limit_on_the_shift_is_said_to_have_no_effect_on_another_first_pass(gather):
    settings = {"first_pass": {"method": "unary", "max_shift": 9}, "solver": {"max_iterations": 0}}
    report = report_of(gather.data, gather.templates[0], **DEFAULTS | settings)
    assert report["warnings"][0].startswith("first_pass.max_shift has no effect")
