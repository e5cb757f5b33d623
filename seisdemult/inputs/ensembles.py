"""Gives a predictor the gathers of a file, with their geometry in metres."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from seisdemult.arrays import Doubles, Flags, Integers
from seisdemult.config.gathers import Gathers
from seisdemult.errors import DataError, writing
from seisdemult.inputs.cutting import runs_of_traces, whole_gathers
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.sensors import sensor_kinds, stand_ins
from seisdemult.prediction.ensemble import (
    DEEPEST_TOW,
    FEWEST_OFFSETS,
    Ensemble,
    Navigation,
    PingHeaders,
    Soundings,
    without_padding,
)
from seisdemult.prediction.srme.profile import RUN
from seisdemult.traces import Block, Field
from seisdemult.traces.geometry import source_to_receiver
from seisdemult.traces.samples import FLOAT_FORMATS

_AT_THE_SEABED = 0.9  # of the depth of the water
# No waves that are sampled so finely cross the offsets so fast, in metres and seconds.
_FINEST_INTERVAL, _FASTEST = 1e-4, 30_000.0
_ROUNDING = 0.6  # the most by which a whole number lies off the line through its neighbours


class Ensembles:
    """The gathers in order, and then any of them again.

    Without `settings` they are runs of the traces of a profile. If they are to be reread, those of
    a pipe are kept in a temporary file in `scratch`. Otherwise each is held until its `block` is
    asked for. `tick` is called before each is read. `seabed` gives each trace's depth of water, in
    place of the headers.

    Attributes:
        traces, gathers: the counts of those that have been taken in order.
        unusable: how many of these gathers have too few traces to predict from.
        checksum: of their traces.
    """

    def __init__(
        self,
        inputs: Inputs,
        settings: Gathers | None,
        rereads: bool,
        scratch: Path | None,
        tick: Callable[[], None],
        seabed: Callable[[Block], Doubles] | None = None,
    ) -> None:
        self._seabed = seabed
        self._inputs, self._rereads, self._scratch, self._tick = inputs, rereads, scratch, tick
        self._unread = whole_gathers(inputs, settings) if settings else runs_of_traces(inputs, RUN)
        self._is_profile, self._is_silent = not settings, True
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
            gather = self._ensemble(block, self.gathers)
            self.traces, self.gathers = self.traces + len(block), self.gathers + 1
            self.unusable += not (gather.is_usable or self._is_profile)
            self.checksum += block.checksum()
            self._is_silent &= not gather.rms.any()
            yield gather
        if self._is_silent:
            raise DataError(
                f"{self._inputs.data.name}: every trace is dead, all zero or not finite; expected "
                "recorded traces to predict from. Check the file"
            )
        if self.unusable == self.traces == 1:
            raise DataError(
                f"{self._inputs.data.name} has one trace; expected gathers, or a profile of two "
                "traces or more. Give the whole line"
            )
        if self.unusable == self.gathers:
            key = f"by {self._inputs.key}" if self._inputs.key else "as one"
            raise DataError(
                f"{self._inputs.data.name}: taken {key}, no gather has live traces at "
                f"{FEWEST_OFFSETS} different offsets; expected shots or CMPs. Sort the file, or "
                "name the header that marks its gathers, as in --set gather.key=cdp"
            )

    def __getitem__(self, number: int) -> Ensemble:
        return self._ensemble(self.block(number), number)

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

    def _ensemble(self, block: Block, index: int) -> Ensemble:
        name, key = (
            f"{self._inputs.data.name}: the gather at trace {block.first + 1:,}",
            self._inputs.key,
        )
        channels, interval = block.field("TraceNumber"), block.layout.interval
        if self._is_profile or len(np.unique(channels)) < len(block):
            channels = 1 + np.arange(len(block)) + block.first * self._is_profile
        offsets = (
            block.offsets if self._is_profile else _unrounded(block.offsets, channels, block.live)
        )
        offsets = block.layout.metres_in_unit * offsets
        number = int(np.median(block.field(key))) if key else index + 1
        gather = Ensemble(
            without_padding(block.values),
            interval,
            offsets,
            block.delays,
            block.live,
            None,
            name,
            number,
            channels,
        )
        if self._is_profile:
            return replace(gather, pings=_ping_headers(block, self._inputs.cube_line))
        _refuse_depths(gather, block)
        if len(gather.sound) >= FEWEST_OFFSETS and not offsets[gather.sound].any():
            raise DataError(
                f"{name}: its traces have no offsets (bytes 37-40) and no coordinates (bytes "
                "73-88); expected either. Apply the geometry first"
            )
        if not gather.is_usable:
            return gather
        return gather.described(navigation=self._navigation(block, gather.sound[0]))

    def _navigation(self, block: Block, nearest: int) -> Navigation:
        sources, receivers = block.places
        if self._origin is None:
            self._origin = np.median(sources[:, block.live], axis=1)
        origin = np.broadcast_to(self._origin[:, None], sources.shape)
        scale = block.layout.metres_in_unit
        key = self._inputs.key
        return Navigation(
            scale * source_to_receiver(origin, sources, block.coordinate_units, scale),
            scale * block.offset_vectors,
            is_placed=bool(receivers[:, block.live].any()),
            numbers=(
                block.field("EnergySourcePoint")[nearest],
                block.field(key)[nearest] if key else 0,
            ),
            depths=_tow_depths(block),
            on_seabed=_is_on_seabed(block),
            soundings=self._soundings(block),
            channel=int(block.field("TraceNumber").min()),
            sensor=int(sensor_kinds(block)[nearest]),
        )

    def _soundings(self, block: Block) -> Soundings:
        if self._seabed:  # a horizon that changes within a shot is keyed by the CMP
            depths = self._seabed(block)
            return Soundings(0.0, depths, 0.5 * bool(np.ptp(depths[block.live])))
        source, receivers = (_depths(block, f"{end}WaterDepth") for end in ("Source", "Group"))
        return Soundings(float(np.median(source[block.live])), receivers)


def _unrounded(offsets: Doubles, channels: Integers, live: Flags) -> Doubles:
    """The offsets on a straight line through the channels, if they are that line's, rounded.

    Bytes 37-40 hold whole numbers, and groups may be under a metre apart.
    """
    if (
        live.sum() < FEWEST_OFFSETS
        or (offsets % 1).any()
        or len(np.unique(np.diff(offsets[live]))) < 2
    ):
        return offsets
    straight = np.polyval(
        np.polyfit(channels[live] - channels[0], offsets[live], 1), channels - channels[0]
    )
    return straight if np.abs(straight - offsets)[live].max() < _ROUNDING else offsets


def _refuse_depths(gather: Ensemble, block: Block) -> None:
    far = np.median(np.abs(gather.offsets))
    is_too_fast = gather.interval < _FINEST_INTERVAL and far > _FASTEST * gather.end
    if is_too_fast:
        raise DataError(
            f"{gather.name}: it seems to be in depth, with an interval of "
            f"{1e6 * gather.interval:g} and offsets around {far:,.0f} m; expected a gather in "
            "time. To take its depths for times, or to mend a wrong interval, give one, as in "
            "--set 'input.interval=4 ms'"
        )


def _is_on_seabed(block: Block) -> bool:
    depth, water = (
        np.median(_depths(block, name)[block.live])
        for name in ("ReceiverGroupElevation", "GroupWaterDepth")
    )
    return bool(depth > _AT_THE_SEABED * water > 0)


def _tow_depths(block: Block) -> tuple[float, float]:
    """The usual depth of the source and of the receivers; 0 where the headers give none.

    Some writers give the source's as an elevation.
    """

    def depth(name: str) -> float:
        metres = float(np.median(_depths(block, name)[block.live]))
        return metres if metres <= DEEPEST_TOW else 0.0

    return depth("SourceDepth") or depth("SourceSurfaceElevation"), depth("ReceiverGroupElevation")


def _ping_headers(block: Block, line: Field | None) -> PingHeaders:
    """If only one of the source and the receiver has a depth, they are one towfish."""
    source, elevation, receiver = (
        _depths(block, name)
        for name in ("SourceDepth", "SourceSurfaceElevation", "ReceiverGroupElevation")
    )
    source = np.where(source > 0, source, elevation)
    depths = (source + receiver) / np.where((source > 0) & (receiver > 0), 2, 1)
    is_weighted = block.layout.sample_format not in FLOAT_FORMATS  # as it was read
    decibels = [
        block.field("InstrumentGainConstant") + block.field("InstrumentInitialGain"),
        20 * np.log10(2) * block.field("TraceWeightingFactor") * (not is_weighted),
    ]
    lags = block.times("LagTimeA") + block.times("LagTimeB")
    lines = block.field(line)[stand_ins(block.live)] if line else np.zeros(len(block), np.int64)
    return PingHeaders(depths, lags, np.array(decibels), block.ping_channel, lines)


def _depths(block: Block, name: str) -> Doubles:
    """A depth or an elevation, in metres. Writers disagree on the sign."""
    scalar = block.field("ElevationScalar")
    unit = block.layout.metres_in_unit * np.maximum(scalar, 1) / np.maximum(-scalar, 1)
    return np.asarray(np.abs(unit * block.real(name)))
