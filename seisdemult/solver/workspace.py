"""Allocates all that the kernels write to, once for each thread that works on a batch."""

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.compiled import aligned_zeros
from seisdemult.solver.concentration import Concentration
from seisdemult.solver.filters import FilterModel
from seisdemult.solver.metric import Metric
from seisdemult.solver.scaling import group_counts
from seisdemult.solver.sparsity import POWER, Sparsity
from seisdemult.solver.state import Direction, Iterates, Point, Work
from seisdemult.solver.terms import NORMS, Bounds, Penalties
from seisdemult.solver.transform import AnyFrame, transform_of
from seisdemult.solver.variation import Variation


def workspace(model: FilterModel, frame: AnyFrame, terms: Bounds | Penalties) -> Work:
    bounded, norm = isinstance(terms, Bounds), NORMS[terms.norm]
    convolution = model.convolution(frame.traces)
    knots, taps, width = convolution.knots, len(model.lags), convolution.width

    def signal() -> Floats:
        return model.signal(frame.traces)

    def row() -> Floats:
        return aligned_zeros((knots + 1) * width)

    def blocks(count: int) -> Floats:
        return aligned_zeros(count, taps, width)

    def bands() -> Floats:
        return aligned_zeros(frame.bands, frame.width)

    def point() -> Point:
        return Point(signal(), row(), signal())

    def direction() -> Direction:
        return Direction(signal(), row())

    members, shares = aligned_zeros(len(model.templates), width), row()
    members[:, :taps] = model.members()
    each_trace = shares.reshape(frame.traces, -1, width)
    each_trace[:, :-1, :taps] = 1 / group_counts(model, norm)[model.owners]
    sparsity = Sparsity(
        bounded,
        frame.lengths,
        terms=np.zeros((frame.bands, POWER + 1)),
        weights=bands(),
        dual=bands(),
        thresholds=np.zeros(frame.bands),
        norms=np.zeros(frame.bands),
        first_norms=np.zeros(frame.bands),
        bands=bands(),
    )
    concentration = Concentration(
        bounded,
        norm.grouped,
        norm.squared,
        members,
        shares,
        gains=row(),
        weights=row(),
        dual_steps=row(),
        dual=row(),
        multipliers=np.zeros(frame.traces),
        totals=np.zeros(frame.traces),
        sizes=row(),
        rates=row(),
    )
    return Work(
        convolution,
        transform_of(frame, model.stride),
        Metric(blocks(knots), blocks(knots), diagonal=row(), carried=blocks(2), row=row()),
        sparsity,
        Variation(width, bounds=row(), dual_steps=row(), dual=row()),
        concentration,
        Iterates(signal(), point(), point(), *(direction() for _ in range(4))),
    )
