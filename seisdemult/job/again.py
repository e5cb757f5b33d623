"""Separates a job's gathers in this process and writes nothing, for the commands that show them."""

from collections.abc import Iterator
from typing import Any

from seisdemult.job.plan import Plan
from seisdemult.job.work import Finished


def finished_pieces(plan: Plan, **overrides: Any) -> Iterator[Finished]:
    """The results of all the selected gathers, in order, as a run gives them."""
    overrides.setdefault("workers", plan.workers)
    for span in plan.spans():
        yield from plan.recipe.separate(span, **overrides)
