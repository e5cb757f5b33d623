"""Finds the place in the inputs at which a stopped run left off."""

import logging
from collections.abc import Iterator

from seisdemult.job.inputs.spans import Span
from seisdemult.job.outputs.record import Record, chained
from seisdemult.job.plan import Plan

_log = logging.getLogger("seisdemult")


def spans_left(plan: Plan, record: Record) -> Iterator[Span] | None:
    """The spans that a stopped run did not write; None if the inputs are not the same.

    A pipe, or a file that may have been touched, is read from its start and checked on the way.
    """
    progress = record.progress
    if plan.inputs.seekable and plan.inputs.stamps() == record.identity.stamps:
        return plan.spans(progress.next_span)
    _log.info("Checking the traces that are already done against the earlier run's")
    spans, checksum = plan.spans(), 0
    for span in spans:
        checksum = chained(checksum, span.checksum())
        if span.number + 1 >= progress.next_span:
            break
    return spans if checksum == progress.checksum else None
