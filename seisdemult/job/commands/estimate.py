"""Bounds from a few representative gathers, as YAML for a config."""

import logging
from collections.abc import Iterator, Sequence
from itertools import islice

import yaml

from seisdemult.config.job import Job
from seisdemult.config.support import Support, resolve_supports
from seisdemult.errors import ConfigError, DataError
from seisdemult.job.inputs.cutting import Bookmark, Piece, cut_pieces
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.report.summary import several
from seisdemult.job.work import Recipe
from seisdemult.separation.bounds.estimate import Estimate, estimate
from seisdemult.separation.gather import prepare

_log = logging.getLogger("seisdemult")

_TOLERANCE = 0.01  # the bounds are no more exact, and a tenth of it takes four times as long


def estimated_settings(job: Job, count: int) -> str:
    """The sections that give a job the bounds that its first pass finds on `count` gathers."""
    if job.method != "mlfbf":
        raise ConfigError(f"method {job.method} has no bounds to estimate. Set method to mlfbf")
    recipe = Recipe(job)
    with Inputs(job) as inputs:
        for warning in inputs.warnings:
            _log.warning(warning)
        supports = _supports_once_pasted(job, inputs.data.layout.interval)
        jumps = inputs.seekable and not job.gather.select
        pieces = list((_by_seeking if jumps else _by_thinning)(job, inputs, count))
    gathers = {one.at.trace + 1: prepare(**recipe.arguments(one)) for one in pieces}
    gathers = {trace: gather for trace, gather in gathers.items() if gather.processed.any()}
    if not gathers:
        raise DataError(
            f"{inputs.data.name}: no trace is live inside the window in the "
            f"{several(len(pieces), 'gather')} tried. Choose others with gather.select"
        )
    found = estimate(list(gathers.values()), job, supports)
    return _as_yaml(job, found, supports, list(gathers))


def _supports_once_pasted(job: Job, interval: float) -> list[Support]:
    """Given bounds act on the templates as they are, which takes other taps than `auto` would."""
    if job.shapes_templates:
        job = job.model_copy(update={"bounds": job.bounds.model_copy(update={"epsilon": 0.0})})
    return resolve_supports(job, job.templates, interval)


def _by_seeking(job: Job, inputs: Inputs, count: int) -> Iterator[Piece]:
    """The first whole gather in each of `count` equal stretches of the file."""
    traces, reached = inputs.data.traces or 0, 0
    for stretch in range(count):
        start = max(reached, traces * stretch // count)
        cut_short = bool(inputs.key) and start > reached  # the jump may land inside a gather
        pieces = cut_pieces(inputs, job.gather, Bookmark(start))
        if not (piece := next(islice(pieces, cut_short, None), None)):
            return
        reached = piece.at.trace + len(piece.data)
        yield piece


def _by_thinning(job: Job, inputs: Inputs, count: int) -> Iterator[Piece]:
    """Evenly spaced gathers of a stream of unknown length, with few in memory at a time."""
    kept, step = list[Piece](), 1
    for number, piece in enumerate(cut_pieces(inputs, job.gather, Bookmark())):
        if number % step == 0:
            kept.append(piece)
        if len(kept) == 2 * count:
            kept, step = kept[::2], 2 * step
    count = min(count, len(kept))
    return (kept[len(kept) * index // count] for index in range(count))


def _as_yaml(job: Job, found: Estimate, supports: Sequence[Support], traces: list[int]) -> str:
    solver = {"tolerance": _TOLERANCE} | job.solver.model_dump(exclude_defaults=True)
    solver["knot_spacing"] = found.knot_spacing
    rest = {"frame": job.frame.model_dump() | {"levels": found.levels}, "solver": solver}
    lines = [
        f"# From the first pass on the gathers that start at traces {', '.join(map(str, traces))}.",
        "# These sections replace the config's own, and any penalties or strength.",
        "# One set serves every trace, so expect a slower run and more leftovers than with auto.",
        "bounds:",
        "  epsilon:",
        *(
            f"    - {_numbers(taps)}  # lags {one.first_lag} to {one.first_lag + one.taps - 1}"
            for taps, one in zip(found.epsilon, supports, strict=True)
        ),
        f"  lambda: {_number(found.lambda_)}",
        f"  beta: {_numbers(found.beta)}",
        f"  filter_norm: {job.bounds.filter_norm}",
        yaml.safe_dump(rest, sort_keys=False).rstrip(),
        f"# Noise level (sigma): {_number(found.sigma)}",
        "# Generalised Gaussian power that fits each subband best, the approximation first: "
        + ", ".join(f"{power:.2f}" for power in found.powers),
    ]
    return "\n".join(lines) + "\n"


def _numbers(values: Sequence[float]) -> str:
    return f"[{', '.join(map(_number, values))}]"


def _number(value: float) -> str:
    """Four figures, in a form that every YAML reader takes for a number."""
    return yaml.safe_dump(float(f"{value:.4g}")).partition("\n")[0]
