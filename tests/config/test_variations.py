import pytest

from seisdemult.config.variations import combinations
from seisdemult.errors import ConfigError


def test_several_keys_give_every_combination():
    found = combinations(["a=1, 2,1", "b.c=x,y"])
    assert found == [("a=1", "b.c=x"), ("a=1", "b.c=y"), ("a=2", "b.c=x"), ("a=2", "b.c=y")]


def test_a_value_may_be_a_list_a_section_or_empty():
    found = combinations(["a=[1,[2,3]],{b: 1, c: 2},"])
    assert found == [("a=[1,[2,3]]",), ("a={b: 1, c: 2}",), ("a=",)]


@pytest.mark.parametrize(
    ("varied", "message"),
    [
        (["strength"], "expected KEY=A,B,C"),
        (["strength=1"], "is 1; expected 2 to 12"),
        (["a=1,2,3,4", "b=1,2,3,4"], "is 16; expected 2 to 12"),
        (["a=1,2", "a=3,4"], "names a twice"),
        (["gather.select=1,2"], "gather must be the same"),
        (["input=a,b"], "input must be the same"),
    ],
)
def test_what_cannot_be_compared_is_refused(varied, message):
    with pytest.raises(ConfigError, match=message):
        combinations(varied)
