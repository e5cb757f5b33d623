"""Files of single-channel profiles and stacks, from their headers to their primaries."""

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import signal

from seisdemult import DataError
from seisdemult.cli.commands import commands
from seisdemult.traces import new_file
from tests.job.predicting.towed import read
from tests.prediction.test_profile import sloping
from tests.prediction.wedge import snr

TRACE = np.arange(300)
PLACED = {"sx": 1e6 + 12 * TRACE, "gx": 1e6 + 12 * TRACE, "sy": 5e6, "gy": 5e6, "scalco": -100}
HEADERS = {
    "a record for each trace": {"fldr": TRACE + 1, "tracf": 1},
    "a small offset that wanders": {"fldr": TRACE + 1, "offset": TRACE // 7 % 3},
    "one record": {"fldr": 1, "tracf": TRACE + 1},
    "no headers": {},
    "a record for each fix": PLACED | {"fldr": TRACE // 50 + 1, "tracf": TRACE % 50 + 1},
    "arc-seconds, held for four traces": {
        "sx": 7e6 + TRACE // 4,
        "gx": 7e6 + TRACE // 4,
        "counit": 2,
        "scalco": -100,
        "cdp": 1,
    },
    "a stack with the offsets of its first traces": {
        "cdp": TRACE + 1,
        "offset": 100 + 25 * (TRACE % 4),
    },
}


def command(*words):
    result = CliRunner().invoke(commands, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output


def stage(headers, data, **settings):
    Path("data.sgy").write_bytes(b"".join(new_file(data, 1e-4, headers)))
    outputs = {"multiples": "multiples.sgy", "report": "report.json"}
    job = {"input": "data.sgy", "templates": [{"predict": "srme"}], "output": outputs, "workers": 1}
    Path("job.yaml").write_text(json.dumps(job | settings))


@pytest.mark.parametrize("headers", HEADERS.values(), ids=HEADERS)
def test_a_profile_is_one_long_gather_whatever_its_headers(headers):
    stage(headers, sloping().data)
    command("run", "job.yaml")
    assert snr(sloping().multiples, read("multiples.sgy").values) > 18
    report = json.loads(Path("report.json").read_text())
    assert (len(report["gathers"]), report["warnings"]) == (1, [])


def test_the_default_taper_suits_a_record_of_26_ms():
    stage({}, sloping().data, window={"start": "5 ms"})
    command("run", "job.yaml")
    assert snr(sloping().multiples, read("multiples.sgy").values) > 18


@pytest.mark.parametrize(
    "words",
    [
        ["run", "job.yaml"],
        ["check", "job.yaml"],
        ["predict", "srme", "data.sgy", "out.sgy"],
        ["predict", "radon", "data.sgy", "out.sgy"],
    ],
)
def test_envelopes_are_refused_by_name(words):
    stage({}, np.abs(signal.hilbert(sloping().data)), templates=["data.sgy"])
    with pytest.raises(DataError, match=r"are an envelope.*full waveform"):
        command(*words)


def test_synth_makes_a_profile_that_runs_as_it_is():
    command("synth", ".", "--profile", "--traces=40", "--samples=160", "--water-depth=3.5")
    command("run", "config.yaml", "--workers=1")
    assert snr(read("true_multiples.sgy").values, read("multiples.sgy").values) > 7
