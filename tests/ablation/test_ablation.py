"""Each stage, guard and hyperparameter of the first pass has a case that needs it."""

from dataclasses import fields

import pytest

from benchmarks.ablation import ABLATIONS, loss
from seisdemult.separation.matching import Tuning
from tests.separation.scoring import FIRST_SEED


@pytest.mark.parametrize("name", ABLATIONS)
def test_the_first_pass_is_worse_without(name):
    assert loss(ABLATIONS[name], FIRST_SEED) > 0.05


def test_every_field_of_the_tuning_is_tried():
    tried = {name for ablation in ABLATIONS.values() for name in ablation.tuning}
    assert tried == {field.name for field in fields(Tuning)}
