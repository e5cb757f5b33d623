"""The standard subtraction: a matching filter for each of many overlapping windows."""

from collections.abc import Iterator, Sequence

import numpy as np

from seisdemult.arrays import Doubles, Flags, Floats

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
) -> Floats:
    """Each template's adapted multiples, from filters that are fitted together.

    Every trace has its own windows, `window` samples by `traces` traces around it.
    """
    owner = np.repeat(np.arange(len(lags)), [len(one) for one in lags])
    reach = max(abs(lag) for one in lags for lag in one)
    power = np.mean(templates**2, axis=(1, 2), keepdims=True)
    padded = np.pad(
        templates / np.sqrt(np.where(power > 0, power, 1)), [(0, 0), (0, 0), (reach, reach)]
    )
    offsets = reach - np.concatenate(lags)
    near = np.abs(np.subtract.outer(range(len(data)), range(len(data)))) <= traces // 2

    weights = usable.astype(np.float64)
    reweightings = _L1_REWEIGHTINGS if norm == "l1" else 0
    for _ in range(1 + reweightings):
        shares = np.zeros_like(templates)
        floor = 0.01 * weights.mean() * window / 2 * near.sum(axis=1)  # for windows of silence
        for span, taper in _windows(data.shape[1], window):
            columns = np.stack(
                [
                    padded[j, :, span.start + o : span.stop + o]
                    for j, o in zip(owner, offsets, strict=True)
                ],
                axis=1,
                dtype=np.float64,
            )
            weighted = columns * (weights[:, span] * taper)[:, None]
            normal = np.tensordot(near, weighted @ columns.transpose(0, 2, 1), axes=1)
            right = np.tensordot(near, weighted @ data[:, span, None], axes=1)
            ridge = damping * (np.trace(normal, axis1=1, axis2=2) / len(owner) + floor)
            filters = np.linalg.solve(normal + ridge[:, None, None] * np.eye(len(owner)), right)
            for j, share in enumerate(shares):
                own = owner == j
                share[:, span] += (
                    taper * (filters[:, own].transpose(0, 2, 1) @ columns[:, own])[:, 0]
                )
        misfit = (data - shares.sum(axis=0)).astype(np.float64)
        weights = usable / np.hypot(misfit, _L1_CORNER * np.median(np.abs(misfit[usable])) + 1e-9)
    return shares


def _windows(samples: int, window: int) -> Iterator[tuple[slice, Doubles]]:
    """Spans, and triangular tapers that add up to 1."""
    hop = max(1, window // 2)
    for centre in range(0, samples + hop - 1, hop):
        span = slice(max(0, centre - hop + 1), min(samples, centre + hop))
        yield span, 1 - np.abs(np.arange(span.start, span.stop) - centre) / hop
