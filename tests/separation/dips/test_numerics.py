"""The local spectra and the sums of the regression, against plain NumPy and SciPy."""

import numpy as np
import pytest
from scipy import ndimage, signal

from seisdemult.separation.dips import DipRegression, gains
from seisdemult.separation.dips.smoothing import Widths, refine, smooth
from seisdemult.separation.dips.spectra import LocalSpectra


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def in_band(traces, samples, seed=0):
    """Tapered noise with a dominant period of about 10 samples."""
    smoothed = ndimage.gaussian_filter1d(noise(traces, samples, seed=seed), 2.5, order=2)
    return smoothed * signal.windows.tukey(samples, 0.2).astype(np.float32)


@pytest.mark.parametrize("traces", [12, 24, 25, 61])
@pytest.mark.parametrize("period", [4.0, 10.0])
def test_synthesis_is_the_adjoint_of_analysis_and_undoes_it_within_the_band(traces, period):
    frame, gather = LocalSpectra(traces, 203, period), in_band(traces, 203)
    spectra = noise(2, *frame.shape, seed=1)
    forward, back = (
        np.vdot(frame.analyse(gather), spectra),
        np.vdot(gather, frame.synthesise(spectra)),
    )
    assert forward == pytest.approx(back, rel=1e-3, abs=1e-3)
    assert np.std(frame.synthesise(frame.analyse(gather)) - gather) < 0.03 * gather.std()


def test_a_patch_holds_the_fourier_transform_of_its_window():
    gather = noise(48, 200)
    real, imaginary = LocalSpectra(48, 200, 10.0).analyse(gather)[:, 1, :, 2]
    windows = np.outer(signal.windows.cosine(24), signal.windows.cosine(64))
    half_a_bin = np.exp(-1j * np.pi * np.arange(64) / 64)
    expected = np.fft.fft2(gather[12:36, 32:96] * windows * half_a_bin, norm="ortho") * np.sqrt(2)
    np.testing.assert_allclose(real + 1j * imaginary, expected[:, : real.shape[1]], atol=1e-4)


def test_smoothing_is_gaussian_and_wraps_round_in_wavenumber_alone():
    values, widths = noise(9, 24, 12, 20), Widths(0.6, 1.2, 0.5, 2.0)
    modes = ["constant", "wrap", "constant", "constant"]
    sums, counts = (
        ndimage.gaussian_filter(x, widths, mode=modes) for x in (values, 1 + 0 * values)
    )
    np.testing.assert_allclose(smooth(values, widths), sums / counts, atol=2e-3)
    np.testing.assert_allclose(smooth(values, widths, 2), (sums / counts)[..., ::2], atol=2e-3)


def test_refining_restores_a_smooth_function():
    fine = np.broadcast_to(np.arange(15, dtype=np.float32), (2, 24, 3, 15))
    np.testing.assert_allclose(refine(fine[..., ::2], 15), fine, atol=1e-5)


def test_the_local_sums_and_the_correction_are_those_of_the_formulas():
    panels = in_band(36, 300, seed=1), in_band(36, 300)
    regression, frame = DipRegression(*panels, [], 10.0), LocalSpectra(36, 300, 10.0)
    scale = np.sqrt(np.mean(np.square(panels).sum(axis=0)))
    multiples, residual = (np.tensordot([1, 1j], frame.analyse(x / scale), 1) for x in panels)
    weights = 1 / (
        smooth(abs(residual) ** 2, gains._POWER_WIDTHS) + 0.1 * abs(multiples) ** 2 + 1e-9
    )
    products = weights * multiples.conj() * residual
    terms = np.array([weights * abs(multiples) ** 2, products.real, products.imag])
    sums = smooth(terms, gains._GAIN_WIDTHS, 2)
    np.testing.assert_allclose(regression.sums, sums, atol=1e-4)

    real, imaginary = refine(sums[1:] / (sums[0] + 0.05), multiples.shape[-1])
    left = residual - (real + 1j * imaginary) * multiples
    errors = 1.7 * 0.07 * smooth(abs(multiples) ** 2, gains._ERROR_WIDTHS)
    odds = (errors / (smooth(abs(left) ** 2, gains._POWER_WIDTHS) + 1e-9)) ** 0.8
    found = 1.25 * (0.6 * real + 0.3j * imaginary) * multiples + 0.75**2 * left * odds / (1 + odds)
    expected = scale * frame.synthesise(np.array([found.real, found.imag], np.float32))
    np.testing.assert_allclose(
        sum(regression.correction(regression.sums, 0.07, 0.6, 0.3)),
        expected,
        atol=1e-3 * expected.std(),
    )
