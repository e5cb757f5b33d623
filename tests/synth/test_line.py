"""The finite differences against the exact 2D solution, and the line against what SRME assumes."""

import numpy as np
import pytest
import segyio
from scipy.special import hankel2

from seisdemult.errors import ConfigError
from seisdemult.synth import model_line, plain_srme, srme, waves, write_line
from seisdemult.synth.geology import FASTEST, Medium, random_medium

SAMPLES = 200
DEPTHS = waves.depths_needed(SAMPLES, FASTEST)
POSITIONS = waves.CELL * np.arange(160)


def decibels(signal, error):
    return 10 * np.log10(np.sum(signal**2) / np.sum(error**2))


def images(depth, offsets):
    """The exact pressure from a source imaged at a depth, with the ghosts at both ends."""
    steps = waves._STEPS_PER_SAMPLE
    length = 8 * SAMPLES * steps
    wavelet = np.fft.rfft(waves._wavelet(SAMPLES), length)
    wavenumber = 2 * np.pi * np.fft.rfftfreq(length, waves._STEP).clip(1e-3) / 1500
    spectrum = sum(
        weight * -0.25j * hankel2(0, wavenumber * np.hypot(offsets, depth + shift)[:, None])
        for weight, shift in [(1, -2 * waves.CELL), (-2, 0), (1, 2 * waves.CELL)]
    )
    scale = (waves.CELL / (1500 * waves._STEP)) ** 2
    return scale * np.fft.irfft(wavelet * spectrum)[:, ::steps][:, waves._LEAD :][:, :SAMPLES]


@pytest.mark.parametrize("free_surface", [False, True])
def test_a_step_in_density_reflects_as_image_sources_do(free_surface):
    """Its coefficient is the same at every angle, so the exact answer is known."""
    ones, seabed, coefficient = np.ones((len(DEPTHS), len(POSITIONS))), 155.0, 1 / 3
    medium = Medium(1500 * ones, np.where(DEPTHS[:, None] < seabed, ones, 2), ones[0])
    receivers = np.arange(100, 60, -8)
    whole, direct = (
        waves.Propagator(one, SAMPLES, free_surface=free_surface).record(100, receivers)
        for one in (medium, waves.water_like(medium))
    )
    offsets = waves.CELL * (100 - receivers)
    orders = (1, 2, 3, 4) if free_surface else (1,)
    exact = sum(-((-coefficient) ** n) * images(2 * n * seabed, offsets) for n in orders)
    assert decibels(exact, whole - direct - exact) > 15


def test_source_and_receiver_may_change_places():
    medium = random_medium(np.random.default_rng(1), POSITIONS, DEPTHS, 120, 8)
    earth = waves.Propagator(medium, SAMPLES, free_surface=True)
    there, back = earth.record(60, np.array([100])), earth.record(100, np.array([60]))
    assert decibels(there, there - back) > 60


def test_the_rows_left_out_change_nothing(monkeypatch):
    medium = random_medium(np.random.default_rng(2), POSITIONS, DEPTHS, 120, 3)

    def late_half():
        earth = waves.Propagator(medium, SAMPLES, free_surface=True)
        return earth.record(100, np.arange(60, 101))[:, SAMPLES // 2 :]

    thrifty = late_half()
    monkeypatch.setattr(waves, "_SPARE_ROWS", len(DEPTHS))
    assert decibels(thrifty, thrifty - late_half()) > 60


@pytest.fixture(scope="module")
def line():
    return model_line(3, shots=52, channels=40, samples=256, water_depth=150, noise=0)


def test_no_multiple_comes_before_the_seabed_s(line):
    early = slice(0, int(4 * line.seabed.min() / 1500 / line.interval) - 20)
    assert decibels(line.primaries[..., early], line.multiples[..., early]) > 35
    assert decibels(line.primaries, line.multiples) < 20
    assert np.allclose(line.data, line.primaries + line.multiples, atol=1e-6)


def test_srme_predicts_the_multiples_and_better_when_iterated(line):
    def fit(passes):
        template = np.pad(plain_srme(line, passes), ((0, 0), (0, 0), (0, srme._HALF_FILTER)))
        scored = line.full_aperture, ..., slice(-srme._HALF_FILTER)
        error = srme._matched(template, line) - line.multiples
        return decibels(line.multiples[scored], error[scored])

    assert 5 < fit(1) < fit(3) - 1


def test_the_files_hold_the_line_without_its_nearest_offsets(tmp_path):
    write_line(tmp_path, seed=5, gathers=2, traces=3, samples=80, water_depth=90)
    line = model_line(5, shots=2, channels=7, samples=80, water_depth=90)
    su = segyio.su
    with segyio.open(tmp_path / "data.sgy", ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], line.data[:, 4:].reshape(6, 80))
        first, last = dict(file.header[0]), dict(file.header[5])
    assert (last[su.offset], last[su.sx] - last[su.gx], last[su.scalco]) == (60, 600, -10)
    assert (last[su.sdepth], last[su.gelev], last[su.scalel]) == (100, -100, -10)
    assert (last[su.sx] - first[su.sx], last[su.cdp]) == (100, first[su.cdp])
    assert last[su.gwdep] == round(10 * line.seabed[1, -1])


@pytest.mark.parametrize("bad", [{"spacing": 12.5}, {"water_depth": 10}, {"shots": 0}])
def test_what_cannot_be_modelled_is_refused(bad):
    with pytest.raises(ConfigError, match=f"{next(iter(bad))} is .*expected"):
        model_line(**bad)
