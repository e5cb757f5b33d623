"""Collects what the QC page shows as the pieces go by, and hands it to the `qc` package."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Protocol

from seisdemult.config.job import Job
from seisdemult.inputs.cutting import span_holding
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.recordings import RecordingReader
from seisdemult.inputs.spans import Finished, Span
from seisdemult.qc.curves import SurveyCurves
from seisdemult.qc.notes import NoteTaker
from seisdemult.qc.pointers import Lead
from seisdemult.qc.records import Exhibit, Keeper, Survey
from seisdemult.qc.sections import Sections
from seisdemult.qc.shortlist import Shortlist, ShownPieces
from seisdemult.qc.snapshots import ShownGather, Snapshot
from seisdemult.qc.stacking import Stacking
from seisdemult.report import account as words
from seisdemult.report.account import RunAccount
from seisdemult.report.rows import Lines, PieceRow, read_rows
from seisdemult.report.summary import suggestions
from seisdemult.report.troubles import panel_of
from seisdemult.report.warnings import DIMMED, kinds_named
from seisdemult.separation.result import Separation
from seisdemult.separation.span import Separator
from seisdemult.traces import header_text


class Separates(Protocol):
    """The part of a job's processor that the page needs, to separate again what it shows."""

    @property
    def reader(self) -> RecordingReader: ...
    @property
    def separator(self) -> Separator: ...
    @property
    def notes(self) -> NoteTaker | None: ...
    def separate(self, span: Span) -> list[Finished]: ...
    def in_detail(self, span: Span, first_trace: int, traces: Sequence[int]) -> Separation: ...


def note_taker(job: Job, inputs: Inputs) -> NoteTaker:
    """How to stack is decided here, once for the line."""
    given = None if job.gather.nmo == "auto" else job.gather.nmo
    stacking = (
        Stacking.of(inputs.opening, inputs.key, given)
        if inputs.key and inputs.key != inputs.cube_line
        else None
    )
    return NoteTaker(stacking, is_trial=bool(job.gather.select))


class Collector:
    """Give it every row in order, starting with the `earlier` ones that a stopped run stored.

    Its memory depends on neither the count of rows nor their traces.
    """

    def __init__(
        self,
        job: Job,
        inputs: Inputs,
        processor: Separates,
        traces: int | None,
        earlier: Iterable[bytes] = (),
    ) -> None:
        assert processor.notes
        self._job, self._inputs, self._processor = job, inputs, processor
        self._key, self._stacking = (
            inputs.key.name if inputs.key else None,
            processor.notes.stacking,
        )
        self._shortlist = Shortlist(inputs.data.layout.samples, traces, keyed=bool(self._key))
        self._sections = Sections(
            self._key if self._stacking else None, inputs.data.layout, self._stacking
        )
        self._curves = SurveyCurves(self._key)
        self._latest: dict[int, Finished] = {}  # the span that was last separated again
        for row in read_rows(earlier):
            self.add(row, None)

    def add(self, row: PieceRow, finished: Finished | None) -> PieceRow:
        """The row to store, with only what the page may come to show.

        Without `finished`, the page will separate the piece again if it shows it.
        """
        piece = row.noted()
        self._curves.add(piece)
        near = self._sections.add(row.notes.near, row.totals.traces, row.ends_gather)
        may_be_shown = self._shortlist.add(piece)
        snapshot = (
            snapshot_of(self._processor.reader, finished) if finished and may_be_shown else None
        )
        return row.model_copy(
            update={"notes": row.notes.model_copy(update={"near": near}), "snapshot": snapshot}
        )

    def page(self, lines: Lines, account: RunAccount, keep: Keeper | None = None) -> bytes:
        """`lines` reads back the rows that were stored."""
        from seisdemult.qc.page import render  # only a run that draws it waits for Pillow to load

        job, inputs, totals = self._job, self._inputs, account.totals
        kinds = kinds_named(account.warnings, totals)
        choices = self._shortlist.choices(set(kinds.values()))
        shown_as = {
            kind: number for number, shown in enumerate(choices, 1) for kind in shown.troubles
        }
        leads = {
            warning: Lead(shown_as[kind], kind, panel_of(kind)) for warning, kind in kinds.items()
        }
        survey = Survey(
            facts=[*words.headline_facts(totals, account.kept), *account.facts],
            shares=words.energy_shares(account),
            files=words.described_files(inputs),
            after=account.after,
            has_noise=account.has_noise,
            parts=words.what_each_part_did(job, account),
            sections=self._sections.sections(),
            about_sections=self._sections.description(),
            along=self._curves.along(),
            curves=self._curves.curves(),
            kept=words.kept_curves(account.kept, inputs),
            warnings=account.warnings,
            leads=leads,
            remarks=[*account.remarks, *suggestions(job, totals)],
            settings=words.settings_text(account.settings),
            header_text=header_text(inputs.data.layout.head),
            dimming=next((text for text in account.warnings if text.startswith(DIMMED)), ""),
            has_nmo=bool(self._stacking and self._stacking.has_nmo),
            band=self._processor.reader.band,
        )
        return render(survey, [partial(self._exhibit, lines, shown) for shown in choices], keep)

    def _exhibit(self, lines: Lines, shown: ShownPieces) -> Exhibit:
        job, inputs, processor = self._job, self._inputs, self._processor
        rows = list(read_rows(islice(lines(), shown.numbers[0], shown.numbers[-1] + 1)))
        snapshots = [row.snapshot or self._separated_again(row.at.trace) for row in rows]
        gather = ShownGather(snapshots, inputs.data.layout.length_unit)

        def in_detail(number: int, traces: Sequence[int]) -> Separation:
            if inputs.seekable:
                first = rows[number].at.trace
                return processor.in_detail(span_holding(inputs, job.gather, first), first, traces)
            piece = replace(snapshots[number].recording(), continues=False, ends_gather=True)
            return processor.separator.in_detail([piece], 0, traces)

        if job.design and not inputs.seekable:
            close_up = gather.close_up("A pipe cannot be read again to find the design's filters.")
        elif job.method == "mlfbf":
            close_up = gather.close_up_with_filters(in_detail, exact=inputs.seekable)
        else:
            close_up = gather.close_up(f"Method {job.method} keeps no filters.")
        distances = gather.cmp_distances()
        return Exhibit(
            gather.title(self._key, rows[0].at.key),
            shown.reasons,
            words.gather_facts(rows, gather, keyed=bool(self._key)),
            gather.section,
            gather.templates(),
            gather.multiples,
            close_up,
            None if distances is None else distances * inputs.data.layout.metres_in_unit,
            {
                kind: gather.column_of(trace)
                for row in rows[::-1]
                for kind, trace in row.notes.worst.items()
            },
            gather.gate(),
        )

    def _separated_again(self, first_trace: int) -> Snapshot:
        """A piece needs its whole span, in which the next gather that is shown may lie too."""
        if first_trace not in self._latest:
            self._latest = {}
            span = span_holding(self._inputs, self._job.gather, first_trace)
            self._latest = {done.piece.at.trace: done for done in self._processor.separate(span)}
        return snapshot_of(self._processor.reader, self._latest[first_trace])


def snapshot_of(reader: RecordingReader, finished: Finished) -> Snapshot:
    return Snapshot.of(reader.recording_of(finished), finished.data, finished.result)
