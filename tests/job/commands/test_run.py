from itertools import pairwise
from pathlib import Path

import numpy as np
import obspy
import pytest

import seisdemult
from benchmarks.cases import together
from seisdemult.errors import ConfigError, DataError
from seisdemult.execution import plan
from seisdemult.separation import cost
from seisdemult.synth import model_gather
from seisdemult.traces import open_traces
from tests.job.survey import (
    INPUTS,
    QUICK,
    arrays,
    names,
    run_here,
    save,
    shot_fields,
    stage,
    stop_after,
    take,
    values_of,
    write_config,
)

PARTS = ("primaries", "multiples", "subtracted", "noise")


def by_gather(data, template, sizes, part="multiples", **options):
    """The tests' quick method shares nothing between neighbours."""
    edges = pairwise(np.r_[0, np.cumsum(sizes)])
    results = (seisdemult.separate(data[a:b], template[a:b], **QUICK, **options) for a, b in edges)
    return np.vstack([getattr(result, part) for result in results])


@pytest.mark.parametrize("sizes", [(20, 12, 30), (160, 161, 9, 353), (64, 64)])
def test_files_hold_what_separate_gives_for_each_gather(sizes):
    data, template = stage(sizes, output={part: f"{part}.sgy" for part in PARTS})
    totals = run_here()
    assert (totals.gathers, totals.traces) == (len(sizes), sum(sizes))
    for part in PARTS:
        assert np.array_equal(values_of(f"{part}.sgy"), by_gather(data, template, sizes, part))
    assert names() == INPUTS | {f"{part}.sgy" for part in PARTS}


def test_files_hold_what_neighbours_give_together():
    data, template = stage((20, 12, 30), method="mlfbf", windowed={})
    run_here()
    gathers = [(data[a:b], template[a:b]) for a, b in pairwise((0, 20, 32, 62))]
    expected = np.vstack([result.multiples for result in together(gathers)])
    assert np.array_equal(values_of("m.sgy"), expected)


def test_a_long_gather_and_a_trial_on_it_are_as_separate_gives_with_neighbours():
    shot = model_gather(1, traces=1250, samples=128)
    data, template = (one.astype(np.float32) for one in (shot.data, shot.templates[0]))
    save("data.sgy", data)
    save("template.sgy", template)
    write_config(method="mlfbf", windowed={}, workers=1)
    run_here()
    whole = values_of("m.sgy")
    assert np.array_equal(whole, seisdemult.separate(data, template).multiples)
    take("p.sgy", "m.sgy")
    run_here("gather.select=100-110,950-970")
    assert np.array_equal(values_of("m.sgy"), whole[np.r_[99:110, 949:970]])


def test_a_file_without_keys_is_one_gather_unless_told_otherwise():
    data, template = arrays(2300)  # of three spans
    save("data.sgy", data)
    save("template.sgy", template)
    write_config()
    assert run_here().gathers == 1
    whole = values_of("m.sgy")
    assert np.array_equal(whole, by_gather(data, template, [2300]))
    take("p.sgy", "m.sgy")
    assert run_here("gather.select=3-70,90-110,900-1000,2300").gathers == 4
    assert np.array_equal(values_of("m.sgy"), whole[np.r_[2:70, 89:110, 899:1000, 2299]])
    take("p.sgy", "m.sgy")
    run_here("gather.key=none", "gather.select=3-70")
    alone = by_gather(data[2:], template[2:], [1] * 68, taps=11)  # the count for the whole file
    assert np.array_equal(values_of("m.sgy"), alone)


def test_the_count_of_workers_changes_no_byte():
    stage((200, 30, 2300))
    run_here("workers=1")
    alone = take("p.sgy", "m.sgy")
    run_here("workers=3")
    assert take("p.sgy", "m.sgy") == alone


def test_obspy_reads_the_outputs():
    data, template = stage(output={"multiples": "m.sgy", "subtracted": "d.SU"})
    run_here()
    for name, form, part in (("m.sgy", "SEGY", "multiples"), ("d.SU", "SU", "subtracted")):
        read = [trace.data for trace in obspy.read(name, format=form)]
        assert np.array_equal(read, by_gather(data, template, (20, 12, 30), part))


def test_selected_gathers_are_as_in_the_whole_run():
    stage([50] * 9)
    run_here()
    whole = values_of("m.sgy").reshape(9, 50, -1)
    take("p.sgy", "m.sgy")
    run_here("gather.select=[101, 105-109 step 2]")
    assert np.array_equal(values_of("m.sgy"), np.vstack(whole[[0, 4, 6, 8]]))
    with pytest.raises(ConfigError, match=r"no trace of data\.sgy has such a FieldRecord"):
        run_here("gather.select=7", overwrite=True)


@pytest.mark.parametrize(
    "start", ["200 ms", {"header": "swdep", "scale": "2 ms", "shift": "-0.1 s"}]
)
def test_the_window_is_in_recording_time(start):
    window = {"start": start, "end": "0.4 s", "taper": 0}
    stage(fields={"delrt": 100, "swdep": 150}, window=window)
    run_here()
    assert np.array_equal(np.flatnonzero(values_of("m.sgy").any(axis=0)), np.arange(25, 76))


def test_odd_traces_pass_through_are_counted_and_split_no_gather():
    data, template = arrays(60)
    fields = shot_fields([30, 30]) | {"trid": np.ones(60, int)}
    fields["trid"][[4, 30]], fields["fldr"][4] = (2, 4), 0
    data[7], data[9, 3], template[11, 5] = 0, np.nan, np.inf
    save("data.sgy", data, fields)
    save("template.sgy", template, fields)
    write_config()
    totals = run_here()
    assert (totals.gathers, totals.processed) == (2, 55)
    assert (totals.dead_or_auxiliary, totals.all_zero, totals.non_finite) == (2, 1, 2)
    odd = [4, 7, 9, 11, 30]
    assert values_of("p.sgy")[odd].tobytes() == data[odd].tobytes()


def test_a_blank_first_trace_joins_the_first_gather():
    data, _ = stage([20, 20])
    fields = shot_fields([20, 20])
    data[0] = fields["fldr"][0] = fields["tracf"][0] = fields["offset"][0] = 0
    save("data.sgy", data, fields)
    assert run_here().gathers == 2


def test_what_a_killed_template_trace_holds_is_ignored():
    _, template = stage([20])
    results = []
    for leftover in (0, 1e6):
        template[5] = leftover
        save("template.sgy", template, {"trid": 1 + (np.arange(20) == 5)})
        run_here()
        results.append(take("p.sgy", "m.sgy"))
    assert results[0] == results[1]


def test_shares_add_up_to_the_multiples():
    output = {"multiples": "m.sgy", "shares": ["a.sgy", "b.sgy"]}
    stage(templates=["template.sgy", "other.su"], output=output)
    save("other.su", arrays(62, seed=1)[1], format="su", endian="little")
    run_here()
    first, second = values_of("a.sgy"), values_of("b.sgy")
    assert np.allclose(first + second, values_of("m.sgy"), atol=1e-5)
    assert first.std() > 3 * second.std() > 0


def test_filters_rebuild_the_multiples():
    _, template = stage(
        [6],
        templates=[{"path": "template.sgy", "taps": 3, "first_lag": -1}],
        output={"multiples": "m.sgy", "filters": "h.sgy"},
        method="mlfbf",
        bounds={"epsilon": 0.01},
        solver={"max_iterations": 20},
    )
    run_here()
    with open_traces("h.sgy") as reader:
        block = reader.read(100)
    assert np.array_equal(block.field("tracf"), np.repeat(np.arange(1, 7), 3))
    padded = np.pad(template, [(0, 0), (1, 1)])
    lagged = np.stack([padded[:, 2:], template, padded[:, :-2]], axis=1)
    rebuilt = (block.values.reshape(6, 3, -1) * lagged).sum(axis=1)
    assert np.allclose(rebuilt, values_of("m.sgy"), atol=1e-4)


def shuffled_late(fields):
    fields["tracf"][-2:], fields["offset"][-2:] = (100, 99), (2575, 2550)
    return fields


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: Path("template.sgy").unlink(), "template.sgy: no such file"),
        (lambda: save("template.sgy", arrays(599)[1]), "599 traces; expected 600"),
        (lambda: save("template.sgy", arrays(600)[1], interval=0.002), "2 ms; expected 4 ms"),
        (
            lambda: save("template.sgy", arrays(600)[1], shuffled_late(shot_fields([100] * 6))),
            "trace 599",
        ),
    ],
)
def test_bad_input_leaves_nothing_behind(spoil, message):
    stage([100] * 6, output={"primaries": "new/p.sgy", "report": "r.json"})
    spoil()
    with pytest.raises(DataError, match=message):
        run_here()
    assert names() <= INPUTS


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("templates.0.first_lag=-50", "templates.0.first_lag is -50"),
        ("gather.key=fldrr", "gather.key: .* did you mean fldr"),
        ("window.end.header=nothing", "window.end.header: 'nothing'"),
    ],
)
def test_bad_settings_leave_nothing_behind(override, message):
    stage()
    with pytest.raises(ConfigError, match=message):
        run_here(override)
    assert names() == INPUTS


@pytest.mark.parametrize(
    ("override", "warning"),
    [
        ("unary.voices=2", "the unary section has no effect under method windowed"),
        ("window.start={header: SourceWaterDepth}", "which is 0 in the first traces"),
        ("templates=data.sgy", "is the input itself"),
        ("templates=copy.sgy", "almost nothing is left"),
        ("gather.select=101,900-950", "gather.select has 900-950, but"),
    ],
)
def test_a_likely_slip_draws_a_warning(caplog, override, warning):
    stage()
    Path("copy.sgy").write_bytes(Path("data.sgy").read_bytes())
    run_here()
    assert "WARNING" not in caplog.text
    take("p.sgy", "m.sgy")
    run_here(override)
    assert warning in caplog.text


def test_a_run_keeps_within_the_memory(monkeypatch, caplog):
    caplog.set_level("INFO", "seisdemult")
    stage()
    monkeypatch.setattr(plan, "usable_cores", lambda: 8)
    monkeypatch.setattr(cost.Cost, "memory", 0.4 * cost.usable_memory())
    run_here()
    assert "on 2 workers" in caplog.text
    monkeypatch.setattr(cost.Cost, "memory", 2 * cost.usable_memory())
    with pytest.raises(ConfigError, match="of memory"):
        run_here(overwrite=True)


def test_the_byte_order_and_a_horizon_belong_to_the_job():
    stage([400] * 4, samples=32, window={"start": {"horizon": "top.txt", "key": "fldr"}})
    Path("top.txt").write_text("101 20\n104 60\n")
    stop_after(1)
    with pytest.raises(ConfigError, match=r"the setting output\.endian"):
        run_here("output.endian=little")
    with pytest.raises(ConfigError, match=r"would overwrite window\.start\.horizon"):
        run_here("output.noise=top.txt", overwrite=True)
    Path("top.txt").rename("moved.txt")
    run_here("window.start.horizon=moved.txt")
    assert not values_of("m.sgy")[-400:, :15].any()
    assert values_of("m.sgy")[:400, :15].any()
