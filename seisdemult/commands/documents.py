"""The run process's side of the report and the QC page."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import zip_longest

from seisdemult.errors import SeisdemultError
from seisdemult.execution.plan import Plan
from seisdemult.inputs.spans import Finished
from seisdemult.outputs.sinks import Sink
from seisdemult.outputs.staging import ROWS_KEY
from seisdemult.report.account import RunAccount
from seisdemult.report.collector import Collector
from seisdemult.report.rows import SpanSummary, read_rows
from seisdemult.report.totals import Totals
from seisdemult.report.warnings import closing_warnings, outcome_warnings
from seisdemult.report.writing import overview, report_text

_log = logging.getLogger("seisdemult")


class Documents:
    """Takes the summary of each span in order, and writes the documents at the end.

    Attributes:
        fault: a bug that kept the page from being drawn. It must not cost a long run its traces,
            so the run raises it only once they have their names.
    """

    def __init__(self, plan: Plan, sinks: Mapping[str, Sink]) -> None:
        self._plan, self._sinks = plan, sinks
        self.fault: Exception | None = None
        self._announced: set[str] = set()
        self._collector = None
        if plan.job.output.qc:
            self._collector = Collector(
                plan.job, plan.inputs, plan.processor, plan.traces, self._lines()
            )

    def take(self, span: SpanSummary, before: Totals, pieces: Sequence[Finished] = ()) -> None:
        """`before` is the run's totals so far. Only the QC page of a pipe needs the `pieces`."""
        if self._collector:
            for row, finished in zip_longest(read_rows(span.rows.splitlines()), pieces):
                self._sinks[ROWS_KEY].write(self._collector.add(row, finished).line())
        elif span.rows:
            self._sinks[ROWS_KEY].write(span.rows)
        _log.debug("After %d traces: %s", before.traces, span.totals)
        # Those of the last span are left to the summary, or a short run would give each twice.
        for kind, warning in outcome_warnings(self._plan.job, before).items():
            if kind not in self._announced:
                self._announced.add(kind)
                _log.warning("so far, %s", warning)

    def write(
        self, totals: Totals, *, started: datetime, seconds: float, resumed_after: int
    ) -> None:
        job = self._plan.job
        time = {
            "started": started.isoformat(timespec="seconds"),
            "seconds": round(seconds, 3),
            "resumed_after_traces": resumed_after,
        }
        warnings = self._plan.warnings + closing_warnings(job, totals)
        head = overview(job, self._plan.inputs, totals, time, warnings)
        if job.output.report:
            for text in report_text(head, self._lines()):
                self._sinks["report"].write(text)
        if self._collector:
            kept = totals.kept.figures()
            account = RunAccount(totals, head["settings"], warnings, totals.removed_by(), kept)
            self._sinks["qc"].write(self._page(self._collector, account))

    def _page(self, collector: Collector, account: RunAccount) -> bytes:
        try:
            return collector.page(self._lines, account)
        except SeisdemultError:
            raise
        except Exception as error:  # noqa: BLE001 - raised again by the run
            _log.error("the QC page could not be drawn; the other outputs are sound")
            self.fault = error
            return b"<!DOCTYPE html><title>No page</title><p>The page could not be drawn.</p>\n"

    def _lines(self) -> Iterable[bytes]:
        return self._sinks[ROWS_KEY].lines()
