"""SRME as a predictor of a single-channel profile or a stack, of any length."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Complexes, Integers, Reals
from seisdemult.errors import DataError
from seisdemult.prediction.bad_traces import LeftOut, screened
from seisdemult.prediction.calibration import FirstArrivals
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.predictor import Gathers, Templates, Workspace
from seisdemult.prediction.srme.corrections import Correction, Inspection, corrected, towed_at
from seisdemult.prediction.srme.description import describe_iterations
from seisdemult.prediction.srme.physics import SrmeSettings
from seisdemult.prediction.srme.zero_offset import CLEARLY_MORE, MARGIN, ZeroOffsetSrme
from seisdemult.prediction.threads import Threads, within_memory
from seisdemult.waveforms import display_gain, evenly_spaced
from seisdemult.wording import in_ranges

RUN = 4 * MARGIN  # traces; the predictor is given runs of so many in place of gathers

_FITTED_RUNS = 4
_BYTES_A_SAMPLE = 200  # from time zero, for the spectra of a run and its margins


class _Run(NamedTuple):
    """A channel's traces as they are used, the gain that was taken out, and their own multiples."""

    traces: Ensemble
    gain: Reals
    parts: list[Complexes]


class _Fitted(NamedTuple):
    """A fit after some corrections, and what measures the dB that it removes."""

    corrections: Sequence[Correction]
    srme: ZeroOffsetSrme
    removed: Callable[[], float]


@dataclass(frozen=True)
class Profile:
    settings: SrmeSettings
    rereads: ClassVar[bool] = True

    def check(self, gathers: Gathers, workspace: Workspace) -> None:
        self._channels(gathers, workspace)

    def predict(self, gathers: Gathers, workspace: Workspace) -> Templates:
        channels = self._channels(gathers, workspace)
        with Threads(workspace.threads) as threads:
            streams = [channel.multiples(threads) for channel in channels]
            for of_channels in zip(*streams, strict=True):
                yield [np.sum(parts, axis=0) for parts in zip(*of_channels, strict=True)]

    def _channels(self, gathers: Gathers, workspace: Workspace) -> list["_Channel"]:
        """Each channel that holds a waveform, once it has seen all the runs."""
        channels: dict[int, _Channel] = {}
        count = 0
        for count, given in enumerate(gathers, 1):
            kinds = given.pings.channels[given.rms > 0].tolist() if given.pings else [0]
            for kind in sorted(set(kinds)):
                if kind not in channels:
                    channels[kind] = _Channel(gathers, kind, self.settings, workspace)
                channels[kind].inspect(count - 1, given)
        for channel in channels.values():
            channel.count = count
        if not (heard := [channel for channel in channels.values() if channel.heard]):
            raise DataError(
                f"{workspace.name}: no live trace starts early enough to hold both a reflection "
                "and its multiple; expected a delay (bytes 109-110) under the length of a trace"
            )
        workspace.note(
            f"{workspace.name} has one offset, so it is taken for a single-channel profile or a "
            "stack, and each trace predicts its own multiples"
        )
        return heard


class _Channel:
    """One trace of each ping, as a profile of its own.

    Attributes:
        count: of the runs.
        heard: the runs in which it has traces to predict from.
    """

    def __init__(
        self, gathers: Gathers, kind: int, settings: SrmeSettings, workspace: Workspace
    ) -> None:
        self._gathers, self._kind = gathers, kind
        self._settings, self._workspace = settings, workspace
        self._inspection = Inspection()
        self._end, self.count = 0.0, 0
        self.heard: list[int] = []

    def inspect(self, number: int, given: Ensemble) -> None:
        if len((run := self._own(number, given)).sound):
            self.heard.append(number)
            self._inspection.add(run)
            self._end = max(self._end, run.end)

    def multiples(self, threads: Threads) -> Iterator[list[Reals]]:
        """Those of each run, with zeros in the other channels."""
        corrections, srme, _ = self._fitted()
        self._describe(corrections, srme)
        size = _BYTES_A_SAMPLE * (RUN + 2 * MARGIN) * srme.signal.band.samples
        left_out, too_late = LeftOut(), list[int]()

        def own(numbered: tuple[int, Ensemble]) -> tuple[Ensemble, Ensemble, _Run]:
            run = self._own(*numbered)
            whole = replace(run, live=run.live & ~self._inspection.start_too_late(run))
            used, gain = corrected(whole, corrections)
            used = screened(used, None)
            return run, whole, _Run(used, gain, srme.own_multiples(used))

        def with_neighbours() -> Iterator[tuple[_Run | None, _Run, _Run | None]]:
            held: deque[_Run | None] = deque([None], maxlen=3)
            runs = ((number, self._gathers[number]) for number in range(self.count))
            for number, current in enumerate(chain(threads.stream(own, runs, size), [None])):
                self._workspace.progress(number / (self.count + 1))
                if current:
                    run, whole, predicted = current
                    assert run.channels is not None
                    too_late.extend(run.channels[run.live & ~whole.live].tolist())
                    left_out.add(whole, predicted.traces)
                held.append(current and current[2])
                if len(held) == 3 and held[1]:
                    yield held[0], held[1], held[2]

        def multiples(around: tuple[_Run | None, _Run, _Run | None]) -> list[Reals]:
            before, run, after = around
            first = min(len(before.gain), MARGIN) if before else 0
            rows = slice(first, first + len(run.gain))

            def joined(part_of: Callable[[_Run], NDArray[Any]]) -> NDArray[Any]:
                head = [part_of(before)[-MARGIN:]] if before else []
                tail = [part_of(after)[:MARGIN]] if after else []
                return np.concatenate([*head, part_of(run), *tail])

            lines = joined(lambda run: _lines(run.traces))
            parts = joined(lambda run: np.stack(run.parts, axis=1)).swapaxes(0, 1)
            return [run.gain * srme.as_recorded(part, rows, run.traces, lines) for part in parts]

        yield from threads.stream(multiples, with_neighbours(), size)
        if warning := left_out.warning("trace"):
            self._workspace.warn(warning)
        if too_late:
            self._workspace.warn(
                f"traces {in_ranges(too_late)} start below the seabed, so they lack the reflection "
                "that their multiples are made of, and get no prediction. Their multiples stay, "
                "unless they can be exported again with a shorter delay"
            )

    def _own(self, number: int, given: Ensemble) -> Ensemble:
        """A run in which only this channel is live, and each trace has its number in the line.

        So is none that starts so late that all its multiples come after it.
        """
        is_early = np.abs(given.delays) < given.traces.shape[1] * given.interval
        is_own = given.pings.channels == self._kind if given.pings else True
        numbers = 1 + number * RUN + np.arange(len(given.traces))
        return replace(given, live=given.live & is_early & is_own, channels=numbers)

    def _fitted(self) -> _Fitted:
        """The corrections that remove clearly more from a sample of the line, and the fit."""
        settings, numbers = self._settings, evenly_spaced(np.array(self.heard), _FITTED_RUNS)
        runs = [self._own(number, self._gathers[number]) for number in numbers]
        whole = [
            replace(run, live=run.live & ~self._inspection.start_too_late(run)) for run in runs
        ]
        runs = [run for run in whole if len(run.sound)] or runs

        def fit(corrections: Sequence[Correction]) -> _Fitted:
            changed = [corrected(run, corrections) for run in runs]
            used = [screened(run, None) for run, _ in changed]
            end = self._end + sum(correction.most_seconds for correction in corrections)
            within_memory(_BYTES_A_SAMPLE * (RUN + 2 * MARGIN) * end / used[0].interval)
            srme, gains = ZeroOffsetSrme(used, end, settings), [gain for _, gain in changed]
            return _Fitted(corrections, srme, cache(lambda: _removed(srme, used, gains, runs)))

        given = [
            depth for depth in (settings.source_depth, settings.receiver_depth) if depth is not None
        ]
        best = fit([towed_at(float(np.mean(given)), settings.velocity)] if any(given) else [])
        length = runs[0].traces.shape[1] * runs[0].interval
        for rivals in self._inspection.offers(settings.velocity, with_towfish=not given):
            # A record that starts later than its own length holds none of its multiples.
            possible = [rival for rival in rivals if abs(rival.most_seconds) < length]
            fits = (fit([*best.corrections, rival]) for rival in possible)
            rival = max(fits, key=lambda fitted: fitted.removed(), default=None)
            if rival and rival.removed() > CLEARLY_MORE * max(best.removed(), 0):
                best = rival
        if self.count == 1 and not best.srme.iterations.matched:
            _refuse_a_gather(screened(runs[0], None), self._workspace.name)
        return best

    def _describe(self, corrections: Sequence[Correction], srme: ZeroOffsetSrme) -> None:
        setup, signal, workspace = srme.setup, srme.signal, self._workspace
        if corrections:
            workspace.note(
                f"Allowed for: {'; '.join(correction.words for correction in corrections)}"
            )
        milliseconds = 1000 * signal.band.interval
        top = (
            f"; a direct wave or a ring until {srme.top * milliseconds:.3g} ms" if srme.top else ""
        )
        dips = f"a Fresnel zone of {2 * setup.fresnel:.0f} traces" if setup.fresnel else "no dips"
        workspace.note(
            "By the data: an offset of "
            f"{setup.crossing * signal.band.interval * self._settings.velocity:.3g} m, a gain of "
            f"t^{setup.exponent:g}, {dips}{top}; "
            f"signal up to {signal.band.frequencies[-1]:.0f} Hz"
        )
        describe_iterations("The prediction", srme.iterations, workspace)


def _lines(run: Ensemble) -> Integers:
    return run.pings.lines if run.pings else np.zeros(len(run.traces), np.int64)


def _removed(
    srme: ZeroOffsetSrme, used: Sequence[Ensemble], gains: Sequence[Reals], runs: Sequence[Ensemble]
) -> float:
    """The dB that the mean trace loses as it was recorded, and so alike for any corrections."""
    ratios = []
    for traces, gain, run in zip(used, gains, runs, strict=True):
        own = srme.own_multiples(traces)[0]
        multiples = gain * srme.as_recorded(own, slice(None), traces, _lines(traces))
        # Differences leave out a bias and any hum.
        data, left = (
            np.diff(part[run.sound] / run.rms[run.sound, None])
            for part in (run.traces, run.traces - multiples)
        )
        weights = np.square(display_gain(data))
        ratios.append(np.square(data) @ weights / (np.square(left) @ weights + 1e-300))
    return float(10 * np.log10(np.concatenate(ratios) + 1e-300).mean())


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
