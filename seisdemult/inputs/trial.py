"""Chooses the traces that a trial run writes."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Flags
from seisdemult.config.gathers import key_range
from seisdemult.errors import ConfigError
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.spans import Piece, part
from seisdemult.separation.pieces import OVERLAP

_log = logging.getLogger("seisdemult")


class Trial:
    """The entries of `gather.select`, and which of them have matched so far."""

    def __init__(self, entries: Sequence[str]) -> None:
        self._ranges = {entry: key_range(entry) for entry in entries}
        self._matched: set[str] = set()

    def wants_any(self, gathers: dict[int, int | None], stop: int) -> bool:
        """Whether it takes any of the gathers, given by first trace and key, that end at `stop`."""
        keys = [key for key in gathers.values() if key is not None]
        return bool(self._wanted(keys or np.arange(min(gathers), stop) + 1).any())

    def chosen(self, piece: Piece) -> Iterator[Piece]:
        """The piece if its key is selected. Without a key, each run of its selected traces."""
        if piece.at.key is not None:
            if self._wanted([piece.at.key])[0]:
                yield piece
            return
        first, stop = piece.at.trace, piece.at.trace + piece.own_traces
        before, *inside, after = self._wanted(np.arange(first - 1, stop + 1) + 1, note=False)
        changes = first + np.flatnonzero(np.diff([False, *inside, False]))
        for start, end in changes.reshape(-1, 2).tolist():
            continues = bool(start == first and piece.at.continues and before)
            goes_on = bool(end == stop and not piece.ends_gather and after)
            blocks = part(piece.blocks, start, end + OVERLAP * goes_on)
            yield Piece(piece.at._replace(trace=start, continues=continues), blocks, not goes_on)

    def report_misses(self, inputs: Inputs) -> None:
        """After the whole file, warn of entries that matched nothing. If none matched, refuse."""
        missed = ", ".join(entry for entry in self._ranges if entry not in self._matched)
        if not self._matched:
            raise ConfigError(
                f"gather.select is {missed}, but no trace of {inputs.data.name} has such a "
                f"{inputs.key or 'number'}. `seisdemult check` without it shows the range"
            )
        if missed:
            _log.warning(
                "gather.select has %s, but %s has no such gather", missed, inputs.data.name
            )

    def _wanted(self, keys: ArrayLike, note: bool = True) -> Flags:
        values = np.asarray(keys)
        wanted = np.zeros(len(values), np.bool_)
        for entry, selected in self._ranges.items():
            steps = values - selected.start
            hits = (steps >= 0) & (values < selected.stop) & (steps % selected.step == 0)
            wanted |= hits
            if note and hits.any():
                self._matched.add(entry)
        return wanted
