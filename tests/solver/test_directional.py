"""The directional frame, and solves in which it joins the traces."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from seisdemult.solver import Bounds, DirectionalFrame, FilterModel, Penalties, Solution, solve
from tests.solver.problems import Judge, problem

LAGS = [(-1, 0, 1), (0, 2)]
each_frame = pytest.mark.parametrize(
    "frame",
    [DirectionalFrame(*size) for size in [(1, 1, 1), (2, 3, 24), (3, 9, 101), (4, 37, 200)]],
    ids=lambda frame: f"{frame.traces}x{frame.samples}",
)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def local_spectra(frame, gather):
    """The frame by its definition, with NumPy's FFT, in the order of `to_grid`."""
    width, length = frame.patch_traces, frame.patch_samples
    padded = np.pad(gather, [(width // 2, width), (length // 2, length)])
    patches = np.lib.stride_tricks.sliding_window_view(padded, (width, length))
    patches = patches[:: width // 2, :: length // 2][: frame.grid_shape[1], : frame.grid_shape[2]]
    across, along = (np.sin(np.pi * (np.arange(n) + 0.5) / n) for n in (width, length))
    half_step = np.exp(-1j * np.pi * np.arange(length) / length)
    spectra = np.sqrt(2) * np.fft.fft2(patches * across[:, None] * along * half_step, norm="ortho")
    spectra = np.moveaxis(spectra[..., : length // 2], -1, 0)
    return np.stack([spectra.real, spectra.imag], axis=3)


@each_frame
def test_the_analysis_is_a_windowed_fourier_transform(frame):
    gather = noise(frame.traces, frame.samples)
    bands = frame.analyse(gather)
    np.testing.assert_allclose(frame.to_grid(bands), local_spectra(frame, gather), atol=1e-5)
    np.testing.assert_array_equal(frame.from_grid(frame.to_grid(bands)), bands)


@each_frame
def test_synthesis_is_the_adjoint(frame):
    gather, bands = noise(frame.traces, frame.samples), noise(1, frame.bands, frame.width, seed=1)
    forward, backward = frame.analyse(gather) * bands, gather * frame.synthesise(bands)
    assert forward.sum() == pytest.approx(backward.sum(), abs=1e-3)


@each_frame
def test_the_frame_is_tight(frame):
    gather = noise(frame.traces, frame.samples)
    np.testing.assert_allclose(frame.synthesise(frame.analyse(gather)), gather, atol=1e-5)
    for window in frame.windows():
        np.testing.assert_allclose(np.sum(window**2, axis=0), 1)


def test_subbands_are_octaves_and_gains_are_those_of_white_noise():
    frame = DirectionalFrame(4, 64, 512)
    for band, cycles in enumerate([0.008, 0.047, 0.09, 0.18, 0.36]):
        wave = np.cos(2 * np.pi * (cycles * np.arange(512) + 0.1 * np.arange(64)[:, None]))
        assert np.argmax(np.sum(frame.analyse(wave)[0] ** 2, axis=1)) == band
    inner = frame.to_grid(frame.analyse(noise(64, 512)))[:, 1:-1, 1:-1]
    assert inner.std() == pytest.approx(frame.gains[0], rel=0.02)


def test_a_gather_of_another_shape_is_refused():
    case = problem(24, traces=3)
    frame = DirectionalFrame(2, 2, 24)
    with pytest.raises(ValueError, match="expected"):
        frame.analyse(case.data)
    with pytest.raises(ValueError, match="a frame for"):
        solve(case.data, case.model, frame, Bounds(1, 1, 1), max_iterations=1, tolerance=0)


class GatherJudge:
    """For CVXPY: each trace's own misfit and filter terms, and subbands that join them."""

    def __init__(self, case, frame, own_terms):
        self.traces = []
        for t, terms in enumerate(own_terms):
            model = FilterModel(case.model.templates[:, [t]], LAGS, case.model.spacing)
            self.traces.append(Judge(case._replace(data=case.data[[t]], model=model), terms))
        units = np.eye(case.data.size).reshape(-1, *case.data.shape)
        atoms = np.stack([local_spectra(frame, unit) for unit in units], axis=-1)
        primaries = cp.hstack([judge.y for judge in self.traces])
        rows = (atoms[frame.octaves == band].reshape(-1, len(units)) for band in range(frame.bands))
        self.norms = cp.hstack([cp.norm1(sparse.csr_array(one) @ primaries) for one in rows])
        self.objective = sum(judge.objective for judge in self.traces)
        self.limits = [size <= bound for judge in self.traces for size, bound in judge.limits]

    def worst_ratio(self, found):
        """Take the solution as the variables' values."""
        each = (Solution(*(field[[t]] for field in found)) for t in range(len(self.traces)))
        return max(judge.score(one)[1] for judge, one in zip(self.traces, each, strict=True))


def small_gather(spacing):
    """Its traces differ in strength, and so would not be weighted alike if solved apart."""
    case = problem(24, spacing=spacing, traces=3, levels=1, seed=2)
    gains = np.array([1, 3, 0.5])[:, None]
    case = case._replace(data=gains * case.data, filters=gains[..., None] * case.filters)
    return case, DirectionalFrame(2, 3, 24)


@pytest.mark.parametrize(
    ("norm", "spacing", "precondition"), [("l12", 8, True), ("nuclear", 1, True), ("l2", 1, False)]
)
def test_the_bounded_form_reaches_the_optimum(norm, spacing, precondition):
    case, frame = small_gather(spacing)
    own = case.true_bounds(norm, epsilon=1 if precondition else 5, lambda_=np.array([0.2, 0.5, 1]))
    beta = 0.1 * np.abs(frame.analyse(case.data)).sum(axis=2)
    terms = Bounds(own.epsilon, own.lambda_, beta, norm)
    options = {"max_iterations": 50_000, "tolerance": 1e-3, "precondition": precondition}
    found = solve(case.data, case.model, frame, terms, **options)
    pairs = zip(own.epsilon, own.lambda_, strict=True)
    judge = GatherJudge(case, frame, [Bounds(*pair, np.inf, norm) for pair in pairs])
    limits = [*judge.limits, judge.norms <= beta[0]]
    optimum = cp.Problem(cp.Minimize(judge.objective), limits).solve(cp.CLARABEL)
    assert found.converged.all()
    assert judge.worst_ratio(found) <= 1.01
    assert np.all(judge.norms.value <= 1.01 * beta[0])
    assert judge.objective.value == pytest.approx(optimum, rel=0.01)
    np.testing.assert_allclose(found.multiples, case.model.apply(found.filters), atol=1e-5)


def test_the_penalised_form_reaches_the_optimum():
    case, frame = small_gather(8)
    epsilon, kappa1, tau = case.true_bounds().epsilon, np.array([2.0, 4, 8]), [0.5, 1, 4]
    terms = Penalties(epsilon, 0.1, kappa1, tau=tau)
    found = solve(case.data, case.model, frame, terms, max_iterations=10_000, tolerance=1e-3)
    own = [Penalties(epsilon[t], 0.1, 0, tau=tau[t]) for t in range(3)]
    judge = GatherJudge(case, frame, own)
    objective = judge.objective + kappa1 @ judge.norms
    optimum = cp.Problem(cp.Minimize(objective), judge.limits).solve(cp.CLARABEL)
    assert found.converged.all()
    assert judge.worst_ratio(found) <= 1.01
    assert objective.value == pytest.approx(optimum, rel=0.01)
