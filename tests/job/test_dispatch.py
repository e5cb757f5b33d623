"""Workers that read and write their own ranges, and the run that does it for them."""

import logging
import os
from dataclasses import replace
from pathlib import Path

import pytest

from seisdemult.execution import dispatch
from seisdemult.execution.local import LocalEngine
from seisdemult.execution.tasks import RangeTask
from seisdemult.inputs.files import Inputs
from seisdemult.separation.cost import Cost
from seisdemult.separation.span import Separator
from tests.job.outputs.test_resume import result, staged_with_result
from tests.job.survey import awkward_survey, run_here, stage, stop_after, wait_until


def test_both_ways_give_the_same_bytes_and_resume_each_other(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "seisdemult")
    expected = staged_with_result(**awkward_survey())
    assert "reads and writes every trace" not in caplog.text
    stop_after(1)
    with monkeypatch.context() as patch:
        patch.setattr(Inputs, "range_obstacle", "the test says so")
        stop_after(1500)
    assert "This process reads and writes every trace, since the test says so" in caplog.text
    run_here()
    found, kept = result()
    assert (found, kept >= 1500) == (expected, True)


def test_tasks_shrink_near_the_end_and_may_run_twice(monkeypatch):
    expected = staged_with_result([480] * 14)
    call, sizes = RangeTask.__call__, []

    def twice(task):
        sizes.append(len(task.spans))
        call(task)
        return replace(call(task), seconds=len(task.spans))

    monkeypatch.setattr(RangeTask, "__call__", twice)
    monkeypatch.setattr(Cost, "seconds", 1 / 6)  # for 160 traces, so a second for a span
    monkeypatch.setattr(LocalEngine, "task_seconds", 8.5)
    run_here("workers=1")
    assert result()[0] == expected
    assert sizes == [3, 2, 2]


@pytest.mark.parametrize(
    ("elsewhere", "reason"),
    [("copy.sgy", "sees another or a changed file as copy.sgy"), ("lost", "cannot see lost")],
)
def test_workers_that_see_other_files_get_the_traces_from_the_run(
    monkeypatch, caplog, elsewhere, reason
):
    expected = staged_with_result([400] * 4)
    Path("copy.sgy").write_bytes(bytes(Path("data.sgy").stat().st_size))

    def with_other_path(job, *_):
        return job.model_copy(update={"input": job.input.model_copy(update={"path": elsewhere})})

    monkeypatch.setattr(dispatch, "_for_workers", with_other_path)
    run_here("workers=1")
    Path("copy.sgy").unlink()
    assert result()[0] == expected
    assert reason in caplog.text


def test_an_input_that_is_renamed_during_the_run_is_still_read(monkeypatch, caplog):
    expected = staged_with_result()
    call = RangeTask.__call__

    def renaming(task):
        if task.spans.start == 2:
            Path("data.sgy").rename("moved.sgy")
        return call(task)

    monkeypatch.setattr(RangeTask, "__call__", renaming)
    run_here("workers=1", f"output.noise={os.devnull}")
    Path("moved.sgy").rename("data.sgy")
    assert result()[0] == expected
    assert "From here this process reads and writes every trace" in caplog.text


def test_the_meter_moves_within_a_task_that_has_the_spare_cores(monkeypatch):
    seen, threads, separate = [], [], Separator.separate

    def slow(separator, pieces, wanted, listener, **options):
        threads.append(separator.threads)
        listener(len(pieces[0].data))
        wait_until(lambda: any(seen))
        return separate(separator, pieces, wanted, **options)

    monkeypatch.setattr(Separator, "separate", slow)
    stage([20, 30], workers=3)
    run_here(meter=lambda done, _: seen.append(done))
    assert (list(dict.fromkeys(seen)), threads) == ([0, 20, 50], [3])
