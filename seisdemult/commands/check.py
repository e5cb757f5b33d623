"""Checks a job from end to end, and says what a run would do. Nothing is written."""

import logging
import sys
from collections.abc import Iterator

from seisdemult.commands.trials import spare_results
from seisdemult.config.job import Job
from seisdemult.errors import ConfigError, OutputError, printable
from seisdemult.execution.control import Meter
from seisdemult.execution.plan import Plan
from seisdemult.execution.predicting import Predicting, template_size
from seisdemult.inputs.files import Inputs
from seisdemult.outputs.record import matching_record
from seisdemult.outputs.sinks import beside
from seisdemult.outputs.targets import PARTIAL, existing, find_targets, predicted_files
from seisdemult.outputs.writer import output_format
from seisdemult.report.summary import gathers_in_words
from seisdemult.traces import TraceReader
from seisdemult.wording import several

_log = logging.getLogger("seisdemult")


def check(job: Job, config: str, *, overwrite: bool, meter: Meter) -> Iterator[tuple[str, str]]:
    """Labelled lines, the quick ones first: the last needs every trace to be read."""
    targets = find_targets(job, config)
    with Inputs(job) as inputs:
        plan = Plan(job, inputs, targets)
        for warning in plan.warnings:
            _log.warning(warning)
        yield from _inputs(plan)
        yield "method", _method(job)
        yield from _window(plan)
        yield from _outputs(plan)
        yield from _earlier_runs(plan, overwrite)
        yield from _machines(plan)
        yield "cost", _cost(plan)
        yield from _predictions(plan)
        traces, gathers = _read_through(plan, meter)
        yield "gathers", gathers
        if job.gather.select:
            try:
                spare_results(plan, traces)
            except OutputError as objection:
                _log.warning(objection)
        for warning in inputs.late_warnings():
            _log.warning(warning)


def _inputs(plan: Plan) -> Iterator[tuple[str, str]]:
    yield "input", _described(plan.inputs.data)
    for (key, template), support in zip(
        plan.job.keyed_templates().items(), plan.supports, strict=True
    ):
        text = (
            f"predicted by {template.predict}"
            if template.predict
            else _described(plan.inputs.files[key])
        )
        if plan.job.method in ("mlfbf", "windowed"):
            lags = (
                "spread to suit the bandwidth"
                if support.spread
                else f"from lag {support.first_lag}"
            )
            text += f"; {several(support.taps, 'tap')} {lags}"
        yield key, text
    for key in plan.job.companions():
        yield key, _described(plan.inputs.files[key])


def _described(reader: TraceReader) -> str:
    count = several(reader.traces, "trace") if reader.traces else "a stream"
    return (
        f"{printable(reader.name)}: {count}, {reader.layout}, {reader.layout.interval * 1e3:g} ms"
    )


def _predictions(plan: Plan) -> Iterator[tuple[str, str]]:
    """What each predictor finds in the geometry."""
    for key, settings in plan.job.predictions().items():
        for level, line in Predicting.of(plan.job, settings, plan.scratch, key).check():
            if level >= logging.WARNING:
                _log.warning(line)
            else:
                yield key, line
        size = (1 + settings.by_order) * template_size(plan.inputs)
        yield key, f"The template waits in {plan.scratch}: {size / 1e6:,.1f} MB"


def _method(job: Job) -> str:
    if job.method != "mlfbf":
        return job.method
    bounds, frame = job.bounds, job.frame
    form = "penalised" if job.penalties else "bounded"
    given = "all automatic"
    if bounds.given:
        units = "relative" if bounds.units == "relative" else "the files'"
        given = f"{', '.join(bounds.given)} given in {units} units"
    wavelet = "frame" if frame.type == "directional" else frame.wavelet
    return f"mlfbf, {form}, {given}; {bounds.filter_norm} filter norm, {frame.type} {wavelet}"


def _window(plan: Plan) -> Iterator[tuple[str, str]]:
    first = plan.inputs.first_traces
    for key in plan.job.limits():
        times = plan.inputs.limits.after_first_sample(key, first) + first.delays
        span = dict.fromkeys(f"{time:.3f} s" for time in (times.min(), times.max()))
        yield key, f"{' to '.join(span)} in the first traces"
    if band := plan.job.window.band:
        yield "window.band", " to ".join(band)


def _outputs(plan: Plan) -> Iterator[tuple[str, str]]:
    sizes = plan.writer.sizes(plan.traces or 0)
    for target in plan.targets:
        text = printable(target.name)
        if target.holds_traces:
            text += ": SU" if output_format(target, plan.inputs.data.layout) == "su" else ": SEG-Y"
        if plan.traces and target.key in sizes:
            text += f", {sizes[target.key] / 1e6:,.1f} MB"
        yield f"output.{target.key}", text


def _earlier_runs(plan: Plan, overwrite: bool) -> Iterator[tuple[str, str]]:
    files = {target.key: target.file for target in plan.targets if target.file}
    working = {key: beside(file, PARTIAL) for key, file in files.items()}
    if files:
        working |= predicted_files(next(iter(files.values())))
    plan.check_room({key: path.stat().st_size for key, path in working.items() if path.exists()})
    for target in () if overwrite else existing(plan.targets):
        _log.warning("%s exists, so a run needs --overwrite", target.name)
    try:
        if files and (
            record := matching_record(next(iter(files.values())), plan.provenance(), overwrite)
        ):
            yield "resume", f"after {several(record.progress.totals.traces, 'trace')}"
    except ConfigError as objection:
        _log.warning(objection)


def _machines(plan: Plan) -> Iterator[tuple[str, str]]:
    if not (cluster := plan.job.cluster):
        yield "workers", f"{plan.workers}, on this machine"
    elif cluster.scheduler:
        yield "workers", f"those of the Dask scheduler at {cluster.scheduler} (not contacted)"
    else:
        from seisdemult.execution.queues import job_script  # Dask is an extra, and slow to load

        yield "workers", f"{several(cluster.jobs, 'job')} like this:\n{job_script(cluster)}"


def _cost(plan: Plan) -> str:
    """A cluster's cores are not known here, so its time is that of one core."""
    after = "after the prediction, " if plan.job.predictions() else ""
    if plan.job.cluster:
        return f"{after}on one core, {plan.cost.in_words(plan.traces, 1)}"
    return after + plan.cost.in_words(plan.traces, plan.workers)


def _read_through(plan: Plan, meter: Meter) -> tuple[int, str]:
    """The count of the selected traces, and their gathers in words."""
    gathers = traces = first = 0
    smallest = lowest = sys.maxsize
    largest = highest = -sys.maxsize
    for piece in plan.pieces():
        first = first if piece.at.continues else piece.at.trace
        size, key = piece.at.trace + len(piece.data) - first, piece.at.key or 0
        meter(traces + size, plan.traces)
        if piece.ends_gather:
            smallest, largest = min(smallest, size), max(largest, size)
            lowest, highest = min(lowest, key), max(highest, key)
            gathers, traces = gathers + 1, traces + size
    meter(traces, traces)
    sizes = several(largest, "trace")
    if smallest != largest:
        sizes = f"{smallest:,} to {sizes}"
    keys = f" from {lowest} to {highest}" if plan.inputs.key else ""
    others = "other files" if plan.job.companions() else "templates"
    matched = f". The {others} match." if len(plan.inputs.files) > 1 else ""
    return traces, (
        f"{several(traces, 'trace')}, {gathers_in_words(plan.job, plan.inputs)}{keys}: "
        f"{several(gathers, 'gather')} of {sizes}{matched}"
    )
