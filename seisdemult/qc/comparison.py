"""The page that flips between the results of several settings, all at one gain and clip."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import PurePath

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.qc import captions
from seisdemult.qc.document import (
    RASTER_BYTES,
    document,
    files_and_settings,
    how_to_use,
    link_to,
    notice,
)
from seisdemult.qc.embedding import Embedder
from seisdemult.qc.plots import Display, Plot
from seisdemult.qc.pointers import Lead
from seisdemult.qc.records import TraceSection

_ABOUT_THE_TABLE = (
    '<p class="about">The figures are of the gathers shown, and percentages are of the input\'s '
    "energy. More removed is not always better, since it may be primaries.</p>"
)


@dataclass(frozen=True)
class Variant:
    """One choice of the varied settings, and its figures by their labels.

    Attributes:
        leads: for some warnings, where their trouble first shows, and the column of its trace.
    """

    label: str
    figures: dict[str, str]
    warnings: Sequence[str]
    leads: Mapping[str, tuple[Lead, int]] = field(default_factory=dict)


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
    warnings = [
        f"{variant.label}: {warning}" for variant in variants for warning in variant.warnings
    ]
    parts, links, leads = [], [], {}
    for number, gather in enumerate(gathers, 1):
        anchor = f"gather-{number}"
        plot = comparison_plot(gather, labels, anchor)
        embedder = Embedder([plot], anchor, RASTER_BYTES / len(gathers))
        links.append((anchor, gather.title))
        for view, variant in enumerate(variants):
            for warning, (lead, column) in variant.leads.items():
                if lead.gather == number:
                    link = link_to([plot], anchor, lead, gather.section, column, view)
                    leads[f"{variant.label}: {warning}"] = link
        parts.append(
            f'<section id="{anchor}"><h2>{escape(gather.title)}</h2>'
            f"{embedder.figure(plot)}{embedder.samples()}</section>"
        )
    parts[:0] = [_table(variants), notice("warnings", warnings, leads), how_to_use()]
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
        kept.append(display.raster(f"Primaries: {label}", result))
        removed.append(display.raster(f"Removed: {label}", before - result))
        changed.append(display.raster(difference, result - results[0]))
    if labels[1:]:
        changed[0] = display.raster(f"Difference from {labels[1]}", results[0] - results[1])
    kept.append(display.raster("Input", before))
    removed.append(display.raster("Removed: nothing", nothing))
    changed.append(display.raster(difference, removed[0].values))
    subplots = [
        display.subplot(*frames, height=660, anchor=f"{name}-{panel}")
        for panel, frames in {"result": kept, "multiples": removed, "difference": changed}.items()
    ]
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
