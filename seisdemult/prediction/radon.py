"""Multiples of an NMO-corrected gather: what a sparse parabolic model holds beyond a cut.

The model is sparse in both intercept time and moveout, which resolves events that least squares
would smear together. It is found by accelerated iterative shrinkage, with a threshold that falls
with each iteration. Muted samples take no part in the misfit.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import fft, ndimage

from seisdemult.arrays import Complexes, Flags, Floats, Reals
from seisdemult.errors import ConfigError
from seisdemult.prediction.band import SignalSpectrum
from seisdemult.prediction.direct import first_arrival
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.parabolic import ParabolicRadon
from seisdemult.prediction.predictor import Gathers, Templates, Workspace, gather_by_gather
from seisdemult.waveforms import fade_in, muted

_ITERATIONS = 40
_FIRST_THRESHOLD, _LAST_THRESHOLD = 0.7, 0.01  # of the strongest amplitude near that time
_MOST_MOMENTUM = 0.8
_MOST_MOVEOUTS = 1000
_NEARBY, _START_TAPER = 0.2, 0.04  # s
_SEABED = 0.3  # of the nearest trace's greatest power
_TOGETHER = 0.03  # s
_CLEAR, _FAINT = 0.85, 0.15  # of the strongest amplitude together with an event, and nearby


@dataclass(frozen=True)
class Radon:
    """The predictor.

    Moveouts are in seconds at the far offset, which is each gather's own unless `far` gives it.
    No multiple has a zero-offset time before `start`, if that is given.
    """

    least: float = -0.3
    most: float = 1.2
    cut: float = 0.06
    far: float | None = None
    start: float | None = None
    rereads: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.far is not None and not 0 < self.far < np.inf:
            raise ConfigError(f"the far offset is {self.far:g}; expected a distance above 0")
        if self.start is not None and not np.isfinite(self.start):
            raise ConfigError(f"the start is {self.start:g}; expected a time")
        if not -10 <= self.least < self.cut < self.most <= 10:
            raise ConfigError(
                f"the moveouts run from {1000 * self.least:g} to {1000 * self.most:g} ms, with the "
                f"cut at {1000 * self.cut:g} ms; expected the cut between the two, all within 10 s"
            )

    def check(self, gathers: Gathers, workspace: Workspace) -> None:
        far = f"offset {self.far:g} m" if self.far else "the far offset"
        workspace.note(
            f"Parabolic Radon of {workspace.name}: moveouts from {1000 * self.least:g} to "
            f"{1000 * self.most:g} ms at {far}, multiples beyond {1000 * self.cut:g} ms"
        )

    def predict(self, gathers: Gathers, workspace: Workspace) -> Templates:
        self.check(gathers, workspace)
        return gather_by_gather(lambda gather: [radon_multiples(gather, self)], gathers, workspace)


def radon_multiples(gather: Ensemble, moveouts: Radon) -> Reals:
    """Shaped as the gather, and zero wherever it is muted."""
    distances = np.abs(gather.offsets[gather.sound])
    far = moveouts.far or float(np.abs(gather.offsets[gather.live]).max())
    earliest = float(gather.delays[gather.live].min())
    gather = replace(gather, delays=gather.delays - earliest)
    samples, scale = int(np.ceil(gather.end / gather.interval - 1e-6)), float(gather.rms.max())
    data = gather.from_time_zero(samples, scale)
    squares = (gather.offsets[gather.live] / far) ** 2
    axes = _RadonAxes(data, gather.interval, earliest, moveouts, float(squares.max()))

    recorded = axes.resampled(~muted(data))
    model = _sparse_model(data, recorded, (distances / far) ** 2, axes)
    reach = (recorded * (distances[:, None] / distances.max()) ** 2).max(axis=0)
    seabed = earliest + first_arrival(data[0], gather.interval, _SEABED)
    model *= _share_of_multiples(model, reach, seabed, axes, moveouts)
    spectra = ParabolicRadon(squares, axes.moveouts, axes.frequencies).forward(axes.spectra(model))
    multiples = fft.irfft(spectra * axes.edge, axes.fine_size)[:, :samples]
    return gather.as_recorded(multiples, scale) * ~muted(gather.traces)


class _RadonAxes:
    """The moveouts and frequencies that the data need, and the fewest times that hold those."""

    def __init__(
        self, data: Floats, interval: float, earliest: float, moveouts: Radon, reach: float
    ) -> None:
        spectrum = SignalSpectrum(data, interval)
        span = moveouts.most - moveouts.least
        count = np.clip(round(1.5 * span * reach * spectrum.highest) + 1, 8, _MOST_MOVEOUTS)
        self.moveouts = np.linspace(moveouts.least, moveouts.most, count)
        longest = reach * (max(moveouts.most, 0) - min(moveouts.least, 0))
        padding = min(round(longest / interval), 4 * data.shape[1]) + 16
        self.fine_size = 2 * fft.next_fast_len((data.shape[1] + padding) // 2, real=True)
        period = self.fine_size * interval
        kept = min(int(spectrum.highest * period) + 2, self.fine_size // 2)
        self.frequencies = np.arange(kept) / period
        self.edge = fade_in(np.arange(kept, 0, -1) / (0.1 * kept))
        self.size = min(2 * fft.next_fast_len(kept, real=True), self.fine_size)
        self.interval = period / self.size
        # The times wrap round, and the last ones stand for those before the record.
        ahead = round(min(reach * max(moveouts.most, 0), padding * interval) / self.interval)
        self.times = earliest + self.interval * np.roll(np.arange(self.size) - ahead, -ahead)
        self.dominant = spectrum.quantile(0.5)

    def spectra(self, traces: Floats) -> Complexes:
        return np.asarray(fft.rfft(traces)[:, : len(self.frequencies)])

    def traces(self, spectra: Complexes) -> Floats:
        return np.asarray(fft.irfft(spectra, self.size))

    def resampled(self, flags: Flags) -> Flags:
        """From the data's samples to these times; False beyond the record."""
        nearest = np.arange(self.size) * self.fine_size // self.size
        return np.pad(flags, [(0, 0), (0, self.fine_size - flags.shape[1])])[:, nearest]

    def power(self, model: Floats) -> Floats:
        """Over about a period, so that a wavelet is kept or dropped as a whole."""
        half = max(round(0.5 / self.dominant / self.interval), 1)
        return np.asarray(ndimage.uniform_filter1d(np.square(model), 2 * half + 1, mode="wrap"))

    def strongest(self, power: Floats, reach: float) -> Floats:
        length = 2 * round(reach / self.interval) + 1
        strongest = ndimage.maximum_filter1d(power.max(axis=0), length, mode="wrap")
        level = np.abs(ndimage.uniform_filter1d(strongest, length, mode="wrap"))
        return np.asarray(level + np.float32(1e-4) * level.max() + np.float32(1e-25))


def _share_of_multiples(
    model: Floats, reach: Reals, seabed: float, axes: _RadonAxes, moveouts: Radon
) -> Floats:
    """For each cell of the model. `reach` is the last live trace's squared offset at each time."""
    step, far = axes.moveouts[1] - axes.moveouts[0], axes.moveouts[:, None]
    seen = far * ndimage.maximum_filter1d(reach, round(_NEARBY / axes.interval) | 1)

    def beyond(moveout: Reals, limit: float) -> Floats:
        return fade_in(0.5 + (moveout - limit) / (2 * step))

    # Under a mute, an event with less than half a period of moveout cannot be told from a flat one.
    least = min(moveouts.cut, 0.5 / axes.dominant)
    share = np.minimum(beyond(far, moveouts.cut), beyond(seen, least))
    if moveouts.start is not None:
        return np.asarray(share * fade_in(1 + (axes.times - moveouts.start) / _START_TAPER))
    # Ahead of the first surface multiple, all but clear events are likely parts of primaries.
    clear = _clear_events(model, axes) * beyond(seen, moveouts.cut)
    late = fade_in(1.25 + (axes.times - 2 * seabed) / _NEARBY)
    return np.asarray(share * np.maximum(clear, late))


def _clear_events(model: Floats, axes: _RadonAxes) -> Floats:
    """1 for an event that is the strongest at its time, and not faint beside those nearby."""
    power = axes.power(model)
    rivals = np.maximum(
        _CLEAR**2 * axes.strongest(power, _TOGETHER), _FAINT**2 * axes.strongest(power, _NEARBY)
    )
    extent = 2 * round(_TOGETHER / (axes.moveouts[1] - axes.moveouts[0])) + 1
    summits = fade_in(2 * power / rivals - 1.5)
    return np.asarray(
        ndimage.maximum_filter(summits, (extent, round(_TOGETHER / axes.interval) | 1))
    )


def _sparse_model(data: Floats, recorded: Flags, squares: Reals, axes: _RadonAxes) -> Floats:
    """As (moveouts, intercept times)."""
    operator = ParabolicRadon(squares, axes.moveouts, axes.frequencies)
    weights = _density_weights(squares, axes)
    observed = axes.traces(fft.rfft(data, axes.fine_size)[:, : len(axes.frequencies)])

    def gradient(model: Floats) -> Floats:
        misfit = (observed - axes.traces(operator.forward(axes.spectra(model)))) * recorded
        return axes.traces(operator.adjoint(axes.spectra(misfit) * weights))

    model = ahead = np.zeros((len(axes.moveouts), axes.size), np.float32)
    level = None
    for count, share in enumerate(np.geomspace(_FIRST_THRESHOLD, _LAST_THRESHOLD, _ITERATIONS)):
        trial = ahead + gradient(ahead)
        power = axes.power(trial)
        if level is None:
            level = axes.strongest(power, _NEARBY)
        floor = np.float32(share**2) * level
        trial *= 1 - floor / np.maximum(power, floor)
        ahead = trial + np.float32(min(count / (count + 3), _MOST_MOMENTUM)) * (trial - model)
        model = trial
    return model


def _density_weights(squares: Reals, axes: _RadonAxes) -> Floats:
    """The step for each trace and frequency: less where traces crowd together in squared offset.

    This stands in for the inverse of L L', and is scaled so that the iteration is stable.
    """
    centred = ParabolicRadon(squares, axes.moveouts - axes.moveouts.mean(), axes.frequencies)
    triangle = np.bartlett(len(axes.moveouts) + 2)[1:-1, None].astype(np.float32)
    vector = np.ones((len(squares), len(axes.frequencies)), np.complex64)
    weights = 1 / np.abs(centred.forward(triangle * centred.adjoint(vector)))
    vector *= np.random.default_rng(0).standard_normal((len(squares), 1), np.float32) + 1
    for _ in range(8):  # the power method
        vector /= np.linalg.norm(vector, axis=0)
        vector = np.sqrt(weights) * centred.forward(centred.adjoint(np.sqrt(weights) * vector))
    return np.asarray(weights / (1.05 * np.linalg.norm(vector, axis=0)))
