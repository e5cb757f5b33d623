import numpy as np
import pytest

from seisdemult import separate
from tests.job.survey import QUICK, arrays, run_here, save, shot_fields, values_of, write_config


def multiples_of(data, template, fields, **settings):
    save("data.sgy", data, fields)
    save("template.sgy", template, fields)
    write_config(output={"multiples": "m.sgy"}, **settings)
    totals = run_here(overwrite=True)
    return values_of("m.sgy"), totals


@pytest.mark.parametrize("codes", [(11, 12), (11, 12, 13, 14)])
def test_interleaved_sensors_give_what_each_would_alone(codes):
    count = len(codes)
    data, template = arrays(150 * count, samples=64)
    data[1::count] *= -1e7  # in other units, and of the other polarity
    fields = {name: values.repeat(count) for name, values in shot_fields([150]).items()}
    trid = np.tile(codes, 150)
    trid[[0, 41]] = 2
    found, totals = multiples_of(data, template, fields | {"trid": trid})
    assert (totals.gathers, totals.wild, totals.processed) == (1, 0, len(data) - 2)
    for turn in range(count):
        own = {"trid": np.where(trid == 2, 2, 1)[turn::count]} | shot_fields([150])
        alone, _ = multiples_of(data[turn::count], template[turn::count], own)
        assert np.array_equal(found[turn::count], alone)


def test_traces_with_different_delays_are_fitted_by_time():
    shifts = np.random.default_rng(0).integers(0, 30, 20)
    shifts[:2] = 0, 30
    recorded = (np.arange(126) >= shifts[:, None]) & (np.arange(126) < shifts[:, None] + 96)
    data, template = (np.where(recorded, one, 0) for one in arrays(20, samples=126))
    window = {"start": "0.3 s", "taper": 0}
    found, _ = multiples_of(
        *(one[recorded].reshape(20, 96) for one in (data, template)),
        shot_fields([20]) | {"delrt": 100 + 4 * shifts},
        window=window,
    )
    call = {"data": data, "templates": template, "start": 0.2, "taper": 0} | QUICK
    assert np.array_equal(found.ravel(), separate(**call).multiples[recorded])


def test_delays_far_apart_are_not_padded_to_one_axis():
    data, template = arrays(20)
    fields = shot_fields([20]) | {"delrt": np.repeat([0, 30_000], 10)}
    found, _ = multiples_of(data, template, fields)
    apart, _ = multiples_of(data, template, shot_fields([10, 10]))
    assert np.array_equal(found, apart)
