"""`templates: [{predict: ...}]`, in every command that takes a config."""

import json
import logging
import re
import shutil
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import segyio
import yaml

from seisdemult.commands.check import check
from seisdemult.commands.compare import compare
from seisdemult.commands.estimate import estimated_settings
from seisdemult.commands.init import starter_config
from seisdemult.commands.predict import predict
from seisdemult.commands.qc import draw_from_files
from seisdemult.config.load import load_job
from seisdemult.errors import ConfigError, DataError, OutputError
from seisdemult.execution import dispatch
from seisdemult.execution.control import Stopped
from seisdemult.execution.local import LocalEngine
from seisdemult.execution.predicting import Predicting
from seisdemult.separation.span import Separator
from tests.job.predicting.test_predict import SHOT, earth, fields, save, without
from tests.job.survey import RUN, names, rewrite, run_here, take, write_config

SRME = {"predict": "srme", "spreading": "line"}
FLAT = SRME | {"flat": True}
RADON = {"predict": "radon", "cut": "30 ms", "max_moveout": 300}
AS_ONE = {"orders": False}
RAW = {"data.sgy", "job.yaml"}


def no_meter(*_):
    pass


def raw_line(*templates, shots=slice(6), headers=None, **settings):
    save(headers or fields(), shots=shots)
    write_config(templates=list(templates), workers=1, **settings)


def samples_of(name):
    with segyio.open(name, ignore_geometry=True) as file:
        return file.trace.raw[:]


def result_of(*overrides):
    run_here(*overrides)
    return take("p.sgy", "m.sgy")


@pytest.fixture
def predictions(monkeypatch):
    """The method of each prediction that this process makes."""
    made, write = [], Predicting.write

    def counted(self, *arguments, **options):
        made.append(self.settings.predict)
        return write(self, *arguments, **options)

    monkeypatch.setattr(Predicting, "write", counted)
    return made


def checked():
    return list(check(load_job("job.yaml"), "job.yaml", overwrite=False, meter=no_meter))


@pytest.mark.parametrize("command", [run_here, checked])
def test_advice_names_the_keys_of_the_config_and_not_the_options_of_predict(command):
    raw_line(SRME, headers=without("sx", "sy", "gx", "gy"))
    with pytest.raises(DataError) as refusal:
        command()
    assert "Set templates.0.shot_spacing to go" in str(refusal.value)
    assert "or set templates.0.flat: true to" in str(refusal.value)
    assert "--" not in str(refusal.value)


def stop_once_predicted():
    def meter(*_):
        if Path("p.sgy.resume").exists():
            raise Stopped(signal.SIGTERM)

    with pytest.raises(Stopped):
        run_here(meter=meter)


@pytest.mark.parametrize("options", [SRME | AS_ONE, FLAT | AS_ONE, RADON], ids=str)
def test_one_command_gives_what_two_do(options):
    raw_line(options)
    whole = result_of()
    assert names() == RAW
    predict("data.sgy", ["t.sgy"], options, [], workers=2, overwrite=False, meter=no_meter)
    assert result_of("templates=t.sgy") == whole


def test_predictions_and_files_keep_their_order():
    raw_line(RADON, "t.sgy", FLAT | AS_ONE, output={"shares": ["0.sgy", "1.sgy", "2.sgy"]})
    for name, options in (("r.sgy", RADON), ("t.sgy", SRME), ("f.sgy", FLAT)):
        predict("data.sgy", [name], options, [], workers=1, overwrite=False, meter=no_meter)
    run_here()
    mixed = take("0.sgy", "1.sgy", "2.sgy")
    run_here("templates=[r.sgy, t.sgy, f.sgy]")
    assert take("0.sgy", "1.sgy", "2.sgy") == mixed


@pytest.mark.parametrize("options", [SRME, FLAT], ids=str)
def test_the_orders_add_up_to_the_template_and_the_higher_ones_come_later(options):
    raw_line(options)
    for outputs in (["all.sgy"], ["1.sgy", "2.sgy"]):
        predict("data.sgy", outputs, options, [], workers=1, overwrite=False, meter=no_meter)
    whole, first, higher = map(samples_of, ("all.sgy", "1.sgy", "2.sgy"))
    np.testing.assert_allclose(first + higher, whole, atol=1e-5 * np.abs(whole).max())
    times = np.arange(whole.shape[1])
    early, late = (np.average(times, weights=np.sum(one**2, axis=0)) for one in (first, higher))
    assert late > 1.2 * early


def test_the_first_pass_is_given_the_higher_orders_of_the_right_template(monkeypatch):
    raw_line(RADON, FLAT, "data.sgy")
    predict("data.sgy", ["1.sgy", "2.sgy"], FLAT, [], workers=1, overwrite=False, meter=no_meter)
    given, separate = [], Separator.separate
    monkeypatch.setattr(
        Separator, "separate", lambda *a, **k: given.extend(a[1]) or separate(*a, **k)
    )
    run_here()
    assert {(len(one.templates), *one.higher_orders) for one in given} == {(3, 1)}
    assert (np.vstack([one.higher_orders[1] for one in given]) == samples_of("2.sgy")).all()
    assert names() == RAW | {"p.sgy", "m.sgy", "1.sgy", "2.sgy"}


def test_settings_that_overrule_the_headers_serve_the_prediction_too(caplog):
    raw_line(RADON, input={"path": "data.sgy", "interval": "2 ms", "delay": "10 ms"})
    run_here()
    assert "prediction by" not in caplog.text


def test_a_stopped_runs_predictions_are_named_when_its_output_is_renamed(caplog):
    raw_line(FLAT)
    with (
        mock.patch.object(Separator, "separate", side_effect=Stopped(signal.SIGTERM)),
        pytest.raises(Stopped),
    ):
        run_here()
    assert "p.sgy.resume.template0" in names()
    run_here("output={primaries: q.sgy}")
    assert re.search(r"with its predicted templates, in .*p\.sgy\.resume\*", caplog.text)


@pytest.mark.parametrize(
    ("template", "words"),
    [
        ({"predict": "srme", "path": "t.sgy"}, "both path and predict"),
        ({"taps": 5}, "neither path nor predict"),
        ({"predict": "srme", "cut": 30}, "predict: srme does not use cut"),
        ({"predict": "radon", "endian": "big"}, "predict: radon does not use endian"),
        ({"path": "t.sgy", "aperture": 100}, "a path does not use aperture"),
        ({"predict": "srm"}, "expected srme, water or radon"),
        (FLAT | {"shot_spacing": 25}, "contradict each other"),
        (SRME | {"water_velocity": 5}, "templates.0: the velocity is 5"),
        (SRME | {"scratch": "lost/"}, "scratch is lost; expected a folder that exists"),
        (RADON | {"cut": "2 s"}, "cut at 2000 ms"),
    ],
)
def test_wrong_keys_are_refused(template, words):
    raw_line(template)
    with pytest.raises(ConfigError, match=words):
        run_here()
    assert names() == RAW


def test_a_stopped_job_does_not_predict_again_and_keeps_its_warnings(predictions):
    headers = fields() | {"trid": 1 + (SHOT == 3)}
    raw_line(FLAT, headers=headers, output={"primaries": "p.sgy", "report": "r.json"})
    run_here()
    expected, _ = take("p.sgy", "r.json")
    stop_once_predicted()
    Path("data.sgy").chmod(0o600)
    run_here()
    assert predictions == ["srme"] * 2
    found, report = take("p.sgy", "r.json")
    assert (found, names()) == (expected, RAW)
    assert "1 of 6 gathers" in " ".join(json.loads(report)["warnings"])


def test_a_prediction_from_other_traces_is_never_used(predictions):
    raw_line(RADON)
    stop_once_predicted()
    changed = earth().data * np.where(SHOT == 5, -1, 1)[..., None]
    rewrite("data.sgy", lambda: save(fields(), changed, shots=slice(6)))
    with pytest.raises(ConfigError, match="traces of the inputs have changed"):
        run_here()
    run_here(overwrite=True)
    assert take("p.sgy", "m.sgy") == result_of()
    assert predictions == ["radon"] * 3


def test_another_job_removes_the_prediction_of_a_stopped_one():
    raw_line(RADON)
    stop_once_predicted()
    assert "p.sgy.resume.template0" in names()
    run_here("templates=data.sgy", overwrite=True)
    assert names() == RAW | {"p.sgy", "m.sgy"}


def test_data_that_change_under_a_prediction_are_refused():
    raw_line(RADON)

    def meter(done, _total):
        if done == 20:
            rewrite("data.sgy", lambda: save(fields(), -earth().data, shots=slice(6)))

    with pytest.raises(DataError, match="changed while it was being read"):
        predict("data.sgy", ["t.sgy"], RADON, [], workers=1, overwrite=False, meter=meter)
    assert names() == RAW


@pytest.mark.parametrize(
    ("copies", "words"), [(2.5, "prediction of templates.0"), (3.1, "scratch files")]
)
def test_room_is_checked_first(monkeypatch, copies, words):
    raw_line(SRME, output={"primaries": "p.sgy"})
    free = copies * Path("data.sgy").stat().st_size
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=1e9, free=free))
    with pytest.raises(OutputError, match=f"no space for .*{words}"):
        run_here()
    assert names() == RAW


def test_the_output_may_be_a_pipe_but_the_input_may_not():
    raw_line(RADON)
    expected, _ = result_of()
    piped = subprocess.run([*RUN, "--set", "output={primaries: '-'}"], capture_output=True)
    assert piped.stdout == expected
    data = Path("data.sgy").read_bytes()
    refused = subprocess.run([*RUN, "--set", "input=-"], input=data, capture_output=True)
    assert (refused.returncode, names()) == (2, RAW)
    assert b"standard input is a pipe; expected a file" in refused.stderr


def test_check_surveys_the_line_and_predicts_nothing(predictions):
    def lines():
        return list(check(load_job("job.yaml"), "job.yaml", overwrite=False, meter=no_meter))

    raw_line(SRME)
    assert "6 shots 30 m apart" in " ".join(text for key, text in lines() if key == "templates.0")
    assert (predictions, names()) == ([], RAW)
    raw_line(SRME, headers=without("sx", "sy", "gx", "gy"))
    with pytest.raises(DataError, match="no coordinates"):
        lines()
    raw_line(RADON, headers=without("sx", "sy", "gx", "gy", "offset"))
    with pytest.raises(DataError, match="no offsets"):
        lines()


def test_compare_predicts_once_for_each_prediction(predictions):
    raw_line(RADON)
    varied = ["windowed.window=32,64", "templates.0.cut=20,90"]
    variants = compare("job.yaml", [], varied, page=None, overwrite=False, meter=no_meter)
    assert len({one.figures["Removed overall"] for one in variants}) == 4
    assert (predictions, names()) == (["radon"] * 2, RAW | {"compare.html"})


def test_qc_shows_the_template_that_the_run_had(pages):
    raw_line(FLAT, output={"primaries": "p.sgy", "multiples": "m.sgy", "qc": "qc.html"})
    run_here()
    options = {"page": None, "pictures": None, "truth": None, "overwrite": True, "meter": no_meter}
    draw_from_files(load_job("job.yaml"), "job.yaml", **options)
    (survey, during), (_, after) = pages
    assert survey.files[1][0] == "the prediction by srme"
    assert during[0].templates[0].any()
    assert (during[0].templates[0] == after[0].templates[0]).all()
    assert names() == RAW | {"p.sgy", "m.sgy", "qc.html"}


def test_estimate_predicts_too():
    raw_line(FLAT, method="mlfbf", windowed={})
    assert yaml.safe_load(estimated_settings(load_job("job.yaml"), 1))["bounds"]["lambda"] > 0


@pytest.mark.parametrize(
    ("headers", "method"), [(fields(), "srme"), (without("fldr") | {"cdp": SHOT + 1}, "radon")]
)
def test_init_without_a_template_chooses_by_the_gathers(headers, method):
    save(headers)
    Path("job.yaml").write_text(starter_config("data.sgy", [], None))
    assert [one.predict for one in load_job("job.yaml").templates] == [method]


def test_a_worker_elsewhere_predicts_unless_it_cannot_see_the_files(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "seisdemult")
    raw_line(RADON, shots=slice(None))
    expected, tasks, submit = result_of(), [], LocalEngine.submit
    monkeypatch.setattr(LocalEngine, "is_local", False)
    monkeypatch.setattr(LocalEngine, "submit", lambda *both: tasks.append(both[1]) or submit(*both))
    caplog.clear()
    assert result_of() == expected
    assert [type(task).__name__ for task in tasks] == ["PredictionTask", "RangeTask"]
    assert "Parabolic Radon" in caplog.text
    assert "This process" not in caplog.text
    monkeypatch.setattr(
        dispatch, "_for_workers", lambda *_, **__: load_job("job.yaml", ["input=lost"])
    )
    assert result_of() == expected
    assert "cannot see lost" in caplog.text
    assert "This process predicts the template itself" in caplog.text
