"""The standard subtraction: a matching filter for each of many overlapping windows."""

from collections.abc import Iterator, Sequence

import numpy as np

from seisdemult.arrays import Doubles, Flags, Floats, Integers

_L1_REWEIGHTINGS = 5
_L1_CORNER = 0.3  # of the median misfit; below it the misfit counts as in least squares


def windowed_shares(
    data: Floats,
    templates: Floats,
    usable: Flags,
    lags: Sequence[Sequence[int]],
    *,
    norm: str,
    window: int,
    traces: int,
    damping: float,
    others: Floats | None = None,
) -> Floats:
    """Each template's adapted multiples, from filters that are fitted together.

    Every trace has its own windows, `window` samples by `traces` traces around it. With
    `others`, the filters are applied to those in place of the templates.
    """
    regression = _Regression(templates, lags, window, traces, damping)
    return regression.shares(data, regression.weights(data, usable, norm), others)


def windowed_filters(
    data: Floats,
    templates: Floats,
    usable: Flags,
    lags: Sequence[Sequence[int]],
    times: Integers,
    *,
    window: int,
    traces: int,
    damping: float,
) -> list[Floats]:
    """Each template's L1 filters at some times, as (traces, times, taps)."""
    regression = _Regression(templates, lags, window, traces, damping)
    times = np.minimum(times, data.shape[1] - 1)
    taps = np.zeros((len(data), len(times), len(regression.owner)), np.float32)
    for span, taper, _, filters in regression.fits(data, regression.weights(data, usable, "l1")):
        inside = (span.start <= times) & (times < span.stop)
        taps[:, inside] += taper[times[inside] - span.start, None] * filters.transpose(0, 2, 1)
    return [taps[..., regression.owner == j] / rms for j, rms in enumerate(regression.rms.ravel())]


class _Regression:
    """The lagged templates, each scaled to an rms of 1. `owner` is the template of each tap."""

    def __init__(
        self,
        templates: Floats,
        lags: Sequence[Sequence[int]],
        window: int,
        traces: int,
        damping: float,
    ) -> None:
        self._window, self._damping = window, damping
        self.owner = np.repeat(np.arange(len(lags)), [len(of_template) for of_template in lags])
        self._reach = max(abs(lag) for of_template in lags for lag in of_template)
        power = np.mean(templates**2, axis=(1, 2), keepdims=True)
        self.rms = np.sqrt(np.where(power > 0, power, 1))
        self._padded = self._scaled_and_padded(templates)
        self._offsets = self._reach - np.concatenate(lags)
        index = np.arange(templates.shape[1])
        self._near = np.abs(index[:, None] - index) <= traces // 2

    def weights(self, data: Floats, usable: Flags, norm: str) -> Doubles:
        """Those under which least squares minimises that norm of the misfit."""
        weights = usable.astype(np.float64)
        for _ in range(_L1_REWEIGHTINGS if norm == "l1" else 0):
            misfit = (data - self.shares(data, weights).sum(axis=0)).astype(np.float64)
            corner = _L1_CORNER * np.median(np.abs(misfit[usable])) + 1e-9
            weights = usable / np.hypot(misfit, corner)
        return weights

    def shares(self, data: Floats, weights: Doubles, others: Floats | None = None) -> Floats:
        shares = np.zeros((len(self._padded), *data.shape), np.float32)
        padded = None if others is None else self._scaled_and_padded(others)
        for span, taper, fitted, filters in self.fits(data, weights):
            columns = fitted if padded is None else self._columns(padded, span)
            for j, share in enumerate(shares):
                taps = self.owner == j
                filtered = filters[:, taps].transpose(0, 2, 1) @ columns[:, taps]
                share[:, span] += taper * filtered[:, 0]
        return shares

    def fits(
        self, data: Floats, weights: Doubles
    ) -> Iterator[tuple[slice, Doubles, Doubles, Doubles]]:
        """Each window's span, taper, (traces, taps, samples) columns, and (traces, taps, 1) fit."""
        near, size = self._near, len(self.owner)
        floor = 0.01 * weights.mean() * self._window / 2 * near.sum(axis=1)  # for silent windows
        for span, taper in _windows(data.shape[1], self._window):
            columns = self._columns(self._padded, span)
            weighted = columns * (weights[:, span] * taper)[:, None]
            normal = np.tensordot(near, weighted @ columns.transpose(0, 2, 1), axes=1)
            right = np.tensordot(near, weighted @ data[:, span, None], axes=1)
            ridge = self._damping * (np.trace(normal, axis1=1, axis2=2) / size + floor)
            filters = np.linalg.solve(normal + ridge[:, None, None] * np.eye(size), right)
            yield span, taper, columns, filters

    def _scaled_and_padded(self, templates: Floats) -> Floats:
        return np.pad(templates / self.rms, [(0, 0), (0, 0), (self._reach, self._reach)])

    def _columns(self, padded: Floats, span: slice) -> Doubles:
        taps = zip(self.owner, self._offsets, strict=True)
        lagged = [padded[j, :, span.start + offset : span.stop + offset] for j, offset in taps]
        return np.stack(lagged, axis=1, dtype=np.float64)


def _windows(samples: int, window: int) -> Iterator[tuple[slice, Doubles]]:
    """Spans, and triangular tapers that add up to 1."""
    hop = max(1, window // 2)
    for centre in range(0, samples + hop - 1, hop):
        span = slice(max(0, centre - hop + 1), min(samples, centre + hop))
        yield span, 1 - np.abs(np.arange(span.start, span.stop) - centre) / hop
