"""Pairs the data's traces with those of a template that may lack the dead and auxiliary ones."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from seisdemult.arrays import Integers
from seisdemult.errors import DataError
from seisdemult.traces import Block, TraceReader
from seisdemult.traces.block import DEAD
from seisdemult.traces.fields import TRACE_CODE
from seisdemult.traces.matching import agreement, same_headers

# The kinds of trace that pass through, and so need no prediction.
_NEEDED, _DEAD, _AUXILIARY, _ALL_ZERO = range(4)
_LONGEST_UNDECIDED = 2000  # traces in a row, beyond which no more of the template is held
_SCANNED_BYTES = 1 << 22  # at a time


def kinds_of(data: Block) -> Integers:
    """For each trace, 0 if it needs a prediction, or else the reason why it does not."""
    with np.errstate(invalid="ignore"):
        all_zero = data.values[:, data.values.shape[1] // 2] == 0  # one sample rules out most
        all_zero[all_zero] = ~data.values[all_zero].any(axis=1)
    kinds = np.where(all_zero, _ALL_ZERO, _NEEDED)
    kinds[~data.live] = _AUXILIARY
    kinds[data.dead] = _DEAD
    return kinds


def count_kinds(data: TraceReader) -> Integers:
    """Read a file through, to count its traces of each kind."""
    counts, step = np.zeros(_ALL_ZERO + 1, np.int64), _SCANNED_BYTES // data.layout.record_size + 1
    data.seek(0)
    while len(block := data.read(step)):
        counts += np.bincount(kinds_of(block), minlength=len(counts))
    data.seek(0)
    return counts


def omitted_kinds(counts: Integers, missing: int) -> Sequence[int] | None:
    """The kinds of trace that add up to a template's shortfall, if only one choice does."""
    present = [kind for kind in (_DEAD, _AUXILIARY, _ALL_ZERO) if counts[kind]]
    choices = [kinds for size in (1, 2, 3) for kinds in combinations(present, size)]
    exact = [choice for choice in choices if counts[list(choice)].sum() == missing]
    return exact[0] if len(exact) == 1 else None


class Pairing:
    """Takes the data's traces in order from the first, and gives the template's for each.

    After a run of traces that need no prediction, the template may go on at any of several
    places. The keys of the next trace decide. Where they cannot, the `omitted` kinds do; and if
    those are unknown, the template is taken to be whole until it has shown otherwise.

    Attributes:
        position: the index of the data's next trace.
        lacks_traces: True once a trace has been found missing.
    """

    def __init__(
        self, template: TraceReader, data_name: str, omitted: Sequence[int] | None, use_keys: bool
    ) -> None:
        self._template, self._data_name = template, data_name
        self._omitted, self._use_keys = omitted, use_keys
        self._nothing = template.opening[:0]
        self.rewind()

    def rewind(self) -> None:
        self._template.seek(0)
        self._held = self._nothing  # read, and not yet paired
        self.position, self.lacks_traces = 0, False
        self._undecided = 0  # the latest traces of the data, which may or may not have partners
        self._expected = 0  # those of them that are not of an omitted kind

    def pair(self, data: Block, is_last: bool) -> Block:
        """The template's trace for each of the data's; a dead one where none is needed."""
        wanted = self._undecided + len(data) + is_last
        more = self._template.read(max(wanted - len(self._held), 0))
        held = Block.join([self._held, more]) if len(self._held) else more
        kinds, self.position = kinds_of(data), data.first + len(data)
        if len(held) == len(data) and not (kinds.any() or self._undecided):  # as is usual
            self._held = self._nothing
            return replace(held, first=data.first)
        rows, used = np.full(len(data), -1), 0
        edges = np.flatnonzero(np.diff(kinds == _NEEDED)) + 1
        for first, stop in pairwise([0, *edges.tolist(), len(data)] if len(data) else []):
            if kinds[first] != _NEEDED:
                self._undecided += stop - first
                self._expected += int(
                    np.isin(kinds[first:stop], self._omitted or (), invert=True).sum()
                )
                continue
            used += self._decide(data[first : first + 1], held[used:])
            rows[first:stop] = np.arange(used, used + stop - first)
            used += stop - first
        if used > len(held):
            raise self._other_count(f"ends after {self._template.position} traces; expected more")
        if is_last:
            if held[used + self._undecided :].records.any():  # records of zeros are padding
                expected = held.first + used + self._undecided
                raise self._other_count(f"has more than {expected} traces; expected {expected}")
            self.lacks_traces |= len(held) - used < self._undecided
        elif self._undecided > _LONGEST_UNDECIDED:
            used += self._decide(None, held[used:])
        self._held = held[used:]
        return _rows_or_dead(held, rows, data.first)

    def _decide(self, next_trace: Block | None, template: Block) -> int:
        """How many of the undecided traces have partners, at the start of `template`."""
        undecided = self._undecided
        unknown = self._omitted is None
        partners = 0 if unknown and self.lacks_traces else self._expected
        if undecided and next_trace and len(template) and self._use_keys:
            partners = _best_place(next_trace, template[: undecided + 1], partners)
        self.lacks_traces |= partners < undecided
        self._undecided = self._expected = 0
        return partners

    def _other_count(self, problem: str) -> DataError:
        return DataError(
            f"{self._template.name} {problem}, to match {self._data_name}. A template may lack "
            "only dead and auxiliary traces; if it has no keys to show which, neither may be a pipe"
        )


def _best_place(trace: Block, places: Block, expected: int) -> int:
    """The place whose keys agree best with a trace's, and of those the nearest to the expected."""
    if same_headers(trace, places[expected : expected + 1]):
        return expected
    scores = agreement(trace, places)
    if expected < len(scores) and scores[expected] < 0:
        return expected
    best = np.flatnonzero(scores == scores.max())
    return int(best[np.abs(best - expected).argmin()])


def _rows_or_dead(block: Block, rows: Integers, first: int) -> Block:
    """Some rows of a block, with a dead trace of zeros for each -1."""
    is_paired = rows >= 0
    records = np.zeros((len(rows), block.records.shape[1]), np.uint8)
    values = np.zeros((len(rows), block.values.shape[1]), block.values.dtype)
    TRACE_CODE.write(records, block.layout.endian, DEAD)
    records[is_paired], values[is_paired] = (
        block.records[rows[is_paired]],
        block.values[rows[is_paired]],
    )
    return Block(block.layout, first, records, values)
