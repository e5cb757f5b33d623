"""What went wrong in a run, in words that name the setting to change."""

from collections.abc import Iterable, Iterator

from seisdemult.config.job import Job
from seisdemult.job.report.findings import Finding, FindingKind
from seisdemult.job.report.totals import Totals
from seisdemult.wording import percent, several

_MANY_NOT_CONVERGED = 0.1  # of the processed traces
_LEAST_KEPT = 0.8  # of the primaries' amplitude; the defaults seldom keep less
_NEARLY_NOTHING = 1e-4  # of the energy
_SURELY_SWAPPED = 0.35  # of the energy of a template, above the first arrivals

_IF_RELATIVE = "If it is meant as a fraction, set bounds.units to relative"

_Warnings = Iterator[tuple[str, str]]  # each after a name for its kind


def closing_warnings(job: Job, totals: Totals) -> list[str]:
    """At most one for each kind of trouble and each template, however large the survey."""
    return list((outcome_warnings(job, totals) | dict(_about_the_whole(job, totals))).values())


def kinds_named(warnings: Iterable[str], totals: Totals) -> dict[str, str]:
    """For each warning that names gathers, a kind of trouble in `Totals.where` that has just those.

    It goes by the text, which is all that a report keeps of a warning.
    """
    return {one: kind for one in warnings for kind in totals.where if _named(kind, totals) in one}


def outcome_warnings(job: Job, totals: Totals) -> dict[str, str]:
    """Those that no later trace can take back, by their kinds. A long run gives them at once."""
    warnings = (
        dict(_about_the_templates(job, totals))
        | dict(_about_the_bounds(job, totals))
        | dict(_about_the_filters(job, totals))
    )
    if swapped := totals.findings.get("swapped"):
        # Then the other symptoms follow from this one, and their advice would mislead.
        if swapped.size > _SURELY_SWAPPED and 2 * swapped.traces > totals.processed:
            warnings = {}
        warnings["swapped"] = (
            f"template {_path(job, swapped)} has up to {percent(swapped.size)} of its energy above "
            f"the first arrivals of the data {_where('swapped', totals)}, where no multiple can "
            "be. Check that input and templates are not the wrong way round; if they are right, "
            "mute the top of the template"
        )
    return warnings


def _about_the_templates(job: Job, totals: Totals) -> _Warnings:
    shifted = totals.findings.get("shift_beyond")
    limit = "1.5 periods" if job.first_pass.max_shift == "auto" else job.first_pass.max_shift
    if shifted:
        yield (
            "shift_beyond",
            f"template {_path(job, shifted)} matches the data at a shift of up to "
            f"{abs(shifted.size) * 1e3:.0f} ms {_where('shift_beyond', totals)}, which is at or "
            f"beyond first_pass.max_shift ({limit}). Raise that, but keep it under the two-way "
            "time of the water; or correct the template's timing",
        )
    for number, traces in sorted(totals.useless.items()):
        if not (shifted and shifted.template == number and shifted.traces >= traces):
            where = _where(f"useless {number}", totals, traces)
            yield (
                f"useless {number}",
                f"template {job.template_name(number)} explains almost nothing {where}. "
                "Check that it predicts the multiples of these data, "
                f"and is not shifted by more than first_pass.max_shift "
                f"({limit})",
            )
    if totals.spared:
        yield (
            "spared",
            "a template seems to hold the first primaries "
            f"{_where('spared', totals, totals.spared)}. Its copy of the data was taken out, and "
            "it was muted above the first multiple; but deeper primaries may still suffer. Mute "
            "the primaries in the template or set window.start. If it holds none, give it the "
            "gain that the data have",
        )
    if lost := totals.findings.get("first_arrivals_removed"):
        yield (
            "first_arrivals_removed",
            f"the first arrivals lost up to {percent(lost.size)} of their energy "
            f"{_where('first_arrivals_removed', totals)}. Unless the record starts below the "
            "first multiple, they are primaries: set window.start to just above that multiple, "
            "and check that the templates hold only multiples",
        )


def _about_the_bounds(job: Job, totals: Totals) -> _Warnings:
    findings = totals.findings
    kind: FindingKind = "coherent_noise" if "coherent_noise" in findings else "excess_noise"
    if noise := findings.get("coherent_noise"):
        found = (
            f"noise holds events that run from trace to trace {_where(kind, totals)}, so "
            f"primaries lacks up to {percent(noise.size)} of the gained energy"
        )
    elif noise := findings.get("excess_noise"):
        found = (
            f"noise holds up to {percent(noise.size)} of the data's energy "
            f"{_where(kind, totals)}, far more than the random noise that was measured"
        )
    if noise:
        yield kind, f"{found}. {_to_denoise_less(job)}"
    if added := findings.get("energy_added"):
        yield (
            "energy_added",
            f"the subtraction added up to {percent(added.size)} to the energy "
            f"{_where('energy_added', totals)}, so the filters put in events that the data lack. "
            f"{_to_add_less(job)}",
        )
    if weak := findings.get("bounds_remove_less"):
        yield (
            "bounds_remove_less",
            f"the result keeps up to {percent(weak.size)} of what the first pass removed "
            f"{_where('bounds_remove_less', totals)}. {_to_remove_more(job)}",
        )


def _about_the_filters(job: Job, totals: Totals) -> _Warnings:
    findings = totals.findings
    if short := findings.get("too_few_taps"):
        yield (
            "too_few_taps",
            "the taps cannot hold the filters that the first pass found, which changes the "
            f"multiples by {percent(short.size)} of their energy at worst, "
            f"{_where('too_few_taps', totals)}. {_to_lengthen(job, short)}",
        )
    if lost := findings.get("removed_without_template"):
        advice = (
            "Set window.start below them, or lower strength"
            if job.method == "mlfbf"
            else f"Lengthen {job.method}.window, or set method to mlfbf"
        )
        yield (
            "removed_without_template",
            f"up to {percent(lost.size)} of the data's energy was subtracted where the templates "
            f"hold nothing, {_where('removed_without_template', totals)}. Those are primaries. "
            f"{advice}",
        )


def _to_lengthen(job: Job, short: Finding) -> str:
    if job.shapes_templates:
        return "Set taps to auto, or to 5 or more"
    given = _filter_bounds(job)
    cause = f"{given} in the files' units" if given else "penalties"
    advice = (
        f"With {cause} the templates are not shaped, so they need {short.better:.0f} taps or more"
    )
    return f"{advice}. {_IF_RELATIVE}" if given else advice


def _filter_bounds(job: Job) -> str:
    """Those of epsilon and lambda that are given, in words."""
    return " and ".join(f"bounds.{key}" for key in job.bounds.given if key != "beta")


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
    if _filter_bounds(job):
        return "Lower bounds.epsilon and bounds.lambda, or raise solver.max_iterations"
    return "Lower strength, and check the templates for spikes and for a gain unlike the data's"


def _to_remove_more(job: Job) -> str:
    if job.penalties:
        return "Lower penalties.tau or raise bounds.epsilon, or remove the penalties section"
    if (given := _filter_bounds(job)) and not job.shapes_templates:
        return _to_change(given, "raise")
    return (
        "Raise bounds.epsilon and bounds.lambda, or lower bounds.beta; `seisdemult estimate "
        "--relative` prints bounds that give the default's result"
    )


def _to_change(given: str, verb: str, *, is_relative: bool = False) -> str:
    advice = f"Set {given} to auto, or {verb} {'them' if ' and ' in given else 'it'}"
    return advice if is_relative else f"{advice}. {_IF_RELATIVE}"


def _to_keep_more(job: Job) -> str:
    name = job.first_pass.method if job.method == "mlfbf" else job.method
    if name in ("unary", "windowed"):
        key, usual = (
            ("first_pass.method", "smooth") if job.method == "mlfbf" else ("method", "mlfbf")
        )
        wider = " and raise windowed.traces" if name == "windowed" else ""
        return f"Lengthen {name}.window{wider}, or set {key} to {usual}"
    if job.penalties:
        return "Raise penalties.tau, or remove the penalties section"
    if given := _filter_bounds(job):
        return _to_change(given, "lower", is_relative=job.shapes_templates)
    if job.data_weight:
        return f"Lower strength from {job.strength:g} to {max(job.strength - 2, -3):g}"
    return "Set window.start below the primaries that matter, and check the templates"


def _about_the_whole(job: Job, totals: Totals) -> _Warnings:
    if (kept := totals.kept.share) is not None and kept < _LEAST_KEPT:
        yield (
            "dimmed",
            f"primaries keep only {percent(kept)} of their amplitude where the multiples are, by "
            f"a probe that was planted in {several(totals.kept.traces, 'trace')}. "
            f"{_to_keep_more(job)}",
        )
    if totals.non_finite:
        yield (
            "non_finite",
            f"{several(totals.non_finite, 'trace')}{_named('non_finite', totals)} had NaN or "
            "infinity in the data or a template, and passed through unchanged",
        )
    if totals.wild:
        yield (
            "wild",
            f"{several(totals.wild, 'trace')}{_named('wild', totals)} had an absurd sample, or a "
            "template far stronger than the data and the neighbours allow, and passed through "
            "unchanged. Edit or despike them to have their multiples removed",
        )
    if not totals.processed:
        yield "unchanged", "every trace passed through unchanged; check the window and the input"
    if totals.energy_after < _NEARLY_NOTHING * totals.energy_before:
        yield (
            "erased",
            "almost nothing is left of the data. Check that the templates hold only multiples",
        )
    elif totals.not_converged > _MANY_NOT_CONVERGED * totals.processed:
        yield (
            "not_converged",
            f"{_share(totals.not_converged, totals)}{_named('not_converged', totals)} did not "
            "converge; raise solver.max_iterations or solver.tolerance",
        )


def _path(job: Job, finding: Finding) -> str:
    return job.template_name(finding.template or 0)


def _share(traces: int, totals: Totals) -> str:
    return f"{traces:,} of {several(totals.processed, 'trace')}"


def _where(kind: str, totals: Totals, traces: int = 0) -> str:
    """The `traces` of a finding are known."""
    found = next((one.traces for name, one in totals.findings.items() if name == kind), traces)
    return f"in {_share(found, totals)}{_named(kind, totals)}"


def _named(kind: str, totals: Totals) -> str:
    """The gathers, or the traces if there is only one gather."""
    places = totals.where.get(kind)
    return f" (in {places.in_words(by_key=totals.gathers > 1)})" if places else ""
