"""The separation of a span, which every command and `separate` go through.

A span's pieces are divided into subgathers, and those are normalised. The first pass matches them
all together, M+LFBF finishes each, and the results go back to the data's units and order.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from seisdemult.arrays import Flags, Reals
from seisdemult.config.method import Method
from seisdemult.config.support import Support
from seisdemult.separation.baselines import comparison_shares
from seisdemult.separation.gather import Gather, Recording, normalise
from seisdemult.separation.pieces import faded
from seisdemult.separation.result import Choices, Fit, Separation
from seisdemult.separation.subgathers import Subgather, joined, subgathers

if TYPE_CHECKING:
    from seisdemult.separation.first_pass import FirstPass


_FIRST_PASS_SHARE = 0.6  # of the time of a usual separation


class Matched(NamedTuple):
    """A subgather, its normalised arrays, and its first pass if it needs one."""

    part: Subgather
    gather: Gather
    first: "FirstPass | None" = None


@dataclass(frozen=True)
class Separator:
    """The checked settings of a separation. It holds no traces, and so can travel to a worker.

    Attributes:
        shares, filters: whether the results hold these too.
        threads: how many the solver may use.
    """

    method: Method
    supports: Sequence[Support]
    shares: bool = False
    filters: bool = False
    threads: int = 1

    def separate(
        self,
        pieces: Sequence[Recording],
        wanted: Sequence[bool] | None = None,
        progress: Callable[[float], None] = lambda _: None,
    ) -> list[Separation]:
        """The result for each piece of a span, less the traces that the next piece repeats.

        A piece that is not `wanted` only lends the others its statistics, and comes back unchanged.
        `progress` is called with each amount of work that is newly done, in wanted traces.
        """
        wanted = [True] * len(pieces) if wanted is None else wanted
        sizes = np.array([len(piece.data) for piece in pieces])
        # The first pass goes through all the pieces, and counts for a share of the wanted traces.
        share = _FIRST_PASS_SHARE if self._matches else 0
        matched = self.first_passes(
            pieces, wanted, lambda n: progress(n * share * (sizes @ wanted) / sizes.sum())
        )

        def listener(traces: int) -> None:
            progress((1 - share) * traces)

        results = []
        for is_wanted, own in zip(wanted, matched, strict=True):
            fits = (
                self._fit(one, listener) if is_wanted else self._unchanged(one.gather)
                for one in own
            )
            each = [self._in_data_units(*pair) for pair in zip(own, fits, strict=True)]
            results.append(joined([one.part for one in own], each))
        return list(faded(results, [piece.ends_gather for piece in pieces]))

    def first_passes(
        self,
        pieces: Sequence[Recording],
        wanted: Sequence[bool],
        listener: Callable[[int], None] = lambda _: None,
    ) -> Iterator[list[Matched]]:
        """The subgathers of each piece of a span in turn, after the first pass.

        A piece that two spans both hold is matched alone. It must give both the same result, or
        the gather would have a seam.
        """
        count = len(pieces)
        edges = {0, int(pieces[0].continues), count - (not pieces[-1].ends_gather), count}
        for first, stop in pairwise(sorted(edges)):
            together = deque(
                self._matched_together(pieces[first:stop], wanted[first:stop], listener)
            )
            while together:  # each is freed once it has been used
                yield together.popleft()

    def screened(self, piece: Recording) -> Flags:
        """Two rows: which traces a separation processes, and which it leaves out as wild."""
        flags = np.zeros((2, len(piece.data)), np.bool_)
        for part, gather, _ in self._normalised(piece):
            flags[:, part.traces] = gather.processed, gather.wild
        return flags

    def load(self) -> None:
        """Import now what the first span would, so that workers can be forked with it."""
        if self.method.method == "mlfbf":
            import_module("seisdemult.separation.mlfbf")

    @property
    def _matches(self) -> bool:
        return self.method.method == "mlfbf" and self.method.runs_first_pass

    def _normalised(self, piece: Recording) -> list[Matched]:
        # The order of the traces, and wild ones in a template, matter only to the first pass.
        return [
            Matched(part, normalise(part.recording, screen_templates=self._matches))
            for part in subgathers(piece, oriented=self._matches)
        ]

    def _matched_together(
        self, pieces: Sequence[Recording], wanted: Sequence[bool], listener: Callable[[int], None]
    ) -> list[list[Matched]]:
        found, method = [self._normalised(piece) for piece in pieces], self.method
        if method.method != "mlfbf":
            return found
        from seisdemult.separation.first_pass import first_passes  # only this waits for numba

        all_lend = any(wanted) and method.runs_first_pass and method.first_pass.neighbours
        places = [
            (own, index)
            for own, is_wanted in zip(found, wanted, strict=True)
            for index, one in enumerate(own)
            if one.gather.processed.any() and (is_wanted or all_lend)
        ]
        gathers = [own[index].gather for own, index in places]
        passes = first_passes(gathers, method, self.supports, progress=listener)
        for (own, index), first in zip(places, passes, strict=True):
            own[index] = own[index]._replace(first=first)
        return found

    def _fit(self, matched: Matched, listener: Callable[[int], None]) -> Fit:
        (_, gather, first), method = matched, self.method
        if first:
            from seisdemult.separation.mlfbf import fit_by_mlfbf

            return fit_by_mlfbf(
                first, method, keep_filters=self.filters, threads=self.threads, progress=listener
            )
        fit = self._unchanged(gather)
        if gather.processed.any():
            fit = Fit(comparison_shares(method.method, gather, method, self.supports), Choices())
        listener(len(gather.data))
        return fit

    def _unchanged(self, gather: Gather) -> Fit:
        traces, samples = gather.data.shape
        shapes = [(traces, one.taps, samples) for one in self.supports if self.filters]
        filters = tuple(np.zeros(shape, np.float32) for shape in shapes)
        return Fit(np.zeros_like(gather.templates), Choices(), filters=filters)

    def _in_data_units(self, matched: Matched, fit: Fit) -> Separation:
        """Where the gate is shut, the data come out bit for bit."""
        data, gather = matched.part.recording.data, matched.gather
        gain = gather.gate * data.dtype.type(gather.data_scale)

        def restored(part: Reals) -> Reals:
            return np.asarray(part * gain + 0, data.dtype)  # adding 0 clears the sign of -0.0

        multiples = restored(fit.shares.sum(axis=0))
        noise = np.zeros_like(data) if fit.noise is None else restored(fit.noise)
        with np.errstate(invalid="ignore"):  # signalling NaNs in traces that pass through
            subtracted = data - multiples
            primaries = subtracted - noise
        return Separation(
            primaries,
            multiples,
            subtracted,
            noise,
            gather.processed,
            converged=fit.converged | ~gather.processed,
            iterations=(fit.iterations * gather.processed).astype(np.int32),
            choices=(fit.choices,),
            wild=gather.wild,
            shares=tuple(restored(share) for share in fit.shares if self.shares),
            filters=fit.filters,
        )
