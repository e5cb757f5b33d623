"""Reads a horizon: a text file of keys and times, as spreadsheets and picking tools save it."""

import csv
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path
from statistics import mode

import numpy as np

from seisdemult.arrays import Doubles, Integers
from seisdemult.errors import ConfigError
from seisdemult.inputs.text_table import SAMPLED_LINES, Column, Row, Table
from seisdemult.traces import find_field
from seisdemult.wording import several

MOST_BYTES = 64 << 20

_LONGEST_RECORD = 30  # seconds; a greater time without a unit must be in milliseconds
_UNIT = re.compile(r"(?<![a-z'])(?:(ms|msecs?|milliseconds?)|s|secs?|seconds?)(?![a-z])")
_TIME_TITLE = re.compile(r"time|twt|(?<![a-z])t(?![a-z])")
_DEPTH_TITLE = re.compile(r"depth|tvd|elev|(?<![a-z])(?:z|m|ft|feet|metres|meters)(?![a-z])")
_LINE_TITLE = re.compile(r"(?<![a-z])(?:in|sail)?line|profile|survey")
_SHORTEST_LINE = 3  # picks; keys in no order make shorter runs
_NO_PICK = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_KEEP_ONE = "Keep only those of this line"
_NULL_TIMES = (-999, -999.25, -9999, -99999, -999999, 1e30)  # what picking tools write for none


@dataclass(frozen=True)
class Horizon:
    """Picks in order of their keys.

    Attributes:
        keys: a row for each kind of key: one, or two such as the inline and the crossline.
        unit: the seconds that 1 stands for in `times`.
        unit_known: False if the unit was inferred from the size of the times.
        warnings: what a user must be told of the file.
    """

    keys: Doubles
    times: Doubles
    unit: float
    unit_known: bool
    warnings: tuple[str, ...] = ()

    @property
    def checksum(self) -> int:
        """Of the picks and the unit, so the same however the file was saved."""
        return zlib.crc32(np.r_[self.keys.ravel(), self.times, self.unit].astype("<f8").tobytes())

    def at(self, *keys: Doubles) -> Doubles:
        """The seconds at some keys: linear between the picks, and constant beyond them.

        With two keys, that holds along each picked line, and then between the two nearest lines.
        """
        if len(keys) == 1:
            return np.asarray(np.interp(keys[0], self.keys[0], self.times) * self.unit)
        lines, firsts = self._lines
        place = np.interp(keys[0], lines, np.arange(len(lines)))
        times = np.zeros(len(place))
        for line in np.unique([np.floor(place), np.ceil(place)]).astype(int):
            picks = slice(*firsts[line : line + 2])
            along = np.interp(keys[1], self.keys[1, picks], self.times[picks])
            times += np.maximum(1 - np.abs(place - line), 0) * along
        return times * self.unit

    @cached_property
    def _lines(self) -> tuple[Doubles, Integers]:
        """The values of the first key, and where the picks of each start and the last ones end."""
        lines, firsts = np.unique(self.keys[0], return_index=True)
        return lines, np.append(firsts, len(self.times))


def read_horizon(path: str, keys: Sequence[str], unit: float | None) -> Horizon:
    """The horizon in a file. `keys` may name their columns, and `unit` overrules the file's own."""
    if not Path(path).is_file():  # every worker reads it, so a pipe will not do
        problem = "is not a regular file" if Path(path).exists() else "does not exist"
        raise ConfigError(f"{path} {problem}; expected a text file of keys and times")
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    try:
        return _parse(raw, tuple(key.lower() for key in keys), unit)
    except (ValueError, csv.Error) as fault:
        raise ConfigError(f"{path}: {fault}") from None


@lru_cache(maxsize=2)
def _parse(raw: bytes, names_of_keys: tuple[str, ...], unit: float | None) -> Horizon:
    if len(raw) > MOST_BYTES:
        raise ValueError(f"it is over the limit of {MOST_BYTES >> 20} MiB; keep fewer picks")
    table = Table(raw)
    head = list(islice(table, SAMPLED_LINES))
    first = _first_pick(head)
    titles = head[first - 1].cells if first else []
    if table.delimiter == " " and titles[:1] == ["#"]:  # as numpy.savetxt writes them
        titles = titles[1:]

    def rows() -> Iterator[Row]:
        return (
            row for row in islice(table, first, None) if row.cells != titles and not row.is_comment
        )

    head = list(islice(rows(), SAMPLED_LINES))
    titled = dict(enumerate(titles)) if len(titles) == len(head[0].cells) else {}
    *key_columns, time_column = _columns(titled, head, names_of_keys)
    naming = [
        n
        for n, title in titled.items()
        if _LINE_TITLE.search(title) and n not in (*key_columns, time_column)
    ]
    key_cells = {n: Column("key", table.delimiter) for n in key_columns}
    time_cells = Column("time", table.delimiter)
    names: set[str] = set()
    for line, given in rows():
        cells = [*given, *[""] * (1 + max(*key_columns, time_column, *naming))]
        if cells[time_column] not in _NO_PICK:
            for n, column in key_cells.items():
                column.add(line, cells[n])
            time_cells.add(line, cells[time_column])
            names.update(cells[n] for n in naming[: len(names) < 2])

    unit = unit or _named_unit(titled.get(time_column, " ".join(titles)), time_cells.units)
    keys, times = (
        np.array([column.values(np.inf) for column in key_cells.values()]),
        time_cells.values(_LONGEST_RECORD * (unit is None or unit < 0.1)),
    )
    picked = ~np.isin(times, _NULL_TIMES)
    if not picked.any():
        raise ValueError("every time is a null value; expected at least one pick")
    keys, times, warnings = keys[:, picked], times[picked], []
    if is_several := len(names) > 1 or (len(keys) == 1 and _starts_again(keys[0])):
        warnings.append(
            f"seems to hold the picks of several lines, which are taken as one. {_KEEP_ONE}"
        )
    if (unit or 1) > 0 and np.median(times) < 0:
        times = -times
        warnings.append("has negative times, as elevations are given; their sign is turned")
    if early := int(np.count_nonzero(times * (unit or 1) < 0)):
        warnings.append(
            f"has {several(early, 'pick')} with a negative time, before the shot. Remove any that "
            "stand for no pick"
        )
    keys, times = _in_order(keys, times, is_several)
    inferred = 1.0 if np.abs(times).max() <= _LONGEST_RECORD else 1e-3
    return Horizon(keys, times, unit or inferred, unit is not None, tuple(warnings))


def _first_pick(rows: list[Row]) -> int:
    """The first row that is laid out as most are. Titles above it may hold numbers of their own."""
    shapes = [row.number_columns for row in rows]
    tables = [shape for shape in shapes if len(shape) >= 2]
    if not tables:
        raise ValueError(
            "no line holds two numbers; expected a key and a time on each, with no unit but s or ms"
        )
    usual = mode(reversed(tables))  # a tie goes to the later line
    return next(n for n, shape in enumerate(shapes) if shape[:1] == usual[:1])


def _columns(titled: dict[int, str], rows: list[Row], keys: Sequence[str]) -> list[int]:
    """The columns of the keys and then of the times: by their titles, or else in that order."""
    numeric = sorted({n for row in rows for n in row.number_columns})
    timed = [n for n in numeric if _TIME_TITLE.search(titled.get(n, ""))]
    timed = timed or [n for n in numeric if _UNIT.search(titled.get(n, ""))]
    keyed = [[n for n in numeric if _is_title_of(key, titled.get(n, ""))] for key in keys]
    known = [columns[0] if len(columns) == 1 else None for columns in (*keyed, timed)]
    others = [n for n in numeric if n not in known]
    if len(numeric) == len(known) or None not in known:
        columns = [others.pop(0) if n is None else n for n in known]
        if len(set(columns)) == len(columns):
            return columns
    count, wanted = ("two", "a key") if len(keys) == 1 else ("three", "two keys")
    raise ValueError(
        f"it has {len(numeric)} columns of numbers; expected {count}, {wanted} and a time. Remove "
        f"the others, or give those {count} the titles {', '.join(keys)} and time"
    )


def _is_title_of(key: str, title: str) -> bool:
    """Whether a title is that of a header, in any of its spellings."""
    with suppress(ConfigError):
        return not title.isdigit() and find_field(title) == find_field(key)
    return title == key


def _named_unit(title: str, suffixes: set[str]) -> float | None:
    """The unit that follows the times, or else the one in their column's title."""
    if len(suffixes) > 1:
        raise ValueError("it has times in both s and ms; expected one unit")
    if match := _UNIT.search(next(iter(suffixes), title)):
        return 1e-3 if match[1] else 1.0
    if _DEPTH_TITLE.search(title) and not _TIME_TITLE.search(title):
        raise ValueError(
            f"its column {title[:40]!r} holds depths; expected two-way times. For metres of water, "
            "give a scale of 1.333 ms, or 2.667 ms for the first multiple"
        )
    return None


def _starts_again(keys: Doubles) -> bool:
    """Whether the keys run one way, and then go over some of the same range again."""
    steps = np.sign(np.diff(keys))
    steps = steps[steps != 0]
    if len(steps) < 2 * _SHORTEST_LINE - 1:
        return False
    turns = np.count_nonzero(np.diff(steps))
    goes_back = np.abs(np.diff(keys)).sum() > 1.5 * np.ptp(keys)
    overlaps = len(np.unique(keys)) < len(keys) or goes_back
    return bool(0 < turns <= len(steps) / _SHORTEST_LINE + 1 and overlaps)


def _in_order(keys: Doubles, times: Doubles, is_several: bool) -> tuple[Doubles, Doubles]:
    order = np.lexsort((times, *keys[::-1]))
    keys, times = keys[:, order], times[order]
    same_key = ~np.diff(keys).any(axis=0)
    if (repeated := same_key & (np.diff(times) != 0)).any():
        k = int(repeated.argmax())
        cause = f", but it holds the picks of several lines. {_KEEP_ONE}" if is_several else ""
        key = ", ".join(f"{value:.12g}" for value in keys[:, k])
        raise ValueError(
            f"key {key} has two times, {times[k]:g} and {times[k + 1]:g}; expected one{cause}"
        )
    return keys[:, np.r_[True, ~same_key]], times[np.r_[True, ~same_key]]
