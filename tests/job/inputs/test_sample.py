"""The line's evidence comes from many gathers, and from the same traces however they are read."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from seisdemult.config.load import load_job
from seisdemult.inputs.cutting import cut_spans
from seisdemult.inputs.files import Inputs
from seisdemult.separation.sampling import EXCERPT, excerpts
from tests.job.survey import (
    DEFAULTS,
    command,
    run_here,
    save,
    shot_fields,
    stage,
    stop_after,
    take,
    values_of,
)
from tests.separation.scoring import snr


def samples(first=0, stop=None):
    """For each span, the first trace of each excerpt."""
    job = load_job("job.yaml")
    with Inputs(job) as inputs:
        spans = cut_spans(inputs, job.gather, first, stop)
        return [[blocks[0].first for blocks in span.sample] for span in spans]


@pytest.mark.parametrize("channels", [48, 128, 324, 480, 512])
def test_a_sample_holds_many_gathers_and_all_parts_of_the_spread(channels):
    stage([channels] * (12_000 // channels), samples=8, **DEFAULTS)
    each = samples()
    for sample in each:
        assert len({first // channels for first in sample}) >= 8
        assert {3 * (first % channels) // channels for first in sample} == {0, 1, 2}
    assert min(len({*a} & {*b}) for a, b in pairwise(each)) >= 15


@pytest.mark.parametrize("traces", [1500, 4000, 5003, 11_000])
def test_inputs_that_are_read_in_order_give_the_samples_of_files(traces, monkeypatch):
    stage([100] * (traces // 100) + [traces % 100 + 1], samples=8, **DEFAULTS)
    from_files = samples()
    monkeypatch.setattr(Inputs, "range_obstacle", "they stand for pipes")
    assert samples() == from_files
    assert samples(len(from_files) - 1) == from_files[-1:]


def test_a_resampled_template_of_large_integers_gives_the_same_sample_either_way(monkeypatch):
    stage([100] * 20, samples=8, **DEFAULTS)
    template = np.random.default_rng(0).integers(-999, 999, (2000, 16))
    template[::64, 0] = 2**24 + 1  # which single precision cannot hold
    save("template.sgy", np.float32(template), shot_fields([100] * 20), 0.002)
    stored = np.memmap("template.sgy", np.uint8, "r+")
    stored[3225] = 2  # the format code of 4-byte integers
    stored[3600:].reshape(2000, -1)[:, 240:] = template.astype(">i4").view(np.uint8)
    stored.flush()

    def values():
        job = load_job("job.yaml")
        with Inputs(job) as inputs:
            return np.vstack([it[1].values for it in next(cut_spans(inputs, job.gather)).sample])

    from_files = values()
    monkeypatch.setattr(Inputs, "range_obstacle", "they stand for pipes")
    np.testing.assert_array_equal(values(), from_files)


def test_a_method_without_a_line_reads_no_sample():
    stage([100] * 30, samples=8)
    assert samples() == [[], [], []]


def test_a_sparser_choice_of_excerpts_is_a_part_of_a_denser_one():
    traces = range(1000, 9000)
    assert {*excerpts(traces)} < {*excerpts(traces, 3000)} < {*excerpts(traces, 300)}
    assert len(excerpts(traces, 300)) == len(traces) // EXCERPT


def test_workers_pipes_resuming_and_trials_give_the_same_traces():
    stage([480] * 13, samples=32, workers=1, **DEFAULTS)
    run_here()
    multiples, whole = values_of("m.sgy"), take("p.sgy", "m.sgy")
    stop_after(2000)
    run_here("workers=2")
    assert take("p.sgy", "m.sgy") == whole
    piped = command("run", "job.yaml", "--set=input=-", input=Path("data.sgy").read_bytes())
    assert (piped.returncode, take("p.sgy", "m.sgy")) == (0, whole)
    run_here("gather.select=112")
    np.testing.assert_array_equal(values_of("m.sgy"), multiples[11 * 480 : 12 * 480])


def test_the_checksum_of_a_span_covers_its_sample_and_nothing_beyond():
    data, _ = stage([100] * 70, samples=8, **DEFAULTS)

    def checksum(changed_from):
        changed = data + (np.arange(7000) >= changed_from)[:, None]
        save("data.sgy", np.float32(changed), shot_fields([100] * 70))
        job = load_job("job.yaml")
        with Inputs(job) as inputs:
            return next(cut_spans(inputs, job.gather)).checksum()

    assert checksum(7000) == checksum(4800) != checksum(3000)


def test_the_filter_of_a_line_of_wide_shots_hardly_steps_at_the_edges_of_spans(monkeypatch):
    """All shots have one template and primaries of their own, so a step is all due to the line."""
    shots, channels, rng = 24, 480, np.random.default_rng(0)
    template = np.tile(rng.standard_normal((channels, 64), np.float32), (shots, 1))
    primaries = rng.standard_normal((shots, 1, 64), np.float32).repeat(channels, axis=1)
    stage([channels] * shots, samples=64, strength=-3, workers=1, **DEFAULTS)
    data = np.roll(template, 1, axis=1) + primaries.reshape(-1, 64)
    for name, values in (("data.sgy", data), ("template.sgy", template)):
        save(name, values, shot_fields([channels] * shots))

    def steadiness():
        run_here(overwrite=True)
        multiples = values_of("m.sgy").reshape(shots, -1)
        return snr(multiples[1:], np.diff(multiples, axis=0))

    usual = steadiness()
    monkeypatch.setattr("seisdemult.separation.sampling._REACH", 0)
    assert usual > max(30, steadiness() + 6)
