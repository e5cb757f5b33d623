"""A run's outcome in words."""

import logging

from seisdemult.config.job import Job
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.report.totals import Totals

_log = logging.getLogger("seisdemult")

_MANY_NOT_CONVERGED = 0.1  # of the processed traces
_NEARLY_NOTHING = 1e-4  # of the energy


def several(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def gathers_in_words(job: Job, inputs: Inputs) -> str:
    if inputs.key:
        return f"in gathers by {inputs.key}"
    if job.gather.key == "none":
        return "one trace at a time"
    return "as one long gather, since no header marks any"


def useless_template(job: Job, number: int, where: str) -> str:
    return (
        f"template {job.templates[number].path} explains almost nothing in {where}. Check that it "
        "predicts the multiples of these data"
    )


def early_warnings(job: Job, before: Totals, span: Totals) -> list[str]:
    """What a long run should not keep to itself until its end."""
    where = f"a gather among traces {before.traces + 1:,} to {before.traces + span.traces:,}"
    new = sorted(span.useless.keys() - before.useless.keys())
    return [useless_template(job, number, where) for number in new]


def sum_up(job: Job, totals: Totals, seconds: float) -> None:
    """Log the warnings and the closing lines."""
    for warning in closing_warnings(job, totals):
        _log.warning(warning)
    for line in closing_lines(job, totals, seconds):
        _log.info(line)


def closing_warnings(job: Job, totals: Totals) -> list[str]:
    """At most one for each kind of trouble and each template, however large the survey."""
    of_all = f"of {several(totals.processed, 'trace')}"
    warnings = [
        useless_template(job, number, f"{traces:,} {of_all}")
        for number, traces in sorted(totals.useless.items())
    ]
    if totals.spared:
        warnings.append(
            f"a template seems to hold the first primaries in {totals.spared:,} {of_all}, so "
            "nothing was subtracted at the top of those. Mute the primaries in the template, or "
            "give it the gain that the data have"
        )
    if totals.non_finite:
        warnings.append(
            f"{several(totals.non_finite, 'trace')} had NaN or infinity in the data or a template, "
            "and passed through unchanged"
        )
    if totals.wild:
        warnings.append(
            f"{several(totals.wild, 'trace')} had an absurd sample, or a template far stronger "
            "than the data and the neighbours allow, and passed through unchanged. Edit or despike "
            "them to have their multiples removed"
        )
    if not totals.processed:
        warnings.append("every trace passed through unchanged; check the window and the input")
    if totals.energy_after < _NEARLY_NOTHING * totals.energy_before:
        warnings.append(
            "almost nothing is left of the data. Check that the templates hold only multiples"
        )
    elif totals.not_converged > _MANY_NOT_CONVERGED * totals.processed:
        warnings.append(
            f"{totals.not_converged:,} {of_all} did not converge; raise solver.max_iterations or "
            "solver.tolerance"
        )
    return warnings


def energy_removed(totals: Totals) -> str:
    """On ungained data the first figure is small, since shallow primaries hold most energy."""
    overall, local = totals.energy_removed_db, totals.local_energy_removed_db
    if overall is None:
        return "none"
    where = f", {local:.1f} dB where the multiples are" if local is not None else ""
    return f"{overall:.2f} dB overall{where}"


def closing_lines(job: Job, totals: Totals, seconds: float) -> list[str]:
    """Traces, time, energy removed and convergence."""
    lines = [
        f"Done: {several(totals.traces, 'trace')} in {several(totals.gathers, 'gather')}, "
        f"{seconds:,.1f} s ({totals.traces / seconds:,.0f} traces/s)"
    ]
    if totals.energy_removed_db is not None:
        lines.append(f"Energy removed: {energy_removed(totals)}")
    if job.method == "mlfbf" and totals.processed:
        lines.append(
            f"Convergence: {totals.not_converged:,} of {several(totals.processed, 'trace')} did "
            f"not converge; {totals.iterations / totals.processed:.0f} iterations on average"
        )
    reasons = {
        "dead or auxiliary": totals.dead_or_auxiliary,
        "non-finite": totals.non_finite,
        "wild": totals.wild,
        "all zero": totals.all_zero,
        "outside the window": totals.outside_window,
    }
    if passed := [f"{count:,} {reason}" for reason, count in reasons.items() if count]:
        lines.append(f"Passed through unchanged: {', '.join(passed)}")
    return lines
