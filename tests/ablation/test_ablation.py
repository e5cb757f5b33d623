"""Each stage, guard and tuned constant of the first pass has a case that is worse without it."""

import pytest

from benchmarks.ablation import ABLATIONS, loss
from tests.separation.scoring import FIRST_SEED


@pytest.mark.parametrize("name", ABLATIONS)
def test_the_first_pass_is_worse_without(name):
    assert loss(ABLATIONS[name], FIRST_SEED) > 0.05
