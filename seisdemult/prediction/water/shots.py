"""The water layer as a predictor: of the lines that a survey of the shots finds, or of one shot."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from typing import ClassVar

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.predictor import Templates, Workspace, gather_by_gather
from seisdemult.prediction.srme.flat import flat_memory
from seisdemult.prediction.srme.physics import SrmeSettings
from seisdemult.prediction.srme.sail_lines import Progress, ShotPredictor
from seisdemult.prediction.srme.station_line import ShotLine
from seisdemult.prediction.threads import Threads
from seisdemult.prediction.water.line import LineWater, Model

_LEAST_REMOVED = 0.2  # dB; the right depth removed 0.6 to 6 on modelled and field shots
_FAR_OFF = 0.1  # of the depths; neither a tide nor the speed of water explains more


@dataclass(frozen=True)
class Water(ShotPredictor[LineWater]):
    NAME: ClassVar[str] = "water-layer prediction"

    def _station_line(
        self, shots: ShotLine, settings: SrmeSettings, threads: Threads, workspace: Workspace
    ) -> LineWater:
        return LineWater(shots, settings, threads, workspace.scratch)

    def _fit(
        self, line: LineWater, number: int, subject: str, progress: Progress, workspace: Workspace
    ) -> None:
        _describe(subject, line.fit(progress), workspace)

    def _flat_earth(
        self, first: Ensemble, others: Iterator[Ensemble], workspace: Workspace
    ) -> Templates:
        """Each gather is a line of one shot, which stands in for all its neighbours."""
        models: list[Model] = []

        def predict(gather: Ensemble) -> list[Reals]:
            sounding = np.pad(gather.seabed(), [(0, 0), (0, 1)])[:, :1]
            traces = np.array([len(gather.sound)])
            shot = ShotLine(lambda _: gather, np.zeros(1), traces, gather.end, sounding)
            with (
                Threads(1) as threads,
                closing(self._station_line(shot, self.settings, threads, workspace)) as line,
            ):
                model = line.fit(lambda _: None)
                line.convolve(lambda _: None)
                # The spectra are not kept, or memory would grow with the line.
                empty = model.reflection._replace(spectra=model.reflection.spectra[:, :0].copy())
                models.append(model._replace(reflection=empty))
                return line.multiples(0)()

        yield from gather_by_gather(predict, chain([first], others), workspace, flat_memory)
        models.sort(key=lambda model: model.reflection.removed)
        subject = "The median gather's prediction" if len(models) > 1 else "The prediction"
        _describe(subject, models[len(models) // 2], workspace)


def _describe(subject: str, model: Model, workspace: Workspace) -> None:
    depths = model.seabed.depths
    span = " to ".join(dict.fromkeys(f"{depth:.4g}" for depth in (depths.min(), depths.max())))
    source = "by the data's own period" if model.factor is None else "as given"
    if model.factor not in (None, 1):
        source += f", times {model.factor:.3g} by the data's own period"
    workspace.note(
        f"{subject} has {span} m of water, {source}, and spreading from a "
        f"{'point' if model.point_source else 'line'} source. It removes "
        f"{model.reflection.removed:.2f} dB of the data below the first multiple"
    )
    if model.factor and abs(model.factor - 1) > _FAR_OFF:
        workspace.warn(
            f"by the period of the multiples, the water is {model.factor:.3g} times as deep as it "
            "is given, and the prediction takes it so. Check the depths (bytes 61-68, with their "
            "scalar at 69-70) or the seabed's times, and their unit"
        )
    if model.reflection.removed < _LEAST_REMOVED:
        workspace.warn(
            f"the water layer's prediction hardly matches the data, with {span} m of water. It "
            "needs shots that reach the first multiple, with the right delay and without gain or "
            "NMO. If that depth is wrong, give the seabed's time or a horizon as `seabed`"
        )
