"""The page that flips between the results of several settings, all at one gain and clip."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from pathlib import PurePath

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.qc import captions
from seisdemult.qc.document import RASTER_BYTES, document, files_and_settings, how_to_use, notice
from seisdemult.qc.embedding import Embedder
from seisdemult.qc.plots import Display, Plot, Raster
from seisdemult.qc.records import TraceSection

_ABOUT_THE_TABLE = (
    '<p class="about">The figures are of the gathers shown, and percentages are of the input\'s '
    "energy. More removed is not always better, since it may be primaries.</p>"
)


@dataclass(frozen=True)
class Variant:
    """One choice of the varied settings, and its figures by their labels."""

    label: str
    figures: dict[str, str]
    warnings: Sequence[str]


@dataclass(frozen=True)
class ComparedGather:
    """A gather, and the primaries that each variant finds in it."""

    title: str
    section: TraceSection
    primaries: Sequence[Reals]


def render_comparison(
    variants: Sequence[Variant],
    gathers: Sequence[ComparedGather],
    files: Sequence[tuple[str, str]],
    settings: str,
) -> bytes:
    """`files` names and describes the inputs, and `settings` are those of the first variant."""
    labels = [variant.label for variant in variants]
    warnings = [f"{one.label}: {warning}" for one in variants for warning in one.warnings]
    parts, links = [_table(variants), notice("warnings", warnings), how_to_use()], []
    for number, gather in enumerate(gathers, 1):
        anchor = f"gather-{number}"
        plot = comparison_plot(gather, labels, anchor)
        embedder = Embedder([plot], anchor, RASTER_BYTES / len(gathers))
        links.append((anchor, gather.title))
        parts.append(
            f'<section id="{anchor}"><h2>{escape(gather.title)}</h2>'
            f"{embedder.figure(plot)}{embedder.samples()}</section>"
        )
    parts.append(files_and_settings(files, {f"Settings of {escape(labels[0])}": settings}))
    links.append(("settings", "Settings"))
    name = PurePath(files[0][0]).name
    return document("Comparison of settings", name, [*labels, "Input"], links, "".join(parts))


def comparison_plot(gather: ComparedGather, labels: Sequence[str], name: str) -> Plot:
    """The primaries, what was removed, and the difference from the first variant.

    The first variant itself is set against the second.

    Each panel has a frame for every variant, and then one for the input.
    """
    display = Display(gather.section, name)
    before = display.gained(gather.section.before)
    nothing = np.zeros_like(before)
    results = [display.gained(primaries) for primaries in gather.primaries]
    difference = f"Difference from {labels[0]}"
    kept, removed, changed = [], [], []
    for label, result in zip(labels, results, strict=True):
        kept.append(Raster(f"Primaries: {label}", result))
        removed.append(Raster(f"Removed: {label}", before - result))
        changed.append(Raster(difference, result - results[0]))
    if labels[1:]:
        changed[0] = Raster(f"Difference from {labels[1]}", results[0] - results[1])
    kept.append(Raster("Input", before))
    removed.append(Raster("Removed: nothing", nothing))
    changed.append(Raster(difference, removed[0].values))
    subplots = [display.subplot(*frames, height=660) for frames in (kept, removed, changed)]
    return Plot(name, captions.COMPARISON, subplots)


def _table(variants: Sequence[Variant]) -> str:
    head = "".join(f"<th>{escape(label)}</th>" for label in ["Settings", *variants[0].figures])
    rows = "".join(
        f"<tr><th>{escape(variant.label)}</th>"
        + "".join(f"<td>{escape(text)}</td>" for text in variant.figures.values())
        + "</tr>"
        for variant in variants
    )
    table = f"<table><thead><tr>{head}</tr></thead>{rows}</table>"
    return f'<div class="table">{table}</div>{_ABOUT_THE_TABLE}'
