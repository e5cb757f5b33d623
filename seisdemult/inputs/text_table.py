"""Reads a table of numbers from text, in any encoding, delimiter and style of decimals.

Lines are taken one at a time, so the time is linear and the memory is a few times the file's size.
"""

import csv
import io
import json
import re
import unicodedata
from array import array
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Doubles

SAMPLED_LINES = 1000  # that show how the table is laid out

_LONGEST_LINE = 10_000  # characters; the rest is not read
_DELIMITERS = ("\t", ";", "|", ",", " ")
_NUMBER = re.compile(r"([-+]?[.,]?\d[\d.,' ]*?(?:e[-+]?\d+)?) ?(ms|s)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(("#", "!", "%", "//"))

    @property
    def number_columns(self) -> tuple[int, ...]:
        cells = [] if self.is_comment else self.cells
        return tuple(n for n, cell in enumerate(cells) if _NUMBER.fullmatch(cell))


class Table:
    """Its cells are in lower case. The `delimiter` is the one that gives most lines of numbers."""

    def __init__(self, raw: bytes) -> None:
        self._text = _text(raw)

        def score(delimiter: str) -> int:
            rows = islice(self._rows(delimiter), SAMPLED_LINES)
            return sum(len(row.number_columns) >= 2 for row in rows)

        self.delimiter = max(_DELIMITERS, key=score)

    def __iter__(self) -> Iterator[Row]:
        """The rows that are not empty."""
        return self._rows(self.delimiter)

    def _rows(self, delimiter: str) -> Iterator[Row]:
        number, counted = 1, 0
        for match in re.finditer(r"[^\n]+", self._text):
            number, counted = number + self._text.count("\n", counted, match.start()), match.end()
            line = self._text[match.start() : min(counted, match.start() + _LONGEST_LINE)]
            line = unicodedata.normalize("NFKC", line).replace("\N{MINUS SIGN}", "-").lower()
            if any(cells := _cells(line, delimiter)):
                yield Row(number, cells)


class Column:
    """Collects the numbers of one column, which messages call its `name`.

    Attributes:
        units: those that follow any of the numbers.
    """

    def __init__(self, name: str, delimiter: str) -> None:
        self._name, self._delimiter = name, delimiter
        self._texts, self._lines = io.BytesIO(), array("L")
        self.units: set[str] = set()

    def add(self, line: int, cell: str) -> None:
        if not (match := _NUMBER.fullmatch(cell)):
            raise ValueError(
                f"line {line} has {cell[:40]!r} for its {self._name}; expected a number"
            )
        self._texts.write(match[1].replace(" ", "").replace("'", "").encode() + b"\n")
        self._lines.append(line)
        self.units.update(filter(None, [match[2]]))

    def values(self, most_thousands: float) -> Doubles:
        """1,250 means a thousand and more, unless that gives the column over `most_thousands`."""
        decimal, values = self._decimal_mark(most_thousands), array("d")
        for line, text in zip(self._lines, self._each(), strict=True):
            whole, _, fraction = text.partition(decimal)
            if _THOUSANDS.fullmatch(whole):
                whole = re.sub("[.,]", "", whole)
            try:
                values.append(float(f"{whole}.{fraction}" if fraction else whole))
            except ValueError:
                raise ValueError(
                    f"line {line} has {text[:40]!r}; expected a number with {decimal!r} before its "
                    "decimals, as on the other lines"
                ) from None
        if not np.isfinite(values).all():
            raise ValueError("it holds a number that is too large; expected keys and times")
        return np.array(values)

    def _each(self) -> Iterator[str]:
        self._texts.seek(0)
        return (text[:-1].decode() for text in self._texts)

    def _decimal_mark(self, most_thousands: float) -> str:
        """A point or a comma. Either may also group thousands, so the whole column decides."""
        other, mark, leading = {".": ",", ",": "."}, "", 0
        for text in self._each():
            if not (marks := re.findall("[.,]", text)):
                continue
            if not _THOUSANDS.fullmatch(text):
                return str(marks[-1])
            if len(marks) > 1:
                return other[marks[0]]
            mark, leading = mark or marks[0], max(leading, abs(int(text.partition(marks[0])[0])))
        if not mark:
            return "."
        # Every mark is followed by three digits. A point groups thousands only where the comma is
        # not free to be the delimiter.
        groups = leading <= most_thousands and (mark == "," or self._delimiter == ";")
        return other[mark] if groups else mark


def _text(raw: bytes) -> str:
    """Only digits and a few Latin words matter, so any single-byte code page will do."""
    if raw.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook; expected text. Save it as CSV")
    # JSON's rule tells UTF-8, UTF-16 and UTF-32 apart, with or without a byte-order mark.
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\x1a", "").rstrip("\0")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ValueError("it is not text; expected a key and a time on each line")
    return text


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"(?<=\d) (m?s)\b", r"\1", " ".join(line.split()))
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip(" \t'=\"") for cell in cells]
