"""Reads back a run's report, for what its traces cannot tell."""

import io
import json
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TextIO

import ijson
import numpy as np
from pydantic import BaseModel, TypeAdapter

from seisdemult.errors import DataError
from seisdemult.report.kept import KeptFigures
from seisdemult.report.places import Places
from seisdemult.report.totals import Totals
from seisdemult.report.writing import FORMAT
from seisdemult.version import __version__

_WITHOUT_IT = "Run the job again, or draw without it: --set output.report="
_LONGEST_PIECE = 10_000  # traces; far more than any version has fitted at once
_GATHER, _PIECE = "gathers.item", "gathers.item.pieces.item"  # as ijson names their places


class _Convergence(BaseModel):
    traces: int
    processed: int
    not_converged: int
    mean_iterations: float


class _AsUtf8:
    """ijson reads only UTF-8, and an editor may have saved the report in another encoding."""

    def __init__(self, text: TextIO) -> None:
        self._text = text

    def read(self, size: int) -> bytes:
        return self._text.read(size).encode()


class EarlierReport:
    """A report of any size, however it has been laid out since.

    Attributes:
        settings: those of the run.
        warnings: those that it gave.
        removed_by: each part's share of the energy; None if the method or the version had none.
        kept: what the run's probes kept; None if the version had none.
        active_bounds: for each bound, the traces that it held back.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        version = self._value("format_version", object)
        if version != FORMAT:
            raise DataError(f"{path} has format {version}; expected {FORMAT}. {_WITHOUT_IT}")
        self.settings: dict[str, Any] = self._value("settings", dict)
        self.warnings = [str(warning) for warning in self._value("warnings", list)]
        self.removed_by: dict[str, float] | None = self._if_present("removed_by", dict[str, float])
        self.kept: KeptFigures | None = self._if_present("probe", KeptFigures)
        self.active_bounds: dict[str, int] = self._if_present("active_bounds", dict[str, int]) or {}
        self._where: dict[str, Places] = self._if_present("where", dict[str, Places]) or {}
        self._pieces = self._read_pieces()
        self._is_cut_alike = self._value("version", str) == __version__
        self._by_trace = np.zeros((0, 2))  # what is left of the last piece that was read

    def with_convergence(self, totals: Totals) -> Totals:
        """The totals of the next piece, with what only the solver knew."""
        if not self._is_cut_alike:
            return self._with_share(totals)
        piece = next(self._pieces, None)
        if not piece or piece.traces != totals.traces:
            raise self._unusable()
        known = piece.model_dump(include={"processed", "not_converged"})
        iterations = round(piece.processed * piece.mean_iterations)
        return totals.model_copy(update=known | {"iterations": iterations})

    def troubles_from(self, first: int, count: int) -> dict[str, Places]:
        """The places of each kind of trouble that starts in these traces, counted from 0."""
        return {
            kind: places
            for kind, places in self._where.items()
            if places.runs and first < places.runs[0].first_trace <= first + count
        }

    def skip_the_pieces(self) -> None:
        """Read to the end, for the faults that there may be."""
        deque(self._pieces, maxlen=0)

    def close(self) -> None:
        self._pieces.close()

    def _with_share(self, totals: Totals) -> Totals:
        """Another version may have cut other pieces, so their counts are spread over the traces."""
        while len(self._by_trace) < totals.traces:
            if not (piece := next(self._pieces, None)) or not 0 < piece.traces <= _LONGEST_PIECE:
                raise self._unusable()
            counts = [piece.not_converged, round(piece.processed * piece.mean_iterations)]
            so_far = np.outer(np.arange(piece.traces + 1), counts) // piece.traces
            self._by_trace = np.vstack([self._by_trace, np.diff(so_far, axis=0)])
        taken, self._by_trace = np.split(self._by_trace, [totals.traces])
        not_converged, iterations = map(int, taken.sum(axis=0) if totals.processed else (0, 0))
        return totals.model_copy(update={"not_converged": not_converged, "iterations": iterations})

    def _value(self, key: str, kind: type) -> Any:
        if (value := self._if_present(key, kind)) is None:
            raise self._unusable()
        return value

    def _if_present(self, key: str, kind: Any) -> Any:
        """None if the key is null or missing, as new keys are in older reports."""
        with self._opened() as file:
            value = next(ijson.items(file, key, use_float=True), None)
            return None if value is None else TypeAdapter(kind).validate_python(value)

    def _read_pieces(self) -> Generator[_Convergence, None, None]:
        """A gather that was not cut is its own piece.

        One gather may hold the whole survey's pieces, so it is read value by value.
        """
        values: dict[str, dict[str, Any]] = {_GATHER: {}, _PIECE: {}}
        was_cut = False
        with self._opened() as file:
            for place, event, value in ijson.parse(file, use_float=True):
                holder, _, key = place.rpartition(".")
                if holder in values and key in _Convergence.model_fields:
                    values[holder][key] = value
                elif place in values and event == "end_map":
                    if place == _PIECE or not was_cut:
                        yield _Convergence.model_validate(values[place])
                    values[place], was_cut = {}, place == _PIECE

    @contextmanager
    def _opened(self) -> Iterator[_AsUtf8]:
        try:
            with Path(self._path).open("rb") as file:
                encoding = json.detect_encoding(file.peek(4))
                with io.TextIOWrapper(file, encoding, "replace") as text:
                    yield _AsUtf8(text)
        except (OSError, ValueError, ijson.JSONError):
            raise self._unusable() from None

    def _unusable(self) -> DataError:
        return DataError(f"{self._path} is not the report of these outputs. {_WITHOUT_IT}")


def is_whole_report(path: Path) -> bool:
    """Whether a file is a report, from its start to its end."""
    try:
        with closing(EarlierReport(str(path))) as report:
            report.skip_the_pieces()
    except DataError:
        return False
    return True
