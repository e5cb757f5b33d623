"""Draws the QC page from the rows of a run."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import yaml

from seisdemult.job.plan import Plan
from seisdemult.job.qc_exhibits import Chooser, Rows, exhibit
from seisdemult.job.qc_notes import NEAR_TRACES, Arrays, section_step, unpack
from seisdemult.job.report.summary import energy_removed, several
from seisdemult.job.report.totals import Totals
from seisdemult.job.report.writing import Row
from seisdemult.qc.page import Keeper, render
from seisdemult.qc.records import Curve, Key, Survey, TraceSection
from seisdemult.traces import header_text
from seisdemult.version import __version__

_MOST_POINTS = 600
_CURVES = ("Energy removed (dB)", "Leakage", "Traces not converged (%)", "Iterations a trace")


@dataclass(frozen=True)
class Account:
    """What the page says of a run. `after` names the result that the rows hold."""

    totals: Totals
    settings: Row
    warnings: Sequence[str]
    after: str = "Primaries"
    has_noise: bool = True
    remarks: Sequence[str] = ()
    facts: Sequence[tuple[str, str]] = ()


def qc_page(plan: Plan, rows: Rows, account: Account, keep: Keeper | None = None) -> bytes:
    """The page, in memory that depends on neither the count of rows nor their traces."""
    totals, inputs = account.totals, plan.inputs
    # One long gather has its curves piece by piece.
    pieces = sum(1 for _ in rows())
    by_gather = totals.gathers > 1 or pieces == 1
    curves = _Curves(totals.gathers if by_gather else pieces)
    near, chooser = _NearTraces(plan, totals), Chooser()
    for number, row in enumerate(map(json.loads, rows())):
        chooser.add(number, row["qc"])
        near.add(row["qc"])
        label = row["key"] if by_gather and inputs.key else row["first_trace"]
        curves.add(row, label, closes=row["qc"]["ends_gather"] or not by_gather)
    along = inputs.key.name if by_gather and inputs.key else "First trace"
    survey = Survey(
        facts=[*_facts(totals), *account.facts],
        files=[
            (one.name, f"{key}: {one.layout}, every {one.layout.interval * 1e3:g} ms")
            for key, one in inputs.readers.items()
        ],
        after=account.after,
        has_noise=account.has_noise,
        near=near.section(),
        near_title=near.title(),
        along=Key(along, curves.labels),
        curves=curves.curves()[: 4 if totals.iterations else 2],
        warnings=account.warnings,
        remarks=account.remarks,
        settings=yaml.safe_dump(_readable(account.settings), sort_keys=False, allow_unicode=True),
        header_text=header_text(inputs.data.layout.head),
        version=__version__,
    )
    choices = chooser.choices(totals.traces, pieces)
    return render(survey, [partial(exhibit, plan, rows, choice) for choice in choices], keep)


class _Curves:
    """The measures of each gather, pooled into a fixed count of points."""

    def __init__(self, count: int) -> None:
        self._count, self._closed = count, 0
        shape = (len(_CURVES), min(count, _MOST_POINTS))
        self.labels = np.zeros(shape[1], np.int64)
        self._sums, self._counts = np.zeros(shape), np.zeros(shape)
        self._least, self._most = np.full(shape, np.nan), np.full(shape, np.nan)
        self._open, self._leakage = Totals(), 0.0

    def add(self, row: Row, label: int, closes: bool) -> None:
        own = Totals(**row["totals"])
        self._open += own
        self._leakage += row["qc"].get("leakage", 0) * own.processed
        if not closes:
            return
        totals, point = self._open, self._closed * len(self.labels) // self._count
        sums = np.array([self._leakage, 100 * totals.not_converged, totals.iterations])
        removed = np.nan if totals.energy_removed_db is None else totals.energy_removed_db
        values = np.r_[removed, sums / (totals.processed or np.nan)]
        self.labels[point] = label
        self._sums[:, point] += np.nan_to_num(values)
        self._counts[:, point] += np.isfinite(values)
        self._least[:, point] = np.fmin(self._least[:, point], values)
        self._most[:, point] = np.fmax(self._most[:, point], values)
        self._open, self._leakage, self._closed = Totals(), 0.0, self._closed + 1

    def curves(self) -> list[Curve]:
        means = self._sums / np.where(self._counts, self._counts, np.nan)
        return list(map(Curve, _CURVES, means, self._least, self._most))


class _NearTraces:
    """The nearest traces of evenly spaced gathers; without gathers, evenly spaced traces."""

    def __init__(self, plan: Plan, totals: Totals) -> None:
        self._key, self._layout = plan.inputs.key, plan.inputs.data.layout
        count = totals.gathers if self._key else totals.traces
        self._step = section_step(count, self._layout.samples)
        self._each = max(NEAR_TRACES // count, 1) if self._key else 1
        self._places: dict[int, Arrays] = {}

    def add(self, notes: Row) -> None:
        if "near" not in notes:
            return
        near = unpack(notes["near"])
        for place in np.unique(near["places"][near["places"] % self._step == 0]):
            found = {name: values[near["places"] == place] for name, values in near.items()}
            if earlier := self._places.get(place):
                found = _joined([earlier, found])
            nearest = np.argsort(found["distance"], kind="stable")[: self._each]
            self._places[place] = {name: values[nearest] for name, values in found.items()}

    def section(self) -> TraceSection:
        near = _joined(list(self._places.values()))
        if self._key:
            across = Key(self._key.name, near["keys"])
        else:
            has_cdps = np.diff(near["cdp"]).any()
            across = Key("CDP", near["cdp"]) if has_cdps else Key("Trace", near["keys"])
        return TraceSection(
            near["before"], near["after"], across, near["delays"], self._layout.interval
        )

    def title(self) -> str:
        unit = "gather" if self._key else "trace"
        spacing = f"every {unit}" if self._step == 1 else f"one {unit} in {self._step:,}"
        if not self._key:
            return f"No header marks gathers, so the section shows {spacing}."
        most = max(len(place["keys"]) for place in self._places.values())
        traces = "nearest trace" if most == 1 else f"{most} nearest traces"
        return f"Near-trace section: the {traces} of {spacing}."


def _joined(parts: Sequence[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _facts(totals: Totals) -> list[tuple[str, str]]:
    facts = [
        ("Gathers", f"{totals.gathers:,}"),
        ("Traces", f"{totals.traces:,}"),
        ("Passed through", several(totals.traces - totals.processed, "trace")),
        ("Energy removed", energy_removed(totals)),
    ]
    if totals.iterations:
        facts.append(("Not converged", several(totals.not_converged, "trace")))
    return facts


def _readable(settings: object) -> object:
    """Without the keys that are unset, or that do not change a result."""
    if isinstance(settings, dict):
        return {
            key: _readable(value)
            for key, value in settings.items()
            if value not in (None, []) and key not in ("workers", "cluster")
        }
    if isinstance(settings, list | tuple):
        return [_readable(value) for value in settings]
    return settings
