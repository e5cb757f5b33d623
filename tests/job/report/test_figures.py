"""Each figure of a run, against one that is worked out from its output files."""

import json
import logging
import re
from pathlib import Path

import numpy as np
import pytest

from seisdemult.synth import write_survey
from tests.job.survey import run_here, values_of

OUTPUT = (
    "output={primaries: p.sgy, subtracted: s.sgy, noise: n.sgy, multiples: m.sgy, report: r.json}"
)
JOBS = {
    "whole": ({"traces": 24}, []),
    "in a window": ({"traces": 24}, ["window.start=0.9 s"]),
    "cut into pieces": ({"traces": 200, "samples": 300}, []),
    "given bounds": (
        {"traces": 24},
        ["window.start=0.9 s", "bounds={units: relative, lambda: 0.3, beta: 0.5}"],
    ),
}


def energy(name):
    return np.sum(values_of(name).astype(float) ** 2)


def report(*overrides):
    run_here(OUTPUT, *overrides, overwrite=True)
    return json.loads(Path("r.json").read_text())


@pytest.mark.parametrize(("size", "overrides"), JOBS.values(), ids=JOBS)
def test_each_part_is_credited_with_what_the_files_show(size, overrides):
    write_survey(".", gathers=1, **size)[-1].rename("job.yaml")
    report(*overrides, "solver.max_iterations=0")
    data, after_first_pass = energy("data.sgy"), energy("s.sgy")
    told = report(*overrides)
    subtracted, primaries = energy("s.sgy"), energy("p.sgy")
    assert told["removed_by"] == pytest.approx(
        {
            "first_pass": 1 - after_first_pass / data,
            "mask": 0,
            "mlfbf_filters": (after_first_pass - subtracted) / data,
            "mlfbf_denoising": (subtracted - primaries) / data,
        },
        abs=1e-3,
    )
    assert told["energy_removed_db"] == pytest.approx(10 * np.log10(data / subtracted), abs=1e-3)
    assert told["energy_shares"]["multiples"] == pytest.approx(energy("m.sgy") / data, abs=1e-5)
    assert told["active_bounds"]["beta"] == values_of("n.sgy").any(axis=1).sum() == size["traces"]


@pytest.mark.parametrize("start", [0, 1.2])
def test_the_measured_noise_is_that_of_the_window(start, caplog):
    caplog.set_level(logging.INFO)
    write_survey(".", gathers=1, traces=24, noise=0.4)[-1].rename("job.yaml")
    report(f"window={{start: {start} s, taper: 0}}")
    noise = (
        values_of("data.sgy") - values_of("true_primaries.sgy") - values_of("true_multiples.sgy")
    )
    told = float(re.search(r"noise is strong, at ([\d.]+) %", caplog.text)[1])
    assert told == pytest.approx(
        100 * np.sum(noise[:, round(start / 0.004) :] ** 2) / energy("data.sgy"), rel=0.2
    )
