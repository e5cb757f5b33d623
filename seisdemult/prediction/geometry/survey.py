"""Reads the shots through before a prediction, to mend their geometry, screen and place them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.errors import DataError
from seisdemult.prediction.bad_traces import (
    LATEST_DELAY,
    LeftOut,
    absurd,
    bad_records,
    placed,
    reversed_records,
    screened,
    signature,
)
from seisdemult.prediction.calibration import Calibration, FirstArrivals
from seisdemult.prediction.ensemble import FEWEST_OFFSETS, Ensemble, Screening
from seisdemult.prediction.geometry.course import ON_SEABED, Footprint
from seisdemult.prediction.geometry.sail_line import lines_by_coordinates, lines_by_turn
from seisdemult.prediction.predictor import Gathers, Workspace, blaming
from seisdemult.prediction.threads import Threads

_BYTES_A_SAMPLE = 50  # while a gather is screened; somewhat more than at the peak
_NO_MOVEOUT = 0.8  # a misfit of the first arrivals; level ones give 1
_CALIBRATED = 5  # gathers, by which the geometry is checked against the data


class Shot(NamedTuple):
    """What is kept of a gather that has traces to predict from."""

    gather: int  # its index among all the gathers
    footprint: Footprint
    screening: Screening
    traces: int  # the sound ones; 0 for a bad record
    level: float  # their usual rms
    numbers: tuple[int, int]
    number: int
    depths: tuple[float, float]
    end: float
    signature: list[Floats]
    sounding: tuple[float, float]  # the first point of its `seabed`, or zeros
    channel: int  # its first
    sensor: int


class Survey:
    """Iterate over it once, for each gather as it is to be used, or call `take_shots`.

    Attributes:
        sizes: the count of traces in every gather so far.
        is_one_gather: whether there is no other.
    """

    def __init__(
        self, gathers: Gathers, workspace: Workspace, velocity: float, is_towed: bool
    ) -> None:
        """If the user says that the cable `is_towed`, no header can put it on the seabed."""
        self._gathers, self._workspace = gathers, workspace
        self._velocity, self._is_towed = velocity, is_towed
        self._calibration, self._left_out = Calibration(), LeftOut()
        self.sizes: list[int] = []
        self.is_one_gather = False

    def __iter__(self) -> Iterator[Ensemble]:
        unread, first, usable = iter(self._gathers), [], []
        for gather in unread:
            first.append(gather)
            usable += [screened(placed(gather), None)] * gather.is_usable
            if len(usable) == _CALIBRATED or len(first) == 4 * _CALIBRATED:
                break
        self.is_one_gather = len(first) == 1
        self._calibration = Calibration.of(
            [gather for gather in usable if gather.is_usable], self._velocity
        )
        if warning := self._calibration.warning():
            self._workspace.warn(warning)
        if self.is_one_gather and usable and usable[0].is_usable:
            self._check_moveout(self._calibration.mended(usable[0]))
        del usable
        gathers = chain((first.pop(0) for _ in range(len(first))), unread)
        with Threads(self._workspace.threads) as threads:
            for gather, used in threads.stream(self._screened, gathers, _screening_memory):
                self.sizes.append(len(gather.traces))
                self._left_out.add(gather, used)
                yield used

    def take_shots(self, by_offsets: bool) -> list[list[Shot]]:
        """The shots of each 2D line."""
        shots = [
            self._shot(number, gather, by_offsets)
            for number, gather in enumerate(self)
            if gather.is_usable
        ]
        if len(shots) < 2:
            return [shots]
        lines = []
        for sensor in sorted({shot.sensor for shot in shots}):
            alike = [shot for shot in shots if shot.sensor == sensor]
            if by_offsets:
                records = np.array([(shot.numbers[1], shot.channel) for shot in alike])
                parts = lines_by_turn(*records.T)
            else:
                parts = lines_by_coordinates([shot.footprint for shot in alike])
            lines += [self._without_bad_records([alike[k] for k in part]) for part in parts]
        return lines

    def read(self, number: int, screening: Screening | None = None) -> Ensemble:
        """A gather again."""
        return self._prepared(self._gathers[number]).described(screening=screening)

    def name_what_was_left_out(self) -> None:
        if warning := self._left_out.warning():
            self._workspace.warn(warning)

    def _check_moveout(self, gather: Ensemble) -> None:
        """No header tells a lone gather from a section whose offset field holds positions."""
        if FirstArrivals.of(gather, gather.offsets).misfit(self._velocity) > _NO_MOVEOUT:
            self._workspace.warn(
                f"the first arrivals of {self._workspace.name} lack the moveout of its offsets. If "
                "it is a section with positions in its offset field (bytes 37-40), clear that "
                "field; if it has had NMO, predict by radon"
            )

    def _screened(self, gather: Ensemble) -> tuple[Ensemble, Ensemble]:
        """The gather as it was given, and as it is to be used."""
        used = self._prepared(gather)
        if not used.is_usable:
            return gather, used
        with blaming(gather.name):
            self._refuse_seabed_receivers(used)
        return gather, screened(used, self._velocity)

    def _prepared(self, gather: Ensemble) -> Ensemble:
        """A record that starts so late can hold none of the multiples of its own primaries."""
        gather = placed(self._calibration.mended(gather))
        length = gather.traces.shape[1] * gather.interval
        if (late := gather.live & (np.abs(gather.delays) > LATEST_DELAY * length)).any():
            return replace(gather, live=gather.live & ~late)
        return gather

    def _refuse_seabed_receivers(self, gather: Ensemble) -> None:
        where, sound = gather.navigation, gather.sound
        if not where or self._is_towed:
            return
        if where.on_seabed:
            raise DataError(f"its headers put the receivers on the seabed{ON_SEABED}")
        receivers, sources = (
            np.ptp(places[:, sound], axis=1).max()
            for places in (where.sources + where.vectors, where.sources)
        )
        if where.is_placed and receivers < 0.01 * sources and not where.depths[1]:
            raise DataError(f"one receiver recorded all its shots{ON_SEABED}")

    def _shot(self, number: int, gather: Ensemble, by_offsets: bool) -> Shot:
        """A lone gather may be a CMP, or lack coordinates, but it must not be 3D."""
        assert gather.navigation
        assert gather.screening
        where, sound = gather.navigation, gather.sound
        if self.is_one_gather and (
            not where.is_placed or np.ptp(where.sources[:, sound], axis=1).any()
        ):
            by_offsets = True
        with blaming(gather.name):
            if by_offsets:
                footprint = Footprint.from_offsets(gather.offsets[sound])
            elif where.is_placed:
                located = sound[~absurd(np.hypot(*where.vectors), gather.rms > 0)[sound]]
                located = located if len(located) >= FEWEST_OFFSETS else sound
                sources, vectors = where.sources[:, located], where.vectors[:, located]
                footprint = Footprint.from_coordinates(
                    sources, sources + vectors, gather.offsets[located]
                )
            else:
                raise DataError(
                    "its receivers have no coordinates (bytes 81-88), so the shots cannot be "
                    "placed. Give --shot-spacing to go by the offsets, or give --flat to "
                    "predict each gather by itself"
                )
        level = float(np.median(gather.rms[sound]))
        sounding = next(zip(*gather.seabed(), strict=True), (0.0, 0.0))
        return Shot(
            number, footprint, gather.screening, len(sound), level, where.numbers, gather.number,
            where.depths, gather.end, signature(gather), sounding, where.channel, where.sensor,
        )  # fmt: skip

    def _without_bad_records(self, shots: list[Shot]) -> list[Shot]:
        bad = bad_records(*np.array([(shot.screening.likeness, shot.level) for shot in shots]).T)
        bad[~bad] = reversed_records([shot.signature for shot in compress(shots, ~bad)])
        self._left_out.add_records(
            shot.number for shot, is_bad in zip(shots, bad, strict=True) if is_bad
        )
        return [
            shot._replace(traces=0) if is_bad else shot
            for shot, is_bad in zip(shots, bad, strict=True)
        ]


def _screening_memory(gather: Ensemble) -> float:
    return _BYTES_A_SAMPLE * gather.traces.size
