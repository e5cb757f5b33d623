"""Finds the place in the inputs at which a stopped run left off."""

import logging
from collections.abc import Iterator
from itertools import chain

from seisdemult.job.inputs.cutting import Piece
from seisdemult.job.outputs.record import Record
from seisdemult.job.plan import Plan

_log = logging.getLogger("seisdemult")


def pieces_from_last_written(plan: Plan, record: Record) -> Iterator[Piece] | None:
    """The last piece that was written and those after it; None if the inputs are not the same.

    A pipe, or a file that may have been touched, is read from its start and checked on the way.
    """
    progress = record.progress
    if plan.inputs.seekable and plan.inputs.stamps() == record.identity.stamps:
        pieces = plan.pieces(progress.last)
    else:
        _log.info("Checking the traces that are already done against the earlier run's")
        pieces = plan.pieces()
    piece = next((one for one in pieces if one.at.trace >= progress.last.trace), None)
    if not piece or (piece.at, piece.checksum) != (progress.last, progress.checksum):
        return None
    return chain([piece], pieces)
