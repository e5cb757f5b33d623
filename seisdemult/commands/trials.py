"""Keeps a trial on a few gathers from replacing the result of a full run, even on --overwrite."""

import sys
from contextlib import suppress

from seisdemult.errors import OutputError
from seisdemult.execution.plan import Plan
from seisdemult.inputs.cutting import cut_spans
from seisdemult.outputs.origins import read_origin
from seisdemult.outputs.record import stopped_run
from seisdemult.outputs.staging import Staging
from seisdemult.outputs.targets import Target, existing

_LARGEST_TRIAL = 10  # times this one; a larger output is a result, even if of a part of the input
_ADVICE = (
    "A trial (gather.select) never replaces that, even with --overwrite. Give the trial outputs of "
    "its own, as in --set 'output={primaries: trial.sgy}', or use `seisdemult compare`"
)


def spare_stopped_run(staging: Staging) -> None:
    """Refuse outputs that a full run has left unfinished."""
    records = {target.name: stopped_run(target.file) for target in staging.targets if target.file}
    for name, stopped in records.items():
        if stopped and not stopped.is_trial:
            raise OutputError(f"a full run left {name} unfinished. {_ADVICE}")
    for file in staging.files.values():
        if file.size and not any(records.values()):  # its record lies beside another output
            raise OutputError(f"{file.working} holds the work of another run. {_ADVICE}")


def spare_results_beforehand(plan: Plan) -> None:
    """Refuse, before any work, what can be known to hold a full result.

    The trial's traces are counted only as far as is needed. In a pipe they cannot be.
    """
    _spare_documents(plan)
    if not plan.inputs.seekable or not _larger_result(plan, 0):
        return
    traces = 0
    for span in cut_spans(plan.inputs, plan.job.gather, stop=sys.maxsize):
        traces += span.traces
        if not _larger_result(plan, traces):
            return
    if traces:  # otherwise the run will say that nothing is selected
        spare_results(plan, traces)


def spare_results(plan: Plan, traces: int) -> None:
    """Refuse outputs that hold a full result, given how many traces the trial has."""
    if target := _larger_result(plan, traces):
        raise _refusal(target)
    _spare_documents(plan)


def _larger_result(plan: Plan, traces: int) -> Target | None:
    data = plan.inputs.data
    trial, whole = plan.writer.sizes(traces), plan.writer.sizes(data.traces or data.position)
    largest = plan.writer.sizes(_LARGEST_TRIAL * traces)
    for target in existing(plan.targets):
        if target.file and target.holds_traces:
            size, key = target.file.stat().st_size, target.key
            if trial[key] < whole[key] <= size or size > largest[key]:
                return target
    return None


def _spare_documents(plan: Plan) -> None:
    """Their sizes tell nothing, but their records of origin do."""
    for target in existing(plan.targets):
        if target.file and not target.holds_traces:
            with suppress(ValueError):  # its record is damaged
                if (origin := read_origin(target.file)) and not origin.is_trial:
                    raise _refusal(target)


def _refusal(target: Target) -> OutputError:
    return OutputError(f"{target.name} holds the result of a larger run. {_ADVICE}")
