"""Brings a gather to the panels that the stages work on: without swell, decimated and padded.

Swell and a bias fill the gaps between primaries, where the multiples are measured best. Data and
templates lose them alike, for the fit only, so the filters stay the same.
"""

from dataclasses import dataclass, replace

import numpy as np

from seisdemult.arrays import Flags, Floats
from seisdemult.screening import without_swell
from seisdemult.separation.gather import Gather
from seisdemult.separation.matching.alignment import Aligner
from seisdemult.separation.matching.fit import Observed, Stages
from seisdemult.separation.numerics.filtering import as_panel
from seisdemult.separation.numerics.scales import Scales

SUM = -1  # stands among the numbers of the templates for their sum, in the files' units
_REPEATED = 1 - 1e-5  # the correlation above which a template adds nothing to an earlier one
_NEGLIGIBLE = 1e-12  # of the peak; smaller samples would only breed slow denormal numbers


@dataclass(frozen=True)
class Conditioned:
    """A gather as the stages take it.

    Attributes:
        templates: each distinct one by its number. If there are several, also their `SUM`.
        units: the factor that takes each template to the data's units, as it came.
        higher_orders: for some templates, by number, the part that is not of the first order.
        max_shift: the largest bulk shift that is looked for, in the panels' samples.
    """

    observed: Observed
    templates: dict[int, Floats]
    units: dict[int, float]
    higher_orders: dict[int, Floats]
    max_shift: int

    def aligner(self, residual: Floats) -> Aligner:
        return Aligner(residual, self.observed.live, self.observed.scales.period, self.max_shift)


def condition(
    gather: Gather, scales: Scales, stages: Stages, caution: float, max_shift: int
) -> Conditioned:
    """The panels are padded so that the last knot lies beyond the samples.

    Traces that no template predicts are not live, since they would bias the fit.
    """
    scales = scales if stages.swell_guard else replace(scales, swell=False)
    usable = (gather.gate > 0) & np.asarray(gather.templates.any(axis=(0, 2)))[:, None]
    live = as_panel(usable[:, :: scales.decimation], scales.decimated().spacing)
    data, everywhere = _panel(gather.data * usable, usable, scales) * live, np.ones_like(usable)
    templates = {
        j: _panel(gather.templates[j], everywhere, scales) for j in _distinct(gather.templates)
    }
    units = {j: float(gather.template_scales[j] / gather.data_scale) for j in templates}
    if len(templates) > 1 and all(one.any() for one in templates.values()):
        units[SUM] = largest = max(units.values())
        templates[SUM] = np.sum(
            [np.float32(units[j] / largest) * one for j, one in templates.items()], axis=0
        )
    return Conditioned(
        Observed(data, live, scales.decimated(), caution, stages),
        templates,
        units,
        {j: _panel(one, everywhere, scales) for j, one in gather.higher_orders.items()},
        max_shift // scales.decimation,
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
        traces = without_swell(traces, live, scales.period)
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
