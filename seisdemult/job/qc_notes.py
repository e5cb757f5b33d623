"""The old form of `report.reporter`, until `run` has switched to that."""

from collections.abc import Iterable

from seisdemult.job.plan import Plan
from seisdemult.job.report.page import RowEditor
from seisdemult.job.report.rows import PieceRow, Summariser, read_rows
from seisdemult.job.report.totals import Totals
from seisdemult.job.work import Finished


class Notes:
    def __init__(self, plan: Plan, earlier: Iterable[bytes]) -> None:
        self._editor = RowEditor(plan, read_rows(earlier))
        self._summariser = Summariser.of(plan.job, bool(plan.inputs.key))
        self._seekable = plan.inputs.seekable

    def take(self, finished: Finished, totals: Totals) -> PieceRow:
        row = self._summariser.row(finished, totals)
        return self._editor.edit(row, None if self._seekable else finished)
