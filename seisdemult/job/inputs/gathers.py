"""Finds where the gathers start in a block of traces."""

import numpy as np
from numpy.typing import NDArray

from seisdemult.config.gathers import Gathers
from seisdemult.job.inputs.files import Inputs, header_field
from seisdemult.traces import Block


class Divider:
    """Divides traces into gathers by their keys. Its answers depend on the given block alone."""

    def __init__(self, inputs: Inputs, settings: Gathers) -> None:
        further = [header_field(name, "gather.key") for name in settings.headers[1:]]
        self._fields = [inputs.key, *further] if inputs.key else []
        self._single_traces = settings.key == "none"

    def divide(self, block: Block) -> dict[int, int | None]:
        """The index in the file of each gather's first trace, with the value of its first key."""
        if self._single_traces:
            return {trace: trace + 1 for trace in range(block.first, block.first + len(block))}
        if not self._fields:
            return {block.first: None}
        keys = self._keys(block)
        starts = [0, *(np.flatnonzero(np.diff(keys).any(axis=0)) + 1).tolist()]
        return {block.first + start: int(keys[0, start]) for start in starts}

    def _keys(self, block: Block) -> NDArray[np.int64]:
        """The keys, as (keys, traces).

        A dead trace whose header was never filled in takes the keys of the trace before it. At the
        start of the block it takes those of the first trace that has any.
        """
        keys = np.array([block.field(field) for field in self._fields])
        blank = ~keys.any(axis=0)
        blank[blank] = ~block.live[blank] | ~block.values[blank].any(axis=1)
        filled = np.where(blank, blank.argmin(), np.arange(len(block)))
        return keys[:, np.maximum.accumulate(filled)]
