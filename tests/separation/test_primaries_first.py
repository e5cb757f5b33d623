"""The defaults keep the primaries on unlike jobs, `strength` trades them, and the probe tells."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import cases, variety
from benchmarks.cases import separated, shot, snr
from benchmarks.random_jobs import KINDS, random_job
from seisdemult.separation.probe import Probe
from tests.separation.scoring import FIRST_SEED, over_seeds

HARSH = {"method": "windowed", "windowed": {"norm": "l2", "window": "200 ms", "traces": 5}}


def small_job(seed):
    """A random job, cut to three gathers at most."""
    job = random_job(seed)
    return replace(job, case=job.case.part(slice(3)))


def test_the_defaults_keep_the_primaries_of_unlike_jobs_and_the_probe_tells_so():
    def figures(seed):
        job = small_job(seed)
        multiples, told = variety.probed(job.case)
        windows = variety.score(job, variety.adapted(job.case, method="windowed"))
        return *variety.score(job, multiples), told, *windows

    attenuation, kept, told, by_windows, kept_by_windows = over_seeds(figures, 2 * len(KINDS)).T
    assert np.median(kept) > 0.95
    assert kept.mean() > max(0.92, kept_by_windows.mean())
    assert np.mean(attenuation - by_windows) > 1
    assert np.median(np.abs(told - kept)) < 0.04


def test_the_probe_tells_what_short_windows_take():
    def kept_and_told(seed):
        multiples, told = variety.probed(small_job(seed).case, **HARSH)
        return variety.score(small_job(seed), multiples).kept, told

    kept, told = over_seeds(kept_and_told, 12).mean(axis=0)
    assert kept < 0.7
    assert told == pytest.approx(kept, abs=0.15)


@pytest.mark.parametrize("share", [0, 0.25, 1])
def test_a_method_that_takes_a_share_of_everything_is_told_exactly(share):
    separator, (piece,) = cases.span_of(shot(FIRST_SEED))
    (result,) = separator.separate([piece]).results
    probe = Probe(piece, result)
    taken = share * (probe.recording.data - piece.data)
    loss = probe.loss(replace(result, multiples=result.multiples + taken))
    assert (loss.lost.sum(), loss.planted.sum()) == pytest.approx((share, 1), abs=1e-4)


def test_a_probe_leaves_mutes_and_bad_traces_as_they_are():
    case = shot(FIRST_SEED).times(np.arange(512) > 300 + np.arange(48)[:, None])
    case.data[0, 7, 400] = np.nan
    separator, (piece,) = cases.span_of(case)
    planted = Probe(piece, separator.separate([piece]).results[0]).recording.data
    assert (planted != piece.data)[8:].any()
    assert not planted[piece.data == 0].any()
    np.testing.assert_array_equal(planted[7], piece.data[7])


@pytest.mark.parametrize("method", ["mlfbf", "windowed", "unary"])
def test_a_probe_changes_no_result(method):
    case = cases.neighbours(functools.partial(shot, FIRST_SEED, traces=16, samples=300), 3)
    separator, pieces = cases.span_of(case, method=method)
    plain, probed = (separator.separate(pieces, probed=chosen) for chosen in ((), (0, 2)))
    assert (list(plain.losses), list(probed.losses)) == ([], [0, 2])
    for before, after in zip(plain.results, probed.results, strict=True):
        np.testing.assert_array_equal(before.primaries, after.primaries)


def test_each_step_of_strength_removes_more_and_the_ends_keep_unlike_shares():
    def left_and_kept(seed):
        job = small_job(6 * seed + KINDS.index("3D earth"))
        each = [variety.adapted(job.case, strength=strength) for strength in variety.STRENGTHS]
        left = [snr(job.gain * job.case.data, job.gain * (job.case.data - it)) for it in each]
        return left, [variety.score(job, multiples).kept for multiples in each]

    removed, kept = over_seeds(left_and_kept, 5).mean(axis=0)
    assert np.diff(removed).min() > 0
    assert kept[0] > kept[3] > kept[6]


def test_the_least_strength_is_one_filter_for_the_line():
    case = cases.neighbours(functools.partial(shot, FIRST_SEED), 4)
    results = separated(case, strength=-3, first_pass={"dips": False})
    lags = range(-30, 80)
    design = np.stack([np.roll(case.templates[0], lag, 2)[..., 80:-30].ravel() for lag in lags], 1)
    multiples = np.array([result.multiples for result in results])[..., 80:-30].ravel()
    taps = np.linalg.lstsq(design.astype(float), multiples)[0]
    assert snr(multiples, multiples - design @ taps) > 50


@pytest.mark.parametrize("strength", [0, 3])
def test_nothing_is_removed_where_the_template_holds_nothing(strength):
    case = shot(FIRST_SEED)
    template = case.templates[0] * (np.arange(512) > 330)
    (result,) = separated(case.with_templates(template), strength=strength)
    assert result.multiples[:, 340:].any()
    assert not result.multiples[:, :305].any()  # the filters lead by under 2.5 periods


def test_a_right_template_in_the_datas_units_comes_through_nearly_as_it_came():
    def attenuation(seed):
        job = small_job(seed)
        exact = job.case.with_templates(job.case.multiples)
        return variety.score(job, variety.adapted(exact)).attenuation

    assert np.median(over_seeds(attenuation, 8)) > 28


def test_a_crude_template_does_not_lock_the_filters_in():
    """Its gain drifts by a factor of 6 along the trace, and its timing by a third of a period."""

    def gain(seed):
        case = shot(seed)
        drift = np.linspace(-1, 1, 512)
        times = np.arange(512) + 1.7 * drift
        moved = np.array([np.interp(times, np.arange(512), it) for it in case.multiples[0]])
        crude = case.with_templates(np.float32(moved * 2.45**drift)[None])
        return cases.score(crude) - case.score(*crude.templates)

    assert over_seeds(gain).mean() > 10
