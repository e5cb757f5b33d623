"""What the QC page and the comparison share: one HTML file that needs no other."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files

from seisdemult.qc.embedding import KNEE, TOP, ZERO_CODE
from seisdemult.qc.plots import Plot
from seisdemult.qc.pointers import Lead
from seisdemult.qc.records import TraceSection
from seisdemult.version import __version__

RASTER_BYTES = 8_000_000  # in all; they grow by a third as text

_LONGEST_TEXT = 100_000
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_SCRIPTS = ("axes.js", "rasters.js", "panel.js", "page.js", "printing.js")
_HELP = (
    "Click a figure that flips, or press F, for the next view. Drag a box to zoom in, and drag "
    "with Shift to pan. Or point at a figure, or reach it with Tab: I and O then zoom in and out, "
    "and the arrows pan. Esc shows it all again. Lower the clip to see faint events."
)
SETTINGS_TITLE = "Settings used"


def document(
    kind: str, name: str, views: Sequence[str], links: Sequence[tuple[str, str]], body: str
) -> bytes:
    """A page about the file `name`.

    `views` names the frames of the figures that flip, and `links` has the anchor and the text of
    each section.
    """
    buttons = "".join(
        f'<button type="button" class="view" aria-pressed="false">{escape(view)}</button>'
        for view in views
    )
    page = f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(kind)}: {escape(name)}</title>
<style>{_asset("page.css")}</style>
</head>
<body data-knee="{KNEE}" data-top="{TOP}" data-zero-code="{ZERO_CODE}">
<nav>
<div class="links">{"".join(f'<a href="#{to}">{escape(text)}</a>' for to, text in links)}</div>
<div class="controls">
<div class="views">{buttons}</div>
<label>Clip <input id="clip" type="range" min="-5" max="2" step="0.25" value="0"
autocomplete="off"><output id="clip-value">100 %</output></label>
<button type="button" id="unzoom" disabled>Zoom out</button>
</div>
</nav>
<main>
<h1><small>{escape(kind)}</small>{escape(name)}</h1>
<noscript><aside class="warnings">The figures need JavaScript. `seisdemult qc --png` saves them as
files.</aside></noscript>
{body}
<output id="readout" hidden></output>
<footer>seisdemult {__version__}</footer>
</main>
<script>{"".join(map(_asset, _SCRIPTS))}</script>
</body>
</html>
"""
    return page.encode(errors="backslashreplace")  # a file's name need not be Unicode


def how_to_use() -> str:
    return f'<p class="about help">{_HELP}</p>'


def link_to(
    plots: Sequence[Plot],
    stem: str,
    lead: Lead,
    section: TraceSection,
    column: int | None,
    view: int | None = None,
) -> str:
    """To the panel of a gather that shows a trouble, and to a trace in it, by its axis's number."""
    anchors = {subplot.anchor for plot in plots for subplot in plot.subplots}
    template = lead.kind.partition(" ")[2] or "0"
    wanted = (f"{stem}-{name}" for name in (lead.panel, f"{lead.panel}-{template}", "multiples"))
    anchor = next((name for name in wanted if name in anchors), stem)
    data = "" if view is None else f' data-view="{view}"'
    if column is None:
        return f'<a href="#{anchor}"{data}>Show the first</a>'
    if not anchor.endswith("convergence"):  # whose axis counts iterations
        data += f' data-column="{column}"'
    place = escape(f"{section.across.name} {section.across.values[column]}")
    return f'<a href="#{anchor}"{data}>Show the first, at {place}</a>'


def notice(kind: str, texts: Sequence[str], links: Mapping[str, str] = {}, title: str = "") -> str:
    """A box of warnings or of remarks, each with its link if it has one; nothing for none."""
    if not texts:
        return ""
    items = "".join(f"<li>{escape(text)} {links.get(text, '')}</li>" for text in texts)
    return f'<aside class="{kind}"><h2>{title or kind.title()}</h2><ul>{items}</ul></aside>'


def files_and_settings(inputs: Iterable[tuple[str, str]], texts: dict[str, str]) -> str:
    """The last section: each input's name and description, then texts under their titles."""
    listed = "".join(
        f"<div><dt>{escape(name)}</dt><dd>{escape(about)}</dd></div>" for name, about in inputs
    )
    blocks = "".join(
        f"<div><h3>{title}</h3><pre>{escape(text[:_LONGEST_TEXT])}</pre></div>"
        for title, text in texts.items()
        if text
    )
    return f"""<section id="settings">
<h2>Files and settings</h2>
<dl class="files">{listed}</dl>
<div class="pair">{blocks}</div>
</section>"""


def _asset(name: str) -> str:
    return files("seisdemult.qc").joinpath(name).read_text(encoding="utf-8")
