"""Each stage and guard of the first pass, and some constants, have a case that needs them."""

import pytest

from benchmarks.ablation import ABLATIONS, loss
from tests.separation.scoring import FIRST_SEED


@pytest.mark.parametrize("name", ABLATIONS)
def test_the_first_pass_is_worse_without(name):
    assert loss(ABLATIONS[name], FIRST_SEED) > 0.05
