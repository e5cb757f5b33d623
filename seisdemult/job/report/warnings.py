"""What went wrong in a run, in words that name the setting to change."""

from collections.abc import Iterator

from seisdemult.config.job import Job
from seisdemult.job.report.findings import Finding
from seisdemult.job.report.totals import Totals
from seisdemult.wording import percent, several

_MANY_NOT_CONVERGED = 0.1  # of the processed traces
_NEARLY_NOTHING = 1e-4  # of the energy
_SURELY_SWAPPED = 0.35  # of the energy of a template, above the first arrivals

_Warnings = Iterator[tuple[str, str]]  # each after a name for its kind


def closing_warnings(job: Job, totals: Totals) -> list[str]:
    """At most one for each kind of trouble and each template, however large the survey."""
    return [*outcome_warnings(job, totals).values(), *_about_the_whole(totals)]


def outcome_warnings(job: Job, totals: Totals) -> dict[str, str]:
    """Those that no later trace can take back, by their kinds. A long run gives them at once."""
    warnings = dict(_about_the_templates(job, totals)) | dict(_about_the_bounds(job, totals))
    if swapped := totals.findings.get("swapped"):
        # Then the other symptoms follow from this one, and their advice would mislead.
        if swapped.size > _SURELY_SWAPPED and 2 * swapped.traces > totals.processed:
            warnings = {}
        warnings["swapped"] = (
            f"template {_path(job, swapped)} has up to {percent(swapped.size)} of its energy above "
            f"the first arrivals of the data {_where(swapped, totals)}, where no multiple can be. "
            "Check that input and templates are not the wrong way round; if they are right, mute "
            "the top of the template"
        )
    return warnings


def _about_the_templates(job: Job, totals: Totals) -> _Warnings:
    shifted = totals.findings.get("shift_beyond")
    limit = "1.5 periods" if job.first_pass.max_shift == "auto" else job.first_pass.max_shift
    if shifted:
        yield (
            "shift_beyond",
            f"template {_path(job, shifted)} matches the data at a shift of up to "
            f"{abs(shifted.size) * 1e3:.0f} ms {_where(shifted, totals)}, which is at or beyond "
            f"first_pass.max_shift ({limit}). Raise that, but keep it under the "
            "two-way time of the water; or correct the template's timing",
        )
    for number, traces in sorted(totals.useless.items()):
        if not (shifted and shifted.template == number and shifted.traces >= traces):
            where = _where(Finding(traces, totals.first_useless.get(number, 1), 0), totals)
            named = "The report names each such gather. " * (traces < totals.processed)
            yield (
                f"useless {number}",
                f"template {job.template_name(number)} explains almost nothing {where}. "
                f"{named}Check that it predicts the multiples of these data, "
                f"and is not shifted by more than first_pass.max_shift "
                f"({limit})",
            )
    if totals.spared:
        yield (
            "spared",
            f"a template seems to hold the first primaries in {_share(totals.spared, totals)}. "
            "Its copy of the data was taken out, and it was muted above the first multiple; but "
            "deeper primaries may still suffer. Mute the primaries in the template or set "
            "window.start. If it holds none, give it the gain that the data have",
        )
    if lost := totals.findings.get("first_arrivals_removed"):
        yield (
            "first_arrivals_removed",
            f"the first arrivals lost up to {percent(lost.size)} of their energy "
            f"{_where(lost, totals)}. Unless the record starts below the first multiple, they are "
            "primaries: set window.start to just above that multiple, and check that the "
            "templates hold only multiples",
        )


def _about_the_bounds(job: Job, totals: Totals) -> _Warnings:
    findings = totals.findings
    if noise := findings.get("coherent_noise"):
        found = (
            f"noise holds events that run from trace to trace {_where(noise, totals)}, so "
            f"primaries lacks up to {percent(noise.size)} of the gained energy"
        )
    elif noise := findings.get("excess_noise"):
        found = (
            f"noise holds up to {percent(noise.size)} of the data's energy "
            f"{_where(noise, totals)}, far more than the random noise that was measured"
        )
    if noise:
        yield "noise", f"{found}. {_to_denoise_less(job)}"
    if added := findings.get("energy_added"):
        yield (
            "energy_added",
            f"the subtraction added up to {percent(added.size)} to the energy "
            f"{_where(added, totals)}, so the filters put in events that the data lack. "
            f"{_to_add_less(job)}",
        )
    if weak := findings.get("bounds_remove_less"):
        yield (
            "bounds_remove_less",
            f"the result keeps up to {percent(weak.size)} of what the first pass removed "
            f"{_where(weak, totals)}. {_to_remove_more(job)}",
        )


def _to_denoise_less(job: Job) -> str:
    if job.penalties:
        change = "Lower penalties.kappa1 or penalties.sigma, which take the place of bounds.beta"
    elif "beta" in job.bounds.given:
        change = "Raise bounds.beta or set it to auto"
    else:
        change = "Give a larger bounds.beta than `seisdemult estimate --relative` prints"
    return f"{change}; or use output.subtracted, which is never denoised"


def _to_add_less(job: Job) -> str:
    if job.method != "mlfbf":
        return f"Lengthen {job.method}.window, or set method to mlfbf"
    if job.penalties:
        return "Raise penalties.tau or solver.max_iterations"
    if {"epsilon", "lambda"} & set(job.bounds.given):
        return "Lower bounds.epsilon and bounds.lambda, or raise solver.max_iterations"
    return "Lower strength, and check the templates for spikes and for a gain unlike the data's"


def _to_remove_more(job: Job) -> str:
    if job.penalties:
        return "Lower penalties.tau or raise bounds.epsilon, or remove the penalties section"
    return (
        "Raise bounds.epsilon and bounds.lambda, or lower bounds.beta; `seisdemult estimate "
        "--relative` prints bounds that give the default's result"
    )


def _about_the_whole(totals: Totals) -> Iterator[str]:
    if totals.non_finite:
        yield (
            f"{several(totals.non_finite, 'trace')} had NaN or infinity in the data or a template, "
            "and passed through unchanged"
        )
    if totals.wild:
        yield (
            f"{several(totals.wild, 'trace')} had an absurd sample, or a template far stronger "
            "than the data and the neighbours allow, and passed through unchanged. Edit or despike "
            "them to have their multiples removed"
        )
    if not totals.processed:
        yield "every trace passed through unchanged; check the window and the input"
    if totals.energy_after < _NEARLY_NOTHING * totals.energy_before:
        yield "almost nothing is left of the data. Check that the templates hold only multiples"
    elif totals.not_converged > _MANY_NOT_CONVERGED * totals.processed:
        yield (
            f"{_share(totals.not_converged, totals)} did not converge; raise "
            "solver.max_iterations or solver.tolerance"
        )


def _path(job: Job, finding: Finding) -> str:
    return job.template_name(finding.template or 0)


def _share(traces: int, totals: Totals) -> str:
    return f"{traces:,} of {several(totals.processed, 'trace')}"


def _where(finding: Finding, totals: Totals) -> str:
    where = f"in {_share(finding.traces, totals)}"
    if finding.traces < totals.processed:
        where += f" (first in the gather at trace {finding.first_trace:,})"
    return where
