"""Surveys the shots of a line, and gives any of them again."""

import tempfile
from collections.abc import Iterable
from typing import IO, NamedTuple

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.errors import DataError
from seisdemult.job.outputs.sinks import writing
from seisdemult.job.predicting import headers
from seisdemult.job.predicting.files import TemplateFiles
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.geometry import Footprint
from seisdemult.traces import Block


class SurveyedShot(NamedTuple):
    gather: int  # its index among all the gathers
    footprint: Footprint
    traces: int  # the sound ones
    numbers: tuple[int, int]  # the shot point's and the gather key's
    depths: tuple[float, float]
    end: float


class ShotIndex:
    """The gathers of a file. Those of a pipe are kept in a temporary file; `close` removes it.

    Attributes:
        shots: the gathers that have traces to predict from.
        traces: the count of all the traces.
    """

    def __init__(self, files: TemplateFiles, by_coordinates: bool, scratch: str | None) -> None:
        self._files, self._by_coordinates, self._scratch = files, by_coordinates, scratch
        self._places: list[tuple[int, int, int]] = []  # first trace, count, byte in the spool
        self._spool: IO[bytes] | None = None
        self._origin: Reals | None = None
        self.shots: list[SurveyedShot] = []
        self.traces = 0

    def __len__(self) -> int:
        return len(self._places)

    def survey(self, gathers: Iterable[Block]) -> None:
        for block in gathers:
            gather = headers.ensemble(block)
            with self._files.about(block):
                if gather.is_usable or (len(gather.sound) > 1 and not gather.offsets.any()):
                    self.shots.append(self._surveyed(block, gather))
            self._places.append((block.first, len(block), self._keep(block)))
            self.traces += len(block)

    def block(self, gather: int) -> Block:
        first, count, byte = self._places[gather]
        reader = self._files.inputs.data
        if not self._spool:
            reader.seek(first)
            return reader.read(count)
        self._spool.seek(byte)
        return Block(reader.layout, first, np.load(self._spool), np.load(self._spool))

    def read(self, shot: int) -> Ensemble:
        return headers.ensemble(self.block(self.shots[shot].gather), self._by_coordinates)

    def close(self) -> None:
        if self._spool:
            self._spool.close()

    def _surveyed(self, block: Block, gather: Ensemble) -> SurveyedShot:
        if self._origin is None:
            self._origin = headers.raw_source(block)
        key, first = self._files.inputs.key, gather.sound[0]
        return SurveyedShot(
            len(self._places),
            footprint(block, gather, self._origin if self._by_coordinates else None),
            len(gather.sound),
            (block.field("EnergySourcePoint")[first], block.field(key)[first] if key else 0),
            headers.tow_depths(block),
            gather.end,
        )

    def _keep(self, block: Block) -> int:
        if not self._files.inputs.data.range_obstacle:
            return 0
        with writing(f"a copy of {self._files.name} in {self._scratch or tempfile.gettempdir()}"):
            self._spool = self._spool or tempfile.TemporaryFile(dir=self._scratch)  # noqa: SIM115
            byte = self._spool.tell()
            np.save(self._spool, block.records)
            np.save(self._spool, block.values)
            self._spool.flush()
        return byte


def footprint(block: Block, gather: Ensemble, origin: Reals | None) -> Footprint:
    """By the coordinates if there is an origin for them, and otherwise by the offsets."""
    offsets = gather.offsets[gather.sound]
    if origin is None or not offsets.any():
        return Footprint.from_offsets(offsets)
    if not headers.has_coordinates(block):
        raise DataError(
            "its receivers have no coordinates (bytes 81-88), so the shots cannot be placed. Give "
            "--shot-spacing to go by the offsets, or --flat to predict each gather by itself"
        )
    sources, receivers = headers.map_coordinates(block, origin)
    return Footprint.from_coordinates(sources[:, gather.sound], receivers[:, gather.sound], offsets)
