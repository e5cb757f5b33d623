"""Gives a predictor the gathers of a file, with their geometry in metres."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from seisdemult.arrays import Doubles
from seisdemult.config.gathers import Gathers
from seisdemult.errors import DataError
from seisdemult.job.inputs.cutting import whole_gathers
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.outputs.sinks import writing
from seisdemult.prediction.ensemble import FEWEST_TRACES, Ensemble, Navigation
from seisdemult.prediction.physics import DEEPEST_TOW
from seisdemult.traces import Block, Layout
from seisdemult.traces.geometry import source_to_receiver

_MEASUREMENT_SYSTEM = slice(3254, 3256)  # of the head
_IN_FEET, _FOOT = 2, 0.3048
_ANGLES = (2, 3, 4)  # the units of coordinates that are not lengths


class Ensembles:
    """The gathers in order, and then any of them again.

    If they are to be reread, those of a pipe are kept in a temporary file in `scratch`. Otherwise
    each is held until its `block` is asked for. `tick` is called before each is read.

    Attributes:
        traces, gathers: the counts of those that have been taken in order.
        unusable: how many of these gathers have too few traces to predict from.
        checksum: of their traces.
    """

    def __init__(
        self,
        inputs: Inputs,
        settings: Gathers,
        rereads: bool,
        scratch: Path | None,
        tick: Callable[[], None],
    ) -> None:
        self._inputs, self._rereads, self._scratch, self._tick = inputs, rereads, scratch, tick
        self._unread = whole_gathers(inputs, settings)
        self._held: dict[int, Block] = {}
        self._places: list[tuple[int, int, int]] = []  # first trace, count, byte in the spool
        self._spool: IO[bytes] | None = None
        self._origin: Doubles | None = None
        self.traces = self.gathers = self.unusable = self.checksum = 0

    def __iter__(self) -> Iterator[Ensemble]:
        for block in self._unread:
            self._tick()
            if self._rereads:
                self._places.append((block.first, len(block), self._spooled(block)))
            else:
                self._held[self.gathers] = block
            gather = self._ensemble(block)
            self.traces, self.gathers = self.traces + len(block), self.gathers + 1
            self.unusable += not gather.is_usable
            self.checksum += block.checksum()
            yield gather
        if self.unusable == self.gathers:
            key = f"by {self._inputs.key}" if self._inputs.key else "as one"
            raise DataError(
                f"{self._inputs.data.name}: taken {key}, no gather has live traces at "
                f"{FEWEST_TRACES} different offsets; expected shots or CMPs. Sort the file, or "
                "name the header that marks its gathers, as in --set gather.key=cdp"
            )

    def __getitem__(self, number: int) -> Ensemble:
        return self._ensemble(self.block(number))

    def block(self, number: int) -> Block:
        """A gather as it is stored."""
        if not self._rereads:
            return self._held.pop(number)
        (first, count, byte), reader = self._places[number], self._inputs.data
        if not self._spool:
            reader.seek(first)
            return reader.read(count)
        self._spool.seek(byte)
        return Block(reader.layout, first, np.load(self._spool), np.load(self._spool))

    def skip_the_rest(self) -> None:
        """Read the gathers that were not taken, for the faults that they may have."""
        for _ in self:
            self._held.clear()

    def close(self) -> None:
        if self._spool:
            self._spool.close()

    def _spooled(self, block: Block) -> int:
        data = self._inputs.data
        if not data.range_obstacle:
            return 0
        with writing(f"a copy of {data.name} in {self._scratch or tempfile.gettempdir()}"):
            self._spool = self._spool or tempfile.TemporaryFile(dir=self._scratch)  # noqa: SIM115
            byte = self._spool.tell()
            np.save(self._spool, block.records)
            np.save(self._spool, block.values)
            self._spool.flush()
        return byte

    def _ensemble(self, block: Block) -> Ensemble:
        name = f"{self._inputs.data.name}: the gather at trace {block.first + 1:,}"
        offsets, interval = metres_in_unit(block.layout) * block.offsets, block.layout.interval
        gather = Ensemble(block.values, interval, offsets, block.delays, block.live, name=name)
        if len(gather.sound) >= FEWEST_TRACES and not offsets[gather.sound].any():
            raise DataError(
                f"{name}: its traces have no offsets (bytes 37-40) and no coordinates (bytes "
                "73-88); expected either. Apply the geometry first"
            )
        if not gather.is_usable:
            return gather
        return replace(gather, navigation=self._navigation(block, gather.sound[0]))

    def _navigation(self, block: Block, nearest: int) -> Navigation:
        sources, receivers = (
            np.array([block.real(f"{kind}X"), block.real(f"{kind}Y")])
            for kind in ("Source", "Group")
        )
        if self._origin is None:
            self._origin = np.median(sources[:, block.live], axis=1)
        origin, units = (
            np.broadcast_to(self._origin[:, None], sources.shape),
            block.field("CoordinateUnits"),
        )
        # Angles are turned into metres by `source_to_receiver`.
        scale = np.where(np.isin(units, _ANGLES), 1.0, metres_in_unit(block.layout))
        key = self._inputs.key
        return Navigation(
            scale * source_to_receiver(origin, sources, units),
            scale * block.offset_vectors,
            is_placed=bool(receivers[:, block.live].any()),
            numbers=(
                block.field("EnergySourcePoint")[nearest],
                block.field(key)[nearest] if key else 0,
            ),
            depths=_tow_depths(block),
        )


def metres_in_unit(layout: Layout) -> float:
    in_feet = int.from_bytes(layout.head[_MEASUREMENT_SYSTEM], layout.endian) == _IN_FEET
    return _FOOT if in_feet else 1.0


def _tow_depths(block: Block) -> tuple[float, float]:
    """The usual depth of the source and of the receivers; 0 where the headers give none.

    Writers disagree on the sign, and some give the source's as an elevation.
    """
    scalar = block.field("ElevationScalar")
    unit = metres_in_unit(block.layout) * np.maximum(scalar, 1) / np.maximum(-scalar, 1)

    def depth(name: str) -> float:
        found = float(np.median(np.abs(unit * block.real(name))[block.live]))
        return found if found <= DEEPEST_TOW else 0.0

    return depth("SourceDepth") or depth("SourceSurfaceElevation"), depth("ReceiverGroupElevation")
