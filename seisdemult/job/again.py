"""Separates a job's gathers in this process and writes nothing, for the commands that show them."""

from collections.abc import Iterator, Sequence
from typing import Any

from seisdemult.job.inputs.cutting import Bookmark, span_holding
from seisdemult.job.plan import Plan
from seisdemult.job.work import Finished


def finished_pieces(plan: Plan, **overrides: Any) -> Iterator[Finished]:
    """The results of all the selected gathers, in order, as a run gives them."""
    overrides.setdefault("workers", plan.workers)
    for span in plan.spans():
        yield from plan.recipe.separate(span, **overrides)


def separate_again(plan: Plan, wanted: Sequence[Bookmark]) -> list[Finished]:
    """The results of the pieces that start at these places in files, with any filters."""
    traces, found = [at.trace for at in wanted], dict[int, Finished]()
    has_filters = plan.job.method == "mlfbf"
    for trace in traces:
        if trace not in found:
            span = span_holding(plan.inputs, plan.job.gather, trace)
            results = plan.recipe.separate(span, filters=has_filters, workers=plan.workers)
            found |= {one.data.first: one for one in results if one.data.first in traces}
    return [found[trace] for trace in traces]
