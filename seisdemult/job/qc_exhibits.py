"""Chooses the gathers that the QC page shows, and rebuilds them from their notes."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from seisdemult.job.plan import Plan
from seisdemult.job.qc_notes import SPREAD, Arrays, across_key, unpack
from seisdemult.job.report.summary import energy_removed
from seisdemult.job.report.totals import Totals
from seisdemult.job.report.writing import Row
from seisdemult.qc.measures import tidy
from seisdemult.qc.records import CloseUp, Exhibit, Key, TraceSection
from seisdemult.separation.api import separate
from seisdemult.separation.pieces import OVERLAP

Rows = Callable[[], Iterable[bytes]]  # reads the rows of all the pieces from their start

_PER_TRACE = ("after", "multiples", "delays", "trace", "offset", "cdp", "tracf", "fldr")
_ARGUMENTS = ("data", "templates", "start", "end", "live")


@dataclass
class Choice:
    """Consecutive rows, by their numbers, and why they are shown."""

    rows: list[int]
    reasons: list[str] = field(default_factory=list)


class Chooser:
    """Give it every row in order, then ask for the choices."""

    def __init__(self) -> None:
        self._spread: dict[int, list[int]] = {}
        self._worst: dict[str, int] = {}

    def add(self, number: int, notes: Row) -> None:
        if "spread" in notes:
            self._spread.setdefault(notes["spread"], []).append(number)
        self._worst |= dict.fromkeys(notes.get("worst", ()), number)

    def choices(self, traces: int, pieces: int) -> list[Choice]:
        starts = np.array(list(self._spread))
        nearest = {int(starts[np.abs(starts - share * traces).argmin()]) for share in SPREAD}
        chosen = [Choice(self._spread[start]) for start in nearest]
        for reason, number in self._worst.items():
            choice = next((one for one in chosen if number in one.rows), None)
            if not choice:
                chosen.append(choice := Choice([number]))
            if len(choice.rows) < pieces:  # the only gather is not the worst of anything
                choice.reasons.append(reason)
        return sorted(chosen, key=lambda choice: choice.rows)


def exhibit(plan: Plan, rows: Rows, choice: Choice) -> Exhibit:
    """The chosen rows as one gather."""
    wanted = zip(range(choice.rows[-1] + 1), rows(), strict=False)
    found = [json.loads(line) for number, line in wanted if number >= choice.rows[0]]
    pieces = [unpack(row["qc"].pop("exhibit")) for row in found]
    whole = {name: np.concatenate([piece[name] for piece in pieces]) for name in _PER_TRACE}
    data = np.concatenate([piece["data"][: len(piece["after"])] for piece in pieces])
    templates = np.hstack([piece["templates"][:, : len(piece["after"])] for piece in pieces])
    interval = plan.inputs.data.layout.interval
    section = TraceSection(data, whole["after"], Key(*across_key(whole)), whole["delays"], interval)
    first, last = whole["trace"][[0, -1]]
    key = plan.inputs.key
    return Exhibit(
        f"{key.name} {found[0]['key']}" if key else f"Traces {first:,} to {last:,}",
        choice.reasons,
        _facts(found, first, last, keyed=bool(key)),
        section,
        list(templates),
        whole["multiples"],
        _close_up(plan, pieces),
    )


def _facts(rows: Sequence[Row], first: int, last: int, keyed: bool) -> str:
    totals = sum((Totals(**row["totals"]) for row in rows), Totals())
    is_part = keyed and (rows[0]["qc"]["continues"] or not rows[-1]["qc"]["ends_gather"])
    facts = [f"Traces {first:,} to {last:,} of the input" + ", a part of this gather" * is_part]
    if totals.energy_removed_db is not None:
        facts.append(f"removed {energy_removed(totals)}")
    if leakages := [row["qc"]["leakage"] for row in rows if "leakage" in row["qc"]]:
        facts.append(f"leakage {np.mean(leakages):.2f}")
    if totals.iterations:
        facts.append(f"{totals.not_converged:,} of {totals.processed:,} did not converge")
    return " · ".join(facts)


def _close_up(plan: Plan, pieces: Sequence[Arrays]) -> CloseUp:
    """A trace with typical multiples. Its piece is separated again, this time for the filters."""
    number = int(np.argmax([np.abs(piece["multiples"]).sum(dtype=float) for piece in pieces]))
    piece, before = pieces[number], sum(len(one["after"]) for one in pieces[:number])
    strength = np.square(tidy(piece["multiples"])[0]).sum(axis=1)
    if len(strength) > 2 * OVERLAP:
        strength[:OVERLAP] = 0  # these may be a blend of two pieces
    active = np.flatnonzero(strength)
    if not len(active):
        return CloseUp(before, remark="Nothing was subtracted here, so there are no filters.")
    trace = int(active[np.argsort(strength[active], kind="stable")[len(active) // 2]])
    if plan.job.method != "mlfbf":
        return CloseUp(before + trace, remark=f"Method {plan.job.method} keeps no filters.")
    arguments: Row = {name: piece[name] for name in _ARGUMENTS if name in piece}
    arguments |= {name: piece[name].item() for name in ("interval", "taper")}
    arguments |= plan.recipe.settings | {"filters": True, "shares": False}
    again = separate(**arguments)
    shown, found = tidy(piece["multiples"][trace], again.multiples[trace])
    if np.linalg.norm(shown - found) > 0.01 * np.linalg.norm(shown):
        remark = "The filters are left out: this config does not give the multiples shown."
        return CloseUp(before + trace, remark=remark)
    return CloseUp(before + trace, [one[trace] for one in again.filters], again.choices[0].lags)
