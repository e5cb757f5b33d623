"""Reads a horizon: a text file of keys and times, as spreadsheets and picking tools save it."""

import csv
import json
import re
import unicodedata
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Doubles
from seisdemult.errors import ConfigError

MOST_BYTES = 64 << 20

_LONGEST_RECORD = 30  # seconds; a greater time without a unit must be in milliseconds
_SAMPLED_LINES = 1000
_DELIMITERS = ("\t", ";", "|", ",", " ")
_NUMBER = re.compile(r"([-+]?[.,]?\d[\d.,' ]*?(?:e[-+]?\d+)?) ?(ms|s)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
_UNIT = re.compile(r"(?<![a-z'])(?:(ms|msecs?|milliseconds?)|s|secs?|seconds?)(?![a-z])")
_TIME_TITLE = re.compile(r"time|twt|(?<![a-z])t(?![a-z])")
_NO_PICK = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_NULL_TIMES = (-999, -999.25, -9999, -99999, -999999, 1e30)  # what picking tools write for none


@dataclass(frozen=True)
class Horizon:
    """Picks in order of their keys.

    Attributes:
        unit: the seconds that 1 stands for in `times`.
        unit_known: False if the unit was inferred from the size of the times.
    """

    keys: Doubles
    times: Doubles
    unit: float
    unit_known: bool

    @property
    def checksum(self) -> int:
        """Of the picks and the unit, so the same however the file was saved."""
        return zlib.crc32(np.r_[self.keys, self.times, self.unit].astype("<f8").tobytes())


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_horizon(path: str, key: str, unit: float | None) -> Horizon:
    """The horizon in a file. `key` may name its column, and `unit` overrules the file's own."""
    if not Path(path).is_file():  # every worker reads it, so a pipe will not do
        found = "is not a regular file" if Path(path).exists() else "does not exist"
        raise ConfigError(f"{path} {found}; expected a text file of keys and times")
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    try:
        return _parse(raw, key.lower(), unit)
    except (ValueError, csv.Error) as fault:
        raise ConfigError(f"{path}: {fault}") from None


@lru_cache(maxsize=2)
def _parse(raw: bytes, key: str, unit: float | None) -> Horizon:
    delimiter, rows = _table(_text(raw))
    first = _first_pick(rows)
    titles = rows[first - 1].cells if first else []
    if delimiter == " " and titles[:1] == ["#"]:  # as numpy.savetxt writes them
        titles = titles[1:]
    rows = [row for row in rows[first:] if row.cells != titles and not _is_comment(row.cells)]
    key_column, time_column = _columns(titles, rows, key)
    picks = []
    for row in rows:
        cells = [*row.cells, *[""] * (1 + max(key_column, time_column))]
        if cells[time_column] not in _NO_PICK:
            picks.append(_Row(row.line, [cells[key_column], cells[time_column]]))

    keys = _numbers(picks, 0, grouped=True, delimiter=delimiter)
    title = titles[time_column] if len(titles) == len(rows[0].cells) else " ".join(titles)
    unit = unit or _named_unit(title, picks)
    times = _numbers(picks, 1, grouped=unit is None or unit < 0.1, delimiter=delimiter)
    picked = ~np.isin(times, _NULL_TIMES)
    if not picked.any():
        raise ValueError("every time is a null value; expected at least one pick")
    keys, times = _in_order(keys[picked], times[picked])
    inferred = 1.0 if np.abs(times).max() <= _LONGEST_RECORD else 1e-3
    return Horizon(keys, times, unit or inferred, unit_known=unit is not None)


def _text(raw: bytes) -> str:
    """Only digits and a few Latin words matter, so any single-byte code page will do."""
    if len(raw) > MOST_BYTES:
        raise ValueError(f"it is over the limit of {MOST_BYTES >> 20} MiB; keep fewer picks")
    if raw.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook; expected text. Save it as CSV")
    # JSON's rule tells UTF-8, UTF-16 and UTF-32 apart, with or without a byte-order mark.
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    text = re.sub(r"\r+\n|\r", "\n", re.sub("[\ufeff\u200b\x1a]", "", text).rstrip("\0"))
    if "\0" in text:
        raise ValueError("it is not text; expected a key and a time on each line")
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").lower()


def _table(text: str) -> tuple[str, list[_Row]]:
    """The delimiter that gives the most lines of numbers, and the lines that are not empty."""
    lines = list(enumerate(text.split("\n"), 1))

    def rows(delimiter: str, most: int | None = None) -> list[_Row]:
        found = (_Row(number, _cells(line, delimiter)) for number, line in lines[:most])
        return [row for row in found if any(row.cells)]

    def score(delimiter: str) -> int:
        return sum(len(_number_columns(row)) >= 2 for row in rows(delimiter, _SAMPLED_LINES))

    delimiter = max(_DELIMITERS, key=score)
    return delimiter, rows(delimiter)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"(?<=\d) (m?s)\b", r"\1", " ".join(line.split()))
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip(" \t'=\"") for cell in cells]


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith(("#", "!", "%", "//"))


def _number_columns(row: _Row) -> tuple[int, ...]:
    cells = [] if _is_comment(row.cells) else row.cells
    return tuple(n for n, cell in enumerate(cells) if _NUMBER.fullmatch(cell))


def _first_pick(rows: list[_Row]) -> int:
    """The first row that is laid out as most are. Titles above it may hold numbers of their own."""
    shapes = [_number_columns(row) for row in rows[:_SAMPLED_LINES]]
    tables = [shape for shape in shapes if len(shape) >= 2]
    if not tables:
        raise ValueError("no line holds two numbers; expected a key and a time on each")
    usual = mode(reversed(tables))  # a tie goes to the later line
    return next(n for n, shape in enumerate(shapes) if shape[:1] == usual[:1])


def _columns(titles: list[str], rows: list[_Row], key: str) -> tuple[int, int]:
    """The columns of the keys and of the times: by their titles, or else the only two."""
    numeric = sorted({n for row in rows for n in _number_columns(row)})
    titled = dict(enumerate(titles)) if len(titles) == len(rows[0].cells) else {}
    timed = [n for n in numeric if _TIME_TITLE.search(titled.get(n, ""))]
    timed = timed or [n for n in numeric if _UNIT.search(titled.get(n, ""))]
    keyed = [n for n in numeric if titled.get(n) == key]
    if len(numeric) == 2:
        reverse = timed == numeric[:1] or keyed == numeric[1:]
        return (numeric[1], numeric[0]) if reverse else (numeric[0], numeric[1])
    if len(keyed) == len(timed) == 1:
        return keyed[0], timed[0]
    raise ValueError(
        f"it has {len(numeric)} columns of numbers; expected two, a key and a time. Remove the "
        f"others, or give those two the titles {key} and time"
    )


def _named_unit(title: str, picks: list[_Row]) -> float | None:
    """The unit that follows the times, or else the one in their column's title."""
    suffixes = {found[2] for row in picks if (found := _NUMBER.fullmatch(row.cells[1]))} - {None}
    if len(suffixes) > 1:
        raise ValueError("it has times in both s and ms; expected one unit")
    found = _UNIT.search(suffixes.pop() if suffixes else title)
    return None if not found else 1e-3 if found[1] else 1.0


def _numbers(picks: list[_Row], column: int, grouped: bool, delimiter: str) -> Doubles:
    """A column's values. `grouped` says whether they may reach thousands, as in 1,250."""
    texts = []
    for line, cells in picks:
        if not (found := _NUMBER.fullmatch(cells[column])):
            what = ("key", "time")[column]
            raise ValueError(f"line {line} has {cells[column]!r} for its {what}; expected a number")
        texts.append(found[1].replace(" ", "").replace("'", ""))
    decimal = _decimal_mark(texts, grouped, delimiter, is_time=column == 1)
    values = []
    for (line, cells), text in zip(picks, texts, strict=True):
        whole, _, fraction = text.partition(decimal)
        if _THOUSANDS.fullmatch(whole):
            whole = re.sub("[.,]", "", whole)
        try:
            values.append(float(f"{whole}.{fraction}" if fraction else whole))
        except ValueError:
            raise ValueError(
                f"line {line} has {cells[column]!r}; expected a number with {decimal!r} before its "
                "decimals, as on the other lines"
            ) from None
    if not np.isfinite(values).all():
        raise ValueError("it holds a number that is too large; expected keys and times")
    return np.array(values)


def _decimal_mark(texts: list[str], grouped: bool, delimiter: str, is_time: bool) -> str:
    """A point or a comma. Either may also group thousands, so the whole column decides."""
    other = {".": ",", ",": "."}
    marked = [(text, marks) for text in texts if (marks := re.findall("[.,]", text))]
    for text, marks in marked:
        if not _THOUSANDS.fullmatch(text):
            return str(marks[-1])
        if len(marks) > 1:
            return other[marks[0]]
    if not marked:
        return "."
    # Every mark is followed by three digits. As thousands, the values must be possible times, and
    # a point groups them only where the comma is not free to be the delimiter.
    mark: str = marked[0][1][0]
    leading = max(abs(int(text.partition(marks[0])[0])) for text, marks in marked)
    possible = grouped and not (is_time and leading > _LONGEST_RECORD)
    return other[mark] if possible and (mark == "," or delimiter == ";") else mark


def _in_order(keys: Doubles, times: Doubles) -> tuple[Doubles, Doubles]:
    keys, times = np.unique(np.array([keys, times]), axis=1)
    if (repeated := np.diff(keys) == 0).any():
        k = int(repeated.argmax())
        raise ValueError(
            f"key {keys[k]:.12g} has two times, {times[k]:g} and {times[k + 1]:g}; expected one"
        )
    return keys, times
