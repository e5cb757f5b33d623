"""Multiples of an NMO-corrected gather: what a sparse parabolic model holds beyond a cut."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, pairwise
from typing import ClassVar

import numpy as np
from scipy import fft, ndimage

from seisdemult.arrays import Floats, Reals
from seisdemult.errors import ConfigError, DataError
from seisdemult.prediction.bad_traces import LeftOut, placed, screened
from seisdemult.prediction.calibration import FITS, FirstArrivals
from seisdemult.prediction.direct import first_arrivals
from seisdemult.prediction.ensemble import WATER_VELOCITY, Ensemble
from seisdemult.prediction.predictor import Gathers, Templates, Workspace, gather_by_gather
from seisdemult.prediction.radon.parabolic import ParabolicRadon
from seisdemult.prediction.radon.sparse import (
    MOST_MOVEOUTS,
    NEARBY,
    Moveouts,
    RadonAxes,
    sparse_model,
)
from seisdemult.waveforms import dominant_period, fade_in, muted
from seisdemult.wording import in_ranges, several

_LONGEST = 10.0  # the most seconds of moveout that may be given
_LATEST = 10_000.0  # the latest start, in seconds
_FARTHEST = 10.0  # times a far offset that is given
_BYTES_A_SAMPLE = 40  # of the grid; somewhat more than its arrays take at their peak
_STRAY = 1.5  # times the ninth decile of the offsets
_NEAR_TRACES = 3
_FLAT = 0.25  # the share of the events within the cut, below which a gather may have had no NMO
# In dominant periods.
_LEAST = -10.0  # the least moveout in the model
_MOST = 40.0  # the greatest
_CUT = 2.0  # the moveout beyond which an event is a multiple
_RESOLVED = 0.5  # an event with less moveout cannot be told from a flat one
_TOGETHER, _TAPER, _SEABED_LENGTH = 1.0, 1.3, 2.5
_SEABED = 0.3  # of the nearest trace's greatest power
_CLEAR, _FAINT = 0.85, 0.15  # of the strongest amplitude together with an event, and nearby


@dataclass(frozen=True)
class Radon:
    """The predictor.

    Moveouts are in seconds at the far offset, which is each gather's own unless `far` gives it.
    Those that are not given follow the dominant period of the first gather. No multiple has a
    zero-offset time before `start`, if that is given.
    """

    least: float | None = None
    most: float | None = None
    cut: float | None = None
    far: float | None = None
    start: float | None = None
    rereads: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.far is not None and not 0 < self.far < np.inf:
            raise ConfigError(f"the far offset is {self.far:g}; expected a distance above 0")
        if self.start is not None and not abs(self.start) <= _LATEST:
            raise ConfigError(
                f"the start is {self.start:g} s; expected a time within {_LATEST:g} s"
            )
        given = [moveout for moveout in (self.least, self.cut, self.most) if moveout is not None]
        if not all(a < b for a, b in pairwise([-_LONGEST - 1e-9, *given, _LONGEST + 1e-9])):
            raise self._disordered(self.least, self.cut, self.most)

    def moveouts(self, gather: Ensemble) -> Moveouts:
        """An automatic range makes room for the cut."""
        period = _period(gather)
        cut = _CUT * period if self.cut is None else self.cut
        least = min(_LEAST * period, 2 * cut) if self.least is None else self.least
        most = max(_MOST * period, 2 * cut) if self.most is None else self.most
        if not least < cut < most:
            raise self._disordered(least, cut, most)
        if most - least < period:
            raise ConfigError(
                f"the moveouts span {1000 * (most - least):g} ms; expected at least a period of "
                f"the data, {1000 * period:.3g} ms. Widen their range"
            )
        return Moveouts(least, cut, most)

    def check(self, gathers: Gathers, workspace: Workspace) -> None:
        if first := next((gather for gather in map(_used, gathers) if gather.is_usable), None):
            self._described(first, workspace)

    def predict(self, gathers: Gathers, workspace: Workspace) -> Templates:
        left_out, uncorrected, farthest, end = LeftOut(), [], 0.0, -np.inf

        def used() -> Iterator[Ensemble]:
            nonlocal farthest, end
            for gather in gathers:
                left_out.add(gather, screened_gather := _used(gather))
                farthest = np.abs(screened_gather.offsets[screened_gather.sound]).max(
                    initial=farthest
                )
                end = max(end, screened_gather.end)
                yield screened_gather

        for first in (unread := used()):
            if first.is_usable:
                break
            yield None
        else:
            return
        moveouts = self._described(first, workspace)

        def predict(gather: Ensemble) -> list[Reals] | None:
            multiples, has_nmo = self._multiples(gather, moveouts)
            if not has_nmo and self.cut is None and gather is first:
                raise DataError(
                    "its first arrivals have the moveout of the water, and few of its events are "
                    "flat; expected a gather after NMO. Apply NMO, or predict by srme from the "
                    "shots. To go on all the same, give a cut"
                )
            if not has_nmo:
                uncorrected.append(gather.number)
            return [multiples] if has_nmo or self.cut is not None else None

        yield from gather_by_gather(
            predict, chain([first], unread), workspace, partial(self._memory, moveouts)
        )
        if warning := left_out.warning():
            workspace.warn(warning)
        if self.far and self.far > 2 * farthest:
            workspace.warn(
                f"the far offset is given as {self.far:g} m, but no trace lies beyond "
                f"{farthest:g} m, so few multiples pass the cut. Give it in the file's unit"
            )
        if self.start is not None and self.start >= end:
            workspace.warn(
                f"the start is given as {1000 * self.start:g} ms, but the record ends at "
                f"{1000 * end:g} ms, so the template is zero. Give the time of the first multiple"
            )
        if uncorrected:
            outcome = (
                "their template is zero"
                if self.cut is None
                else "their primaries will be taken for multiples"
            )
            workspace.warn(
                f"{several(len(uncorrected), 'gather')} ({in_ranges(uncorrected)}) seem to have "
                f"had no NMO, so {outcome}"
            )

    def _multiples(self, gather: Ensemble, moveouts: Moveouts) -> tuple[Reals, bool]:
        """Shaped as the gather and zero wherever it is muted; and whether it has had NMO."""
        distances = np.abs(gather.offsets[gather.sound])
        far, reach = self._far(gather), self._reach(gather)
        arrivals = FirstArrivals.of(gather, gather.offsets)
        earliest = float(gather.delays[gather.live].min())
        gather = replace(
            gather, delays=gather.delays - earliest, live=gather.live & (gather.rms > 0)
        )
        samples, scale = (
            int(np.ceil(gather.end / gather.interval - 1e-6)),
            float(gather.rms[gather.sound].max()),
        )
        data = gather.from_time_zero(samples, scale)
        axes = RadonAxes(data, gather.interval, earliest, moveouts, reach)

        recorded = axes.resampled(~muted(data))
        model = sparse_model(data, recorded, (distances / far) ** 2, axes)
        has_nmo = _has_had_nmo(model, arrivals, axes, moveouts)
        live = (recorded * (distances[:, None] / distances.max()) ** 2).max(axis=0)
        onsets = first_arrivals(data[:_NEAR_TRACES], axes.period / gather.interval, _SEABED)
        seabed = earliest + gather.interval * float(np.median(onsets))
        model *= _share_of_multiples(model, live, seabed, axes, moveouts.cut, self.start)
        squares = (gather.offsets[gather.live] / far) ** 2
        spectra = ParabolicRadon(squares, axes.moveouts, axes.frequencies).forward(
            axes.spectra(model)
        )
        multiples = fft.irfft(spectra * axes.edge, axes.fine_size)[:, :samples]
        return gather.as_recorded(multiples, scale) * ~muted(gather.traces), has_nmo

    def _far(self, gather: Ensemble) -> float:
        """A few offsets that lie well beyond the others do not set the scale."""
        distances = np.abs(gather.offsets[gather.sound])
        usual = distances[distances <= _STRAY * np.quantile(distances, 0.9)]
        return self.far or float(usual.max() or distances.max())

    def _reach(self, gather: Ensemble) -> float:
        """The moveout on the farthest trace, over that at the far offset."""
        farthest, far = float(np.abs(gather.offsets[gather.rms > 0]).max()), self._far(gather)
        if farthest > _FARTHEST * far:
            raise DataError(
                f"its offsets reach {farthest:g} m, and the far offset is given as {far:g} m; "
                "expected about the same. Give it in the file's unit"
            )
        return (farthest / far) ** 2

    def _memory(self, moveouts: Moveouts, gather: Ensemble) -> float:
        """The most bytes that a gather needs: those of its model, and of its traces."""
        assert gather.screening
        span = (moveouts.most - moveouts.least) * self._reach(gather) / gather.interval
        samples = (gather.end - gather.delays[gather.live].min()) / gather.interval
        count = min(4 * span / gather.screening.period, MOST_MOVEOUTS)
        return float(
            _BYTES_A_SAMPLE * (count + len(gather.traces)) * (samples + min(span, 4 * samples))
        )

    def _described(self, first: Ensemble, workspace: Workspace) -> Moveouts:
        moveouts = self.moveouts(first)
        least, cut, most = (f"{1000 * moveout:.4g}" for moveout in moveouts)
        far = f"offset {self.far:g} m" if self.far else "the far offset"
        workspace.note(
            f"Parabolic Radon of {workspace.name}: moveouts from {least} to {most} ms at {far}, "
            f"multiples beyond {cut} ms"
        )
        if moveouts.cut < _RESOLVED * (period := _period(first)):
            workspace.warn(
                f"the cut is given as {cut} ms, under half a period of the data, so flat primaries "
                f"will be taken for multiples. Give {1000 * period:.3g} ms or more, or leave it out"
            )
        return moveouts

    @staticmethod
    def _disordered(*moveouts: float | None) -> ConfigError:
        least, cut, most = (
            "auto" if moveout is None else f"{1000 * moveout:g}" for moveout in moveouts
        )
        return ConfigError(
            f"the moveouts run from {least} to {most} ms, with the cut at {cut} ms; expected the "
            f"cut between the two, all within {_LONGEST:g} s"
        )


def _period(gather: Ensemble) -> float:
    """In seconds."""
    return dominant_period(gather.traces[gather.sound]) * gather.interval


def _used(gather: Ensemble) -> Ensemble:
    return screened(placed(gather), np.inf)


def _share_of_multiples(
    model: Floats, reach: Reals, seabed: float, axes: RadonAxes, cut: float, start: float | None
) -> Floats:
    """For each cell of the model. `reach` is the last live trace's squared offset at each time."""
    step, far = axes.moveouts[1] - axes.moveouts[0], axes.moveouts[:, None]
    seen = far * ndimage.maximum_filter1d(reach, axes.samples(NEARBY) | 1)

    def beyond(moveout: Reals, limit: float) -> Floats:
        return fade_in(0.5 + (moveout - limit) / (2 * step))

    # Under a mute, only the moveout up to the last live trace is seen.
    share = np.minimum(beyond(far, cut), beyond(seen, min(cut, _RESOLVED * axes.period)))
    periods = axes.times / axes.period
    if start is not None:
        return np.asarray(share * fade_in(1 + (periods - start / axes.period) / _TAPER))
    # The seabed is a primary however curved NMO has left it, and so are events that curve with it.
    below = periods - seabed / axes.period
    curvature = far[axes.power(model)[:, np.abs(below - 1) <= 1.5].sum(axis=1).argmax()]
    # Ahead of the first surface multiple, all but clear events are likely parts of primaries.
    clear = _clear_events(model, axes) * beyond(seen, cut) * beyond(far, cut + curvature)
    late = fade_in(1.25 + (periods - 2 * seabed / axes.period) / NEARBY)
    return np.asarray(share * np.maximum(clear, late) * fade_in((below - _SEABED_LENGTH) / _TAPER))


def _has_had_nmo(
    model: Floats, arrivals: FirstArrivals, axes: RadonAxes, moveouts: Moveouts
) -> bool:
    """Without it the first arrivals have the moveout of the water, and few events are flat."""
    power = axes.power(model)
    balanced = (power / axes.strongest(power, NEARBY)).sum(axis=1)
    flat = balanced[axes.moveouts <= moveouts.cut].sum() / (balanced.sum() + 1e-30)
    return bool(
        flat > _FLAT
        or arrivals.moveout < moveouts.cut / 2
        or arrivals.misfit(WATER_VELOCITY) > FITS
    )


def _clear_events(model: Floats, axes: RadonAxes) -> Floats:
    """1 for an event that is the strongest at its time, and not faint beside those nearby."""
    power = axes.power(model)
    rivals = np.maximum(
        _CLEAR**2 * axes.strongest(power, _TOGETHER), _FAINT**2 * axes.strongest(power, NEARBY)
    )
    extent = 2 * round(_TOGETHER * axes.period / (axes.moveouts[1] - axes.moveouts[0])) + 1
    summits = fade_in(2 * power / rivals - 1.5)
    return np.asarray(ndimage.maximum_filter(summits, (extent, axes.samples(_TOGETHER) | 1)))
