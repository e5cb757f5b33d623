import numpy as np
import pytest
import yaml

from seisdemult.commands.estimate import estimated_settings
from seisdemult.config.load import load_job
from seisdemult.synth import model_gather
from tests.job.survey import arrays, save, shot_fields, write_config


def bounds_of(data, template, fields):
    save("data.sgy", data, fields)
    save("template.sgy", template, fields)
    write_config(method="mlfbf", windowed={})
    bounds = yaml.safe_load(estimated_settings(load_job("job.yaml", []), 2))["bounds"]
    return np.hstack([*bounds["epsilon"], bounds["lambda"], bounds["beta"]])


def test_interleaved_sensors_give_the_bounds_of_gathers_of_their_own():
    data, template = arrays(32)
    data[16:] *= -50
    apart = shot_fields([16, 16]) | {"trid": np.repeat([11, 12], 16)}
    order = np.argsort(apart["tracf"], kind="stable")
    mixed = {"fldr": 101, "offset": apart["offset"][order], "trid": np.tile([11, 12], 16)}
    expected = bounds_of(data, template, apart)
    assert bounds_of(data[order], template[order], mixed) == pytest.approx(expected)


def test_traces_with_different_delays_are_lined_up():
    fields, shifts = shot_fields([16]), 8 * (np.arange(16) % 3)
    recorded = arrays(16)
    lined_up = [
        np.stack([np.pad(row, (k, 16 - k)) for row, k in zip(values, shifts, strict=True)])
        for values in recorded
    ]
    expected = bounds_of(*lined_up, fields)
    assert bounds_of(*recorded, fields | {"delrt": 4 * shifts}) == pytest.approx(expected)


def test_the_order_of_the_channels_does_not_change_the_bounds():
    shot = model_gather(1, traces=24, samples=256)
    data, template, fields = shot.data, shot.templates[0], shot_fields([24])
    turned = {name: values[::-1] for name, values in fields.items()}
    assert np.array_equal(
        bounds_of(data[::-1], template[::-1], turned), bounds_of(data, template, fields)
    )
