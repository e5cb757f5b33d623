"""The QC page of a run."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from pathlib import PurePath

from seisdemult.qc import figures
from seisdemult.qc.document import (
    RASTER_BYTES,
    SETTINGS_TITLE,
    document,
    files_and_settings,
    how_to_use,
    link_to,
    notice,
)
from seisdemult.qc.embedding import Embedder
from seisdemult.qc.plots import Plot
from seisdemult.qc.records import Exhibit, Keeper, Survey

_SHARE_COLOURS = (figures.AFTER, figures.MULTIPLES, figures.NOISE)


def render(
    survey: Survey, exhibits: Sequence[Callable[[], Exhibit]], keep: Keeper | None = None
) -> bytes:
    """The page. Exhibits are fetched one at a time, so that only one is in memory."""
    most_bytes = RASTER_BYTES / (len(exhibits) + len(survey.sections))
    links, sections, leads = [], [], {}
    if plots := figures.primaries_kept(survey):
        _save(plots, keep)
        links.append(("kept", "Primaries kept"))
        sections.append(_kept(plots))
        leads[survey.dimming] = '<a href="#kept">Show where</a>'
    plots = [*figures.survey_sections(survey), figures.survey_curves(survey)]
    _save(plots, keep)
    if len(survey.along.values) > 1:  # otherwise the one exhibit is the survey
        links.append(("survey", "Survey"))
        sections.append(_survey(survey, plots, most_bytes * len(survey.sections)))
    for number, fetch in enumerate(exhibits, 1):
        exhibit, anchor = fetch(), f"gather-{number}"
        plots = _gather_plots(exhibit, survey, anchor)
        _save(plots, keep)
        links.append((anchor, exhibit.title))
        for warning, lead in survey.leads.items():
            if lead.gather == number:
                leads[warning] = link_to(
                    plots, anchor, lead, exhibit.section, exhibit.worst.get(lead.kind)
                )
        sections.append(_gather(exhibit, plots, anchor, most_bytes))
    texts = {SETTINGS_TITLE: survey.settings, "Textual header of the input": survey.header_text}
    body = _summary(survey, leads) + "".join(sections) + files_and_settings(survey.files, texts)
    name = PurePath(survey.files[0][0]).name
    links.append(("settings", "Settings"))
    return document("Multiple subtraction QC", name, ["Before", "After"], links, body)


def _summary(survey: Survey, leads: Mapping[str, str]) -> str:
    tiles = "".join(
        f"<div><dt>{escape(fact.label)}</dt><dd>{escape(fact.value)}</dd>"
        f'<dd class="note">{escape(fact.note)}</dd></div>'
        for fact in survey.facts
    )
    bars = "".join(
        f'<dt>{escape(share.part)}</dt><dd>{escape(share.text)}</dd><dd class="bar">'
        f'<i style="width: {min(share.size, 1):.1%}; background: {colour}"></i></dd>'
        for share, colour in zip(survey.shares, _SHARE_COLOURS, strict=False)
    )
    if bars:
        bars = f'<div class="shares"><h2>Share of the input\'s energy</h2><dl>{bars}</dl></div>'
    bars += notice("parts", survey.parts, title="What each part did")
    warnings = notice("warnings", survey.warnings, leads) or '<p class="about">No warnings.</p>'
    remarks = notice("remarks", survey.remarks)
    return f'<dl class="facts">{tiles}</dl>{bars}{warnings}{remarks}{how_to_use()}'


def _kept(plots: Sequence[Plot]) -> str:
    embedder = Embedder(plots, "kept", RASTER_BYTES)
    return f"""<section id="kept">
<h2>Primaries kept</h2>
{"".join(map(embedder.figure, plots))}
{embedder.samples()}
</section>"""


def _survey(survey: Survey, plots: Sequence[Plot], most_bytes: float) -> str:
    embedder = Embedder(plots, "survey", most_bytes)
    return f"""<section id="survey">
<h2>Survey</h2>
<p class="about">{escape(survey.about_sections)}</p>
{"".join(map(embedder.figure, plots))}
{embedder.samples()}
</section>"""


def _gather_plots(exhibit: Exhibit, survey: Survey, anchor: str) -> list[Plot]:
    gather = figures.GatherFigures(exhibit, survey, anchor)
    templates = [PurePath(name).name for name, _ in survey.files[1:][: len(exhibit.templates)]]
    parts = gather.parts(templates)
    return [
        gather.flip(),
        gather.leakage(),
        parts,
        *gather.semblance(),
        gather.periodicity(),
        gather.close_up(),
        *gather.convergence(),
    ]


def _gather(exhibit: Exhibit, plots: Sequence[Plot], anchor: str, most_bytes: float) -> str:
    embedder = Embedder(plots, anchor, most_bytes)
    flip, leakage, *others = map(embedder.figure, plots)
    tags = "".join(f' <span class="tag">{escape(reason)}</span>' for reason in exhibit.reasons)
    return f"""<section id="{anchor}">
<h2>{escape(exhibit.title)}{tags}</h2>
<p class="about">{escape(exhibit.facts)}</p>
<div class="pair">{flip}{leakage}</div>
{"".join(others)}
{embedder.samples()}
</section>"""


def _save(plots: Sequence[Plot], keep: Keeper | None) -> None:
    if not keep:
        return
    from seisdemult.qc.pictures import pictures  # matplotlib is slow to load

    for plot in plots:
        for name, png in pictures(plot):
            keep(name, png)
