"""SRME as a predictor of a single-channel profile or a stack, of any length."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import ClassVar

import numpy as np

from seisdemult.arrays import Complexes, Reals
from seisdemult.errors import DataError
from seisdemult.prediction.bad_traces import LeftOut, screened
from seisdemult.prediction.calibration import FirstArrivals
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.predictor import Gathers, Templates, Workspace
from seisdemult.prediction.srme.description import describe_iterations
from seisdemult.prediction.srme.physics import SrmeSettings
from seisdemult.prediction.srme.zero_offset import MARGIN, ZeroOffsetSrme
from seisdemult.prediction.threads import Threads, within_memory
from seisdemult.waveforms import evenly_spaced

RUN = 4 * MARGIN  # traces; the predictor is given runs of so many in place of gathers

_FITTED_RUNS = 4
_BYTES_A_SAMPLE = 200  # from time zero, for the spectra of a run and its margins
_Run = tuple[Ensemble, list[Complexes]]


@dataclass(frozen=True)
class Profile:
    settings: SrmeSettings
    rereads: ClassVar[bool] = True

    def check(self, gathers: Gathers, workspace: Workspace) -> None:
        self._survey(gathers, workspace)

    def predict(self, gathers: Gathers, workspace: Workspace) -> Templates:
        count, heard, end = self._survey(gathers, workspace)
        runs = [_used(gathers[number]) for number in evenly_spaced(np.array(heard), _FITTED_RUNS)]
        size = within_memory(_BYTES_A_SAMPLE * (RUN + 2 * MARGIN) * end / runs[0].interval)
        srme = ZeroOffsetSrme(runs, end, self.settings)
        if count == 1 and not srme.iterations.matched:
            _refuse_a_gather(runs[0], workspace.name)
        self._describe(srme, workspace)
        del runs
        left_out = LeftOut()

        def own(given: Ensemble) -> tuple[Ensemble, _Run]:
            return given, ((used := _used(given)), srme.own_multiples(used))

        def with_neighbours() -> Iterator[tuple[_Run | None, _Run, _Run | None]]:
            held: deque[_Run | None] = deque([None], maxlen=3)
            conditioned = threads.stream(own, (gathers[number] for number in range(count)), size)
            for number, current in enumerate(chain(conditioned, [None])):
                workspace.progress(number / (count + 1))
                if current:
                    left_out.add(current[0], current[1][0])
                held.append(current and current[1])
                if len(held) == 3 and held[1]:
                    yield held[0], held[1], held[2]

        def multiples(around: tuple[_Run | None, _Run, _Run | None]) -> list[Reals]:
            before, (traces, parts), after = around
            found = []
            for k, part in enumerate(parts):
                head = before[1][k][-MARGIN:] if before else part[:0]
                joined = np.concatenate([head, part, after[1][k][:MARGIN] if after else part[:0]])
                found.append(
                    srme.as_recorded(joined, slice(len(head), len(head) + len(part)), traces)
                )
            return found

        with Threads(workspace.threads) as threads:
            yield from threads.stream(multiples, with_neighbours(), size)
        if warning := left_out.warning("trace"):
            workspace.warn(warning)

    def _survey(self, gathers: Gathers, workspace: Workspace) -> tuple[int, list[int], float]:
        """The count of the runs, those that have traces to predict from, and the latest time."""
        count, heard, end = 0, [], 0.0
        for count, given in enumerate(gathers, 1):
            if len((run := _early(given)).sound):
                heard.append(count - 1)
                end = max(end, run.end)
        if not heard:
            raise DataError(
                f"{workspace.name}: no live trace starts early enough to hold both a reflection "
                "and its multiple; expected a delay (bytes 109-110) under the length of a trace"
            )
        workspace.note(
            f"{workspace.name} has one offset, so it is taken for a single-channel profile or a "
            "stack, and each trace predicts its own multiples"
        )
        return count, heard, end

    def _describe(self, srme: ZeroOffsetSrme, workspace: Workspace) -> None:
        setup, signal = srme.setup, srme.signal
        milliseconds = 1000 * signal.band.interval
        top = (
            f"; a direct wave or a ring until {srme.top * milliseconds:.3g} ms" if srme.top else ""
        )
        dips = f"a Fresnel zone of {2 * setup.fresnel:.0f} traces" if setup.fresnel else "no dips"
        workspace.note(
            "By the data: an offset of "
            f"{setup.crossing * signal.band.interval * self.settings.velocity:.3g} m, a gain of "
            f"t^{setup.exponent:g}, {dips}{top}; seabed from {1000 * signal.arrival:.4g} ms; "
            f"signal up to {signal.band.frequencies[-1]:.0f} Hz"
        )
        describe_iterations("The prediction", srme.iterations, workspace)


def _early(run: Ensemble) -> Ensemble:
    """Without the traces that start so late that all their multiples come after them."""
    return replace(run, live=run.live & (np.abs(run.delays) < run.traces.shape[1] * run.interval))


def _used(run: Ensemble) -> Ensemble:
    return screened(_early(run), None)


def _refuse_a_gather(traces: Ensemble, name: str) -> None:
    """One shot without its geometry has the headers of a profile, but a moveout."""
    if traces.offsets.any() or len(traces.sound) < 4:
        return
    arrivals = FirstArrivals.of(traces, np.arange(float(len(traces.traces))))
    if abs(arrivals.moveout) > arrivals.period:
        raise DataError(
            f"{name}: its traces have no offsets (bytes 37-40) and no coordinates (bytes 73-88), "
            "and do not predict their own multiples as those of a profile do. If they are a "
            "shot, apply the geometry first"
        )
