"""The interpolation of shots and of offsets."""

import numpy as np
from scipy.interpolate import CubicSpline

from seisdemult.prediction.offsets import along_moveout, at_offsets, near_offsets, with_far_offsets
from seisdemult.prediction.srme import plane_waves
from seisdemult.prediction.srme.stations import ShotInterpolator
from tests.prediction.wedge import INTERVAL, VELOCITY, snr, wedge

TIME = INTERVAL * np.arange(160)


def ricker(times):
    phase = (np.pi * 22 * (TIME - times[..., None])) ** 2
    return ((1 - 2 * phase) * np.exp(-phase)).astype(np.float32)


def test_crossing_dips_that_the_shots_alias():
    def shots(x):
        x, offset = x[:, None], 12.5 * np.arange(32)
        return ricker(0.3 + 4e-4 * x + 1e-4 * offset) + ricker(0.25 - 3e-4 * x + 4e-4 * offset)

    known, wanted = np.array([-100, -52, 0, 47, 100.0]), np.array([-25, 12.5, 25])
    found = ShotInterpolator(INTERVAL, 12.5, VELOCITY, 22, 60)(list(shots(known)), known, wanted)
    assert snr(shots(wanted), CubicSpline(known, shots(known))(wanted)) < 5
    assert snr(shots(wanted), found) > 19


def test_the_compiled_kriging_against_a_plain_version():
    random = np.random.default_rng(0)
    frequencies, slopes = np.array([10, 20, 30.0]), np.linspace(-4e-4, 4e-4, 7)
    known, wanted = np.array([0, 30, 70, 100.0]), np.array([45, 60.0])
    leakage = random.uniform(0.1, 1, (3, 2, 4)).astype(np.float32)
    data = random.standard_normal((4, 18, 2, 6), np.float32).view(np.complex64)
    found = plane_waves.PlaneWaves(frequencies, leakage, slopes, known, wanted).between(data)

    at, to = (
        np.exp(-2j * np.pi * np.einsum("f,x,s->fxs", frequencies, x, slopes))
        for x in (known, wanted)
    )
    powers = np.ones((18, 4, 1)) * (1 + (slopes / plane_waves.USUAL_SLOPE) ** 2) ** -1.5
    weight = np.sqrt(np.einsum("ipkf->pf", np.abs(data) ** 2))
    for _ in range(plane_waves.UPDATES + 1):
        power = np.einsum("fkr,prs->pfks", leakage, powers)
        total = power.sum(axis=-1)
        noise = plane_waves.NOISE * (total + total.mean(axis=2, keepdims=True))
        covariance = np.einsum("pfks,fis,fjs->pfkij", power, at, at.conj())
        inverse = np.linalg.inv(covariance + noise[..., None, None] * np.eye(4))
        dual = np.einsum("pfkij,jpkf->pfki", inverse, data)
        beam = np.einsum("fis,pfki->pfks", at.conj(), dual)
        level = np.einsum("pfki,ipkf->pf", dual, data.conj()).real / 2
        seen = np.einsum("fkr,pf,pfks->prs", leakage, weight / level, np.abs(beam) ** 2)
        due = np.einsum("fis,pfkij,fjs->pfks", at.conj(), inverse, at).real
        powers *= (
            seen / np.einsum("fkr,pf,pfks->prs", leakage, weight, due)
        ) ** plane_waves.OVER_RELAXATION
    np.testing.assert_allclose(found, np.einsum("fws,pfks->wpkf", to, power * beam), atol=5e-3)


def test_the_compiled_moveout_against_the_hyperbola():
    known, wanted = np.array([30.0, 50.0]), np.array([20.0])
    traces = ricker(np.hypot(0.4, known * INTERVAL))
    found = along_moveout(traces, known, wanted, np.array([[0, 1]]), np.float32([[0.7, 0.3]]), 1.0)
    assert snr(ricker(np.hypot(0.4, wanted * INTERVAL)), found) > 22


def test_offsets_between_and_across_a_dead_trace_of_aliased_data():
    known, wanted = np.delete(np.arange(4.0, 40), 25), np.arange(8, 35, 0.5)
    found = at_offsets(wedge(0, 25 * known).data, known, wanted, 25 / VELOCITY / INTERVAL)
    assert snr(wedge(0, 25 * wanted).data, found) > 35


def test_near_offsets_come_from_their_own_midpoints():
    earth = wedge(15.0 * np.arange(12)[:, None], 15.0 * np.arange(20), dip=10).primaries
    found = near_offsets(list(earth[:, 8:]), 8, 15 / VELOCITY / INTERVAL, 11.5)
    assert snr(earth[-1, :8], found) > 29


def test_far_offsets_continue_a_plane_wave():
    wave = np.exp(1j * np.arange(30)[:, None] * [0.3, -2.0]).astype(np.complex64)
    np.testing.assert_allclose(with_far_offsets(wave[:24], 6), wave, atol=1e-3)
