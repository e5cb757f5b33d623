"""What the QC page and the comparison share: one HTML file that needs no other."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from seisdemult.qc.embedding import KNEE, TOP, ZERO_CODE
from seisdemult.version import __version__

RASTER_BYTES = 8_000_000  # in all; they grow by a third as text

_LONGEST_TEXT = 100_000
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_SCRIPTS = ("axes.js", "rasters.js", "panel.js", "page.js")
_HELP = (
    "Click a figure that flips, or press F, for the next view. Drag a box to zoom in, drag with "
    "Shift to pan, and press Esc to see it all again. Lower the clip to see faint events."
)

SETTINGS_TITLE = "Settings used"

_LARGEST_PAGE = 32 << 20  # bytes
_SETTINGS = re.compile(f"<h3>{SETTINGS_TITLE}</h3><pre>([^<]*)</pre>".encode())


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
<footer>seisdemult {__version__}</footer>
</main>
<script>{"".join(map(_asset, _SCRIPTS))}</script>
</body>
</html>
"""
    return page.encode(errors="backslashreplace")  # a file's name need not be Unicode


def how_to_use() -> str:
    return f'<p class="about">{_HELP}</p>'


def notice(
    kind: str, texts: Sequence[str], anchors: Mapping[str, str] | None = None, title: str = ""
) -> str:
    """A box of warnings or of remarks, each with a link if it has an anchor; nothing for none."""
    if not texts:
        return ""
    links = {text: f' <a href="#{to}">Show the first</a>' for text, to in (anchors or {}).items()}
    items = "".join(f"<li>{escape(text)}{links.get(text, '')}</li>" for text in texts)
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


def shown_settings(path: str) -> dict[str, Any] | None:
    """Those of the run that the page shows; None if the file is no such page."""
    try:
        with Path(path).open("rb") as file:
            found = _SETTINGS.search(file.read(_LARGEST_PAGE))
        settings = yaml.safe_load(html.unescape(found[1].decode())) if found else None
    except (OSError, ValueError, yaml.YAMLError):
        return None
    return settings if isinstance(settings, dict) else None
