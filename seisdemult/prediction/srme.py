"""SRME as a predictor: it surveys the shots, and predicts a line or a flat earth."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.errors import DataError
from seisdemult.prediction.conditioning import SurfaceGrid
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.flat import flat_multiples, flat_physics
from seisdemult.prediction.geometry import (
    Course,
    Footprint,
    course_from_coordinates,
    course_from_spacing,
)
from seisdemult.prediction.iteration import Iterations
from seisdemult.prediction.line import LineSrme, ShotLine
from seisdemult.prediction.physics import Physics, SrmeSettings
from seisdemult.prediction.predictor import Gathers, Templates, Workspace, blaming, gather_by_gather
from seisdemult.wording import several

_LEAST_REMOVED = 0.02  # dB
_WIDE_GAP = 10  # receiver spacings
_STRONG_FEATHERING = 8.0  # degrees


class _Shot(NamedTuple):
    """What the survey keeps of a gather that has traces to predict from."""

    gather: int  # its index among all the gathers
    footprint: Footprint
    traces: int  # the sound ones
    numbers: tuple[int, int]
    depths: tuple[float, float]
    end: float


class _Survey(NamedTuple):
    shots: list[_Shot]
    sizes: list[int]  # the count of traces in every gather


@dataclass(frozen=True)
class Srme:
    """Predicts the surface multiples of a towed line, or of each gather over a `flat` earth.

    With a `shot_spacing` it goes by the offsets, and not by the coordinates.
    """

    settings: SrmeSettings
    flat: bool = False
    shot_spacing: float | None = None

    @property
    def rereads(self) -> bool:
        return not self.flat

    def check(self, gathers: Gathers, workspace: Workspace) -> None:
        if (survey := self._survey(gathers, workspace)) and survey.shots[1:]:
            self._line(gathers, survey, workspace)

    def predict(self, gathers: Gathers, workspace: Workspace) -> Templates:
        if not (survey := self._survey(gathers, workspace)):
            yield from self._flat_earth(iter(gathers), workspace)
            return
        numbers = range(len(survey.sizes))
        if not survey.shots[1:]:
            yield from self._flat_earth((gathers[number] for number in numbers), workspace)
            return
        with self._line(gathers, survey, workspace) as line:
            physics, iterations = line.fit(workspace.progress)
            _describe_physics(line.settings, physics, line.grid, workspace)
            _describe_iterations("The prediction", iterations, workspace)
            multiples, live = (
                line.multiples(workspace.progress),
                {one.gather for one in survey.shots},
            )
            for number in numbers:
                yield next(multiples) if number in live else None

    def _survey(self, gathers: Gathers, workspace: Workspace) -> _Survey | None:
        """Read the gathers through, unless each is to be predicted by itself."""
        if self.flat:
            workspace.note(f"Flat-earth SRME of {workspace.name}, gather by gather")
            return None
        unread, survey = iter(gathers), _Survey([], [])
        first = list(islice(unread, 2))
        for number, gather in enumerate(chain(first, unread)):
            survey.sizes.append(len(gather.traces))
            if gather.is_usable:
                survey.shots.append(self._shot(number, gather, is_alone=len(first) == 1))
        if len(survey.shots) == 1:
            kind = "is a single gather" if len(first) == 1 else "has a single live gather"
            workspace.note(f"{workspace.name} {kind}, so it gets flat-earth SRME")
        return survey

    def _shot(self, number: int, gather: Ensemble, is_alone: bool) -> _Shot:
        """A gather that `is_alone` may be a CMP, or lack coordinates, but it must not be 3D."""
        assert gather.navigation
        sources, vectors, is_placed, numbers, depths = gather.navigation
        sound, by_offsets = gather.sound, bool(self.shot_spacing)
        if is_alone and (not is_placed or np.ptp(sources[:, sound], axis=1).any()):
            by_offsets = True
        with blaming(gather.name):
            if by_offsets:
                footprint = Footprint.from_offsets(gather.offsets[sound])
            elif is_placed:
                receivers = sources + vectors
                footprint = Footprint.from_coordinates(
                    sources[:, sound], receivers[:, sound], gather.offsets[sound]
                )
            else:
                raise DataError(
                    "its receivers have no coordinates (bytes 81-88), so the shots cannot be "
                    "placed. Give --shot-spacing to go by the offsets, or --flat to predict each "
                    "gather by itself"
                )
        return _Shot(number, footprint, len(sound), numbers, depths, gather.end)

    def _line(self, gathers: Gathers, survey: _Survey, workspace: Workspace) -> LineSrme:
        """Place the shots, and choose the grid."""
        shots = survey.shots

        def read(shot: int) -> Ensemble:
            gather = gathers[shots[shot].gather]
            return gather if self.shot_spacing else gather.by_coordinates()

        footprints = [shot.footprint for shot in shots]
        with blaming(workspace.name):
            if self.shot_spacing:
                points, keys = np.array([shot.numbers for shot in shots]).T
                numbers = points if np.diff(points).all() else keys
                course = course_from_spacing(footprints, numbers, self.shot_spacing, read)
            else:
                course = course_from_coordinates(footprints)
            counts, end = np.array([shot.traces for shot in shots]), max(shot.end for shot in shots)
            line = LineSrme(
                ShotLine(read, course.positions, counts, end),
                self._with_depths([shot.depths for shot in shots]),
                workspace.threads,
                workspace.scratch,
            )
        _describe_line(survey, course, workspace)
        workspace.note(
            f"Grid: {line.stations:,} stations {line.grid.spacing:g} m apart, aperture "
            f"{line.aperture * line.grid.spacing:.0f} m, {line.scratch_size / 1e6:,.0f} MB of "
            f"scratch files in {workspace.scratch or tempfile.gettempdir()}"
        )
        workspace.reserve(line.scratch_size)
        return line

    def _flat_earth(self, gathers: Iterator[Ensemble], workspace: Workspace) -> Templates:
        """The first gather with live traces settles the physics for all."""
        for first in gathers:
            if first.is_usable:
                break
            yield None
        else:
            return
        settings = self._with_depths([first.navigation.depths if first.navigation else (0, 0)])
        with blaming(first.name):
            physics, grid = flat_physics(first, settings)
        _describe_physics(settings, physics, grid, workspace)
        outcomes: list[Iterations] = []

        def predict(gather: Ensemble) -> list[Reals]:
            multiples, found = flat_multiples(gather, physics, settings)
            outcomes.append(
                replace(found, wavelets=found.wavelets[:, :0].copy())
            )  # only their count
            return multiples

        yield from gather_by_gather(predict, chain([first], gathers), workspace)
        subject = "The median gather's prediction" if len(outcomes) > 1 else "The prediction"
        outcomes.sort(key=lambda one: one.removed)
        _describe_iterations(subject, outcomes[len(outcomes) // 2], workspace)

    def _with_depths(self, depths: Sequence[tuple[float, float]]) -> SrmeSettings:
        """Take from the headers the depths that the user has not given."""
        (source, receiver), given = (
            (float(one) or None for one in np.median(depths, axis=0)),
            self.settings,
        )
        return replace(
            given,
            source_depth=source if given.source_depth is None else given.source_depth,
            receiver_depth=receiver if given.receiver_depth is None else given.receiver_depth,
        )


def _describe_line(survey: _Survey, course: Course, workspace: Workspace) -> None:
    steps = np.diff(np.sort(course.positions))
    usual = float(np.median(steps))
    missed = int(np.maximum(np.rint(steps / usual) - 1, 0).sum())
    footprints = [shot.footprint for shot in survey.shots]
    nearest, farthest, spacing = np.median(
        [(s.nearest, s.farthest, s.spacing) for s in footprints], 0
    )
    unused = sum(survey.sizes) - sum(shot.traces for shot in survey.shots)
    workspace.note(
        f"2D SRME of {workspace.name}: {len(footprints):,} shots {usual:.4g} m apart ({missed} "
        f"missed), receivers {spacing:.4g} m apart, offsets from {nearest:.0f} to {farthest:.0f} "
        f"m, {unused:,} traces dead or left out"
    )
    towards = course.positions[-1] > course.positions[0]
    motion = f"the source moves {'towards' if towards else 'away from'} the receivers"
    if course.azimuth is None:
        workspace.note(f"Geometry from the offsets and the shot spacing: by the data, {motion}")
    else:
        heading = (course.azimuth + 180 * (not towards)) % 360
        workspace.note(
            f"Geometry from the coordinates: heading {heading:.0f} degrees, feathering "
            f"{course.feathering:.1f} degrees; {motion}"
        )
    if steps.max() > _WIDE_GAP * spacing:
        workspace.warn(
            f"shots are up to {steps.max():.0f} m apart, too far to interpolate well; the "
            "multiples that bounce there will be poorly predicted"
        )
    if course.feathering > _STRONG_FEATHERING:
        workspace.warn("with such feathering, any dip across the line will mistime the far offsets")


def _describe_physics(
    settings: SrmeSettings, physics: Physics, grid: SurfaceGrid, workspace: Workspace
) -> None:
    depths = (settings.source_depth, settings.receiver_depth)
    source, receiver = ("unknown" if one is None else f"{one:g} m" for one in depths)
    ghosts = ("no ghosts", "one ghost", "two ghosts")[len(physics.ghosts)]
    workspace.note(
        f"Source depth {source}, receiver depth {receiver}, {ghosts}; spreading from a "
        f"{'point' if physics.point_source else 'line'} source; seabed from {grid.arrival:.2f} s; "
        f"signal up to {grid.band.frequencies[-1]:.0f} Hz"
    )


def _describe_iterations(subject: str, found: Iterations, workspace: Workspace) -> None:
    if found.matched:
        workspace.note(
            f"{subject} {'settled' if found.settled else 'had not settled'} after "
            f"{several(len(found.wavelets), 'iteration')}, and removes {found.removed:.2f} dB of "
            "the data as it is"
        )
    else:
        workspace.note(
            f"{subject} fits too loosely under one wavelet to be iterated; the subtraction must "
            "adapt it"
        )
    if found.removed < _LEAST_REMOVED:
        workspace.warn(
            "the prediction hardly matches the data. SRME needs records that reach the first "
            "multiple, with the right delay and without gain or NMO"
        )
