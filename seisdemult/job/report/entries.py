"""The text of the report's entries for gathers and for their pieces."""

from typing import Any

from pydantic_core import to_json

from seisdemult.job.inputs.spans import Bookmark
from seisdemult.job.report.totals import Totals
from seisdemult.separation.result import Choices

Fields = dict[str, Any]


def gather_opening(at: Bookmark, choices: Choices) -> bytes:
    """From just after the gather's number to the start of its list of pieces."""
    return _members({"key": at.key, "first_trace": at.trace + 1} | vars(choices)) + b',"pieces":['


def piece_entry(at: Bookmark, choices: Choices, totals: Totals) -> bytes:
    fields = {"first_trace": at.trace + 1} | vars(choices) | _outcome(totals)
    return b"\n      {" + _members(fields) + b"}"


def gather_closing(totals: Totals) -> bytes:
    """From the end of the list of pieces to the end of the gather."""
    return b"]," + _members(_outcome(totals)) + b"}"


def energy_fields(totals: Totals) -> Fields:
    return {
        "energy_removed_db": totals.energy_removed_db,
        "local_energy_removed_db": totals.local_energy_removed_db,
        "energy_shares": totals.energy_shares(),
    }


def _outcome(totals: Totals) -> Fields:
    return {
        "traces": totals.traces,
        "processed": totals.processed,
        "not_converged": totals.not_converged,
        "mean_iterations": round(totals.iterations / max(totals.processed, 1), 1),
        **energy_fields(totals),
        "findings": list(totals.findings),
    }


def _members(fields: Fields) -> bytes:
    """An object without its braces."""
    return to_json(fields, inf_nan_mode="null")[1:-1]
