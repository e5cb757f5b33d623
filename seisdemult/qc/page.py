"""Puts the figures on one HTML page that needs no other file."""

import base64
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files
from pathlib import PurePath

from seisdemult.qc import captions
from seisdemult.qc.canvas import WIDTH, Display, Picture, flip_frames, house_style
from seisdemult.qc.captions import Caption
from seisdemult.qc.figures import HALF_PAGE, MOST_TEMPLATES, GatherFigures, survey_curves
from seisdemult.qc.records import Exhibit, Keeper, Survey

_PICTURE_BYTES = 10_000_000  # in all; they grow by a third as text
_SURVEY_PICTURES, _GATHER_PICTURES = 3, 6
_LONGEST_TEXT = 100_000
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def render(
    survey: Survey, exhibits: Sequence[Callable[[], Exhibit]], keep: Keeper | None = None
) -> bytes:
    """The page. Exhibits are fetched one at a time, so that only one is in memory."""
    share = _PICTURE_BYTES / (_SURVEY_PICTURES + _GATHER_PICTURES * len(exhibits))
    writer = _Writer(survey, share, keep)
    links, sections = [("survey", "Survey")], []
    with house_style():
        sections.append(writer.survey())
        for number, fetch in enumerate(exhibits, 1):
            exhibit = fetch()
            links.append((f"gather-{number}", exhibit.title))
            sections.append(writer.gather(exhibit, f"gather-{number}"))
    links.append(("settings", "Settings"))
    name = escape(PurePath(survey.files[0][0]).name)
    page = f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>QC of {name}</title>
<style>{_asset("page.css")}</style>
</head>
<body>
<nav>{"".join(f'<a href="#{anchor}">{escape(text)}</a>' for anchor, text in links)}
<button id="flip" type="button" aria-pressed="false">Showing <b>before</b> <kbd>F</kbd></button>
</nav>
<main>
<h1><small>Multiple subtraction QC</small>{name}</h1>
{"".join(_summary(survey))}
{"".join(sections)}
{_settings(survey)}
<footer>seisdemult {escape(survey.version)}</footer>
</main>
<script>{_asset("page.js")}</script>
</body>
</html>
"""
    return page.encode(errors="backslashreplace")  # a file's name need not be Unicode


class _Writer:
    def __init__(self, survey: Survey, most_bytes: float, keep: Keeper | None) -> None:
        self._survey, self._most_bytes, self._keep = survey, most_bytes, keep

    def survey(self) -> str:
        survey = self._survey
        frames = flip_frames(Display(survey.near), (WIDTH, 560), "survey-section", survey.after)
        return f"""<section id="survey">
<h2>Survey</h2>
<p class="about">{escape(survey.near_title)}</p>
{self._figure(frames, captions.NEAR)}
{self._figure([survey_curves(survey)], captions.CURVES)}
</section>"""

    def gather(self, exhibit: Exhibit, anchor: str) -> str:
        after = self._survey.after
        figures = GatherFigures(exhibit, self._survey, anchor)
        tags = "".join(f'<span class="tag">{escape(reason)}</span>' for reason in exhibit.reasons)
        names = [PurePath(name).name for name, _ in self._survey.files[1:]]
        listed = ", ".join(names[:MOST_TEMPLATES])
        unshown = " The others are not shown." * (len(names) > MOST_TEMPLATES)
        order = f"From left to right: {listed}.{unshown}" if names[1:] else ""
        return f"""<section id="{anchor}">
<h2>{escape(exhibit.title)}{tags}</h2>
<p class="about">{escape(exhibit.facts)}</p>
<div class="pair">
{self._figure(flip_frames(figures.display, HALF_PAGE, anchor, after), captions.FLIP)}
{self._figure([figures.leakage()], captions.LEAKAGE)}
</div>
{self._figure([figures.panels()], captions.PANELS, order)}
{self._figure([figures.periodicity()], captions.PERIODICITY)}
{self._figure([figures.close_up()], captions.CLOSE_UP, exhibit.close_up.remark)}
</section>"""

    def _figure(self, pictures: Sequence[Picture], caption: Caption, remark: str = "") -> str:
        """One picture, or two that flip."""
        images = "".join(map(self._image, pictures))
        if len(pictures) == 2:
            images = f'<div class="flip">{images}</div>'
            remark = "Click it, or press F, to flip."
        return f"""<figure>{images}<figcaption>
<p>{escape(caption.shows)} {escape(remark)}</p>
<p><b class="good">Good:</b> {escape(caption.good)}
<b class="bad">Bad:</b> {escape(caption.bad)}</p>
</figcaption></figure>"""

    def _image(self, picture: Picture) -> str:
        if self._keep:
            self._keep(f"{picture.name}.png", picture.png())
        data = base64.b64encode(picture.png(self._most_bytes)).decode()
        width, height = picture.image.size
        return (
            f'<img alt="{picture.name.replace("-", " ")}" width="{width}" height="{height}" '
            f'src="data:image/png;base64,{data}">'
        )


def _summary(survey: Survey) -> Iterator[str]:
    yield f'<dl class="facts">{_definitions(survey.facts)}</dl>'
    for kind, texts in (("warnings", survey.warnings), ("remarks", survey.remarks)):
        if texts:
            items = "".join(f"<li>{escape(text)}</li>" for text in texts)
            yield f'<aside class="{kind}"><h2>{kind.title()}</h2><ul>{items}</ul></aside>'
    if not survey.warnings:
        yield '<p class="about">No warnings.</p>'


def _settings(survey: Survey) -> str:
    texts = {"Settings used": survey.settings, "Textual header of the input": survey.header_text}
    blocks = "".join(
        f"<div><h3>{title}</h3><pre>{escape(text[:_LONGEST_TEXT])}</pre></div>"
        for title, text in texts.items()
        if text
    )
    return f"""<section id="settings">
<h2>Files and settings</h2>
<dl class="files">{_definitions(survey.files)}</dl>
<div class="pair">{blocks}</div>
</section>"""


def _definitions(pairs: Iterable[tuple[str, str]]) -> str:
    return "".join(f"<div><dt>{escape(a)}</dt><dd>{escape(b)}</dd></div>" for a, b in pairs)


def _asset(name: str) -> str:
    return files("seisdemult.qc").joinpath(name).read_text(encoding="utf-8")
