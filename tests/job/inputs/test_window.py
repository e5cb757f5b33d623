import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from seisdemult.config.load import load_job
from seisdemult.errors import ConfigError
from seisdemult.execution.plan import _setting_warnings as doubts
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.horizon import MOST_BYTES, read_horizon
from tests.job.survey import run_here, stage, stop_after, values_of

OFFSETS = np.array([-3000, -1500, 0, 500, 1000, 4000])
PAIRS = [[0, "500 ms"], [1000, "1 s"], [-3000, "2 s"]]


def start_times(start, **fields):
    """The recording times at which the window starts, and the warnings."""
    stage((6,), fields={"offset": OFFSETS, "delrt": 100} | fields, window={"start": start})
    job = load_job("job.yaml")
    with Inputs(job) as inputs:
        times = inputs.limits.after_first_sample("window.start", inputs.first_traces) + 0.1
        return times.round(6).tolist(), " ".join(doubts(job, inputs))


@pytest.mark.parametrize("fields", [{}, {"offset": 0, "sx": 9000, "gx": 9000 + OFFSETS}])
def test_pairs_apply_to_the_absolute_offset(fields):
    assert start_times(PAIRS, **fields) == ([2, 1.25, 0.5, 0.75, 1, 2], "")


def test_a_signed_or_missing_offset_draws_a_warning():
    by_header = {"header": "offset", "scale": "0.5 ms"}
    assert "earlier with distance" in start_times(by_header)[1]
    assert not start_times(by_header, offset=np.abs(OFFSETS))[1]
    assert not start_times(by_header | {"scale": "-0.5 ms"}, offset=-np.abs(OFFSETS))[1]
    assert "neither offsets nor coordinates" in start_times(PAIRS, offset=0)[1]


def test_a_horizon_is_linear_between_its_picks_and_constant_beyond():
    Path("h.txt").write_text("2 400\n4 800\n")
    limit, cdps = {"horizon": "h.txt", "key": "cdp"}, np.arange(1, 7)
    times, warnings = start_times(limit, cdp=cdps)
    assert times == [0.4, 0.4, 0.6, 0.8, 0.8, 0.8]
    assert "are taken as ms" in warnings
    doubled = limit | {"scale": "2 ms", "shift": "-100 ms"}
    assert start_times(doubled, cdp=cdps) == ([0.7, 0.7, 1.1, 1.5, 1.5, 1.5], "")
    assert "Check window.start.key" in start_times(doubled, cdp=100 + cdps)[1]


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([[0, 1.5]], "a time with its unit"),
        ([], "a list of offsets and times"),
        ([0, "1 s"], "pairs of an offset and a time"),
        ([[100, "1 s"], [-100, "2 s"]], "two times at an absolute offset of 100"),
        ({"horizon": "h.txt"}, "key: cdp"),
        ({"header": "mute", "horizon": "h.txt", "key": "cdp"}, "either a header"),
        (
            {"horizon": "absent.txt", "key": "cdp"},
            "window.start.horizon: absent.txt does not exist",
        ),
    ],
)
def test_a_limit_that_makes_no_sense_is_refused(start, message):
    with pytest.raises(ConfigError, match=message):
        start_times(start)


CSV = "CDP,Time (ms)\n998,850\n1001,1250\n1200,1375\n"


@pytest.mark.parametrize(
    "content",
    [
        CSV.encode("utf-8-sig"),
        CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CSV.replace("\n", "\r").encode("utf-16-le"),
        "Fond marin, d\xe9but 2019\n\n".encode("cp1252") + CSV.encode() + b",\n,\n\x1a",
        b'cdp,twt\n998,850\n"1,001","1,250"\n"1,200","1,375"\n',
        b"sep=;\nCDP;Zeit [s]\n998;0,85\n1.001;1,25\n1.200;1,375\n",
        b"CDP;TWT ms\n998;850\n1.001;1.250\n1.200;1.375\n",
        "998;850,0\n1\u202f001;1\xa0250,0\n1 200;1 375,0".encode(),
        b"Line 12 of 2019, picks 3\n# cdp t_s\n  9.98e+02   8.5e-01\n1001 1.25 \n1200\t1.375\n",
        b"998 850 ms\n1001 1250 ms\n1200 1375 ms\n",
        b",x,CDP,time\n0,5.5,1200,1.375\n1,6.5,998,0.85\n2,7.5,1001,1.25\n3,7.5,1001,1.25\n",
        b"time,shot,note\n850,998,a\n1250,1001,b\n#N/A,1100,\n,1101,\n-999.25,1102,\n1375,1200,\n",
    ],
    ids=range(12),
)
def test_a_horizon_however_it_was_saved(content):
    Path("h").write_bytes(content)
    horizon = read_horizon("h", ["cdp"], None)
    assert horizon.keys.tolist() == [[998, 1001, 1200]]
    assert horizon.times * horizon.unit == pytest.approx([0.85, 1.25, 1.375])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no line holds two numbers"),
        (b"PK\3\4", "Save it as CSV"),
        (b"ab\0\0\1cd", "not text"),
        (b"1 2 3\n4 5 6\n", "3 columns"),
        (b"cdp,time\n1,#REF!\n2,900\n3,950\n", "line 2 has '#ref!' for its time"),
        (b"1,800\n1,900\n", "key 1 has two times, 800 and 900"),
        (b"1;0,8\n2;0.9.1\n", "line 2 has '0.9.1'"),
        (b"1,800 ms\n2,0.9 s\n", "both s and ms"),
        (b"cdp,Water depth (m)\n1,263\n2,270\n", "holds depths; expected two-way times"),
        (b"1,800\n2,810\n3,820\n1,400\n2,410\n3,420\n", "picks of several lines"),
    ],
    ids=range(10),
)
def test_a_horizon_that_cannot_be_read_says_why(content, message):
    Path("h").write_bytes(content)
    with pytest.raises(ConfigError, match=message):
        read_horizon("h", ["cdp"], None)


@pytest.mark.parametrize(
    ("content", "times", "warning"),
    [
        ("cdp,twt ms\n1,-400\n6,-900\n", [0.4, 0.9], "their sign is turned"),
        ("cdp,twt ms\n1,400\n3,-1\n6,900\n", [0.4, 0.9], "1 pick with a negative time"),
        ("line,cdp,twt ms\nA,1,400\nA,2,500\nB,5,800\nB,6,900\n", [0.4, 0.9], "several lines"),
        ("cdp,twt ms\n1,400\n3,400\n5,400\n2,900\n4,900\n6,900\n", [0.4, 0.9], "several lines"),
    ],
    ids=["negative", "one negative", "named lines", "keys that start again"],
)
def test_a_doubtful_horizon_is_read_and_named(content, times, warning):
    Path("h.txt").write_text(content)
    found, warnings = start_times({"horizon": "h.txt", "key": "cdp"}, cdp=np.arange(1, 7))
    assert found[::5] == times
    assert warning in warnings


def test_depths_are_times_under_a_scale():
    Path("h.txt").write_text("cdp,depth\n1,300\n6,600\n")
    limit = {"horizon": "h.txt", "key": "cdp", "scale": "2 ms"}
    assert start_times(limit, cdp=np.array([1, 1, 1, 6, 6, 6])) == ([0.6] * 3 + [1.2] * 3, "")


@pytest.mark.parametrize("tail", [b"\r", b"\n", b" ", b"\xcc\x81\xcc\x96"], ids=repr)
def test_a_million_idle_characters_take_little_memory(tail):
    Path("h").write_bytes(CSV.encode() + b"#" + tail * 1_000_000)
    tracemalloc.start()
    horizon = read_horizon("h", ["cdp"], None)
    peak = tracemalloc.get_traced_memory()[1] - MOST_BYTES
    tracemalloc.stop()
    assert horizon.keys.tolist() == [[998, 1001, 1200]]
    assert peak < 10_000_000 * len(tail)


def test_a_run_keeps_to_its_horizon_and_is_not_resumed_with_another():
    Path("h.txt").write_text("101 100 ms\n103 180 ms\n")
    window = {"start": {"horizon": "h.txt", "key": "fldr"}, "taper": 0}
    stage((400, 400, 400), samples=64, window=window)
    stop_after(1, "workers=1")
    Path("h.txt").write_text("101 100 ms\n103 200 ms\n")
    with pytest.raises(ConfigError, match=r"changed since: .*window\.start\.horizon"):
        run_here("workers=1")
    Path("h.txt").write_text("shot;time (ms)\n101;100\n103;180\n")
    run_here("workers=1")
    assert (values_of("m.sgy")[::400] != 0).argmax(axis=1).tolist() == [25, 35, 45]
