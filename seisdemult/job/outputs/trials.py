"""Keeps a trial on a few gathers from replacing the result of a full run, even on --overwrite."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

from seisdemult.errors import DataError, OutputError
from seisdemult.job.outputs.record import stored_settings
from seisdemult.job.outputs.staging import Staging
from seisdemult.job.outputs.targets import existing
from seisdemult.job.plan import Plan

_LARGEST_TRIAL = 10  # times this one; a larger output is a result, even if of a part of the input
_ADVICE = (
    "A trial (gather.select) never replaces that, even with --overwrite. Give the trial outputs of "
    "its own, as in --set 'output={primaries: trial.sgy}', or use `seisdemult compare`"
)


def spare_stopped_run(staging: Staging) -> None:
    """Refuse outputs that a full run has left unfinished."""
    records = {one.name: stored_settings(one.file) for one in staging.targets if one.file}
    for name, settings in records.items():
        if settings and not _selects(settings):
            raise OutputError(f"a full run left {name} unfinished. {_ADVICE}")
    for file in staging.files.values():
        if file.size and not any(records.values()):  # its record lies beside another output
            raise OutputError(f"{file.working} holds the work of another run. {_ADVICE}")


def spare_finished_results(plan: Plan, traces: int) -> None:
    """Refuse outputs that hold a full result, given how many traces the trial has written."""
    data = plan.inputs.data
    own, whole = plan.writer.sizes(traces), plan.writer.sizes(data.traces or data.position)
    largest = plan.writer.sizes(_LARGEST_TRIAL * traces)
    for target in existing(plan.targets):
        if target.file and target.holds_traces:
            size, key = target.file.stat().st_size, target.key
            is_full = own[key] < whole[key] <= size or size > largest[key]
        else:
            is_full = target.key == "report" and _reports_full_run(target.path)
        if is_full:
            raise OutputError(f"{target.name} holds the result of a larger run. {_ADVICE}")


def _reports_full_run(path: str) -> bool:
    from seisdemult.job.report.reading import EarlierReport  # its parser is slow to load

    try:
        with closing(EarlierReport(path)) as report:
            return not _selects(report.settings)
    except DataError:  # it is no report
        return False


def _selects(settings: Mapping[str, Any]) -> bool:
    return bool(settings.get("gather", {}).get("select"))
