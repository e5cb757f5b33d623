import numpy as np
import pytest
from scipy.signal import hilbert

from seisdemult.errors import ConfigError
from seisdemult.synth import model_gather


def peak(trace, time, interval=0.004):
    """The time and the analytic value of the strongest event within 30 ms of a time."""
    analytic = hilbert(trace)
    near = np.flatnonzero(np.abs(np.arange(len(trace)) * interval - time) < 0.03)
    best = near[np.abs(analytic[near]).argmax()]
    return best * interval, analytic[best]


def similarity(a, b):
    return np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b)


def test_data_are_primaries_multiples_and_the_noise_asked_for():
    gather = model_gather(3, noise=0.2)
    clean = gather.primaries + gather.multiples
    assert (gather.data - clean).std() / clean.std() == pytest.approx(0.2, rel=0.03)


def test_the_seed_alone_decides_the_result():
    first, again, other = (model_gather(seed, traces=4) for seed in (1, 1, 2))
    assert np.array_equal(first.data, again.data)
    assert np.array_equal(first.templates, again.templates)
    assert abs(similarity(first.data, other.data)) < 0.9


def test_the_seabed_follows_the_hyperbola_of_water():
    gather = model_gather(0, water_depth=300)
    for k in (0, 20, 47):
        expected = np.hypot(0.4, gather.offsets[k] / 1500)
        assert peak(gather.primaries[k], expected)[0] == pytest.approx(expected, abs=0.02)


def test_the_first_multiple_is_twice_as_late_and_of_opposite_sign():
    gather = model_gather(0, water_depth=300)
    x = gather.offsets[0] / 1500
    time, primary = peak(gather.primaries[0], np.hypot(0.4, x))
    later, multiple = peak(gather.multiples[0], np.hypot(0.8, x))
    assert later**2 - x**2 == pytest.approx(4 * (time**2 - x**2), rel=0.02)
    assert (multiple / primary).real < -0.2
    assert np.abs(gather.multiples[:, :170]).max() < 0.01 * np.abs(gather.multiples).max()


def test_one_filter_corrects_an_error_free_srme_template_but_not_a_usual_one():
    def left_by_best_filter(error):
        gather = model_gather(1, template_error=error)
        template, wanted = np.fft.rfft(gather.templates[0]), np.fft.rfft(gather.multiples)
        response = (wanted * template.conj()).sum(0) / (np.abs(template) ** 2).sum(0)
        return np.linalg.norm(wanted - response * template) / np.linalg.norm(wanted)

    assert left_by_best_filter(0) < 0.1
    assert 0.25 < left_by_best_filter(1) < 0.8


def test_the_water_layer_template_predicts_most_multiples_but_not_all():
    gather = model_gather(1, template_error=0)
    assert 0.8 < similarity(gather.templates[1], gather.multiples) < 0.999


@pytest.mark.parametrize(("interval", "frequency"), [(0.0005, 60), (0.002, 30), (0.008, 12)])
def test_the_spectrum_peaks_near_the_frequency_asked_for(interval, frequency):
    gather = model_gather(0, traces=8, samples=1024, interval=interval, frequency=frequency)
    power = (np.abs(np.fft.rfft(gather.primaries)) ** 2).sum(0)
    centre = np.average(np.fft.rfftfreq(1024, interval), weights=power)
    assert centre == pytest.approx(frequency, rel=0.2)


def test_the_smallest_gather_is_finite():
    gather = model_gather(traces=1, samples=16)
    assert gather.data.shape == (1, 16)
    assert np.isfinite(gather.templates).all()


@pytest.mark.parametrize(
    "wrong", [{"traces": 0}, {"frequency": 120}, {"water_depth": 5000}, {"noise": float("nan")}]
)
def test_impossible_models_are_refused(wrong):
    with pytest.raises(ConfigError, match=f"{next(iter(wrong))} is .*expected"):
        model_gather(**wrong)
