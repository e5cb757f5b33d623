"""Brings a gather to the panels that the stages work on: without swell, decimated and padded."""

from dataclasses import dataclass

import numpy as np

from seisdemult.arrays import Flags, Floats
from seisdemult.separation.matching.guards.swell import without_swell
from seisdemult.separation.numerics.filtering import as_panel
from seisdemult.separation.numerics.scales import Scales

_REPEATED = 1 - 1e-5  # the correlation above which a template adds nothing to an earlier one
_NEGLIGIBLE = 1e-12  # of the peak; smaller samples would only breed slow denormal numbers


@dataclass(frozen=True)
class GatherToMatch:
    """Arrays with a peak of 1, at the data's own sampling."""

    data: Floats
    templates: Floats
    """(templates, traces, samples)"""
    live: Flags
    scales: Scales


def live_panel(gather: GatherToMatch) -> Floats:
    """The live mask, padded so that the last knot lies beyond all the samples."""
    return as_panel(gather.live[:, :: gather.scales.decimation], gather.scales.decimated().spacing)


def data_panel(gather: GatherToMatch) -> Floats:
    return _panel(gather.data * gather.live, gather.live, gather.scales) * live_panel(gather)


def template_panels(gather: GatherToMatch) -> dict[int, Floats]:
    """Each template that does not repeat an earlier one, by its number."""
    everywhere, templates = np.ones_like(gather.live), gather.templates
    return {j: _panel(templates[j], everywhere, gather.scales) for j in _distinct(templates)}


def restored(panel: Floats, gather: GatherToMatch) -> Floats:
    """A panel interpolated back to the data's sampling."""
    (traces, samples), decimation = gather.data.shape, gather.scales.decimation
    if decimation > 1:
        spikes = np.zeros((traces, panel.shape[1] * decimation), np.float32)
        spikes[:, ::decimation] = decimation * panel
        panel = gather.scales.lowpass().apply(spikes)
    return panel[:, :samples]


def _panel(traces: Floats, live: Flags, scales: Scales) -> Floats:
    samples = traces.shape[1]
    if scales.swell:
        traces = without_swell(as_panel(traces), as_panel(live), scales.period)[:, :samples]
    if scales.decimation > 1:
        traces = scales.lowpass().apply(as_panel(traces))[:, : samples : scales.decimation]
    panel = as_panel(traces, scales.decimated().spacing)
    return np.asarray(panel * (np.abs(panel) > _NEGLIGIBLE))


def _distinct(templates: Floats) -> list[int]:
    if len(templates) == 1:
        return [0]
    flat = templates.reshape(len(templates), -1).astype(np.float64)
    products = flat @ flat.T
    norms = np.sqrt(products.diagonal())
    repeats = np.tril(np.abs(products) > _REPEATED * np.outer(norms, norms), -1).any(axis=1)
    return [int(j) for j in np.flatnonzero(~repeats)]
