"""The first pass's compiled loops, against plain NumPy and SciPy."""

import numpy as np
import pytest
from scipy import linalg, ndimage, stats

from seisdemult.separation.matching.components import Components
from seisdemult.separation.matching.lateral_prediction import unpredicted
from seisdemult.separation.matching.shaping import Shaping, update_shaping
from seisdemult.separation.numerics.equations import as_band, mix, normal_equations
from seisdemult.separation.numerics.filtering import (
    Fir,
    correlate,
    left_by,
    mean_squares,
    sum_across,
    weighted_dot,
)
from seisdemult.separation.numerics.marginal_likelihood import (
    Posterior,
    Prior,
    SearchRange,
    maximise,
    posterior,
)
from seisdemult.separation.numerics.priors import autoregressive, grid_prior
from seisdemult.separation.numerics.scales import Scales, measure_scales
from seisdemult.separation.numerics.weighting import Weighting, variance_inflation


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def delayed(panel, lag):
    return ndimage.shift(panel, (0, lag), order=0)


def interpolation(samples, knots):
    places = np.linspace(0, samples, knots)
    return np.array([np.interp(np.arange(samples), places, one) for one in np.eye(knots)])


def dense(prior):
    size = prior.diagonals.shape[1]
    pairs = zip(prior.offsets, prior.diagonals, strict=True)
    lower = sum(np.diag(values[: size - offset], -offset) for offset, values in pairs)
    return lower + np.tril(lower, -1).T


@pytest.mark.parametrize(("first_lag", "count"), [(0, 1), (-7, 5), (3, 22), (-60, 130)])
def test_convolution_and_its_adjoint(first_lag, count):
    panel, other, taps = noise(3, 80), noise(3, 80, seed=1), noise(count, seed=2)
    columns = np.array([delayed(panel, first_lag + k) for k in range(count)])
    filtered = Fir(taps.astype(float), first_lag).apply(panel)
    np.testing.assert_allclose(filtered, np.tensordot(taps, columns, 1), atol=1e-4)
    products = correlate(other, panel, first_lag, count)
    np.testing.assert_allclose(products, np.tensordot(columns, other), atol=1e-4)


def test_coefficients_are_linear_between_knots():
    columns, coefficients = noise(3, 2, 96), noise(2, 4, 3, seed=1)
    at_samples = coefficients.transpose(2, 0, 1) @ interpolation(96, 4)
    np.testing.assert_allclose(
        mix(columns, coefficients), np.sum(at_samples * columns, 0), atol=1e-5
    )


@pytest.mark.parametrize("step", [1, 3])
def test_stencils_are_convolutions_in_two_dimensions(step):
    parts, stencils = [noise(5, 48), noise(5, 48, seed=1)], noise(4, 2, 3, 3, seed=2)
    stencils[1, 1] = 0
    inner = np.arange(1, 4)[:, None] + [-1, 0, 1]
    expected = sum(
        stencils[:, part, across, tap, None, None] * delayed(parts[part], (tap - 1) * step)[rows]
        for part in range(2)
        for across, rows in enumerate(inner.T)
        for tap in range(3)
    )
    np.testing.assert_allclose(
        Components(stencils, inner, step).columns(parts), expected, atol=1e-5
    )


def test_components_are_uncorrelated_and_start_with_the_template():
    template = ndimage.gaussian_filter(noise(20, 256), 0.8)
    parts, weights = [template, template + noise(20, 256, seed=1)], noise(20, 256, seed=2) ** 2
    columns = Components.of(parts, weights, 1, dips=True).columns(parts).reshape(8, -1)
    gram = columns * weights.ravel() @ columns.T
    np.testing.assert_allclose(gram / gram[0, 0], np.eye(8), atol=0.01)
    np.testing.assert_allclose(columns[0], template.ravel(), atol=1e-6)


def test_no_difference_is_taken_across_a_silent_trace():
    template = noise(12, 64) * (np.arange(12) != 5)[:, None].astype(np.float32)
    neighbours = Components.of([template], np.ones_like(template), 1, dips=True).neighbours
    assert np.flatnonzero(neighbours[:, 0] == neighbours[:, 2]).tolist() == [0, 4, 5, 6, 11]


def test_sums():
    panel, other = noise(7, 80), noise(7, 80, seed=1)
    across = ndimage.convolve1d(panel, np.ones(5), axis=0, mode="constant")
    np.testing.assert_allclose(sum_across(panel, 2), across, atol=1e-5)
    np.testing.assert_allclose(left_by(panel, other, other), other - panel * other, atol=1e-5)
    cells = panel[:, :64].reshape(7, 2, 32)
    np.testing.assert_allclose(mean_squares(panel, 32), np.mean(cells**2, axis=2), rtol=1e-5)
    assert weighted_dot(panel, other, other) == pytest.approx(np.sum(panel * other**2), rel=1e-4)


def test_normal_equations_are_those_of_the_design_matrix():
    target, weights = noise(1, 96), noise(1, 96, seed=1) ** 2
    columns = noise(6, 1, 96, seed=2)
    design = (interpolation(96, 4)[:, None] * columns[:, 0]).reshape(-1, 96)
    blocks, right = normal_equations(target, weights, columns, 32)
    band, expected = as_band(blocks[0], np.arange(2), 12), design * weights @ design.T
    np.testing.assert_allclose(dense(Prior(np.arange(12), band.T, 0)), expected, atol=1e-3)
    np.testing.assert_allclose(right.ravel(), design * weights @ target[0], atol=1e-3)


@pytest.mark.parametrize("order", [1, 2])
def test_a_chain_is_stationary_with_a_variance_of_one(order):
    prior = grid_prior(autoregressive(9, 4.0, order), autoregressive(1, 1.0, order), [0.0])
    covariance = np.linalg.inv(dense(prior))
    np.testing.assert_allclose(covariance, linalg.toeplitz(covariance[0]), atol=1e-9)
    assert covariance[0, 0] == pytest.approx(1)
    assert 0.3 < covariance[0, 4] < 0.5


@pytest.mark.parametrize("lateral", [1, 2, 5])
def test_the_marginal_likelihood_is_the_log_of_a_ratio_of_likelihoods(lateral):
    chains = autoregressive(6, 3.0, 2), autoregressive(lateral, 2.0, 2)
    prior, size = grid_prior(*chains, [-1.0, 0.5]), 12 * lateral
    along, across = (dense(grid_prior(one, autoregressive(1, 1.0, 1), [0.0])) for one in chains)
    precision = np.kron(np.kron(along, across), np.diag(np.exp([1.0, -0.5])))
    np.testing.assert_allclose(dense(prior), precision, atol=1e-9)

    design, data = np.triu(np.tril(noise(size, size).astype(float), 3)), noise(size, seed=1)
    normal, band = design.T @ design, np.zeros((size, 4 * lateral + 6))
    for below in range(4):
        band[: size - below, below] = normal.diagonal(below)
    found = posterior(band, design.T @ data, prior)
    covariance = np.eye(size) + design @ np.linalg.solve(precision, design.T)
    ratio = stats.multivariate_normal(cov=covariance).logpdf(data) - stats.norm.logpdf(data).sum()
    assert found.likelihood == pytest.approx(2 * ratio, abs=1e-4)
    np.testing.assert_allclose(found.mean, np.linalg.solve(normal + precision, design.T @ data))


@pytest.mark.parametrize(("size", "width"), [(1, 1), (7, 13), (50, 6), (83, 83), (201, 61)])
def test_banded_systems_of_any_shape_are_solved(size, width):
    band = noise(size, width).astype(float) * (np.add.outer(range(size), range(width)) < size)
    right, prior = noise(size).astype(float), Prior(np.zeros(1, int), np.full((1, size), 99.0), 0)
    found = posterior(band, right, prior)
    lower = band.T[:size] + 99 * np.eye(min(size, width), 1)
    factor = linalg.cholesky_banded(lower, lower=True)
    np.testing.assert_allclose(found.mean, linalg.cho_solve_banded((factor, True), right))
    assert found.likelihood == pytest.approx(right @ found.mean - 2 * np.log(factor[0]).sum())


def test_the_search_stops_at_the_top_or_at_the_end_of_a_range():
    def hill(point):
        return Posterior(-((point[0] - 3) ** 2) - (point[1] + 9) ** 2, np.array(point))

    point, best = maximise(hill, (0.0, 0.0), [SearchRange(-5, 5, 1)] * 2)
    assert tuple(best.mean) == point == (3, -5)


def test_one_step_of_shaping_finds_exact_filters():
    templates = [noise(4, 512), noise(4, 512, seed=1)]
    data = 2 * delayed(templates[0], 7) - delayed(templates[1], -3)
    weights = 1e4 * noise(4, 512, seed=2) ** 2
    shaping, left = update_shaping(Shaping.zero(2, 4.0), data, weights, templates, inflation=1.0)
    assert left.std() < 0.01 * data.std()
    taps, first_lag = shaping.filter(0)
    assert taps[7 - first_lag] == pytest.approx(2, rel=0.01)


def test_prediction_takes_out_a_dipping_wave_but_not_noise():
    wave = ndimage.gaussian_filter1d(noise(600), 1.5)
    dipping = np.array([wave[trace : trace + 512] for trace in range(16)])
    assert unpredicted(dipping, Scales(9.0)).std() < 0.1 * dipping.std()
    assert unpredicted(noise(16, 512), Scales(9.0)).std() > 0.95


def test_weights_are_one_over_the_local_power():
    residual = noise(40, 512) * np.repeat(np.float32([10, 1]), 256)
    weights = Weighting(residual, np.ones_like(residual), 9.0, 3.0).of(residual)
    assert np.median(weights[:, :230]) == pytest.approx(0.01, rel=0.1)
    assert np.median(weights[:, 280:]) == pytest.approx(1, rel=0.1)


def test_variance_inflation_counts_the_copies_of_a_sample():
    ones = np.ones((8, 4096), np.float32)
    residual, template = noise(8, 4096), noise(8, 4096, seed=1)
    assert variance_inflation(residual, ones, template, 40.0) == 2  # the least
    residual, template = (panel[:, :512].repeat(8, axis=1) for panel in (residual, template))
    assert variance_inflation(residual, ones, template, 40.0) == pytest.approx(8, rel=0.2)


@pytest.mark.filterwarnings("error")
def test_variance_inflation_of_a_nearly_silent_template():
    ones, faint = np.ones((1, 256), np.float32), 1e-21 * noise(1, 256, seed=1)
    assert np.isfinite(variance_inflation(noise(1, 256), ones, faint, 9.0))


def test_a_long_period_is_decimated_whatever_else_the_template_holds():
    time = np.arange(4096, dtype=np.float32)[None]
    tones = np.sin(time / 60) + 0.03 * np.sin(2.5 * time) * np.exp(-time / 4000)
    scales = measure_scales(np.sin(time / 60), tones[None])
    assert scales.period > 200
    assert scales.decimated().period <= 48


def test_silence_before_and_after_the_events_is_not_taken_for_a_perfect_fit():
    data = noise(8, 512) * ((np.arange(512) > 200) & (np.arange(512) < 300))
    weights = Weighting(data, np.ones_like(data), 9.0, 1.1).of(data)
    assert weights[:, :180].max() < 1e4
    assert weights[:, :380].max() < 1e5
