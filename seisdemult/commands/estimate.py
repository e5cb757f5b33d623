"""Bounds from a few representative gathers, as YAML for a config."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import yaml

from seisdemult.config.job import Job
from seisdemult.config.support import MOST_TAPS, Support, resolve_supports
from seisdemult.errors import ConfigError, DataError
from seisdemult.execution.predicting import TemporaryTemplates
from seisdemult.inputs.cutting import cut_pieces, cut_spans, span_holding
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.recordings import RecordingReader
from seisdemult.inputs.spans import OutputPiece, Span
from seisdemult.separation.bounds.estimate import (
    Estimate,
    RelativeEstimate,
    estimate,
    estimate_relative,
    once_pasted,
    shortest_that_serve,
)
from seisdemult.separation.first_pass import FirstPass
from seisdemult.separation.span import Separator
from seisdemult.wording import rounded_up, several

_log = logging.getLogger("seisdemult")

_TOLERANCE = 0.01  # the bounds are no more exact, and a tenth of it takes four times as long


class _Sampled(NamedTuple):
    """A piece's first trace, and for each length of filter the first passes of its subgathers."""

    trace: int
    passes: list[list[FirstPass]]


_Sampler = Callable[[Span, Sequence[OutputPiece]], list[_Sampled]]


def estimated_settings(job: Job, count: int, *, relative: bool = False) -> str:
    """The sections that give a job the bounds that its first pass finds on `count` gathers."""
    if job.method != "mlfbf":
        raise ConfigError(f"method {job.method} has no bounds to estimate. Set method to mlfbf")
    if relative and job.first_pass.method != "smooth":
        raise ConfigError(
            f"relative bounds need shaped templates, but first_pass.method is "
            f"{job.first_pass.method}. Set it to smooth, or leave out --relative"
        )
    with Inputs(job) as inputs, TemporaryTemplates(None, lambda *_: None) as predicted:
        for warning in inputs.warnings:
            _log.warning(warning)
        pasted = once_pasted(job, relative=relative)
        inputs.shares_line = pasted.shares_line
        supports = resolve_supports(
            pasted, job.templates, inputs.data.layout.interval, inputs.period
        )
        predicted.add_to(job, inputs)
        candidates = [supports] if relative else [*_longer(job, supports)]
        separators = [Separator(pasted, supports) for supports in candidates]
        sample = partial(_sample, RecordingReader(job, inputs.limits), separators)
        jumps = inputs.seekable and not job.gather.select
        sampled = (_by_seeking if jumps else _by_thinning)(job, inputs, sample, count)
    passes = [
        [first for gather in sampled for first in gather.passes[n]] for n in range(len(candidates))
    ]
    if not passes[0]:
        raise DataError(
            f"{inputs.data.name}: no trace is live inside the window in the "
            f"{several(len(sampled), 'gather')} tried. Choose others with gather.select"
        )
    bounds: Estimate | RelativeEstimate
    if relative:
        bounds = estimate_relative(passes[0], pasted)
        sections = _relative_sections(job, bounds)
    else:
        best = shortest_that_serve(passes)
        bounds = estimate(passes[best], pasted)
        sections = _sections_in_files_units(job, bounds, candidates[best])
    starts = ", ".join(str(gather.trace + 1) for gather in sampled if gather.passes[0])
    lines = [
        f"# From the first pass on the gathers that start at traces {starts}.",
        *sections,
        f"# Noise level (sigma): {rounded_up(bounds.statistics.sigma)}",
        "# Generalised Gaussian power that fits each subband best, the approximation first: "
        + ", ".join(f"{power:.2f}" for power in bounds.statistics.powers),
    ]
    return "\n".join(lines) + "\n"


def _longer(job: Job, supports: Sequence[Support]) -> Iterator[list[Support]]:
    """The supports, and then with those that the config leaves open 2 and 4 times as long."""
    for factor in (1, 2, 4):
        longer = [
            Support(1 - 2 * factor * support.first_lag, factor * support.first_lag)
            if asked.taps == "auto" and asked.first_lag == "auto"
            else support
            for asked, support in zip(job.templates, supports, strict=True)
        ]
        if sum(support.taps for support in longer) <= MOST_TAPS:
            yield longer


def _by_seeking(job: Job, inputs: Inputs, sample: _Sampler, count: int) -> list[_Sampled]:
    """The first whole gather in each of `count` equal stretches of the file."""
    traces, reached = inputs.data.traces or 0, 0
    chosen: list[int] = []
    sampled: list[_Sampled] = []
    for stretch in range(count):
        start = max(reached, traces * stretch // count)
        if piece := next(cut_pieces(inputs, job.gather, start), None):
            chosen.append(piece.at.trace)
            reached = piece.at.trace + len(piece.data)
    while left := chosen[len(sampled) :]:
        span = span_holding(inputs, job.gather, left[0])
        sampled += sample(
            span, [output for output in span.outputs if output.piece.at.trace in left]
        )
    return sampled


def _by_thinning(job: Job, inputs: Inputs, sample: _Sampler, count: int) -> list[_Sampled]:
    """Evenly spaced gathers of a stream of unknown length, with few in memory at a time."""
    kept, step, seen = list[_Sampled](), 1, 0
    for span in cut_spans(inputs, job.gather):
        while (seen + len(span.outputs)) // step >= 2 * count:
            kept, step = kept[::2], 2 * step
        kept += sample(span, span.outputs[-seen % step :: step])
        seen += len(span.outputs)
    count = min(count, len(kept))
    return [kept[len(kept) * index // count] for index in range(count)]


def _sample(
    reader: RecordingReader,
    separators: Sequence[Separator],
    span: Span,
    outputs: Sequence[OutputPiece],
) -> list[_Sampled]:
    """Some pieces of a span, matched among their neighbours as a run would."""
    sampled = {source: _Sampled(piece.at.trace, []) for source, piece in outputs}
    for separator in separators if sampled else ():
        pieces = reader.recordings(span)
        lines = separator.lines(pieces, reader.sample(span))
        for source, (_, passes) in sampled.items():
            passes.append(separator.first_passes(pieces[source], lines))
    return list(sampled.values())


def _relative_sections(job: Job, bounds: RelativeEstimate) -> list[str]:
    return [
        "# These sections replace the config's own, and any penalties. As they stand they give",
        "# the default result; the manual's bounds.md says what each number does.",
        "bounds:",
        "  units: relative",
        f"  epsilon: {rounded_up(bounds.epsilon)}  # larger lets the correction change faster",
        f"  lambda: {rounded_up(bounds.lambda_)}  # larger corrects each trace's filter more",
        f"  beta: {_numbers(bounds.beta)}  # smaller removes more as noise",
        f"  filter_norm: {job.bounds.filter_norm}",
        _section("frame", job.frame.model_dump() | {"levels": bounds.levels}),
    ]


def _sections_in_files_units(job: Job, bounds: Estimate, supports: Sequence[Support]) -> list[str]:
    solver = {"tolerance": _TOLERANCE} | job.solver.model_dump(exclude_defaults=True)
    return [
        "# These sections replace the config's own, and any penalties or strength.",
        "# The first pass of every trace meets these bounds, so they keep it and remove no noise.",
        "# To tune the result, use --relative: its bounds follow each trace.",
        "bounds:",
        "  epsilon:",
        *(
            f"    - {_numbers(taps)}  # lags {support.first_lag} to "
            f"{support.first_lag + support.taps - 1}"
            for taps, support in zip(bounds.epsilon, supports, strict=True)
        ),
        f"  lambda: {rounded_up(bounds.lambda_)}",
        f"  beta: {_numbers(bounds.beta)}",
        f"  # Without the noise, beta would be {_numbers(bounds.beta_without_noise)}.",
        f"  filter_norm: {job.bounds.filter_norm}",
        _section("frame", job.frame.model_dump() | {"levels": bounds.levels}),
        _section("solver", solver | {"knot_spacing": bounds.knot_spacing}),
    ]


def _section(name: str, values: dict[str, object]) -> str:
    return yaml.safe_dump({name: values}, sort_keys=False).rstrip()


def _numbers(values: Sequence[float]) -> str:
    return f"[{', '.join(map(rounded_up, values))}]"
