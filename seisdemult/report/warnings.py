"""Words the troubles of a whole run, with the gathers that have each."""

import re
from collections.abc import Iterable, Iterator

from seisdemult.config.job import Job
from seisdemult.report import advice
from seisdemult.report.totals import Totals
from seisdemult.report.troubles import TROUBLES
from seisdemult.wording import percent, several

_MANY_NOT_CONVERGED = 0.1  # of the processed traces
_LEAST_KEPT = 0.8  # of the primaries' amplitude; the defaults seldom keep less
_NEARLY_NOTHING = 1e-4  # of the energy
_SURELY_SWAPPED = 0.35  # of the energy of a template, above the first arrivals
_PHRASES = {
    "useless": "explains almost nothing",
    "spared": "seems to hold the first primaries",
    "non_finite": "had NaN or infinity",
    "wild": "had an absurd sample",
    "not_converged": "did not converge",
}
DIMMED = "primaries keep only"  # starts the warning that the probe draws


def closing_warnings(job: Job, totals: Totals) -> list[str]:
    """At most one for each kind of trouble and each template, however large the survey."""
    return list((outcome_warnings(job, totals) | dict(_about_the_whole(job, totals))).values())


def kinds_named(warnings: Iterable[str], totals: Totals) -> dict[str, str]:
    """For each warning that names gathers, its kind in `Totals.where`.

    It goes by the text, which is all that a report keeps of a warning.
    """
    kinds = {}
    for warning in warnings:
        named = [kind for kind in totals.where if _named(kind, totals) in warning]
        if worded := [kind for kind in named if _phrase(kind) in warning] or named:
            kinds[warning] = worded[0]
    return kinds


def outcome_warnings(job: Job, totals: Totals) -> dict[str, str]:
    """Those that no later trace can take back, by their kinds. A long run gives them at once."""
    findings, warnings = totals.findings, dict(_about_the_templates(job, totals))
    for kind, trouble in TROUBLES.items():
        if finding := findings.get(kind):
            opening = trouble.found.format(
                size=percent(abs(finding.size)),
                milliseconds=1e3 * abs(finding.size),
                template=job.template_name(finding.template or 0),
                where=_where(kind, totals, finding.traces),
            )
            warnings[kind] = f"{opening} {trouble.advice(job).format(better=finding.better)}"
    if "coherent_noise" in warnings:
        warnings.pop("excess_noise", None)  # which has the same cause and cure
    swapped = findings.get("swapped")
    if swapped and swapped.size > _SURELY_SWAPPED and 2 * swapped.traces > totals.processed:
        return {"swapped": warnings["swapped"]}  # the others follow from it, and would mislead
    return warnings


def _about_the_templates(job: Job, totals: Totals) -> Iterator[tuple[str, str]]:
    shifted = totals.findings.get("shift_beyond")
    for number, traces in sorted(totals.useless.items()):
        if not (shifted and shifted.template == number and shifted.traces >= traces):
            yield (
                f"useless {number}",
                f"template {job.template_name(number)} explains almost nothing "
                f"{_where(f'useless {number}', totals, traces)}. "
                f"{advice.to_make_useful(job, number)}",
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


def _about_the_whole(job: Job, totals: Totals) -> Iterator[tuple[str, str]]:
    if (kept := totals.kept.share) is not None and kept < _LEAST_KEPT:
        yield (
            "dimmed",
            f"{DIMMED} {percent(kept)} of their amplitude where the multiples are, by "
            f"a probe that was planted in {several(totals.kept.traces, 'trace')}. "
            f"{advice.to_keep_more(job)}",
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


def _phrase(kind: str) -> str:
    """Words that only the warning of this kind holds."""
    if kind in TROUBLES:
        return max(re.split("{.*?}", TROUBLES[kind].found), key=len)
    return _PHRASES.get(kind.split()[0], kind)


def _share(traces: int, totals: Totals) -> str:
    return f"{traces:,} of {several(totals.processed, 'trace')}"


def _where(kind: str, totals: Totals, traces: int) -> str:
    return f"in {_share(traces, totals)}{_named(kind, totals)}"


def _named(kind: str, totals: Totals) -> str:
    """The gathers, or the traces if there is only one gather."""
    places = totals.where.get(kind)
    return f" (in {places.in_words(by_key=totals.gathers > 1)})" if places else ""
