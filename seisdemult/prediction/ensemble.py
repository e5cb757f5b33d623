"""A gather as it was recorded, and the move to and from a time axis that starts at the shot."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from seisdemult.arrays import Complexes, Flags, Floats, Integers, Reals
from seisdemult.prediction.hum import without_hum
from seisdemult.screening import without_swell
from seisdemult.waveforms import muted

FEWEST_OFFSETS = 4
WATER_VELOCITY = 1500.0
DEEPEST_TOW = 100.0
_FEWEST_SAMPLES = 64  # that are kept of a record, whatever zeros end it


class Soundings(NamedTuple):
    """The depths of the water that headers or a horizon give for a gather. 0 is not known.

    Attributes:
        source: the depth under the source.
        traces: a depth for each trace.
        share: of each trace's offset, at which its depth lies: 1 at the receiver, 0.5 at the CMP.
    """

    source: float
    traces: Reals
    share: float = 1.0


class Navigation(NamedTuple):
    """Where a gather was recorded.

    Attributes:
        sources: as (2, traces), east and north of one origin for the whole line.
        vectors: from each trace's source to its receiver, as (2, traces).
        is_placed: False if the receivers have no coordinates.
        numbers: the shot point's and the gather key's.
        depths: of the source and of the receivers; 0 where they are not known.
        on_seabed: the headers put the receivers there.
        channel: the least number of a trace within its record.
        sensor: the code of its kind of sensor, or 0.
    """

    sources: Reals
    vectors: Reals
    is_placed: bool = True
    numbers: tuple[int, int] = (0, 0)
    depths: tuple[float, float] = (0.0, 0.0)
    on_seabed: bool = False
    soundings: Soundings | None = None
    channel: int = 0
    sensor: int = 0


class PingHeaders(NamedTuple):
    """What the headers of a profile say of each trace, which may or may not still be true of it.

    Attributes:
        tow_depths: the mean of the source's and the receiver's, in metres.
        lags: the seconds from the start of the record to the shot, by the two lag words.
        decibels: (kinds, traces): the gains that the recorder's words and the weighting give.
        channels: its place among the traces of its ping.
        lines: the number of its line, if the traces are those of a cube, or else 0.
    """

    tow_depths: Reals
    lags: Reals
    decibels: Reals
    channels: Integers
    lines: Integers


class Screening(NamedTuple):
    """What is wrong with the traces of a gather.

    Attributes:
        bad: True for each live trace that must take no part, and is predicted from the others.
        swell: True for each that must lose its swell.
        period: the dominant one, in samples.
        likeness: how alike adjacent traces usually are, from 0 to 1.
        biases: the constant that the recorder added to each trace, if any has one.
        hum: the frequency of each trace's mains hum, or 0, if any has some.
    """

    bad: Flags
    swell: Flags
    period: float
    likeness: float = 1.0
    biases: Reals | None = None
    hum: Reals | None = None


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The traces of one gather, in any order.

    Attributes:
        traces: as (traces, samples).
        offsets: the distance from the source to each receiver, of either sign.
        delays: the time of each trace's first sample.
        live: False for each trace that is dead or auxiliary.
        navigation: None if nothing is known of its place.
        name: what messages call it.
        number: its value of the gather key, or else its place in the file, from 1.
        channels: the number of each trace; None if they have only their places.
        screening: None until it has been screened.
        pings: only for the traces of a profile in a file.
    """

    traces: Reals
    interval: float
    offsets: Reals
    delays: Reals
    live: Flags
    navigation: Navigation | None = None
    name: str = "the gather"
    number: int = 1
    channels: Integers | None = None
    screening: Screening | None = None
    pings: PingHeaders | None = None

    @cached_property
    def rms(self) -> Reals:
        """Of each trace; zero for one that is dead or not finite."""
        with np.errstate(over="ignore", invalid="ignore"):
            peaks = np.abs(self.traces).max(axis=1, keepdims=True)  # whose squares may overflow
            rms = peaks[:, 0] * np.sqrt(np.square(self.traces / peaks).mean(axis=1), dtype=float)
        return np.where(self.live & np.isfinite(rms), rms, 0)

    def described(self, **changes: Any) -> "Ensemble":
        """With changes to anything but `traces` and `live`, so that `rms` is not measured again."""
        changed = replace(self, **changes)
        vars(changed)["rms"] = self.rms
        return changed

    @cached_property
    def sound(self) -> Integers:
        """The traces to predict from, nearest first."""
        rows = np.flatnonzero(self.rms * ~self.screening.bad if self.screening else self.rms)
        return rows[np.argsort(np.abs(self.offsets[rows]), kind="stable")]

    @property
    def is_usable(self) -> bool:
        """Whether it has enough traces to predict from."""
        return len(np.unique(np.abs(self.offsets[self.sound]))) >= FEWEST_OFFSETS

    @property
    def end(self) -> float:
        """The time just after the last sample of the latest live trace."""
        delays = self.delays[self.live]
        return float((delays.max() if delays.size else 0) + self.traces.shape[1] * self.interval)

    def seabed(self) -> Reals:
        """(2, points): rising distances from the source, and the known depth of water at each."""
        if not self.navigation or not (given := self.navigation.soundings):
            return np.zeros((2, 0))
        distances = given.share * np.abs(self.offsets[self.sound])
        points = np.array([np.r_[0, distances], np.r_[given.source, given.traces[self.sound]]])
        return np.asarray(points[:, points[1] > 0])

    def by_coordinates(self) -> "Ensemble":
        """With offsets from the coordinates, which are finer than a header without a scalar."""
        assert self.navigation
        distances, given = np.hypot(*self.navigation.vectors), np.abs(self.offsets)
        # Where the two disagree, one trace's coordinates are wrong or were never filled in.
        tolerance = 0.1 * np.median(given)
        agree = (np.abs(distances - given) <= tolerance) | (tolerance == 0)
        return self.described(offsets=np.where(agree, distances, given))

    def from_time_zero(self, samples: int, scale: float) -> Floats:
        """The sound traces over `scale`, without bias, hum or swell, from the time of the shot."""
        traces = (self.traces[self.sound] / np.float64(scale)).astype(np.float32)
        if self.screening and (biases := self.screening.biases) is not None:
            traces -= (biases[self.sound, None] / scale).astype(np.float32) * ~muted(traces)
        if self.screening and (hum := self.screening.hum) is not None:
            traces = without_hum(traces, hum[self.sound], self.interval)
        if self.screening and (rows := self.screening.swell[self.sound]).any():
            traces[rows] = without_swell(traces[rows], ~muted(traces[rows]), self.screening.period)
        return delayed(traces, self.delays[self.sound] / self.interval, samples)

    def as_recorded(self, live_traces: Floats, scale: float) -> Reals:
        """Take a result for each live trace back to this gather's times, units and shape."""
        result = np.zeros_like(self.traces)
        shifts = -self.delays[self.live] / self.interval
        result[self.live] = delayed(live_traces, shifts, result.shape[1]) * np.float64(scale)
        return result


def without_padding(traces: Reals) -> Reals:
    """Less the zeros that end them all, which are no part of the record."""
    recorded = np.flatnonzero((traces != 0).any(axis=0))
    return traces[:, : max(recorded[-1] + 1, _FEWEST_SAMPLES)] if len(recorded) else traces


def padded_to(traces: Reals, samples: int) -> Reals:
    return np.pad(traces, [(0, 0), (0, samples - traces.shape[1])])


def delayed(traces: Floats, shifts: Reals, samples: int) -> Floats:
    """Delay each trace by its own number of samples, whole or not, and keep `samples` of it."""
    whole = np.rint(shifts).astype(int)
    length = traces.shape[1]
    if np.abs(shifts - whole).max(initial=0) > 1e-3:
        size = fft.next_fast_len(length + 32, real=True)
        angle = (-2 * np.pi * (shifts - whole)[:, None] * fft.rfftfreq(size)).astype(np.float32)
        traces = fft.irfft(fft.rfft(traces, size) * phasor(angle), size)
    result = np.zeros((len(traces), samples), np.float32)
    for shift in np.unique(whole):
        first, stop = max(shift, 0), min(shift + length, samples)
        if first < stop:
            result[whole == shift, first:stop] = traces[
                whole == shift, first - shift : stop - shift
            ]
    return result


def phasor(angle: Reals) -> Complexes:
    """exp(i angle) in single precision, which NumPy's complex exponential is slow to give."""
    angle = angle.astype(np.float32, copy=False)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result
