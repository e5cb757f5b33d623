"""Brings a gather to the panels that the stages work on: without swell, decimated and padded."""

import numpy as np

from seisdemult.arrays import Flags, Floats
from seisdemult.separation.gather import Gather
from seisdemult.separation.matching.guards import without_swell
from seisdemult.separation.numerics.filtering import as_panel
from seisdemult.separation.numerics.scales import Scales

_REPEATED = 1 - 1e-5  # the correlation above which a template adds nothing to an earlier one
_NEGLIGIBLE = 1e-12  # of the peak; smaller samples would only breed slow denormal numbers


def panels(gather: Gather, scales: Scales) -> tuple[Floats, Floats, dict[int, Floats]]:
    """The data, the mask of live samples, and each distinct template by its number.

    All are padded so that the last knot lies beyond the samples. Traces that no template predicts
    are not live, since they would bias the fit.
    """
    usable = (gather.gate > 0) & np.asarray(gather.templates.any(axis=(0, 2)))[:, None]
    live = as_panel(usable[:, :: scales.decimation], scales.decimated().spacing)
    everywhere, templates = np.ones_like(usable), gather.templates
    return (
        _panel(gather.data * usable, usable, scales) * live,
        live,
        {j: _panel(templates[j], everywhere, scales) for j in _distinct(templates)},
    )


def restored(panel: Floats, samples: int, scales: Scales) -> Floats:
    """A panel interpolated back to the data's sampling."""
    if (decimation := scales.decimation) > 1:
        spikes = np.zeros((len(panel), panel.shape[1] * decimation), np.float32)
        spikes[:, ::decimation] = decimation * panel
        panel = scales.lowpass().apply(spikes)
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
