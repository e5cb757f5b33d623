"""What `run` and `check` both work out before any trace is separated."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from seisdemult.config.job import Job
from seisdemult.config.support import resolve_supports
from seisdemult.errors import ConfigError
from seisdemult.execution.predicting import check_predictions, template_size
from seisdemult.execution.processor import Processor
from seisdemult.inputs.cutting import cut_pieces, cut_spans
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.recordings import RecordingReader
from seisdemult.inputs.spans import Piece, Span
from seisdemult.outputs.history import history_of
from seisdemult.outputs.provenance import Provenance, provenance_of
from seisdemult.outputs.targets import Need, Target, check_room
from seisdemult.outputs.writer import TraceWriter
from seisdemult.report.collector import note_taker
from seisdemult.resources import usable_cores
from seisdemult.separation.cost import cost_of
from seisdemult.separation.pieces import LONGEST, Grid
from seisdemult.separation.span import Separator


class Plan:
    """A job whose settings have been checked against its open inputs.

    Attributes:
        traces: how many the outputs will hold, if that is known.
        span_count: how many spans they make, if that is known.
        cost: of the longest piece that there can be.
        workers: on this machine.
        scratch: the folder in which predicted templates wait.
    """

    def __init__(self, job: Job, inputs: Inputs, targets: Sequence[Target]) -> None:
        self.job, self.inputs, self.targets = job, inputs, targets
        layout, subset = inputs.data.layout, bool(job.gather.select)
        inputs.refuse_envelopes()
        check_predictions(job, inputs)
        self.scratch = next(
            (target.folder for target in targets if target.folder), Path(tempfile.gettempdir())
        )
        self.supports = resolve_supports(job, job.templates, layout.interval, inputs.period)
        shares, filters = bool(job.output.shares), bool(job.output.filters)
        separator = Separator(job.method_settings(), self.supports, shares, filters)
        history = history_of(job) if job.output.history else ()
        self.writer = TraceWriter(
            targets, layout, self.supports, subset, job.output.endian, history
        )
        reader = RecordingReader(job, inputs.limits)
        if reader.band:
            reader.band.check(layout.samples, layout.interval, "window.band")
        has_page = any(target.key == "qc" for target in targets)
        self.processor = Processor(
            reader,
            separator,
            self.writer,
            is_trial=subset,
            keeps_rows=not all(target.holds_traces for target in targets),
            notes=note_taker(job, inputs) if has_page else None,
            keeps_pieces=has_page and not inputs.seekable,
        )
        self.warnings = [*inputs.warnings, *_setting_warnings(job, inputs), *self.writer.warnings]
        known = (reader.traces for reader in inputs.readers.values() if reader.traces)
        self.traces = None if subset else next(known, None)
        self.span_count = Grid(layout.samples).spans(self.traces) if self.traces else None
        piece = min(inputs.data.traces or LONGEST, LONGEST)
        self.cost = cost_of(
            job, self.supports, piece, layout.samples, layout.interval, filters=filters
        )
        self.workers = usable_cores() if job.workers == "auto" else job.workers
        if not job.cluster:
            self.cost.refuse_if_too_large()
            if job.workers == "auto":
                self.workers = min(self.workers, self.cost.most_workers())
        self.warnings += self.cost.warnings(1 if job.cluster else self.workers)
        if job.cluster and not (find_spec("distributed") and find_spec("dask_jobqueue")):
            raise ConfigError(
                "a cluster needs Dask, which is not installed. In the folder of seisdemult's "
                'source, run: pip install ".[cluster]"'
            )

    def spans(self, first: int = 0) -> Iterator[Span]:
        """The spans with selected gathers, from a number on."""
        return cut_spans(self.inputs, self.job.gather, first)

    def pieces(self) -> Iterator[Piece]:
        return cut_pieces(self.inputs, self.job.gather)

    def check_room(self, written: Mapping[str, int]) -> None:
        """Refuse outputs and predictions that cannot fit, given the bytes already written."""
        sizes = self.writer.sizes(self.traces or 1)
        needs = [
            Need(target.name, target.folder, sizes[target.key] - written.get(target.key, 0))
            for target in self.targets
            if target.folder and target.key in sizes
        ]
        for key, parts in self.job.predicted_parts().items():
            size = sum(template_size(self.inputs) - written.get(part, 0) for part in parts)
            needs.append(Need(f"the prediction of {key}", self.scratch, size))
        check_room(needs)

    def provenance(self, checksums: Mapping[str, int] | None = None) -> Provenance:
        """`checksums` are those of the traces that a finished run wrote, for each input."""
        return provenance_of(self.job, self.inputs, self.targets, checksums)


def unused_sections(job: Job) -> Iterator[str]:
    """A warning for each section of a method that the job does not run."""
    for name in ("unary", "windowed"):
        in_use = name == job.method or (job.method == "mlfbf" and name == job.first_pass.method)
        if not in_use and getattr(job, name).model_dump(exclude_defaults=True):
            yield f"the {name} section has no effect under method {job.method}; set method: {name}"


def _setting_warnings(job: Job, inputs: Inputs) -> Iterator[str]:
    """Warnings of settings that are valid, but most likely do not do what the user meant."""
    yield from unused_sections(job)
    if job.first_pass.method != "smooth" and job.first_pass.max_shift != "auto":
        yield (
            f"first_pass.max_shift has no effect under first_pass.method {job.first_pass.method}, "
            "which looks for no bulk shift; remove it, or set first_pass.method to smooth"
        )
    yield from inputs.limits.warnings(inputs.first_headers, inputs.data.name)

    for template in (file for key, file in inputs.files.items() if key.startswith("templates")):
        if (
            template.seekable
            and inputs.data.seekable
            and Path(template.name).samefile(inputs.data.name)
        ):
            yield (
                f"template {template.name} is the input itself, so everything will be subtracted. "
                "Name a prediction of the multiples"
            )
