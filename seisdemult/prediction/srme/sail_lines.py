"""What the predictors of shots share: the survey of a sail line, and the walk through its lines."""

import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from typing import ClassVar, Generic, TypeVar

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
from seisdemult.prediction.predictor import Gathers, Templates, Workspace, blaming
from seisdemult.prediction.srme.physics import SrmeSettings
from seisdemult.prediction.srme.station_line import ShotLine, StationLine
from seisdemult.prediction.threads import Threads
from seisdemult.wording import several

_PREDICTED = 0.95  # of the work; the rest takes the multiples back to the recorded traces
_WIDE_GAP = 10  # receiver spacings
_STRONG_FEATHERING = 8.0  # degrees

Line = TypeVar("Line", bound=StationLine)
Progress = Callable[[float], None]


@dataclass(frozen=True)
class ShotPredictor(ABC, Generic[Line]):
    """Predicts the multiples of a sail line, or of each gather over a `flat` earth.

    With a `shot_spacing` it goes by the offsets, and not by the coordinates.
    """

    settings: SrmeSettings
    flat: bool = False
    shot_spacing: float | None = None
    NAME: ClassVar[str]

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
        yield from self._gather_by_gather(iter(survey) if self.flat else reread, workspace)
        survey.name_what_was_left_out()

    @abstractmethod
    def _station_line(
        self, shots: ShotLine, settings: SrmeSettings, threads: Threads, workspace: Workspace
    ) -> Line:
        """A line that has not yet been fitted."""

    @abstractmethod
    def _fit(
        self, line: Line, number: int, subject: str, progress: Progress, workspace: Workspace
    ) -> None:
        """Fit the line of this number, and say what was found. `subject` names its prediction."""

    @abstractmethod
    def _flat_earth(
        self, first: Ensemble, others: Iterator[Ensemble], workspace: Workspace
    ) -> Templates:
        """Those of the first gather that has live traces, and of each one after it."""

    def _survey(self, gathers: Gathers, workspace: Workspace) -> Survey:
        is_towed = self.settings.receiver_depth is not None
        return Survey(gathers, workspace, self.settings.velocity, is_towed)

    def _shots(self, survey: Survey, workspace: Workspace) -> list[list[Shot]]:
        """Those of each 2D line; none if each gather is to be predicted by itself."""
        if self.flat:
            workspace.note(f"Flat-earth {self.NAME} of {workspace.name}, gather by gather")
            return []
        lines = survey.take_shots(by_offsets=bool(self.shot_spacing))
        if any(shots[1:] for shots in lines):
            return [shots for shots in lines if shots[1:]]
        if count := sum(map(len, lines)):
            kind = "is a single gather" if survey.is_one_gather else "has a single live gather"
            kind = kind if count == 1 else f"is one shot on {count} cables"
            workspace.note(f"{workspace.name} {kind}, so it gets flat-earth {self.NAME}")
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

                self._fit(line, number, _subject(number, len(predictors)), progress, workspace)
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
    ) -> list[Line]:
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
                line, course = self._line(survey, shots, threads, workspace)
            _describe_line(f"{self.NAME} of {name}", shots, course, workspace)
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
        self, survey: Survey, shots: list[Shot], threads: Threads, workspace: Workspace
    ) -> tuple[Line, Course]:
        """Place the shots, and choose the grid."""

        def read(shot: int) -> Ensemble:
            gather = survey.read(shots[shot].gather, shots[shot].screening)
            return gather if self.shot_spacing else gather.by_coordinates()

        footprints = [shot.footprint for shot in shots]
        points, keys = np.array([shot.numbers for shot in shots]).T
        numbers = points if np.diff(points).all() else keys
        if self.shot_spacing:
            course = course_from_spacing(
                footprints, numbers, self.shot_spacing, read, self.settings.velocity
            )
        else:
            course = course_from_coordinates(footprints, numbers)
        counts, end = np.array([shot.traces for shot in shots]), max(shot.end for shot in shots)
        settings = self._with_depths([shot.depths for shot in shots])
        soundings = np.array([shot.sounding for shot in shots]).T
        line = ShotLine(read, course.positions, counts, end, soundings)
        return self._station_line(line, settings, threads, workspace), course

    def _gather_by_gather(self, gathers: Iterator[Ensemble], workspace: Workspace) -> Templates:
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
        yield from self._flat_earth(first, gathers, workspace)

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
        f"2D {name}: {len(footprints):,} shots {usual:.4g} m apart ({missed} missed), "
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
