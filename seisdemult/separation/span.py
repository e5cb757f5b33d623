"""The separation of a span, which every command and `separate` go through.

A span's pieces are divided into subgathers, and those are normalised. The first pass matches each,
starting from filters that it has fitted to a sample of the line. M+LFBF finishes each, and the
results go back to the data's units and order.

A piece with a design is fitted on that, and the filters are applied to its own templates. Its
multiples then do not depend on its own data. Its random noise is still estimated from what they
leave.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from seisdemult.arrays import Flags, Floats, Reals, as_objects
from seisdemult.config.method import Method
from seisdemult.config.support import Support
from seisdemult.separation.baselines import comparison_shares
from seisdemult.separation.gather import Gather, Recording, normalise
from seisdemult.separation.pieces import OVERLAP, faded
from seisdemult.separation.probe import Loss, Probe
from seisdemult.separation.result import Choices, Diagnostics, Fit, History, Separation
from seisdemult.separation.sampling import sampled_traces
from seisdemult.separation.subgathers import Subgather, joined, subgathers

if TYPE_CHECKING:
    from seisdemult.separation.first_pass import FirstPass
    from seisdemult.separation.matching import Line, Tuning

Lines = dict[int, "Line"]  # by the kind of sensor
Listener = Callable[[int], None]


class Separated(NamedTuple):
    """What a span gives.

    Attributes:
        results: for each piece, less the traces that the next piece repeats.
        losses: by the index of each piece that was probed, what its probe lost.
    """

    results: list[Separation]
    losses: dict[int, Loss]


@dataclass(frozen=True)
class Separator:
    """The checked settings of a separation. It holds no traces, and so can travel to a worker.

    Attributes:
        shares, filters, history: whether the results hold these too.
        threads: how many the solver may use.
        tuning: other hyperparameters for the first pass, as the benchmarks try.
    """

    method: Method
    supports: Sequence[Support]
    shares: bool = False
    filters: bool = False
    threads: int = 1
    tuning: "Tuning | None" = None
    history: bool = False

    def separate(
        self,
        pieces: Sequence[Recording],
        wanted: Sequence[bool] | None = None,
        progress: Listener = lambda _: None,
        *,
        sample: Recording | None = None,
        probed: Collection[int] = (),
    ) -> Separated:
        """Separate the pieces of a span.

        Args:
            wanted: a piece that is not comes back unchanged.
            progress: called with each count of wanted traces that are newly done.
            sample: traces that stand for the line. By default they are drawn from the pieces.
            probed: the indices of wanted pieces that are separated again, with a probe in them.
        """
        lines = self.lines(pieces, sample)
        results = [
            self._separated(piece, lines, progress, wanted is None or wanted[index])
            for index, piece in enumerate(pieces)
        ]
        # Filters can harm only the primaries that they were fitted to, so a design is probed.
        fitted = [piece.fitted for piece in pieces]
        probes = {
            index: self._probe(
                fitted[index],
                results[index]
                if pieces[index].design is None
                else self._separated(fitted[index], lines, lambda _: progress(0)),
            )
            for index in probed
        }
        if probes and lines and sample is None:  # the line's filters may take some of the probe too
            lines = self.lines(
                [probes[i].recording if i in probes else piece for i, piece in enumerate(fitted)]
            )
        losses = {
            index: probe.loss(self._separated(probe.recording, lines, lambda _: progress(0)))
            for index, probe in probes.items()
        }
        return Separated(list(faded(results, [piece.ends_gather for piece in pieces])), losses)

    def in_detail(
        self,
        pieces: Sequence[Recording],
        index: int,
        traces: Sequence[int],
        sample: Recording | None = None,
    ) -> Separation:
        """A piece of a span, before it is faded, with the filters and history of some traces.

        The other traces are solved only if the frame joins them to these.
        """
        piece = pieces[index]
        if self.method.frame.type != "directional":
            piece = replace(piece, solved=np.isin(np.arange(len(piece.data)), traces))
        detailed = replace(self, filters=True, history=True)
        return detailed._separated(piece, self.lines(pieces, sample), lambda _: None)

    def lines(self, pieces: Sequence[Recording], sample: Recording | None = None) -> Lines:
        """The filters of the line, from a sample of it or else from the pieces of a span."""
        if not self.method.shares_line:
            return {}
        from seisdemult.separation.first_pass import line_of  # only this waits for numba

        if sample is None:
            whole = Recording.join(
                [piece if piece.ends_gather else piece.part(slice(-OVERLAP)) for piece in pieces]
            )
            sample = whole.part(sampled_traces(range(len(whole.data))))
        sample = sample.fitted
        predicted = np.any([(template != 0).any(axis=1) for template in sample.templates], axis=0)
        if not predicted.any():
            return {}
        # The ends of a sample are unrelated, so it takes its direction from a whole gather.
        order = subgathers(pieces[len(pieces) // 2], oriented=True)[0].traces
        direction = -1 if order[0] > order[-1] else 1
        parts = subgathers(sample.part(np.flatnonzero(predicted)[::direction]), oriented=False)
        # Delays may divide the traces of one sensor. The largest part comes last, and so counts.
        gathers = sorted(
            (normalise(part.recording) for part in parts), key=lambda gather: gather.processed.sum()
        )
        largest = {gather.sensor: gather for gather in gathers if gather.processed.any()}
        return {key: line_of(gather, self.method, self.tuning) for key, gather in largest.items()}

    def first_passes(self, piece: Recording, lines: Lines) -> list["FirstPass"]:
        """Those of the subgathers of a piece that have traces to process."""
        gathers = (gather for _, gather in self._normalised(piece.fitted) if gather.processed.any())
        return [self._first_pass(gather, lines) for gather in gathers]

    def screened(self, piece: Recording) -> Flags:
        """Two rows: which traces a separation processes, and which it leaves out as wild."""
        flags = np.zeros((2, len(piece.data)), np.bool_)
        for part, gather in self._normalised(piece):
            flags[:, part.traces] = gather.processed, gather.wild
        return flags

    def load(self) -> None:
        """Import now what the first span would, so that workers can be forked with it."""
        if self.method.method == "mlfbf":
            import_module("seisdemult.separation.mlfbf")

    def _normalised(self, piece: Recording) -> list[tuple[Subgather, Gather]]:
        parts = subgathers(piece, oriented=self._matches)
        return [(part, normalise(part.recording, screen_templates=self._matches)) for part in parts]

    @property
    def _matches(self) -> bool:
        """Whether there is a first pass, to which the order of the traces and wild ones matter."""
        return self.method.method == "mlfbf" and self.method.runs_first_pass

    def _separated(
        self, piece: Recording, lines: Lines, progress: Listener, is_wanted: bool = True
    ) -> Separation:
        parts, results = [], []
        for part, gather in self._normalised(piece):
            if not is_wanted:
                fit = self._unchanged(gather)
            elif piece.design is None or not gather.processed.any():
                fit = self._fit(gather, lines, progress)
            else:
                design = normalise(part.recording.fitted, screen_templates=self._matches)
                fit = self._fit_on_design(design, gather, lines, progress)
            parts.append(part)
            results.append(self._in_data_units(part.recording.data, gather, fit))
        return joined(parts, results)

    def _probe(self, piece: Recording, result: Separation) -> Probe:
        method = self.method
        is_costly = (
            method.method == "mlfbf"
            and method.frame.type != "directional"
            and not method.is_automatic
        )
        by_trace = is_costly and "epsilon" in method.bounds.given and not method.shapes_templates
        probe = Probe(piece, result, is_costly, by_trace)
        if "beta" in method.bounds.given and method.bounds.units == "files":
            from seisdemult.separation.bounds.known import with_room_for

            bounds = with_room_for(probe.events, result, piece, method)
            probe.recording = replace(probe.recording, bounds=bounds)
        return probe

    def _first_pass(self, gather: Gather, lines: Lines) -> "FirstPass":
        from seisdemult.separation.first_pass import first_pass

        return first_pass(gather, lines.get(gather.sensor), self.method, self.supports, self.tuning)

    def _fit(self, gather: Gather, lines: Lines, progress: Listener) -> Fit:
        if self.method.method == "mlfbf" and gather.processed.any():
            return self._by_mlfbf(self._first_pass(gather, lines), progress)
        fit = self._by_comparison(gather) if gather.processed.any() else self._unchanged(gather)
        progress(len(gather.data))
        return fit

    def _fit_on_design(
        self, design: Gather, gather: Gather, lines: Lines, progress: Listener
    ) -> Fit:
        method = self.method
        if not design.processed.any():
            useless = Choices(useless_templates=list(range(len(gather.templates))))
            return replace(self._fit(design, lines, progress), choices=useless)
        if method.method != "mlfbf":
            progress(len(gather.data))
            return self._by_comparison(design, gather.band_limited().templates_for(design))
        from seisdemult.separation.first_pass import applied_to, as_matched
        from seisdemult.separation.mlfbf import with_noise_of

        first, gather = self._first_pass(design, lines), as_matched(gather, method, self.tuning)
        applied = applied_to(first, gather.templates_for(design), method, self.supports)
        fit = self._by_mlfbf(first, progress, applied)
        return with_noise_of(gather, fit, first.scales, method, self.supports, self.threads)

    def _by_mlfbf(
        self, first: "FirstPass", progress: Listener, applied: "FirstPass | None" = None
    ) -> Fit:
        from seisdemult.separation.mlfbf import fit_by_mlfbf

        return fit_by_mlfbf(
            first,
            self.method,
            keep_filters=self.filters,
            keep_history=self.history,
            threads=self.threads,
            progress=progress,
            applied=applied,
        )

    def _by_comparison(self, gather: Gather, others: Floats | None = None) -> Fit:
        method, limited = self.method, gather.band_limited()
        shares = comparison_shares(method.method, limited, method, self.supports, others)
        return Fit(shares, Choices())

    def _unchanged(self, gather: Gather) -> Fit:
        traces, samples = gather.data.shape
        shapes = [(traces, support.taps, samples) for support in self.supports if self.filters]
        filters = tuple(np.zeros(shape, np.float32) for shape in shapes)
        history = as_objects([History(*np.zeros((5, 0)))] * traces) if self.history else None
        diagnostics = Diagnostics.of_nothing(traces) if self.method.method == "mlfbf" else None
        shares = np.zeros_like(gather.templates)
        return Fit(shares, Choices(), filters=filters, history=history, diagnostics=diagnostics)

    def _in_data_units(self, data: Reals, gather: Gather, fit: Fit) -> Separation:
        """Where the gate is shut, the data come out bit for bit."""
        gain = gather.gate * data.dtype.type(gather.data_scale)

        def restored(part: Floats) -> Reals:
            gated = gather.within_band(part) * gain
            return np.asarray(gated + 0, data.dtype)  # adding 0 clears the sign of -0.0

        multiples = restored(fit.shares.sum(axis=0))
        noise = np.zeros_like(data) if fit.noise is None else restored(fit.noise)
        with np.errstate(invalid="ignore"):  # signalling NaNs in traces that pass through
            subtracted = data - multiples
            primaries = subtracted - noise
        diagnostics = fit.diagnostics
        if diagnostics and fit.first_pass is not None:
            diagnostics = diagnostics._replace(
                removed_by_first_pass=gather.energy_removed_by(fit.first_pass)
            )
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
            history=fit.history,
            diagnostics=diagnostics,
        )
