"""SRME of a single-channel profile or a stack, in which each trace predicts its own multiples.

At zero offset over a level earth the multiples are M = a P0 P at each frequency, once a gain in
time has undone the spreading. Over a dipping one the bounce point lies to one side. Summing over it
is nearly a demigration of that prediction at half the speed of water, as in Stolt (Geophysics,
1978): both give the first multiple of a plane seabed at twice its time by the cosine of its dip.

Headers are often missing or wrong. So the offset, the gain and the spacing of the traces are those
that remove the most from a sample of the line.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice

import numpy as np
from scipy import fft

from seisdemult.arrays import Complexes, Floats, Integers, Reals
from seisdemult.prediction.band import Signal, SignalSpectrum
from seisdemult.prediction.direct import first_arrivals, over_a_period
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.offsets import along_moveout
from seisdemult.prediction.srme import iteration
from seisdemult.prediction.srme.physics import SrmeSettings
from seisdemult.waveforms import dominant_period, evenly_spaced, fade_in, first_breaks

MARGIN = 64  # traces on either side, from which the demigration takes its multiples

_SEARCH_ORDERS = 3  # iterations by which the choices are compared
# Under a gain in time the traces do not decay, so their products must not wrap round.
_PADDING = 2.1
CLEARLY_MORE = 1.05  # times the dB removed; primaries that fit by chance make less of a difference
_FITTED_TRACES = 300
_EXPONENTS = (1.0, 0.5, 0.0, -0.5, -1.0)  # a point source, a line, and stacks that have had a gain
_FRESNEL_ZONES = np.geomspace(1, 32, 11)  # their radii, in traces
_SEABED = 0.01  # of a trace's greatest power, at the onset of the seabed's reflection
_STEEPEST = 0.95  # the cosine of the steepest dip of a seabed
_LEAD = 1.0  # periods by which the prediction may start ahead of the first multiple
_ABOVE_NOISE = 10.0  # in power
_REPEATED = 0.5  # the share of the first event's power that is the same in all traces
_ECHO = 3e-4  # of that power: a seabed has at least so strong a multiple, and a direct wave has not
_RISE = 4.0  # in power, from the quietest time after a direct wave to the next event


@dataclass(frozen=True)
class Setup:
    """What the data are taken to be.

    Attributes:
        crossing: the offset, as the samples that sound in water takes to cross it.
        exponent: the power of the time that undoes the spreading, and any gain.
        fresnel: the radius of the first multiple's Fresnel zone, in traces; 0 is no demigration.
    """

    crossing: float = 0.0
    exponent: float = 1.0
    fresnel: float = 0.0


class ZeroOffsetSrme:
    """Fitted to some `runs` of adjacent traces, it predicts any traces of the line.

    Attributes:
        top: the sample before which the traces hold a direct wave or a ring, which is muted.
    """

    def __init__(self, runs: Sequence[Ensemble], end: float, settings: SrmeSettings) -> None:
        interval, self._by_order = runs[0].interval, settings.by_order
        self._samples = max(int(np.ceil(end / interval - 1e-6)), 8)
        self._scale = float(np.median([np.median(run.rms[run.sound]) for run in runs]))
        self._runs = [self._filled(run) for run in runs]
        traces = np.concatenate(self._runs)
        first = round(
            float(np.median([np.median(run.delays[run.sound]) for run in runs])) / interval
        )
        direct, self.top = _top_noise(traces, dominant_period(traces), max(first, 0))
        self._period = dominant_period(traces[:, self.top :])
        self._runs = [self._reflections(run) for run in self._runs]
        traces = np.concatenate(self._runs)
        spectrum = SignalSpectrum(traces, interval)
        arrivals = interval * first_arrivals(traces, self._period, 0.1)
        self.signal = Signal.of(spectrum, self._samples, interval, arrivals, _PADDING)

        offset = np.median([np.median(np.abs(run.offsets[run.sound])) for run in runs])
        seabed = self.signal.arrival / interval
        crossings = [0.0, direct, float(offset / settings.velocity / interval)]
        exponents = {"auto": _EXPONENTS, "point": [1.0], "line": [0.5]}[settings.spreading]
        self.setup = self._likeliest(
            [crossing for crossing in crossings if crossing < seabed], exponents
        )
        self.iterations = iteration.fit_iterations(
            self._terms(self.setup), self.signal, self.setup.exponent
        )

    def own_multiples(self, traces: Ensemble) -> list[Complexes]:
        """The spectra of what each trace predicts for itself, and of any higher orders."""
        data = self._spectra(self._reflections(self._filled(traces)), self.setup)
        return iteration.multiples(
            data, self._bounce(data), self.iterations.wavelets, self._by_order
        )

    def as_recorded(
        self, spectra: Complexes, rows: slice, traces: Ensemble, lines: Integers
    ) -> Reals:
        """The multiples of some traces, from their own `rows` among those of a longer run.

        `lines` holds the number of each row's line, since no sum may run across a line's end.
        """
        band, setup = self.signal.band, self.setup
        by_line = np.split(spectra, np.flatnonzero(np.diff(lines)) + 1)
        spectra = np.concatenate([self._demigrated(line, setup.fresnel) for line in by_line])
        multiples = band.inverse(spectra[rows])
        multiples = _moved(multiples / self._gain(setup), 0.0, setup.crossing)
        # Above the first multiple there is only the noise of the water, times the seabed.
        seabed = first_arrivals(self._reflections(self._filled(traces)), self._period, _SEABED)
        first = np.sqrt(np.maximum(4 * seabed**2 - 3 * setup.crossing**2, 0))
        multiples *= fade_in(
            _LEAD + (np.arange(self._samples) - _STEEPEST * first[:, None]) / self._period
        )
        return traces.as_recorded(multiples[traces.live], self._scale)

    def _likeliest(self, crossings: Sequence[float], exponents: Sequence[float]) -> Setup:
        """Choose each part of the setup in turn. The first exponent is the usual one."""

        @cache
        def removed(setup: Setup) -> float:
            terms = islice(self._terms(setup), 1 + _SEARCH_ORDERS)
            return iteration.removed_by_short_wavelets(terms, self.signal, setup.exponent)

        def best(setup: Setup, name: str, values: Sequence[float] | Reals, margin: float) -> Setup:
            chosen = max((replace(setup, **{name: float(value)}) for value in values), key=removed)
            return chosen if removed(chosen) > margin * removed(setup) else setup

        setup = best(Setup(crossings[0], exponents[0]), "crossing", crossings, 1)
        setup = best(setup, "fresnel", _FRESNEL_ZONES, CLEARLY_MORE)
        for step in (2**0.25, 2**0.125):
            setup = best(setup, "fresnel", setup.fresnel * np.array([1, 1 / step, step]), 1)
        return best(setup, "exponent", exponents, CLEARLY_MORE)

    def _terms(self, setup: Setup) -> Iterator[Complexes]:
        """P, and the demigrated powers of P, for some traces of each run."""
        data = [self._spectra(run, setup) for run in self._runs]
        most = _FITTED_TRACES // len(data)
        rows = [
            evenly_spaced(
                np.arange(len(spectra))[len(spectra) // 8 :][: 3 * len(spectra) // 4 + 1], most
            )
            for spectra in data
        ]
        series = (iteration.terms(spectra, self._bounce(spectra), self.signal) for spectra in data)
        for order, terms in enumerate(zip(*series, strict=True)):
            fresnel = setup.fresnel if order else 0.0
            yield np.concatenate(
                [
                    self._demigrated(term, fresnel)[fitted]
                    for term, fitted in zip(terms, rows, strict=True)
                ]
            )

    def _filled(self, traces: Ensemble) -> Floats:
        """From time zero, with the nearest sound trace in place of each that is not."""
        if not len(traces.sound):
            return np.zeros((len(traces.traces), self._samples), np.float32)
        nearest = np.abs(np.arange(len(traces.traces))[:, None] - traces.sound).argmin(axis=1)
        return np.asarray(traces.from_time_zero(self._samples, self._scale)[nearest])

    def _reflections(self, traces: Floats) -> Floats:
        """Muted above each trace's own seabed, and above the `top`."""
        time, period = np.arange(self._samples), self._period
        traces = traces * fade_in(0.5 + (time - self.top) / period) if self.top else traces
        onsets = first_arrivals(traces, period, _SEABED)
        return np.asarray(traces * fade_in(1.5 + (time - onsets[:, None]) / period))

    def _spectra(self, traces: Floats, setup: Setup) -> Complexes:
        return self.signal.band.forward(_moved(traces, setup.crossing, 0.0) * self._gain(setup))

    def _gain(self, setup: Setup) -> Floats:
        return self.signal.gain(
            self.signal.band.interval * np.arange(self._samples), setup.exponent
        )

    def _bounce(self, data: Complexes) -> Callable[[Complexes], Complexes]:
        """The product with W P, where W whitens, to keep the inverse wavelet short."""
        return partial(np.multiply, data * np.asarray(0.1 / np.sqrt(self.signal.power), np.float32))

    def _demigrated(self, spectra: Complexes, fresnel: float) -> Complexes:
        """Spread each sample along t^2 = tau^2 + (slope traces)^2."""
        if not fresnel:
            return spectra
        band = self.signal.band
        # At the edge of the Fresnel zone, the first multiple is half a period late.
        slope = np.sqrt(2 * self.signal.arrival / self.signal.dominant) / fresnel
        return band.in_time(
            spectra, lambda traces: demigrated(traces, slope / band.coarse_interval)
        )


def demigrated(section: Floats, slope: float) -> Floats:
    """Stolt's modelling, with hyperbolas whose flanks rise by `slope` samples a trace."""
    traces, samples = section.shape
    rows, size = fft.next_fast_len(traces + 2 * MARGIN), 2 * fft.next_fast_len(2 * samples, True)
    padded = np.pad(section, [(MARGIN, rows - traces - MARGIN), (0, 0)], mode="edge")
    spectra = fft.fft(fft.rfft(padded, size), axis=0)
    # A frequency w comes from the frequency sqrt(w^2 - (k / slope)^2): a moveout along that axis.
    lowest = np.abs(fft.fftfreq(rows)) * size / slope
    picks, whole = np.arange(rows)[:, None], np.ones((rows, 1), np.float32)
    spectra.real, spectra.imag = (
        along_moveout(part, np.zeros(rows), lowest, picks, whole, 1.0)
        for part in (spectra.real, spectra.imag)
    )
    return np.asarray(
        fft.irfft(fft.ifft(spectra, axis=0)[MARGIN : MARGIN + traces], size)[:, :samples]
    )


def _moved(traces: Floats, known: float, wanted: float) -> Floats:
    """From one offset to another, at the speed of water. Both are crossings, as in `Setup`."""
    if known == wanted:
        return traces
    ones = np.ones(len(traces))
    picks, whole = np.arange(len(traces))[:, None], np.ones((len(traces), 1), np.float32)
    return along_moveout(traces.astype(np.float32), known * ones, wanted * ones, picks, whole, 1.0)


def _top_noise(traces: Floats, period: float, first: int) -> tuple[float, int]:
    """The sample of a direct wave's peak, and that at which it or a ring ends; 0 if there is none.

    It is the first event, if that is at the start of the record, which is sample `first`. Later,
    it must be the same in all traces, and have no multiple as a level seabed would.
    """
    powers = over_a_period(np.square(traces), period)
    power = np.median(powers, axis=0)
    common = over_a_period(np.square(np.median(traces, axis=0)), period)
    noise = np.quantile(power[first:], 0.1)
    onset = int(first_breaks(power, _SEABED, _ABOVE_NOISE * noise))
    peak = onset + int(power[onset : onset + round(2 * period)].argmax())
    echo = common[2 * peak - round(period / 2) : 2 * peak + 1].max(initial=0)
    is_repeated = common[peak] > _REPEATED * power[peak]
    if onset > first + period and not (is_repeated and echo < _ECHO * power[peak]):
        return 0.0, 0
    # The shallowest part of the seabed ends the quiet after it.
    loud = np.quantile(powers, 0.9, axis=0)[peak:]
    rise = int(np.argmax(loud > _RISE * np.minimum.accumulate(loud) + 1e-6 * loud[0]))
    return float(peak), peak + int(loud[: rise + 1].argmin())
