"""Reads the sample of the line around each span. `separation/sampling.py` says which traces."""

from seisdemult.job.inputs.files import Inputs
from seisdemult.job.inputs.spans import Blocks
from seisdemult.job.inputs.tape import Tape
from seisdemult.separation.pieces import Grid
from seisdemult.separation.sampling import EXCERPT, excerpts, fewest_surrounding, surroundings


class Sampler:
    """Gives the samples of spans in rising order.

    Files are read just where the excerpts lie. Inputs that can only be read in order are taken from
    the `tape`, which then runs ahead of the span, and the excerpts behind it are kept.
    """

    def __init__(self, inputs: Inputs, tape: Tape) -> None:
        self._inputs, self._tape = inputs, tape
        self._grid = Grid(inputs.data.layout.samples)
        self._held: dict[int, Blocks] = {}  # by their first traces

    def sample(self, span: int) -> list[Blocks]:
        around = self._surroundings(span)
        firsts = excerpts(around).tolist()
        self._hold(around, firsts)
        return [self._held[first] for first in firsts]

    def keep_ahead_of(self, span: int, trace: int) -> None:
        """Keep what any later span may need of the traces that the tape is about to forget."""
        if self._inputs.range_obstacle:
            around = self._surroundings(span)
            among = min(fewest_surrounding(self._grid), around.stop)
            self._hold(around, excerpts(range(around.start, trace), among).tolist())

    def _surroundings(self, span: int) -> range:
        around = surroundings(self._grid, span)
        if self._inputs.range_obstacle:
            last = self._tape.outline(around.stop - 1, around.stop)
            return range(around.start, min(around.stop, last.first + len(last)))
        return range(around.start, min(around.stop, self._inputs.data.traces or 0))

    def _hold(self, around: range, firsts: list[int]) -> None:
        self._held = {first: blocks for first, blocks in self._held.items() if first in around}
        for first in firsts:
            if first not in self._held:
                self._held[first] = self._read(first)

    def _read(self, first: int) -> Blocks:
        if self._inputs.range_obstacle:
            return self._tape.blocks(first, first + EXCERPT)
        return self._inputs.excerpt(first, EXCERPT)
