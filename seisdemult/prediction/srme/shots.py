"""SRME as a predictor: of the lines that a survey of the shots finds, or of a flat earth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import ClassVar

from seisdemult.arrays import Reals
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.predictor import Templates, Workspace, blaming, gather_by_gather
from seisdemult.prediction.srme.description import describe_iterations, describe_physics
from seisdemult.prediction.srme.flat import flat_memory, flat_multiples, flat_physics
from seisdemult.prediction.srme.iteration import Iterations
from seisdemult.prediction.srme.line import LineSrme
from seisdemult.prediction.srme.physics import SrmeSettings
from seisdemult.prediction.srme.sail_lines import Progress, ShotPredictor
from seisdemult.prediction.srme.station_line import ShotLine
from seisdemult.prediction.srme.water_depth import gap_warning
from seisdemult.prediction.threads import Threads


@dataclass(frozen=True)
class Srme(ShotPredictor[LineSrme]):
    """If it is `beside_water`, the job predicts the water layer too, so a near gap is no fault."""

    beside_water: bool = False
    NAME: ClassVar[str] = "SRME"

    def _station_line(
        self, shots: ShotLine, settings: SrmeSettings, threads: Threads, workspace: Workspace
    ) -> LineSrme:
        line = LineSrme(shots, settings, threads, workspace.scratch)
        if not self.beside_water and (warning := line.gap_warning()):
            workspace.warn(warning)
        return line

    def _fit(
        self, line: LineSrme, number: int, subject: str, progress: Progress, workspace: Workspace
    ) -> None:
        physics, iterations = line.fit(progress)
        if not number or not iterations.matched:
            describe_physics(line.settings, physics, line.grid, workspace)
        describe_iterations(subject, iterations, workspace)

    def _flat_earth(
        self, first: Ensemble, others: Iterator[Ensemble], workspace: Workspace
    ) -> Templates:
        """The first gather settles the physics for all."""
        settings = self._with_depths([first.navigation.depths if first.navigation else (0, 0)])
        with blaming(first.name):
            physics, grid = flat_physics(first, settings)
        describe_physics(settings, physics, grid, workspace)
        if not self.beside_water and (warning := gap_warning([first], grid)):
            workspace.warn(warning)
        outcomes: list[Iterations] = []

        def predict(gather: Ensemble) -> list[Reals]:
            multiples, iterations = flat_multiples(gather, physics, settings)
            # Only the count of the wavelets is kept.
            outcomes.append(replace(iterations, wavelets=iterations.wavelets[:, :0].copy()))
            return multiples

        yield from gather_by_gather(predict, chain([first], others), workspace, flat_memory)
        subject = "The median gather's prediction" if len(outcomes) > 1 else "The prediction"
        outcomes.sort(key=lambda outcome: outcome.removed)
        describe_iterations(subject, outcomes[len(outcomes) // 2], workspace)
