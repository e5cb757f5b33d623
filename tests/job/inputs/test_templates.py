"""Templates as other programs write them. Each must be read as the plain one is."""

import signal
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import segyio

from seisdemult.config.load import load_job
from seisdemult.errors import DataError
from seisdemult.execution.control import Stopped
from seisdemult.inputs import pairing
from seisdemult.inputs.files import Inputs
from seisdemult.resampling import resample
from tests.job.survey import arrays, run_here, save, shot_fields, take, write_config
from tests.traces.forms import as_pipe

SHOTS = shot_fields((50, 70, 30, 60))
DATA, TEMPLATE = arrays(210)
CODES = np.where(SHOTS["tracf"] <= 2, 4, 1)
CODES[[20, 62, 63, 64, 65, 119, 209]] = 2  # across a chunk's edge, next to auxiliary ones, and last
LIVE = CODES == 1


def some(fields, kept):
    return {name: np.broadcast_to(values, len(kept))[kept] for name, values in fields.items()}


def matched(piped=(), start=0, **template):
    """The template's values as a run gets them, and all the warnings."""
    with ExitStack() as pipes:
        paths = {name: f"{name}.sgy" for name in ("data", "template")}
        for name in piped:
            paths[name] = pipes.enter_context(as_pipe(None, Path(paths[name]).read_bytes()))
        write_config(input=paths["data"], templates=[{"path": paths["template"], **template}])
        with ExitStack() as opened:
            inputs = opened.enter_context(Inputs(load_job("job.yaml")))
            for reader in inputs.readers.values():
                opened.enter_context(reader)  # so that a refusal frees the feeders too
            values = [inputs.with_templates(chunk)[1].values for chunk in inputs.chunks(start)]
            return np.concatenate(values), " ".join(inputs.warnings + inputs.late_warnings())


ROUTES = pytest.mark.parametrize("piped", [(), ["template"], ["data", "template"]], ids=len)


@ROUTES
@pytest.mark.parametrize("shape", [(210, 96), (3, 70, 96), (3, 7, 10, 96)])
def test_a_bare_array_takes_the_datas_order_delay_and_interval(piped, shape):
    save("data.sgy", DATA, SHOTS | {"delrt": 800, "cdp": 9, "iline": 77}, interval=0.002)
    segyio.tools.from_array("template.sgy", TEMPLATE.reshape(shape).copy(), format=5)
    values, warnings = matched(piped)
    assert np.array_equal(values, TEMPLATE)
    for assumption in ("states no delay", "taken to be the data's 2 ms", "no header key"):
        assert assumption in warnings


def test_an_offset_of_1_does_not_hide_swapped_shots():
    save("data.sgy", DATA, SHOTS | {"delrt": 800})
    save("template.sgy", TEMPLATE, SHOTS | {"offset": 1})
    assert np.array_equal(matched()[0], TEMPLATE)
    save("template.sgy", TEMPLATE, SHOTS | {"offset": 1, "fldr": SHOTS["fldr"][::-1]})
    with pytest.raises(DataError, match="trace 1 has FieldRecord"):
        matched()


def test_an_order_that_no_key_checks_draws_a_warning_unless_the_check_is_off():
    save("data.sgy", DATA, SHOTS)
    save("template.sgy", TEMPLATE, SHOTS)
    assert not matched()[1]
    for fields in ({}, {"cdp": 5}):
        save("template.sgy", TEMPLATE, fields)
        assert "no header key of template.sgy can be compared" in matched()[1]
        assert not matched(check_keys=False)[1]


@ROUTES
@pytest.mark.parametrize(("samples", "words"), [(95, "4 ms shorter"), (120, "96 ms longer")])
def test_a_template_of_another_length_is_padded_or_cut(piped, samples, words):
    save("data.sgy", DATA, SHOTS)
    save("template.sgy", np.hstack([TEMPLATE, TEMPLATE])[:, :samples], SHOTS)
    values, warnings = matched(piped)
    assert np.array_equal(values, TEMPLATE * (np.arange(96) < samples))
    assert words in warnings


@ROUTES
@pytest.mark.parametrize("name", ["data.sgy", "template.sgy"])
def test_padding_of_whole_records_in_one_file_is_no_mismatch(piped, name):
    save("data.sgy", DATA, SHOTS)
    save("template.sgy", TEMPLATE, SHOTS)
    Path(name).write_bytes(Path(name).read_bytes() + bytes(2 * (240 + 4 * 96)))
    assert np.array_equal(matched(piped)[0][:210], TEMPLATE)


def pulse(times, frequency=25):
    return (np.exp(-(((times - 0.3) / 0.03) ** 2)) * np.cos(2 * np.pi * frequency * times)).astype(
        "f4"
    )


@pytest.mark.parametrize(("interval", "delay"), [(1, 0), (2, 0), (3, 0), (8, 0), (4, 41), (2, -30)])
def test_a_template_is_resampled_to_the_datas_times(interval, delay):
    delays = 8 * (np.arange(210) % 3) * bool(delay)
    save("data.sgy", np.tile(DATA, 2), SHOTS | {"delrt": delays})
    template = np.tile(pulse(np.arange(delay, 768, interval) / 1000), (210, 1))
    save("template.sgy", template, SHOTS, interval=interval / 1000)
    values, warnings = matched(delay=f"{delay} ms" if delay else "auto")
    assert np.abs(values - pulse((delays[:, None] + 4 * np.arange(192)) / 1000)).max() < 1e-3
    assert ("resampled to 4 ms" in warnings) == (interval != 4)
    assert ("is moved" in warnings) == bool(delay)


def test_resampling_removes_what_would_alias_and_keeps_a_nan_mute():
    fine = pulse(np.arange(400) * 0.002, frequency=190)[None]
    assert np.abs(resample(fine, np.zeros(1), 2.0, 200)).max() < 1e-3
    fine[0, :40] = np.nan
    assert np.isnan(resample(fine, np.zeros(1), 2.0, 200)).sum() == 20


def test_another_delay_or_interval_is_refused_until_it_is_stated():
    save("data.sgy", DATA, SHOTS)
    save("template.sgy", TEMPLATE, SHOTS | {"delrt": 100})
    with pytest.raises(DataError, match=r"delay .* 100 ms; expected 0 ms.*templates\.0\.delay"):
        matched()
    assert np.array_equal(matched(delay="0 s")[0], TEMPLATE)
    save("template.sgy", TEMPLATE, SHOTS, interval=0.002)
    with pytest.raises(DataError, match=r"2 ms; expected 4 ms.*templates\.0\.interval"):
        matched()
    assert np.array_equal(matched(interval="4 ms")[0], TEMPLATE)


def test_a_template_follows_a_delay_that_is_stated_for_the_data():
    save("data.sgy", DATA, SHOTS)
    save("template.sgy", TEMPLATE, SHOTS)
    write_config(input={"path": "data.sgy", "delay": "1.5 s"})
    with Inputs(load_job("job.yaml")) as inputs:
        data, template = inputs.with_templates(next(inputs.chunks(0)))
    assert set(data.delays) == {1.5}
    assert np.array_equal(template.values, TEMPLATE[:64])


KEPT = {
    "whole": CODES > 0,
    "no dead": CODES != 2,
    "no auxiliary": CODES != 4,
    "neither": LIVE,
    "some of each": LIVE | (np.arange(210) % 2 == 1),
}


@ROUTES
@pytest.mark.parametrize("kept", KEPT)
@pytest.mark.parametrize("renumbered", [False, True])
def test_a_template_may_lack_dead_and_auxiliary_traces(piped, kept, renumbered):
    fields = SHOTS | {"trid": CODES}
    save("data.sgy", DATA, fields)
    theirs = fields | {"trid": 1, "tracf": SHOTS["tracf"] - 2} if renumbered else fields
    save("template.sgy", TEMPLATE[KEPT[kept]], some(theirs, KEPT[kept]))
    values, warnings = matched(piped)
    assert np.array_equal(values[LIVE], TEMPLATE[LIVE])
    assert ("fewer traces" in warnings) == (kept != "whole")
    assert np.array_equal(matched(piped[:1], start=130)[0], values[128:])


@pytest.mark.parametrize("kept", ["no dead", "no auxiliary", "neither"])
def test_without_keys_the_count_shows_what_a_file_lacks(kept):
    save("data.sgy", DATA, SHOTS | {"trid": CODES})
    save("template.sgy", TEMPLATE[KEPT[kept]])
    assert np.array_equal(matched()[0][LIVE], TEMPLATE[LIVE])
    with pytest.raises(DataError, match="neither may be a pipe"):
        matched(["template"])


def test_a_long_run_of_dead_traces_is_not_held(monkeypatch):
    monkeypatch.setattr(pairing, "_LONGEST_UNDECIDED", 10)
    live = (np.arange(210) < 5) | (np.arange(210) > 200)
    save("data.sgy", DATA * live[:, None], SHOTS)
    save("template.sgy", TEMPLATE, SHOTS)
    assert np.array_equal(matched(["template"])[0][live], TEMPLATE[live])
    save("template.sgy", TEMPLATE[live], some(SHOTS, live))
    assert np.array_equal(matched()[0][live], TEMPLATE[live])


@ROUTES
@pytest.mark.parametrize(
    "order",
    [
        np.flatnonzero(LIVE)[:-1],
        np.delete(np.flatnonzero(CODES != 4), 30),
        np.r_[0:50, 120:150, 50:120, 150:210][LIVE[np.r_[0:50, 120:150, 50:120, 150:210]]],
        np.r_[0:210, 208],
    ],
    ids=["cut short", "a live trace lost", "shots swapped", "one too many"],
)
def test_a_template_that_is_out_of_step_is_still_refused(piped, order):
    save("data.sgy", DATA, SHOTS | {"trid": CODES})
    save("template.sgy", TEMPLATE[order], {name: one[order] for name, one in SHOTS.items()})
    with pytest.raises(DataError, match="expected"):
        matched(piped)


def test_a_shortfall_that_cannot_be_explained_is_refused_on_opening():
    save("data.sgy", DATA, SHOTS | {"trid": CODES})
    save("template.sgy", TEMPLATE[:207])
    with pytest.raises(DataError, match=r"207 traces; expected 210.*or 195 without its dead"):
        matched()


@pytest.mark.parametrize("in_order_only", [True, False], ids=["joined, lacking traces", "padded"])
def test_a_resampled_template_gives_the_same_bytes_when_resumed_on_more_workers(in_order_only):
    fields = shot_fields((500, 400, 700, 600))
    fields["trid"] = np.where(fields["tracf"] % 97 == 1, 4, 1)
    data, template = arrays(2200, 64)
    live, first = fields["trid"] == 1, np.arange(2200) < 900
    for name, part in (("a", first), ("b", ~first)):
        save(name, data[part], some(fields, part))
    one, other = take("a", "b")
    Path("data.sgy").write_bytes(one + other[0 if in_order_only else 3600 :] + bytes(100))
    kept = live | (not in_order_only)
    save("template.sgy", template[kept].repeat(2, axis=1), some(fields, kept), interval=0.002)
    write_config(output={"primaries": "p.sgy", "endian": "little"})
    assert run_here("workers=1").processed == live.sum()
    expected = take("p.sgy")

    def stop(done, _total):
        if done >= 1000:
            raise Stopped(signal.SIGTERM)

    with pytest.raises(Stopped):
        run_here("workers=1", meter=stop)
    run_here("workers=2")
    assert take("p.sgy") == expected
