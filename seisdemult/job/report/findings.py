"""Judges each piece by its outcome, so that no run does harm in silence."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from seisdemult.job.inputs.sensors import sensor_kinds
from seisdemult.job.report.symptoms import TraceGeometry, find_symptoms
from seisdemult.job.work import Finished
from seisdemult.separation.result import Choices

FindingKind = Literal[
    "swapped",
    "first_arrivals_removed",
    "coherent_noise",
    "excess_noise",
    "energy_added",
    "shift_beyond",
    "bounds_remove_less",
    "bounds_change_multiples",  # only in the resume records of version 0.3
    "too_few_taps",
    "removed_without_template",
]

# Shares of energy; `symptoms` defines those that it measures.
_TEMPLATE_LEADS = 0.13
_ARRIVAL_LOSS = 0.1
_ADDED = 0.1
_UNPREDICTED_LOSS = 0.02
_CHANGED = 0.01  # of the multiples; a good first pass is itself wrong by about twice as much
# With a shaped template the first pass can be wrong by only three times this. An unshaped one needs
# the larger allowance, since any taps lose a little of its long shaping filter.
_CHANGED_IF_SHAPED = 2e-4
_SHAPING_PERIODS = 3  # the length of a filter that must also correct the wavelet
_NOISE_COHERENCE = 0.5
# Any denoising takes a little signal, so more is allowed while it keeps to the measured level.
_COHERENT_LOSS, _GROSS_COHERENT_LOSS = 0.1, 0.3
_NOISE_OVER_MEASURED, _NOISE_MARGIN = 3.0, 0.02  # a factor, and a share of the data on top of that
_FIRST_PASS_REMOVES = 0.03  # of the data; less is too little to compare with
_LEFT = 0.1  # of what the first pass removes; on modelled shots that costs over 3 dB
_LEFT_IF_EXPLAINED = 0.5  # a first pass seldom takes as much of primaries as of multiples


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


Findings = dict[FindingKind, Finding]


class _Sign(NamedTuple):
    kind: FindingKind
    size: float
    template: int | None = None
    better: float | None = None


def judge(finished: Finished, noise_share: float) -> Findings:
    """What is wrong with a piece. `noise_share` is the energy of `noise` over that of the data."""
    result = finished.result
    measured = measured_noise(result.choices)
    noise_exceeds_measured = measured is not None and noise_share > measured
    has_excess_noise = (
        measured is not None and noise_share > _NOISE_OVER_MEASURED * measured + _NOISE_MARGIN
    )
    signs: list[_Sign] = []
    for part in _by_sensor(finished):
        signs += _in_the_traces(part, noise_exceeds_measured)
    for choices in result.choices:
        signs += _in_the_choices(choices, finished.data.layout.interval, has_excess_noise)
    if has_excess_noise:
        signs.append(_Sign("excess_noise", noise_share))
    traces, first_trace = int(result.processed.sum()), finished.piece.at.trace + 1
    signs.sort(key=lambda sign: abs(sign.size))  # so that the worst of each kind stays
    return {
        kind: Finding(traces, first_trace, round(size, 4), template, better)
        for kind, size, template, better in signs
    }


def measured_noise(choices: Sequence[Choices]) -> float | None:
    """The share of random noise in the noisiest panel of a piece, if the method measured it."""
    shares = [one.bounds["noise_share"] for one in choices if "noise_share" in one.bounds]
    return max(shares, default=None)


def merged(first: Mapping[FindingKind, Finding], second: Mapping[FindingKind, Finding]) -> Findings:
    both = {kind: first[kind].merged(second[kind]) for kind in first if kind in second}
    return {**first, **second, **both}


def _by_sensor(finished: Finished) -> Iterator[Finished]:
    """The piece, with only one kind of sensor counted as processed. Each kind has its own units."""
    kinds, result = sensor_kinds(finished.data), finished.result
    for kind in np.unique(kinds):
        own = replace(result, processed=result.processed & (kinds == kind))
        yield replace(finished, result=own)


def _in_the_traces(finished: Finished, noise_exceeds_measured: bool) -> Iterator[_Sign]:
    templates = [block.values for block in finished.piece.templates]
    data = finished.data
    geometry = TraceGeometry(data.layout.interval, data.delays, data.offsets)
    allowed_loss = _COHERENT_LOSS if noise_exceeds_measured else _GROSS_COHERENT_LOSS
    symptoms = find_symptoms(data.values, templates, finished.result, geometry, allowed_loss)
    for number, lead in enumerate(symptoms.template_leads):
        if lead > _TEMPLATE_LEADS:
            yield _Sign("swapped", lead, number)
    if symptoms.arrival_loss > _ARRIVAL_LOSS:
        yield _Sign("first_arrivals_removed", symptoms.arrival_loss)
    coherent_loss = symptoms.denoising_loss * symptoms.noise_coherence
    if coherent_loss > allowed_loss and symptoms.noise_coherence > _NOISE_COHERENCE:
        yield _Sign("coherent_noise", symptoms.denoising_loss)
    if symptoms.added > _ADDED:
        yield _Sign("energy_added", symptoms.added)
    if symptoms.unpredicted_loss > _UNPREDICTED_LOSS:
        yield _Sign("removed_without_template", symptoms.unpredicted_loss)


def _in_the_choices(choices: Choices, interval: float, has_excess_noise: bool) -> Iterator[_Sign]:
    for number, template in enumerate(choices.first_pass.get("templates", [])):
        if "shift_beyond_s" in template:
            yield _Sign("shift_beyond", template["shift_beyond_s"], number)
    bounds = choices.bounds
    # A beta that the user gives, and that holds, leaves the multiples nowhere to hide but in the
    # noise. If they are not there, what the first pass removed beyond the result was primaries.
    is_explained = bounds.get("held_by_given_beta") and not has_excess_noise
    possible = bounds.get("removed_by_first_pass_balanced", 0)
    if possible > _FIRST_PASS_REMOVES:
        left = 1 - max(bounds["removed_balanced"], 0) / possible
        if left > (_LEFT_IF_EXPLAINED if is_explained else _LEFT):
            yield _Sign("bounds_remove_less", left)
            return
    # More taps mend neither loose bounds nor tight ones, so they must matter more than those.
    allowed = _CHANGED_IF_SHAPED if bounds.get("shaped") else _CHANGED
    changed = bounds.get("changed_by_taps", 0)
    if changed > max(allowed, bounds.get("changed_by_solver", 0)) and not is_explained:
        usual = round(_SHAPING_PERIODS / choices.first_pass["frequency_hz"] / interval)
        taps = max(usual, 2 * max(map(len, choices.lags))) | 1
        yield _Sign("too_few_taps", changed, better=taps)
