"""The normal equations of short filters that are linear between knots in time."""

import functools
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import LANES, Doubles, Floats, Integers, Reals
from seisdemult.compiled import kernel, load, ramp, splat, store, total
from seisdemult.separation.numerics.filtering import Fir, copy_row, correlate
from seisdemult.separation.numerics.scales import Scales

# Derivatives of order 0, 1 and 2, which give a gain, a delay and a change of bandwidth.
_DIFFERENCES = np.array([[0, 1, 0], [1, 0, -1], [1, -2, 1]])
COMPONENTS, TAPS = _DIFFERENCES.shape


class Equations(NamedTuple):
    """For each trace. The unknowns at a knot are the components of all the templates."""

    blocks: Floats
    """(traces, 2, knots, unknowns, unknowns): a knot with itself, and with the next."""
    right: Floats
    """(traces, knots, unknowns)"""

    def powers(self, values: Floats) -> Floats:
        """The weighted power that some values of the unknowns give around each knot of each trace.

        They must change slowly, since the couplings to both adjacent knots are lumped.
        """
        lumped = self.blocks[:, 0] + 2 * self.blocks[:, 1]
        return np.asarray(
            np.einsum("tku,tku->tk", values, np.einsum("tkuv,tkv->tku", lumped, values))
        )


def local_basis(template: Floats, step: int) -> Doubles:
    """(components, TAPS) filters whose outputs are uncorrelated, and as strong as the template."""
    products = correlate(template, template, 0, TAPS * step)[::step]
    lags = np.abs(np.subtract.outer(range(TAPS), range(TAPS)))
    covariance = products[lags] / (products[0] + 1e-300) + 1e-4 * np.eye(TAPS)
    factor = np.linalg.cholesky(_DIFFERENCES @ covariance @ _DIFFERENCES.T)
    basis = np.linalg.solve(factor, _DIFFERENCES)
    return np.asarray(basis / basis[0, TAPS // 2])


def spread_taps(taps: Doubles, step: int) -> Fir:
    """Centred taps that are `step` apart."""
    dense = np.zeros((len(taps) - 1) * step + 1)
    dense[::step] = taps
    return Fir(dense, -(len(dense) // 2))


def normal_equations(
    target: Floats, weights: Floats, templates: list[Floats], bases: Floats, scales: Scales
) -> Equations:
    """The equations that minimise the weighted misfit of the filtered templates to `target`."""
    stacked = np.stack(templates)
    return Equations(
        *_accumulate(
            target, weights, stacked, np.ascontiguousarray(bases), scales.step, scales.spacing
        )
    )


@kernel
def _accumulate(
    target: Floats, weights: Floats, templates: Floats, bases: Floats, step: int, spacing: int
) -> tuple[Floats, Floats]:
    count, traces, samples = templates.shape
    components, knots, margin = bases.shape[1], samples // spacing + 1, TAPS // 2 * step
    size = count * components
    row = np.zeros(samples + 2 * margin, np.float32)
    columns = np.empty((size + 1, samples), np.float32)
    blocks = np.zeros((traces, 2, knots, size, size), np.float32)
    right = np.zeros((traces, knots, size), np.float32)
    for trace in range(traces):
        copy_row(target, trace, columns[size], 0)
        for j in range(count):
            copy_row(templates[j], trace, row, margin)
            for k in range(components):
                for n in range(0, samples, LANES):
                    summed = splat(0.0)
                    for p in range(TAPS):
                        summed += bases[j, k, p] * load(row, 2 * margin + n - p * step)
                    store(columns, (j * components + k, n), summed)
        for knot in range(knots - 1):
            for a in range(size):
                for b in range(a, size + 1):
                    falling = crossed = rising = splat(0.0)
                    for offset in range(0, spacing, LANES):
                        n, rise = knot * spacing + offset, (ramp() + offset) * (1 / spacing)
                        product = load(columns, (a, n)) * load(weights, (trace, n))
                        product *= load(columns, (b, n))
                        falling += product * ((1 - rise) * (1 - rise))
                        crossed += product * (rise * (1 - rise))
                        rising += product * (rise * rise)
                    if b == size:
                        right[trace, knot, a] += total(falling + crossed)
                        right[trace, knot + 1, a] += total(rising + crossed)
                        continue
                    own = blocks[trace, 0, knot, a, b] + total(falling)
                    blocks[trace, 0, knot, a, b] = blocks[trace, 0, knot, b, a] = own
                    blocks[trace, 0, knot + 1, a, b] = total(rising)
                    blocks[trace, 0, knot + 1, b, a] = total(rising)
                    blocks[trace, 1, knot, a, b] = blocks[trace, 1, knot, b, a] = total(crossed)
    return blocks, right


def as_band(blocks: Reals, reaches: Integers, width: int) -> Doubles:
    """The lower band of a matrix of (reaches, places, unknowns, unknowns) blocks.

    A block joins its place to the one that is its reach further on.
    """
    _, places, size, _ = blocks.shape
    band = np.zeros((places, size * width))
    for block, reach in zip(blocks, reaches, strict=True):
        source, target = _band_indices(size, width, int(reach))
        band[:, target] += block.reshape(places, -1)[:, source]
    return band.reshape(-1, width)


@functools.lru_cache(maxsize=64)
def _band_indices(size: int, width: int, reach: int) -> tuple[Integers, Integers]:
    column, row = np.indices((size, size)).reshape(2, -1)
    below = reach * size + row - column
    return np.flatnonzero(below >= 0), (column * width + below)[below >= 0]
