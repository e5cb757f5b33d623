from pathlib import Path

import pytest

from seisdemult.errors import OutputError
from tests.job.survey import names, run_here, stage, stop_after, values_of

OUTPUT = {"primaries": "p.sgy", "multiples": "m.sgy", "report": "r.json"}


def contents():
    return {name: found for name in names() if (found := Path(name).read_bytes())}


@pytest.mark.parametrize(
    ("earlier", "trial"),
    [
        ([], ["gather.select=101-120"]),
        (["gather.select=101-120"], ["gather.select=101"]),
        ([], ["gather.select=101", "output={subtracted: t.sgy, report: r.json}"]),
    ],
)
def test_a_trial_never_replaces_a_result(earlier, trial):
    stage([8] * 24, samples=16, output=OUTPUT)
    run_here(*earlier)
    before = contents()
    with pytest.raises(OutputError, match=r"result of a larger run.*outputs of its own"):
        run_here(*trial, overwrite=True)
    assert names() == before.keys()
    assert contents() == before


@pytest.mark.parametrize("outputs", [[], ["output={multiples: m.sgy}"]])
def test_a_trial_never_discards_a_stopped_run(outputs):
    stage([100] * 14, samples=16, output=OUTPUT)
    stop_after(1)
    before = contents()
    with pytest.raises(OutputError, match="outputs of its own"):
        run_here("gather.select=101", *outputs, overwrite=True)
    assert contents() == before


def test_trials_replace_each_other_and_a_full_run_replaces_them():
    stage([8] * 6, samples=16, output=OUTPUT)
    for select, gathers in (("101-104", 4), ("102", 1), ("101-106", 6), ("101-106", 6), ("", 6)):
        run_here(f"gather.select={select}", overwrite=True)
        assert len(values_of("p.sgy")) == 8 * gathers
