"""The grid that SRME works on, and what takes a recorded gather onto it and back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from seisdemult.arrays import Complexes, Floats, Reals
from seisdemult.errors import DataError
from seisdemult.prediction.band import Signal, SignalSpectrum
from seisdemult.prediction.direct import first_arrivals, reflections
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.offsets import (
    at_offsets,
    near_offsets,
    receiver_spacing,
    with_far_offsets,
)
from seisdemult.waveforms import dominant_period

# 2D SRME holds for a line source, whose waves are a point's times this power of the time.
POINT_SOURCE = 0.5
FAR_TAPER = 12  # offsets, which are extrapolated

_SPECTRUM_TRACES = 24
_COARSEST = 0.6  # wavelengths in water between receivers, beyond which the grid is refined
_MOST_REFINED = 520  # offsets
MOST_OFFSETS = 4000


@dataclass(frozen=True, eq=False)
class SurfaceGrid(Signal):
    """Offsets that are whole numbers of spacings, and times from the shot.

    Attributes:
        nearest, farthest: the offsets within the recorded ones, in spacings.
        scale: the data's unit, which keeps products within single precision.
    """

    spacing: float
    nearest: int
    farthest: int
    velocity: float
    scale: float

    @classmethod
    def suited_to(cls, gathers: Sequence[Ensemble], end: float, velocity: float) -> Self:
        """The grid that suits some typical gathers, for records that last until `end`."""
        interval = gathers[0].interval
        samples = max(int(np.ceil(end / interval - 1e-6)), 8)
        scale = float(np.median([np.median(gather.rms[gather.sound]) for gather in gathers]))
        nearby, arrivals = [], []
        for gather in gathers:
            offsets = np.abs(gather.offsets[gather.sound])[:_SPECTRUM_TRACES]
            traces = gather.from_time_zero(samples, scale)[:_SPECTRUM_TRACES]
            period = dominant_period(traces)
            nearby.append(reflections(traces, offsets / velocity / interval, period))
            arrival = interval * float(first_arrivals(nearby[-1][0], period, 0.1))
            arrivals.append(np.sqrt(max(arrival**2 - (offsets[0] / velocity) ** 2, arrival**2 / 9)))
        spectrum = SignalSpectrum(np.concatenate(nearby), interval)

        recorded = [gather.offsets[gather.sound] for gather in gathers]
        spacing = _rounded(float(np.median([receiver_spacing(offsets) for offsets in recorded])))
        near = float(np.median([np.abs(offsets).min() for offsets in recorded]))
        far = float(np.quantile([np.abs(offsets).max() for offsets in recorded], 0.75))
        if not 0 < far <= MOST_OFFSETS * spacing:
            raise DataError(
                f"the offsets reach {far:g} m in steps of {spacing:g} m; expected a spread of up "
                f"to {MOST_OFFSETS} steps. Check the offsets and the coordinates"
            )
        aliased = spectrum.quantile(0.9) * spacing / velocity > _COARSEST
        if aliased and 2 * far / spacing <= _MOST_REFINED:
            spacing /= 2
        nearest = int(np.ceil(near / spacing - 0.25))
        return cls(
            **vars(Signal.of(spectrum, samples, interval, arrivals)),
            spacing=spacing,
            nearest=nearest,
            farthest=max(int(far / spacing + 0.25), nearest + 1),
            velocity=velocity,
            scale=scale,
        )

    @property
    def reach(self) -> int:
        """The count of offsets, from zero to the end of the taper."""
        return self.farthest + 1 + FAR_TAPER

    def regular(self, gather: Ensemble) -> Floats:
        """A gather without its direct wave, at the offsets from `nearest` to `farthest`."""
        offsets = np.abs(gather.offsets[gather.sound])
        traces = gather.from_time_zero(self.band.samples, self.scale)
        traces = reflections(traces, offsets / self.velocity / gather.interval, self.period)
        wanted = np.arange(self.nearest, self.farthest + 1.0)
        return at_offsets(traces, offsets / self.spacing, wanted, self._crossing)

    def spectra(self, gather: Floats, earlier: Sequence[Floats], point_source: bool) -> Complexes:
        """A regular gather as (frequencies, `reach`), given those of the stations before it."""
        near = near_offsets([*earlier, gather], self.nearest, self._crossing, self.period)
        traces = np.concatenate([near, gather]) * self._gain(point_source)
        return with_far_offsets(self.band.forward(traces), FAR_TAPER).T

    def as_recorded(self, spectra: Complexes, gather: Ensemble, point_source: bool) -> Reals:
        """A prediction of (frequencies, `reach`) at a gather's own offsets and times."""
        traces = self.band.inverse(spectra.T) / self._gain(point_source)
        wanted = np.abs(gather.offsets[gather.live]) / self.spacing
        traces = at_offsets(traces, np.arange(float(self.reach)), wanted, self._crossing)
        traces[wanted > self.reach] = 0
        return gather.as_recorded(traces, self.scale)

    @property
    def _crossing(self) -> float:
        return self.spacing / self.velocity / self.band.interval

    def _gain(self, point_source: bool) -> Floats:
        return self.gain(
            self.band.interval * np.arange(self.band.samples), POINT_SOURCE * point_source
        )


def _rounded(spacing: float) -> float:
    """To three digits if it is as near to that as rounded headers can tell, and else to four."""
    short = float(f"{spacing:.3g}")
    return short if abs(short - spacing) < 0.001 * spacing else float(f"{spacing:.4g}")
