"""Templates, and the filters that change with time and turn them into multiples."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import LANES, Doubles, Floats, whole_lanes
from seisdemult.compiled import aligned_zeros
from seisdemult.solver.convolution import Convolution, convolve_traces
from seisdemult.solver.terms import NORMS
from seisdemult.solver.vectors import as_floats, peaks


class FilterModel:
    """s[n] = sum_j sum_p h_j[n, p] r_j[n - lags[j][p]], with h linear between knots.

    `templates` is (templates, traces, samples), and zero outside the trace. Knot k is at sample
    `k * spacing`, and the last is the first at or beyond the last sample. Filters are arrays of
    `shape`, (traces, knots, taps), with the taps of all the templates side by side.
    """

    def __init__(self, templates: ArrayLike, lags: Sequence[Sequence[int]], spacing: int) -> None:
        self.templates = as_floats(templates)
        sizes = [len(of_template) for of_template in lags]
        if self.templates.ndim != 3 or len(self.templates) != len(sizes):
            raise ValueError(
                f"found templates of shape {self.templates.shape}; expected "
                f"({len(sizes)}, traces, samples), one for each list of lags"
            )
        _, self.traces, self.samples = self.templates.shape
        if min(spacing, self.samples, min(sizes, default=0)) < 1:
            raise ValueError(
                f"found a spacing of {spacing}, {self.samples} samples and {sizes} taps; "
                "expected 1 or more of each"
            )
        self.spacing = int(spacing)
        self.lags = np.concatenate(lags).astype(np.int64)
        self.owners = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)
        self.knots = -(-(self.samples - 1) // self.spacing) + 1
        self.stride = (self.knots + 1) * self.spacing  # between traces that are laid end to end
        self.shape = (self.traces, self.knots, len(self.lags))
        self.peaks = peaks(self.templates).T  # (traces, templates)
        self.spans = self._sum_to_knots(np.ones(self.samples))  # the samples a knot stands for

    def apply(self, filters: ArrayLike) -> Floats:
        """The multiples R h, (traces, samples)."""
        scales = np.where(self.peaks > 0, self.peaks, 1.0)
        rows = self.to_rows(np.asarray(filters) * self.peaks[:, None, self.owners])
        multiples = np.empty((self.traces, self.samples), np.float32)
        factors = np.ascontiguousarray(1 / scales)
        convolve_traces(self.convolution(), self.templates, factors, rows, self.signal(), multiples)
        return multiples

    def shares(self, filters: ArrayLike) -> Floats:
        """Each template's own part of the multiples, (templates, traces, samples)."""
        if len(self.templates) == 1:
            return self.apply(filters)[None]
        own_taps = [self.owners == j for j in range(len(self.templates))]
        return np.stack([self.apply(np.asarray(filters) * taps) for taps in own_taps])

    def expand(self, filters: ArrayLike) -> Doubles:
        """The filters at every sample, (traces, samples, taps)."""
        values = np.asarray(filters, np.float64)
        left, offset = np.divmod(np.arange(self.samples), self.spacing)
        rise = offset[:, None] / self.spacing
        return values[:, left] * (1 - rise) + values[:, np.minimum(left + 1, self.knots - 1)] * rise

    def rho(self, filters: ArrayLike, norm: str) -> Doubles:
        """What lambda bounds, for each trace: the trapezoid sum of rho over the knots.

        At a spacing of 1 it is rho itself; otherwise it is at least rho of the expanded filters.
        """
        kind = NORMS[norm]
        squares = np.square(np.broadcast_to(filters, self.shape), dtype=np.float64)
        if kind.on_multiples:
            squares *= self.powers()
        if kind.grouped:
            squares = squares @ self.members().T
        return np.asarray((squares if kind.squared else np.sqrt(squares)).sum(axis=2) @ self.spans)

    def powers(self) -> Doubles:
        """The mean square of the template that each tap meets around each knot, of `shape`."""
        sums = [self._sum_to_knots(column**2) for column in self.columns()]
        return np.stack(sums, axis=-1) / self.spans[:, None]

    def columns(self) -> Iterator[Doubles]:
        """For each tap in turn, its delayed template, (traces, samples)."""
        for owner, lag in zip(self.owners, self.lags, strict=True):
            column, count = np.zeros((self.traces, self.samples)), max(self.samples - abs(lag), 0)
            to, start = max(lag, 0), max(-lag, 0)
            column[:, to : to + count] = self.templates[owner, :, start : start + count]
            yield column

    def members(self) -> Doubles:
        """(templates, taps): 1 where the tap is the template's."""
        return np.equal.outer(np.arange(len(self.templates)), self.owners).astype(np.float64)

    def convolution(self, traces: int = 1) -> Convolution:
        """What the kernels need for problems of `traces`, with scratch space for one thread."""
        taps, window = len(self.lags), self.signal(traces)
        return Convolution(
            traces=traces,
            trace_samples=self.samples,
            stride=self.stride,
            samples=(traces - 1) * self.stride + self.samples,
            spacing=self.spacing,
            knots=traces * (self.knots + 1) - 1,
            width=whole_lanes(taps),
            owners=self.owners,
            lags=self.lags,
            columns=aligned_zeros(taps, len(window)),
            window=window,
        )

    def signal(self, traces: int = 1) -> Floats:
        """Zeros for `traces` end to end, with room for lanes that start on the last sample."""
        return aligned_zeros(whole_lanes((traces - 1) * self.stride + self.samples) + LANES)

    def to_rows(self, values: ArrayLike, first_knot: int = 0, elsewhere: float = 0.0) -> Floats:
        """Values that broadcast to the knots from `first_knot` on, in the kernels' layout."""
        rows = aligned_zeros(self.traces, self.knots + 1, whole_lanes(len(self.lags)))
        rows[:, [*range(first_knot), -1], : len(self.lags)] = elsewhere
        rows[:, first_knot:-1, : len(self.lags)] = values
        return rows.reshape(self.traces, rows.shape[1] * rows.shape[2])

    def from_rows(self, rows: Floats) -> Floats:
        """The reverse of `to_rows`."""
        shape = self.traces, self.knots + 1, whole_lanes(len(self.lags))
        return rows.reshape(shape)[:, :-1, : len(self.lags)]

    def _sum_to_knots(self, values: Doubles) -> Doubles:
        """The adjoint of linear interpolation, along the last axis."""
        rise = np.arange(self.samples) % self.spacing / self.spacing
        starts = np.arange(0, self.samples, self.spacing)
        sums = np.zeros((*values.shape[:-1], len(starts) + 1))
        sums[..., :-1] = np.add.reduceat(values * (1 - rise), starts, axis=-1)
        sums[..., 1:] += np.add.reduceat(values * rise, starts, axis=-1)
        return sums[..., : self.knots]
