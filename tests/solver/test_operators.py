import numpy as np
import pytest
from scipy.linalg import block_diag

from seisdemult.compiled import kernel
from seisdemult.solver import FilterModel, Frame
from seisdemult.solver.convolution import correlate, take_templates
from tests.solver.published import analyse, delayed

FRAMES = [
    Frame(kind, *rest)
    for kind in ("undecimated", "orthogonal")
    for rest in [
        ("sym4", 4, 256),
        ("haar", 3, 37),
        ("db3", 5, 101),
        ("coif2", 2, 1),
        ("db10", 1, 16),
    ]
]
each_frame = pytest.mark.parametrize("frame", FRAMES, ids=lambda f: f"{f.kind}-{f.wavelet}")
each_grid = pytest.mark.parametrize(
    ("samples", "spacing"), [(1, 1), (2, 5), (50, 1), (50, 7), (65, 32), (64, 32), (40, 100)]
)
LAGS = [[-4, 0, 3, 60], range(-7, 8)]


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


@each_frame
def test_subbands_are_those_of_pywavelets_rolled(frame):
    traces = noise(2, frame.samples)
    ours = frame.analyse(traces)
    for band, theirs in enumerate(analyse(frame, traces.astype(float))):
        assert not ours[:, band, frame.lengths[band] :].any()
        padded = np.zeros_like(theirs)
        padded[:, : frame.lengths[band]] = ours[:, band, : frame.lengths[band]]
        rolls = range(theirs.shape[1])
        assert min(np.abs(np.roll(padded, -roll, 1) - theirs).max() for roll in rolls) < 1e-5


@each_frame
def test_synthesis_is_the_adjoint_and_the_inverse(frame):
    traces, bands = noise(2, frame.samples), noise(2, frame.bands, frame.width, seed=1)
    forward, backward = frame.analyse(traces) * bands, traces * frame.synthesise(bands)
    assert forward.sum() == pytest.approx(backward.sum(), abs=1e-4)
    np.testing.assert_allclose(frame.synthesise(frame.analyse(traces)), traces, atol=1e-5)


@pytest.mark.parametrize("kind", ["undecimated", "orthogonal"])
@pytest.mark.parametrize("wavelet", ["sym4", "db3"])
def test_gains_and_delays_describe_a_coefficient(kind, wavelet):
    frame = Frame(kind, wavelet, 3, 256)
    for band, atoms in enumerate(frame.analyse(np.eye(256)).transpose(1, 2, 0)):
        middle = frame.lengths[band] // 2
        energy = atoms[middle] ** 2
        assert np.sqrt(energy.sum()) == pytest.approx(frame.gains[band], rel=1e-5)
        centre = middle * frame.steps[band] - frame.delays[band]
        assert np.average(np.arange(256), weights=energy) == pytest.approx(centre, abs=1e-3)


@each_grid
def test_filters_are_interpolated_and_applied(samples, spacing):
    model = FilterModel(noise(2, 3, samples), LAGS, spacing)
    filters, places = noise(*model.shape, seed=1), np.arange(model.knots) * spacing
    expanded = np.apply_along_axis(lambda h: np.interp(range(samples), places, h), 1, filters)
    terms = expanded * [delayed(model, trace) for trace in range(3)]
    np.testing.assert_allclose(model.expand(filters), expanded, atol=1e-6)
    np.testing.assert_allclose(model.apply(filters), terms.sum(axis=2), atol=1e-4)
    shares = [terms[..., :4].sum(axis=2), terms[..., 4:].sum(axis=2)]
    np.testing.assert_allclose(model.shares(filters), shares, atol=1e-4)


@kernel
def adjoint(model, templates, factors, signal, out):
    take_templates(model, templates, 0, factors)
    correlate(model, signal, len(model.lags), out)


@each_grid
def test_correlation_is_the_adjoint_of_filtering(samples, spacing):
    model = FilterModel(noise(2, 1, samples), LAGS, spacing)
    filters, signal, rows = noise(*model.shape, seed=1), model.signal(), model.to_rows(0)
    signal[:samples] = noise(samples, seed=2)
    adjoint(model.convolution(), model.templates, np.ones((1, 2)), signal, rows[0])
    forward = model.apply(filters)[0] @ signal[:samples]
    assert np.sum(filters * model.from_rows(rows)) == pytest.approx(forward, abs=1e-3)


def test_rho_is_each_norm_by_its_definition():
    model = FilterModel(noise(2, 1, 20), [[-1, 0, 1], [0, 2]], 1)
    filters = noise(*model.shape, seed=1)
    own = [filters[0, :, :3], filters[0, :, 3:]]
    products = np.split(filters[0] * delayed(model), [3], axis=1)
    expected = {
        "l1": np.abs(filters).sum(),
        "l2": np.sum(filters**2),
        "l12": sum(np.linalg.norm(h, axis=1).sum() for h in own),
        "nuclear": sum(np.linalg.norm(block_diag(*rows), "nuc") for rows in products),
    }
    assert {norm: model.rho(filters, norm)[0] for norm in expected} == pytest.approx(expected)


@pytest.mark.parametrize("norm", ["l1", "l2", "l12", "nuclear"])
def test_rho_on_the_knots_is_at_least_rho_of_every_sample(norm):
    coarse, fine = (FilterModel(noise(2, 3, 70), LAGS, spacing) for spacing in (16, 1))
    filters = 1 + 0.1 * noise(*coarse.shape, seed=1)
    ratio = coarse.rho(filters, norm) / fine.rho(coarse.expand(filters), norm)
    assert np.all((ratio >= 1) & (ratio < 1.2))
