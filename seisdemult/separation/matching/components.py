"""The components of a local filter: the ways in which a shaped template may still be wrong.

Each is a finite difference on three samples of three traces. With s the shaped template and h its
higher orders, to first order

    s           is a gain,
    s_t         a delay,
    s_tt        a change of bandwidth,
    h, h_t      a gain and a delay that each further bounce adds,
    h_xx, s_xx  gains that depend on the dip, as the obliquity does,
    s_x         and a shift across the traces.

The differences are made uncorrelated, in that order, so that their coefficients are independent.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from seisdemult.arrays import LANES, Floats, Integers
from seisdemult.compiled import kernel, load, splat, store
from seisdemult.screening import FEWEST_TRACES
from seisdemult.separation.numerics.filtering import copy_row, weighted_dot
from seisdemult.waveforms import evenly_spaced

_DIFFERENCES = np.array([[0, 1, 0], [1, 0, -1], [1, -2, 1]])  # of orders 0, 1 and 2
TAPS = len(_DIFFERENCES)
# For each component: the template or its higher orders, and the orders in x and in t.
_ALONG = [(0, 0, 0), (0, 0, 1), (0, 0, 2)]
_ORDERS = [(1, 0, 0), (1, 0, 1), (1, 2, 0)]
_DIPS = [(0, 2, 0), (0, 1, 0)]
ALONG = len(_ALONG)  # so many components, the first, are filters along the template's own trace
_GRAM_TRACES = 24  # on which the correlation of the components is measured
_RIDGE = 1e-4  # of the template's power, for components that repeat others

Parts = list[Floats]  # a template, and then its higher orders if they are known


@dataclass(frozen=True)
class Components:
    """Those of one template.

    Attributes:
        stencils: (components, parts, traces, taps). The first component is the identity.
        neighbours: (traces, 3) indices. A trace that lacks a neighbour stands in for both.
        step: the samples between two taps.
    """

    stencils: Floats
    neighbours: Integers
    step: int

    @classmethod
    def of(cls, parts: Parts, weights: Floats, step: int, dips: bool) -> Self:
        """Those of a shaped template, made uncorrelated under these weights."""
        neighbours = _neighbours(parts[0])
        kinds = _ALONG + _ORDERS * (len(parts) > 1) + _DIPS
        kinds = [kind for kind in kinds if not kind[1] or (dips and len(weights) >= FEWEST_TRACES)]
        stencils = np.zeros((len(kinds), len(parts), TAPS, TAPS), np.float32)
        for stencil, (part, across, along) in zip(stencils, kinds, strict=True):
            stencil[part] = np.outer(_DIFFERENCES[across], _DIFFERENCES[along])

        some = cls(stencils, evenly_spaced(neighbours[weights.any(axis=1)], _GRAM_TRACES), step)
        columns, weights = some.columns(parts), weights[some.neighbours[:, 1]]
        gram = np.zeros((len(kinds), len(kinds)))  # Cholesky's method reads only its lower half
        for row, column in zip(*np.tril_indices(len(kinds)), strict=True):
            gram[row, column] = weighted_dot(columns[row], columns[column], weights)
        if gram[0, 0] < _RIDGE * gram.max():  # the weights end just above the template's onset
            gram[:] = 0
        factor = np.linalg.cholesky(gram / (gram[0, 0] + 1e-300) + _RIDGE * np.eye(len(kinds)))
        mixing = np.linalg.inv(factor) * factor[0, 0]
        return cls(np.tensordot(mixing, stencils, 1).astype(np.float32), neighbours, step)

    def __len__(self) -> int:
        return len(self.stencils)

    def for_traces_of(self, template: Floats) -> Self:
        """For another template, whose dead traces may be others."""
        return replace(self, neighbours=_neighbours(template))

    def columns(self, parts: Parts) -> Floats:
        """(components, traces, samples): each component applied to a template's parts."""
        panels = parts[0][None] if len(parts) == 1 else np.stack(parts)
        return _apply_stencils(panels, self.stencils, self.neighbours, self.step)

    def along_the_trace(self) -> Floats:
        """(ALONG, taps): the first components, as filters."""
        return self.stencils[:ALONG, 0, TAPS // 2]


def _neighbours(template: Floats) -> Integers:
    heard = np.pad(template.any(axis=1), 1)
    has_both = heard[:-2] & heard[1:-1] & heard[2:]
    return np.arange(len(template))[:, None] + np.outer(has_both, [-1, 0, 1])


@kernel
def _apply_stencils(panels: Floats, stencils: Floats, neighbours: Integers, step: int) -> Floats:
    (parts, _, samples), traces = panels.shape, len(neighbours)
    length, size = samples + 2 * step, parts * TAPS * TAPS
    rows = np.zeros(parts * TAPS * length, np.float32)
    # For each component, the taps that are not zero, and where each reads in `rows`.
    counts = np.zeros(len(stencils), np.int64)
    taps = np.empty((len(stencils), size), np.float32)
    starts = np.empty((len(stencils), size), np.int64)
    for c in range(len(stencils)):
        for i in range(size):
            tap = stencils[c, i // TAPS // TAPS, i // TAPS % TAPS, i % TAPS]
            if tap != 0:
                taps[c, counts[c]] = tap
                starts[c, counts[c]] = i // TAPS * length + (2 - i % TAPS) * step
                counts[c] += 1
    columns = np.empty((len(stencils), traces, samples), np.float32)
    for trace in range(traces):
        for i in range(parts * TAPS):
            copy_row(panels[i // TAPS], neighbours[trace, i % TAPS], rows, i * length + step)
        for c in range(len(stencils)):
            for n in range(0, samples, LANES):
                summed = splat(0.0)
                for i in range(counts[c]):
                    summed += taps[c, i] * load(rows, starts[c, i] + n)
                store(columns, (c, trace, n), summed)
    return columns
