"""Reads back a run's report, for what its traces cannot tell: settings and convergence."""

import io
import json
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import BaseModel

from seisdemult.errors import DataError
from seisdemult.job.report.json_stream import JsonStream
from seisdemult.job.report.totals import Totals
from seisdemult.job.report.writing import FORMAT, Row

_WITHOUT_IT = "Run the job again, or draw without it: --set output.report="


class _Outcome(BaseModel):
    traces: int
    processed: int
    not_converged: int
    mean_iterations: float


class EarlierReport:
    """A report of any size, however it has been laid out since.

    Attributes:
        settings: those of the run.
        warnings: likewise.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        head: Row = {}
        with self._opened() as report:
            for key in report.names():
                if key != "gathers":
                    head[key] = report.value()
                elif head.keys() >= {"format_version", "settings", "warnings"}:
                    break
                else:
                    sum(1 for _ in _outcomes(report))
            version = head["format_version"]
            if version == FORMAT:
                self.settings, self.warnings = dict(head["settings"]), [*map(str, head["warnings"])]
        if version != FORMAT:
            raise DataError(f"{path} has format {version}; expected {FORMAT}. {_WITHOUT_IT}")
        self._outcomes = self._read_outcomes()

    def with_convergence(self, totals: Totals) -> Totals:
        """The totals of the next piece, with what only the solver knew."""
        found = next(self._outcomes, None)
        if not found or found.traces != totals.traces:
            raise self._unusable()
        known = found.model_dump(include={"processed", "not_converged"})
        iterations = round(found.processed * found.mean_iterations)
        return totals.model_copy(update=known | {"iterations": iterations})

    def close(self) -> None:
        self._outcomes.close()

    def _read_outcomes(self) -> Generator[_Outcome, None, None]:
        with self._opened() as report:
            for key in report.names():
                if key == "gathers":
                    yield from _outcomes(report)
                else:
                    report.value()

    @contextmanager
    def _opened(self) -> Iterator[JsonStream]:
        try:
            with Path(self._path).open("rb") as file:
                encoding = json.detect_encoding(file.peek(4))
                with io.TextIOWrapper(file, encoding, "replace") as text:
                    yield JsonStream(text)
        except (OSError, ValueError, KeyError, TypeError):
            raise self._unusable() from None

    def _unusable(self) -> DataError:
        return DataError(f"{self._path} is not the report of these outputs. {_WITHOUT_IT}")


def _outcomes(report: JsonStream) -> Iterator[_Outcome]:
    """Of each piece of the gathers that stand next. A gather that was not cut is its own piece."""
    for _ in report.items():
        gather, is_cut = {}, False
        for key in report.names():
            if key != "pieces":
                gather[key] = report.value()
                continue
            for _ in report.items():
                is_cut = True
                yield _Outcome.model_validate(report.value())
        if not is_cut:
            yield _Outcome.model_validate(gather)
