"""Where the subtraction acts: inside a window, outside protected zones, and within a band.

In time, all of these make one gate, with a value from 0 to 1 for each sample. Every fade lies on
the side where the subtraction acts, so that what the user has spared is spared in full.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Doubles, Flags, Floats
from seisdemult.errors import ConfigError
from seisdemult.waveforms import fade_in

_ON_A_SAMPLE = 1e-6  # samples; a limit that falls so near a sample includes it
_EDGE = 2 ** (1 / 3)  # the ratio of the frequencies between which a band fades
_REACH = 2.5  # the same from an edge to where the fit has no weight; set on modelled shots
_FEWEST_CYCLES = 4  # a trace's length times a band's width, which counts the band's unknowns


class Band(NamedTuple):
    """Its edges, in Hz."""

    low: float
    high: float

    def check(self, samples: int, interval: float, setting: str) -> None:
        """Refuse a band that holds next to nothing of such traces."""
        nyquist, least = 0.5 / interval, _FEWEST_CYCLES / (samples * interval)
        if min(self.high, nyquist) - self.low < least:
            raise ConfigError(
                f"{setting} is {self.low:g} Hz to {self.high:g} Hz, but traces of {samples} "
                f"samples every {interval * 1e3:g} ms need a band at least {least:.3g} Hz wide, "
                f"below {nyquist:g} Hz. Widen it"
            )

    def for_fit(self, traces: Floats, interval: float) -> Floats:
        """The traces under a gentle filter, which weights a fit towards the band.

        Filters are measured in the gaps between primaries. Under the band's own sharp edges those
        would ring into the gaps, and the fit would then remove fewer multiples and more primaries.
        """
        return _filtered(traces, interval, lambda hertz: self._slopes(hertz, interval))

    def after_fit(self, traces: Floats, interval: float) -> Floats:
        """Traces that were fitted under the gentle filter, freed of it and cut to the band."""

        def response(hertz: Doubles) -> Floats:
            slopes = np.maximum(self._slopes(hertz, interval), 1e-6)
            return np.asarray(self._edges(hertz, interval) / slopes, np.float32)

        return _filtered(traces, interval, response)

    def _edges(self, hertz: Doubles, interval: float) -> Floats:
        ratio = min(_EDGE, math.sqrt(self.high / self.low)) if self.low else _EDGE
        top = self.high if self.high < 0.5 / interval else math.inf
        return _trapezium(hertz, self.low, self.low * ratio, top / ratio, top)

    def _slopes(self, hertz: Doubles, interval: float) -> Floats:
        top = self.high if self.high < 0.5 / interval else math.inf
        return _trapezium(hertz, self.low / _REACH, self.low * _REACH, 0, top * _REACH)


def _trapezium(hertz: Doubles, *corners: float) -> Floats:
    """It fades in between the first two corners, unless they are 0, and out between the others."""
    (first, second, third, fourth), response = corners, np.ones(len(hertz), np.float32)
    if second:
        response *= fade_in((hertz - first) / (second - first))
    if fourth < math.inf:
        response *= fade_in((fourth - hertz) / (fourth - third))
    return response


def _filtered(traces: Floats, interval: float, response: Callable[[Doubles], Floats]) -> Floats:
    """Under a filter of zero phase, with room for its tails."""
    samples = traces.shape[-1]
    size = 1 << (2 * samples - 1).bit_length()
    spectra = np.fft.rfft(traces, size) * response(np.arange(size // 2 + 1) / (size * interval))
    return np.ascontiguousarray(np.fft.irfft(spectra, size)[..., :samples], np.float32)


def depth_inside(start: Doubles, end: Doubles, samples: int) -> Doubles:
    """(traces, samples): how far each sample lies inside its trace's limits. All are in samples."""
    time = np.arange(samples)
    return np.asarray(np.minimum(time - start[:, None], end[:, None] - time))


def is_inside(depth: Doubles) -> Flags:
    return depth > -_ON_A_SAMPLE


def window_gate(depth: Doubles, taper: float) -> Floats:
    """It rises from 0 at the limits to 1 at `taper` samples inside them."""
    return fade_in(depth / taper) if taper else is_inside(depth).astype(np.float32)


def zone_gate(depth: Doubles, taper: float) -> Floats:
    """It is 0 up to the limits, and rises to 1 at `taper` samples outside them."""
    return window_gate(-depth, taper) * ~is_inside(depth)
