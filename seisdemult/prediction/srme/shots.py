"""SRME as a predictor: of the lines that a survey of the shots finds, or of a flat earth."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.errors import DataError
from seisdemult.prediction.bad_traces import screened
from seisdemult.prediction.ensemble import FEWEST_OFFSETS, Ensemble
from seisdemult.prediction.geometry.course import (
    Course,
    course_from_coordinates,
    course_from_spacing,
)
from seisdemult.prediction.geometry.survey import Shot, Survey
from seisdemult.prediction.predictor import Gathers, Templates, Workspace, blaming, gather_by_gather
from seisdemult.prediction.srme.description import describe_iterations, describe_physics
from seisdemult.prediction.srme.flat import flat_memory, flat_multiples, flat_physics
from seisdemult.prediction.srme.iteration import Iterations
from seisdemult.prediction.srme.line import LineSrme, ShotLine
from seisdemult.prediction.srme.physics import SrmeSettings
from seisdemult.prediction.threads import Threads
from seisdemult.wording import several

_PREDICTED = 0.95  # of the work; the rest takes the multiples back to the recorded traces
_WIDE_GAP = 10  # receiver spacings
_STRONG_FEATHERING = 8.0  # degrees


@dataclass(frozen=True)
class Srme:
    """Predicts the surface multiples of a sail line, or of each gather over a `flat` earth.

    With a `shot_spacing` it goes by the offsets, and not by the coordinates.
    """

    settings: SrmeSettings
    flat: bool = False
    shot_spacing: float | None = None

    @property
    def rereads(self) -> bool:
        return not self.flat

    def check(self, gathers: Gathers, workspace: Workspace) -> None:
        survey = self._survey(gathers, workspace)
        if lines := self._shots(survey, workspace):
            with Threads(1) as threads:
                self._lines(survey, lines, threads, workspace)
        survey.name_what_was_left_out()

    def predict(self, gathers: Gathers, workspace: Workspace) -> Templates:
        survey = self._survey(gathers, workspace)
        if lines := self._shots(survey, workspace):
            survey.name_what_was_left_out()
            yield from self._sail_line(survey, lines, workspace)
            return
        again = (survey.read(number) for number in range(len(survey.sizes)))
        reread = (screened(gather, self.settings.velocity) for gather in again)
        yield from self._flat_earth(iter(survey) if self.flat else reread, workspace)
        survey.name_what_was_left_out()

    def _survey(self, gathers: Gathers, workspace: Workspace) -> Survey:
        is_towed = self.settings.receiver_depth is not None
        return Survey(gathers, workspace, self.settings.velocity, is_towed)

    def _shots(self, survey: Survey, workspace: Workspace) -> list[list[Shot]]:
        """Those of each 2D line; none if each gather is to be predicted by itself."""
        if self.flat:
            workspace.note(f"Flat-earth SRME of {workspace.name}, gather by gather")
            return []
        lines = survey.take_shots(by_offsets=bool(self.shot_spacing))
        if any(shots[1:] for shots in lines):
            return [shots for shots in lines if shots[1:]]
        if count := sum(map(len, lines)):
            kind = "is a single gather" if survey.is_one_gather else "has a single live gather"
            kind = kind if count == 1 else f"is one shot on {count} cables"
            workspace.note(f"{workspace.name} {kind}, so it gets flat-earth SRME")
        return []

    def _sail_line(
        self, survey: Survey, lines: list[list[Shot]], workspace: Workspace
    ) -> Templates:
        """Predict one line after another, and then give their shots in the order of the file."""
        with ExitStack() as opened:
            threads = Threads(workspace.threads)
            predictors = [
                opened.enter_context(closing(line))
                for line in self._lines(survey, lines, threads, workspace)
            ]
            opened.enter_context(threads)  # last, so that they end before the files close
            for number, line in enumerate(predictors):

                def progress(share: float, done: int = number) -> None:
                    workspace.progress(_PREDICTED * (done + share) / len(predictors))

                physics, iterations = line.fit(progress)
                if not number or not iterations.matched:
                    describe_physics(line.settings, physics, line.grid, workspace)
                describe_iterations(_subject(number, len(predictors)), iterations, workspace)
                line.convolve(progress)
            places = {
                shot.gather: (line, index)
                for line, shots in zip(predictors, lines, strict=True)
                for index, shot in enumerate(shots)
            }

            def tasks() -> Iterator[Callable[[], list[Reals] | None]]:
                for number in range(len(survey.sizes)):
                    workspace.progress(_PREDICTED + (1 - _PREDICTED) * number / len(survey.sizes))
                    yield (
                        places[number][0].multiples(places[number][1])
                        if number in places
                        else lambda: None
                    )

            size = max(32 * line.grid.reach * line.grid.band.samples for line in predictors)
            yield from threads.stream(lambda task: task(), tasks(), size)

    def _lines(
        self, survey: Survey, lines: list[list[Shot]], threads: Threads, workspace: Workspace
    ) -> list[LineSrme]:
        if lines[1:]:
            workspace.note(
                f"{workspace.name} has {len(lines)} pairs of a source and a cable, and each is "
                "predicted as a 2D line"
            )
        unused = sum(survey.sizes) - sum(shot.traces for shots in lines for shot in shots)
        predictors = []
        for number, shots in enumerate(lines, 1):
            name = f"{workspace.name}, line {number}" if len(lines) > 1 else workspace.name
            with blaming(name):
                line, course = self._line(survey, shots, threads, workspace.scratch)
            _describe_line(name, shots, course, workspace)
            predictors.append(line)
        # A line's stations are given up once it has been convolved.
        size = sum(line.multiples_size for line in predictors) + max(
            line.stations_size for line in predictors
        )
        grid = predictors[0].grid
        workspace.note(
            f"Grid: {predictors[0].stations:,} stations {grid.spacing:g} m apart, aperture "
            f"{predictors[0].aperture * grid.spacing:.4g} m, {unused:,} traces dead or left out, "
            f"{size / 1e6:,.0f} MB of scratch files in {workspace.scratch or tempfile.gettempdir()}"
        )
        workspace.reserve(size)
        return predictors

    def _line(
        self, survey: Survey, shots: list[Shot], threads: Threads, scratch: Path | None
    ) -> tuple[LineSrme, Course]:
        """Place the shots, and choose the grid."""

        def read(shot: int) -> Ensemble:
            gather = survey.read(shots[shot].gather, shots[shot].screening)
            return gather if self.shot_spacing else gather.by_coordinates()

        footprints = [shot.footprint for shot in shots]
        points, keys = np.array([shot.numbers for shot in shots]).T
        numbers = points if np.diff(points).all() else keys
        if self.shot_spacing:
            course = course_from_spacing(footprints, numbers, self.shot_spacing, read)
        else:
            course = course_from_coordinates(footprints, numbers)
        counts, end = np.array([shot.traces for shot in shots]), max(shot.end for shot in shots)
        settings = self._with_depths([shot.depths for shot in shots])
        return LineSrme(
            ShotLine(read, course.positions, counts, end), settings, threads, scratch
        ), course

    def _flat_earth(self, gathers: Iterator[Ensemble], workspace: Workspace) -> Templates:
        """The first gather with live traces settles the physics for all."""
        for first in gathers:
            if first.is_usable:
                break
            yield None
        else:
            raise DataError(
                f"{workspace.name}: no gather has sound traces at {FEWEST_OFFSETS} offsets that "
                "start early enough to hold a multiple. Check the offsets, and the delays (bytes "
                "109-110)"
            )
        settings = self._with_depths([first.navigation.depths if first.navigation else (0, 0)])
        with blaming(first.name):
            physics, grid = flat_physics(first, settings)
        describe_physics(settings, physics, grid, workspace)
        outcomes: list[Iterations] = []

        def predict(gather: Ensemble) -> list[Reals]:
            multiples, iterations = flat_multiples(gather, physics, settings)
            # Only the count of the wavelets is kept.
            outcomes.append(replace(iterations, wavelets=iterations.wavelets[:, :0].copy()))
            return multiples

        yield from gather_by_gather(predict, chain([first], gathers), workspace, flat_memory)
        subject = "The median gather's prediction" if len(outcomes) > 1 else "The prediction"
        outcomes.sort(key=lambda outcome: outcome.removed)
        describe_iterations(subject, outcomes[len(outcomes) // 2], workspace)

    def _with_depths(self, depths: Sequence[tuple[float, float]]) -> SrmeSettings:
        """Take from the headers the depths that the user has not given."""
        (source, receiver), given = (
            (float(depth) or None for depth in np.median(depths, axis=0)),
            self.settings,
        )
        return replace(
            given,
            source_depth=source if given.source_depth is None else given.source_depth,
            receiver_depth=receiver if given.receiver_depth is None else given.receiver_depth,
        )


def _subject(number: int, lines: int) -> str:
    return f"The prediction of line {number + 1}" if lines > 1 else "The prediction"


def _describe_line(name: str, shots: Sequence[Shot], course: Course, workspace: Workspace) -> None:
    steps = np.diff(np.sort(course.positions))
    usual = float(np.median(steps))
    missed = int(np.maximum(np.rint(steps / usual) - 1, 0).sum())
    footprints = [shot.footprint for shot in shots]
    nearest, farthest, spacing = np.median(
        [(s.nearest, s.farthest, s.spacing) for s in footprints], 0
    )
    workspace.note(
        f"2D SRME of {name}: {len(footprints):,} shots {usual:.4g} m apart ({missed} missed), "
        f"receivers {spacing:.4g} m apart, offsets from {nearest:.4g} to {farthest:.4g} m"
    )
    if course.held:
        workspace.note(
            f"{several(course.held, 'shot')} had the fix of the one before, and were placed "
            "between the fixes"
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
            f"shots are up to {steps.max():.4g} m apart, too far to interpolate well; the "
            "multiples that bounce there will be poorly predicted"
        )
    if course.feathering > _STRONG_FEATHERING:
        workspace.warn("with such feathering, any dip across the line will mistime the far offsets")
