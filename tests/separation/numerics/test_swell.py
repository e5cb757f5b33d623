import numpy as np
import pytest

from seisdemult.separation.numerics.scales import measure_scales
from seisdemult.synth import model_gather


@pytest.mark.parametrize("trace", [None, 1, 2, 17, 30])
def test_swell_is_found_on_any_one_trace(trace):
    gather = model_gather(1, traces=32)
    data = gather.data.astype(np.float32)
    if trace:
        data[trace] += 20 * data.std() * np.sin(2 * np.pi * 2 * 0.004 * np.arange(data.shape[1]))
    assert measure_scales(data, np.float32(gather.templates[:1])).swell == bool(trace)
