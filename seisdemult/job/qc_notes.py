"""Notes what the QC page will need, in each piece's row on disk.

The rows are checkpointed with the outputs, so a resumed run draws the page that a whole one would.
Traces are noted ever more rarely, so their bytes grow only with the logarithm of the survey.
"""

import base64
import io
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdemult.job.plan import Plan
from seisdemult.job.report.totals import Totals
from seisdemult.job.report.writing import Row
from seisdemult.job.work import Finished
from seisdemult.qc.measures import leakage
from seisdemult.traces import Block

Arrays = dict[str, NDArray[Any]]

SPREAD = (0.0, 0.5, 0.9)  # where in the survey the gathers that are always shown lie
NEAR_TRACES = 48  # a survey with fewer gathers shows several near traces of each

_STREAM_SPACING = 1.3  # of a stream's candidates, as the ratio of their positions
_EXHIBIT_SAMPLES = 1_200_000  # a longer gather is shown in part
_LEAST_UNKEYED_TRACES = 96
_SECTION_TRACES, _SECTION_SAMPLES = 1000, 1_500_000
# By how much a piece must be worse than the worst so far to take its place.
_MARGINS = {"Most leakage": 0.01, "Least energy removed": 0.1, "Least converged": 0.05}
_ACROSS = {"offset": "Offset", "cdp": "CDP", "tracf": "Channel", "fldr": "Field record"}


class Notes:
    """Chooses what to keep of each piece. Give it the rows of any earlier run, then every piece."""

    def __init__(self, plan: Plan, earlier: Iterable[bytes] = ()) -> None:
        self._plan = plan
        self._samples = plan.inputs.data.layout.samples
        self._worst = {"Most leakage": -1.0, "Least energy removed": -1e9, "Least converged": 0.0}
        self._done = 0  # traces
        self._in_gather = 0  # of them, in the gather that is not yet finished
        self._shown_from: int | None = None  # where the latest gather of the spread starts
        self._shown_to = 0
        for line in earlier:
            self._advance(json.loads(line)["qc"])

    def take(self, finished: Finished, totals: Totals) -> Row:
        """The notes on a piece."""
        result, at = finished.result, finished.piece.at
        notes: Row = {
            "traces": totals.traces,
            "continues": at.continues,
            "ends_gather": finished.piece.ends_gather,
        }
        if totals.processed:
            live = result.processed
            notes["leakage"] = round(leakage(result.primaries[live], result.multiples[live]), 4)
            badness = {
                "Most leakage": notes["leakage"],
                "Least energy removed": -(totals.energy_removed_db or 0),
                "Least converged": totals.not_converged / totals.processed,
            }
            notes["worst"] = {
                reason: value
                for reason, value in badness.items()
                if value >= self._worst[reason] + _MARGINS[reason]
            }
        if self._extends_spread(at.continues):
            notes["spread"] = self._shown_from
        elif self._starts_spread(totals.traces):
            notes["spread"] = self._done
        if "spread" in notes or notes.get("worst"):
            notes["exhibit"] = pack(self._exhibit(finished))
        if (near := self._near(finished)) is not None:
            notes["near"] = pack(near)
        self._advance(notes)
        return notes

    def _advance(self, notes: Row) -> None:
        self._worst |= notes.get("worst", {})
        self._done += notes["traces"]
        self._in_gather = 0 if notes["ends_gather"] else self._in_gather + notes["traces"]
        if "spread" in notes:
            self._shown_from, self._shown_to = notes["spread"], self._done

    def _extends_spread(self, same_gather: bool) -> bool:
        if self._shown_from is None or self._shown_to != self._done:
            return False
        shown = self._done - self._shown_from
        too_few = not self._plan.inputs.key and shown < _LEAST_UNKEYED_TRACES
        return (same_gather or too_few) and shown * self._samples < _EXHIBIT_SAMPLES

    def _starts_spread(self, traces: int) -> bool:
        if self._shown_from is None:
            return True
        if 0 < self._in_gather * self._samples < _EXHIBIT_SAMPLES:
            return False  # wait for the start of the next gather
        if not (total := self._plan.traces):
            return self._done >= _STREAM_SPACING * self._shown_from
        return any(self._shown_to <= share * total < self._done + traces for share in SPREAD)

    def _exhibit(self, finished: Finished) -> Arrays:
        """The whole piece as it was separated, and the result for its finished traces."""
        arguments = self._plan.recipe.arguments(finished.piece)
        result = finished.result
        return {
            name: np.asarray(value) for name, value in arguments.items() if value is not None
        } | {
            "after": result.primaries,
            "multiples": result.multiples,
            **_labels(finished.data),
        }

    def _near(self, finished: Finished) -> Arrays | None:
        """The traces that the survey's section may need, each with its place in that section."""
        data, at = finished.data, finished.piece.at
        if self._plan.inputs.key:
            if at.gather % section_step(at.gather + 1, self._samples):
                return None
            usable = finished.result.processed
            distance = np.where(usable, np.abs(data.field("offset")), np.inf)
            chosen = np.argsort(distance, kind="stable")[: max(NEAR_TRACES // (at.gather + 1), 1)]
            places, distance = np.full(len(chosen), at.gather), distance[chosen]
            keys = np.full(len(chosen), at.key)
        else:
            places = self._done + np.arange(len(data))
            chosen = np.flatnonzero(places % section_step(self._done + 1, self._samples) == 0)
            places, distance, keys = places[chosen], np.zeros(len(chosen)), data.first + chosen + 1
            if not len(chosen):
                return None
        return {
            "places": places,
            "distance": distance,
            "keys": keys,
            "cdp": data.field("cdp")[chosen],
            "before": data.values[chosen],
            "after": finished.result.primaries[chosen],
            "delays": data.delays[chosen],
        }


def section_step(count: int, samples: int) -> int:
    """The power of two that thins this many gathers to what the survey's section can hold."""
    most = max(min(_SECTION_TRACES, _SECTION_SAMPLES // samples), 1)
    return 1 << ((count - 1) // most).bit_length()


def across_key(arrays: Arrays) -> tuple[str, NDArray[np.int64]]:
    """The first header that tells an exhibit's traces apart, by its label."""
    for name, label in _ACROSS.items():
        values = arrays[name]
        if np.count_nonzero(np.diff(values)) >= max(len(values) // 2, 1):
            return label, values
    return "Trace", arrays["trace"]


def pack(arrays: dict[str, Any]) -> str:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return base64.b64encode(buffer.getbuffer()).decode()


def unpack(text: str) -> Arrays:
    with np.load(io.BytesIO(base64.b64decode(text))) as arrays:
        return dict(arrays)


def _labels(data: Block) -> Arrays:
    numbers = data.first + 1 + np.arange(len(data))
    return {"delays": data.delays, "trace": numbers} | {name: data.field(name) for name in _ACROSS}
