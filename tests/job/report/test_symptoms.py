import numpy as np
import pytest

from seisdemult.separation.result import Separation
from seisdemult.separation.symptoms import Symptoms, TraceGeometry, find_symptoms
from seisdemult.synth import model_gather

TIME = np.arange(512)


@pytest.fixture(scope="module", params=[0, 1, 2])
def gather(request):
    return model_gather(request.param, traces=24)


def symptoms(data, templates, multiples, noise=0, offsets=100, delay=0.0):
    noise = noise + np.zeros_like(data)
    yes = np.ones(len(data), bool)
    parts = (data - multiples - noise, multiples, data - multiples, noise)
    result = Separation(*parts, yes, yes, 0 * yes, (), ~yes)
    return find_symptoms(data, templates, result, TraceGeometry(0.004, delay * yes, offsets * yes))


def random_part(gather):
    return gather.data - gather.primaries - gather.multiples


def event(sample):
    return np.tile(1.0 * (abs(TIME - sample) < 3), (12, 1))


def test_the_true_parts_show_no_symptom(gather):
    found = symptoms(gather.data, gather.templates, gather.multiples, random_part(gather))
    assert abs(found.arrival_loss) < 0.01
    assert max(found.template_leads) < 0.01
    assert found.noise_coherence < 0.3
    assert found.added < 0


@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_the_loss_of_the_first_arrivals_is_measured_at_any_scale(gather, scale):
    data = np.float32(scale) * gather.data.astype(np.float32)
    found = symptoms(data, gather.templates, 0.3 * data)
    assert found.arrival_loss == pytest.approx(1 - 0.7**2, abs=1e-3)


def test_multiples_may_overtake_the_first_arrivals_on_the_far_traces(gather):
    far = np.arange(24)[:, None] >= 10
    found = symptoms(gather.data, gather.templates, gather.data * far, offsets=9000)
    assert found.arrival_loss == 0


def test_a_first_event_is_a_multiple_only_if_predicted_at_the_usual_gain():
    first, primary, last = event(100), event(200), event(300)
    data = first + primary + last
    for template, removed, loss in (
        (first + last, first + last, 0),
        (0.3 * first + last, first + last, 1),
        (data, data, 1),
    ):
        assert symptoms(data, [template], removed, offsets=9000).arrival_loss == loss


@pytest.mark.parametrize(
    ("held", "removed", "loss"),
    [(0.2, 0.5, 0.375), (1, 1, 0.5), (0.5, 0.5, 0)],
    ids=["a raised gain", "nothing left", "like a multiple"],
)
def test_a_primary_between_the_seabed_and_its_multiple_is_watched(held, removed, loss):
    seabed, primary, multiple = event(204), event(260), event(404)
    data, template = seabed + primary + multiple, held * primary + multiple
    found = symptoms(data, [template], removed * primary + multiple)
    assert found.arrival_loss == pytest.approx(loss)


def test_a_direct_wave_on_the_near_traces_does_not_hide_the_seabed():
    direct = event(20) * (np.arange(12)[:, None] < 6)
    seabed, multiple = event(204), event(404)
    found = symptoms(direct + seabed + multiple, [0.3 * seabed + multiple], seabed + multiple)
    assert found.arrival_loss == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("offsets", "delay", "is_primary"),
    [(100, 0, True), (1000, 0, False), (-1000, 0, False), (1000, 2, True), (0, 0, False)],
)
def test_the_time_of_the_first_multiple_allows_for_offsets_and_delays(offsets, delay, is_primary):
    seabed, second = event(204), event(300)
    found = symptoms(seabed + second, [second], second, offsets=offsets, delay=delay)
    assert found.arrival_loss == (0.5 if is_primary else 0)


def test_a_record_without_a_quiet_start_has_no_first_arrivals():
    data = np.random.default_rng(0).standard_normal((24, 512))
    found = symptoms(data, [data], 0.9 * data)
    assert (found.arrival_loss, found.template_leads) == (0, (0,))


def test_data_given_as_the_template_lead(gather):
    found = symptoms(gather.templates[0], [gather.templates[1], gather.data], 0 * gather.data)
    assert found.template_leads[0] < 0.05
    assert found.template_leads[1] > 0.4


def test_a_mute_of_the_far_traces_does_not_make_a_template_lead(gather):
    muted = gather.data * ((np.arange(24)[:, None] < 10) | (TIME > 350))
    assert max(symptoms(muted, gather.templates, 0 * muted).template_leads) < 0.01


def test_weak_deep_events_in_the_noise_count_as_much_as_strong_ones():
    deep = 0.05 * event(404)
    deep[1::2] = np.roll(deep[1::2], 8, axis=1)  # a steep dip
    seabed = event(100) + event(108)
    found = symptoms(seabed + deep, [deep], 0, noise=deep)
    assert found.denoising_loss == pytest.approx(0.5, abs=0.05)
    assert found.noise_coherence == pytest.approx(1)


def test_energy_that_is_added_at_depth_shows_beside_a_strong_seabed():
    deep = 0.05 * event(404)
    assert symptoms(event(100) + deep, [deep], -deep).added == pytest.approx(1.5, abs=0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(1, 1), (1, 512), (24, 8), (24, 512)])
@pytest.mark.parametrize("value", [0, np.nan])
def test_empty_traces_show_no_symptom(shape, value):
    data = np.full(shape, value, np.float32)
    found = symptoms(data, [data], np.zeros_like(data))
    assert found in (Symptoms(), Symptoms(template_leads=(0,)))
