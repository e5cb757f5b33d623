"""The troubles that each piece is checked for, so that no run does harm in silence.

Each has one entry, with its measure, its threshold and its advice. `separation/symptoms.py` defines
the measures of the traces, and `FitMeasures` those of the fit.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seisdemult.config.job import Job
from seisdemult.inputs.sensors import sensor_kinds
from seisdemult.inputs.spans import Finished
from seisdemult.qc.pointers import Panel
from seisdemult.report import advice
from seisdemult.separation.result import FitMeasures
from seisdemult.separation.symptoms import Symptoms, TraceGeometry, find_symptoms

_NOISE_OVER_MEASURED = 3.0  # the most that `noise` may be, as a factor
_NOISE_MARGIN = 0.02  # and as a share of the data on top of that
_NOISE_COHERENCE = 0.5  # from trace to trace; random noise has about 0.2
_COHERENT_LOSS = 0.1  # of the energy, if more is removed as noise than was measured
_GROSS_COHERENT_LOSS = 0.3  # otherwise, since any denoising takes a little signal
_FIRST_PASS_REMOVES = 0.03  # of the data; less is too little to compare with
_LEFT_IF_EXPLAINED = 0.5  # a first pass seldom takes as much of primaries as of multiples
# An unshaped template needs a larger allowance, since any taps lose a little of its long shaping
# filter. A good first pass is itself wrong by about twice as much.
_CHANGED_IF_UNSHAPED = 0.01
_SHAPING_PERIODS = 3  # the length of a filter that must also correct the wavelet


class Finding(NamedTuple):
    """One kind of trouble, in a piece or in all the pieces that have it."""

    traces: int
    first_trace: int  # of the first such piece in the input, from 1
    size: float  # in the worst piece: a share of energy, or a shift in seconds
    template: int | None = None  # the one at fault there, counted from 0
    better: float | None = None  # a value for the setting at fault there

    def merged(self, other: "Finding") -> "Finding":
        worst = max(self, other, key=lambda finding: abs(finding.size))
        first_trace = min(self.first_trace, other.first_trace)
        return worst._replace(traces=self.traces + other.traces, first_trace=first_trace)


Findings = dict[str, Finding]  # by their kinds


@dataclass(frozen=True)
class Evidence:
    """The measures of a piece. Each is a list, with an entry for each kind of sensor.

    Attributes:
        noise: the energy of the output `noise`, over that of the data.
        measured_noise: the energy of the random noise that was measured, over that of the data;
            infinite if the method measures none.
    """

    finished: Finished
    noise: float
    measured_noise: float

    @cached_property
    def symptoms(self) -> list[Symptoms]:
        """Each kind of sensor has its own units, so they are examined apart."""
        data, result = self.finished.data, self.finished.result
        templates, kinds = (
            [block.values for block in self.finished.piece.templates],
            sensor_kinds(data),
        )
        geometry = TraceGeometry(data.layout.interval, data.delays, data.offsets)
        parts = (
            replace(result, processed=result.processed & (kinds == kind))
            for kind in np.unique(kinds)
        )
        return [
            find_symptoms(data.values, templates, part, geometry, self._allowed_loss)
            for part in parts
        ]

    @property
    def fits(self) -> list[FitMeasures]:
        return [choices.measures for choices in self.finished.result.choices]

    @property
    def has_excess_noise(self) -> bool:
        return self.noise > _NOISE_OVER_MEASURED * self.measured_noise + _NOISE_MARGIN

    def coherent_loss(self, symptoms: Symptoms) -> float:
        """What denoising took, if too much of that runs from trace to trace."""
        loss, coherence = symptoms.denoising_loss, symptoms.noise_coherence
        return loss if coherence > _NOISE_COHERENCE and loss * coherence > self._allowed_loss else 0

    def left(self, fit: FitMeasures) -> float:
        """The share of what the first pass removed that the result keeps."""
        if fit.removed_by_first_pass <= _FIRST_PASS_REMOVES:
            return 0
        left = 1 - max(fit.removed, 0) / fit.removed_by_first_pass
        return 0 if self._is_explained(fit) and left <= _LEFT_IF_EXPLAINED else left

    def lost_to_taps(self, fit: FitMeasures) -> float:
        """More taps mend neither loose bounds nor tight ones, so they must matter more."""
        least = max(fit.changed_by_solver, 0 if fit.is_shaped else _CHANGED_IF_UNSHAPED)
        return (
            fit.changed_by_taps
            if fit.changed_by_taps > least and not self._is_explained(fit)
            else 0
        )

    def better_taps(self) -> int:
        choices = self.finished.result.choices[0]
        usual = round(_SHAPING_PERIODS * choices.measures.period)
        return max(usual, 2 * max(map(len, choices.lags))) | 1

    @property
    def _allowed_loss(self) -> float:
        return _COHERENT_LOSS if self.noise > self.measured_noise else _GROSS_COHERENT_LOSS

    def _is_explained(self, fit: FitMeasures) -> bool:
        """A given beta that holds leaves the multiples nowhere to hide but in the noise.

        If they are not there, what the first pass removed beyond the result was primaries.
        """
        return fit.is_held_by_given_beta and not self.has_excess_noise


class Trouble(NamedTuple):
    """One check.

    Attributes:
        measure: a value for each kind of sensor, or a value for each template in each kind.
        threshold: the size above which it is found.
        panel: the one of the QC page that shows it.
        found: the start of its warning. It may name the {size}, the {template}, and {where} it is.
        advice: the rest, which may name a {better} value.
    """

    measure: Callable[[Evidence], Sequence[float] | Sequence[tuple[float, ...]]]
    threshold: float
    panel: Panel
    found: str
    advice: Callable[[Job], str]
    better: Callable[[Evidence], float] | None = None


TROUBLES = {
    "shift_beyond": Trouble(
        lambda piece: [fit.shifts_beyond for fit in piece.fits],
        0,
        "template",
        "template {template} matches the data at a shift of up to {milliseconds:.0f} ms {where},",
        advice.to_reach_the_shift,
    ),
    "first_arrivals_removed": Trouble(
        lambda piece: [symptoms.arrival_loss for symptoms in piece.symptoms],
        0.1,
        "multiples",
        "the first arrivals lost up to {size} of their energy {where}.",
        lambda _: (
            "Unless the record starts below the first multiple, they are primaries: set "
            "window.start to just above that multiple, and check that the templates hold only "
            "multiples"
        ),
    ),
    "coherent_noise": Trouble(
        lambda piece: [piece.coherent_loss(symptoms) for symptoms in piece.symptoms],
        0,
        "noise",
        "noise holds events that run from trace to trace {where}, so primaries lacks up to {size} "
        "of the gained energy.",
        advice.to_denoise_less,
    ),
    "excess_noise": Trouble(
        lambda piece: [piece.noise if piece.has_excess_noise else 0],
        0,
        "noise",
        "noise holds up to {size} of the data's energy {where}, far more than the random noise "
        "that was measured.",
        advice.to_denoise_less,
    ),
    "energy_added": Trouble(
        lambda piece: [symptoms.added for symptoms in piece.symptoms],
        0.1,
        "result",
        "the subtraction added up to {size} to the energy {where}, so the filters put in events "
        "that the data lack.",
        advice.to_add_less,
    ),
    "bounds_remove_less": Trouble(
        lambda piece: [piece.left(fit) for fit in piece.fits],
        0.1,  # on modelled shots that costs over 3 dB
        "result",
        "the result keeps up to {size} of what the first pass removed {where}.",
        advice.to_remove_more,
    ),
    "too_few_taps": Trouble(
        lambda piece: [piece.lost_to_taps(fit) for fit in piece.fits],
        2e-4,  # with a shaped template, the first pass can be wrong by only three times this
        "result",
        "the taps cannot hold the filters that the first pass found, which changes the multiples "
        "by {size} of their energy at worst, {where}.",
        advice.to_lengthen,
        Evidence.better_taps,
    ),
    "removed_without_template": Trouble(
        lambda piece: [symptoms.unpredicted_loss for symptoms in piece.symptoms],
        0.02,
        "multiples",
        "up to {size} of the data's energy was subtracted where the templates hold nothing, "
        "{where}. Those are primaries.",
        advice.to_spare_unpredicted,
    ),
    "swapped": Trouble(
        lambda piece: [symptoms.template_leads for symptoms in piece.symptoms],
        0.13,
        "template",
        "template {template} has up to {size} of its energy above the first arrivals of the data "
        "{where}, where no multiple can be.",
        lambda _: (
            "Check that input and templates are not the wrong way round; if they are right, "
            "mute the top of the template"
        ),
    ),
}


def judge(evidence: Evidence) -> Findings:
    """What is wrong with a piece: the worst of each kind."""
    traces, first_trace = (
        int(evidence.finished.result.processed.sum()),
        evidence.finished.piece.at.trace + 1,
    )
    findings = {}
    for kind, trouble in TROUBLES.items():
        sizes: list[tuple[int | None, float]] = []
        for measured in trouble.measure(evidence):
            sizes += (
                enumerate(measured) if isinstance(measured, tuple) else [(None, max(measured, 0))]
            )
        template, size = max(sizes, key=lambda pair: abs(pair[1]), default=(None, 0))
        if abs(size) > trouble.threshold:
            better = trouble.better(evidence) if trouble.better else None
            findings[kind] = Finding(traces, first_trace, round(size, 4), template, better)
    return findings


def panel_of(kind: str) -> Panel:
    """That of any kind in `Totals.where`, which also has those that are only counted."""
    if kind in TROUBLES:
        return TROUBLES[kind].panel
    if kind == "not_converged":
        return "convergence"
    return "input" if kind in ("wild", "non_finite") else "template"


def merged(first: Mapping[str, Finding], second: Mapping[str, Finding]) -> Findings:
    both = {kind: first[kind].merged(second[kind]) for kind in first if kind in second}
    return {**first, **second, **both}
