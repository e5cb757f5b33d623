"""A run's outcome in words."""

import logging
from collections.abc import Mapping
from pathlib import PurePath

from seisdemult.config.job import Job
from seisdemult.inputs.files import Inputs
from seisdemult.report.totals import REASONS, Totals
from seisdemult.report.warnings import closing_warnings
from seisdemult.wording import percent, several

_log = logging.getLogger("seisdemult")

_STRONG_NOISE = 0.03  # of the data's energy
_DIRECTIONAL_TRACES = 16  # in a gather, for its dips to be told apart
_REASONS_IN_WORDS = {
    "dead_or_auxiliary": "dead or auxiliary",
    "non_finite": "non-finite",
    "wild": "wild",
    "all_zero": "all zero",
    "outside_window": "outside the window or protected",
}


def gathers_in_words(job: Job, inputs: Inputs) -> str:
    if inputs.cube_line and inputs.key == inputs.cube_line:
        return f"as a cube, line by line of {inputs.key}"
    if inputs.key:
        return f"in gathers by {inputs.key}"
    if (channels := inputs.data.layout.ping_channels) and job.gather.key != "none":
        envelopes = ", of which the envelopes pass through" if channels.envelopes else ""
        return f"as a profile with {channels.size} channels for each ping{envelopes}"
    if inputs.is_profile and job.gather.key != "none":
        return "as one long gather, since they are a profile or a stack"
    if job.gather.key == "none":
        return "one trace at a time"
    return "as one long gather, since no header marks any"


def sum_up(job: Job, totals: Totals, seconds: float) -> None:
    """Log the warnings and the closing lines."""
    for warning in closing_warnings(job, totals):
        _log.warning(warning)
    for line in closing_lines(job, totals, seconds):
        _log.info(line)


def energy_removed(totals: Totals) -> str:
    """On ungained data the first figure is small, since shallow primaries hold most energy."""
    overall, local = totals.energy_removed_db, totals.local_energy_removed_db
    if overall is None:
        return "none"
    where = f", {local:.1f} dB where the multiples are" if local is not None else ""
    return f"{overall:.2f} dB overall{where}"


def energy_shared(totals: Totals) -> str:
    """Each output's share of the input's energy; empty if that has none."""
    if not (shares := totals.energy_shares()):
        return ""
    parts = ("primaries", "multiples", "noise")
    return ", ".join(f"{part} {percent(shares[part])}" for part in parts)


def removed_by_parts(job: Job, shares: Mapping[str, float] | None) -> str:
    """What each part of the method took out of the input's energy; empty if it has no parts."""
    if not shares:
        return ""
    first = (
        "first pass"
        if job.first_pass.method == "smooth"
        else f"first pass ({job.first_pass.method})"
    )
    names = {
        "first_pass": first,
        "mask": "mask",
        "mlfbf_filters": "M+LFBF's filters",
        "mlfbf_denoising": "M+LFBF's denoising",
    }
    optional = ["mask"] if job.runs_first_pass else ["mask", "first_pass"]  # 0.3 had a mask
    return ", ".join(
        f"{name} {100 * round(shares[key], 4) + 0:.2f} %"
        for key, name in names.items()
        if key in shares and (shares[key] or key not in optional)
    )


def controls(job: Job) -> list[str]:
    """A sentence for each setting that spares a part of the data, or fits the filters elsewhere."""
    sentences = []
    if job.method == "plain":
        sentences.append("The templates were subtracted as they came.")
    if job.design:
        sentences.append(
            f"The filters were fitted on {PurePath(job.design.input.path).name}, so the primaries "
            "kept are those that the input shares with it."
        )
    if job.protect:
        sentences.append(f"Protected: {several(len(job.protect), 'zone')}, left untouched.")
    if job.window.band:
        sentences.append(f"Only the band from {' to '.join(job.window.band)} was changed.")
    return sentences


def active_bounds(totals: Totals) -> str:
    """The share of the traces that each bound held back."""
    return ", ".join(
        f"{name} in {percent(totals.active[name] / totals.processed)}"
        for name in ("epsilon", "lambda", "beta")
        if name in totals.active
    )


def mean_iterations(totals: Totals) -> str:
    return f"{several(round(totals.iterations / totals.processed), 'iteration')} on average"


def suggestions(job: Job, totals: Totals) -> list[str]:
    """What would make a sound run better."""
    noise = totals.measured_noise / (totals.energy_before or 1)
    has_dips = totals.traces >= _DIRECTIONAL_TRACES * totals.gathers
    if noise > _STRONG_NOISE and has_dips and job.frame.type != "directional":
        return [
            f"The random noise is strong, at {percent(noise)} of the energy. Try frame.type: "
            "directional, which follows events across the traces and so removes more of it"
        ]
    return []


def closing_lines(job: Job, totals: Totals, seconds: float) -> list[str]:
    """Traces, time, energy, the primaries kept, convergence and suggestions."""
    lines = [
        f"Done: {several(totals.traces, 'trace')} in {several(totals.gathers, 'gather')}, "
        f"{seconds:,.1f} s ({totals.traces / seconds:,.0f} traces/s)"
    ]
    if totals.energy_removed_db is not None:
        lines.append(f"Energy removed: {energy_removed(totals)}")
    if (kept := totals.kept.share) is not None:
        lines.append(
            f"Primaries kept: {percent(kept)} of their amplitude where the multiples are, by a "
            f"probe in {several(totals.kept.traces, 'trace')}"
        )
    if shared := energy_shared(totals):
        lines.append(f"Share of the input's energy: {shared}")
    if parts := removed_by_parts(job, totals.removed_by()):
        lines.append(f"Energy removed by each part: {parts}")
        lines.append(
            f"Bounds that were active, by their share of the traces: {active_bounds(totals)}"
        )
    if job.method == "mlfbf" and totals.processed:
        lines.append(
            f"Convergence: {totals.not_converged:,} of {several(totals.processed, 'trace')} did "
            f"not converge; {mean_iterations(totals)}"
        )
    passed = [
        f"{traces:,} {_REASONS_IN_WORDS[reason]}"
        for reason in REASONS
        if (traces := getattr(totals, reason))
    ]
    if passed:
        lines.append(f"Passed through unchanged: {', '.join(passed)}")
    return lines + [text.removesuffix(".") for text in controls(job)] + suggestions(job, totals)
