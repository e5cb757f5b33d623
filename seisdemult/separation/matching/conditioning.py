"""Brings a gather to the panels that the stages work on: without swell, decimated and padded.

Swell and a bias fill the gaps between primaries, where the multiples are measured best. Data and
templates lose them alike, for the fit only, so the filters stay the same.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisdemult.arrays import Doubles, Flags, Floats
from seisdemult.screening import without_swell
from seisdemult.separation.gather import Gather
from seisdemult.separation.matching.lateral_prediction import template_noise
from seisdemult.separation.matching.tuning import Tuning
from seisdemult.separation.numerics.filtering import as_panel, weighted_dot
from seisdemult.separation.numerics.scales import Scales
from seisdemult.separation.numerics.weighting import Weighting

SUM = -1  # stands among the numbers of the templates for their sum, in the files' units
_REPEATED = 1 - 1e-5  # the correlation above which a template adds nothing to an earlier one
_TUNED_PERIOD = 14  # samples; the inflations suit data up to this period, and grow with it beyond
_FEWEST_AVERAGED = 4  # traces; with fewer, the local power is measured over a longer window
_TUNED_TRACES = 32  # narrower gathers repeat their primaries in fewer traces
_NARROW_POWER = 0.6  # of their width, by which their inflations fall; set on single traces
_NEGLIGIBLE = 1e-12  # of the peak; smaller samples would only breed slow denormal numbers


@dataclass(frozen=True)
class Panels:
    """A gather as the stages take it. Each panel is (traces, samples).

    Attributes:
        live: 1 for each sample that takes part in the fit, and 0 for the others.
        templates: each distinct one by its number. If there are several, also their `SUM`.
        units: the factor that takes each template to the data's units, as it came.
        higher_orders: for some templates, by number, the part that is not of the first order.
        scales: the lengths, in the panels' own samples.
        redundancy: the factor on every variance inflation, for the sampling of the panels.
    """

    data: Floats
    live: Floats
    templates: dict[int, Floats]
    units: dict[int, float]
    higher_orders: dict[int, Floats]
    scales: Scales
    redundancy: float

    def units_of(self, numbers: Sequence[int]) -> Doubles:
        return np.array([self.units[j] for j in numbers])

    def weighting(self, numbers: Sequence[int], tuning: Tuning) -> Weighting:
        """The weighting for a fit of these templates.

        Least squares shrinks a filter by the share of random noise in its template. That share is
        largest where the data are quiet, so the noise sets a floor under the local power.
        """
        noise = sum(
            template_noise(self.templates[j], self.live, self.scales) * self._squared_gain(j)
            for j in numbers
        )
        window, floors = (
            tuning.power_window * max(_FEWEST_AVERAGED / len(self.data), 1),
            (tuning.power_floor, tuning.noise_floor * noise),
        )
        return Weighting(self.data, self.live, self.scales.period, window, *floors)

    def _squared_gain(self, number: int) -> float:
        """The power of the data over that of a template, where the template is strong."""
        template = self.templates[number]
        power = template * template
        predicted = weighted_dot(template, template, power)
        return weighted_dot(self.data, self.data, power) / (predicted + 1e-300)


def condition(gather: Gather, scales: Scales, numbers: Sequence[int]) -> Panels:
    """The panels of the data and of these templates, padded to just beyond the last knot.

    Traces that no template predicts are not live, since they would bias the fit.
    """
    usable = (gather.gate > 0) & np.asarray(gather.templates.any(axis=(0, 2)))[:, None]
    live = as_panel(usable[:, :: scales.decimation], scales.decimated().spacing)
    data, everywhere = _panel(gather.data * usable, usable, scales) * live, np.ones_like(usable)
    templates = {j: _panel(gather.templates[j], everywhere, scales) for j in numbers}
    units = {j: float(gather.template_scales[j] / gather.data_scale) for j in numbers}
    if len(numbers) > 1:
        units[SUM] = largest = max(units.values())
        templates[SUM] = np.sum([np.float32(units[j] / largest) * templates[j] for j in numbers], 0)
    higher_orders = {
        j: _panel(part, everywhere, scales) for j, part in gather.higher_orders.items()
    }
    redundancy = max(scales.period / _TUNED_PERIOD, 1) / scales.decimation
    redundancy *= min(max(len(data), 2) / _TUNED_TRACES, 1) ** _NARROW_POWER
    return Panels(data, live, templates, units, higher_orders, scales.decimated(), redundancy)


def restored(panel: Floats, samples: int, scales: Scales) -> Floats:
    """A panel interpolated back to the data's sampling, with that many samples."""
    if (decimation := scales.decimation) > 1:
        spikes = np.zeros((len(panel), panel.shape[1] * decimation), np.float32)
        spikes[:, ::decimation] = decimation * panel
        panel = scales.lowpass().apply(spikes)
    return panel[:, :samples]


def distinct(templates: Floats) -> list[int]:
    """The numbers of the (templates, traces, samples) that are no scaled copy of an earlier one."""
    if len(templates) == 1:
        return [0]
    flat = templates.reshape(len(templates), -1).astype(np.float64)
    products = flat @ flat.T
    norms = np.sqrt(products.diagonal())
    repeats = np.tril(np.abs(products) > _REPEATED * np.outer(norms, norms), -1).any(axis=1)
    return [int(j) for j in np.flatnonzero(~repeats)]


def _panel(traces: Floats, live: Flags, scales: Scales) -> Floats:
    samples = traces.shape[1]
    if scales.swell:
        traces = without_swell(traces, live, scales.period)
    if scales.decimation > 1:
        traces = scales.lowpass().apply(as_panel(traces))[:, : samples : scales.decimation]
    panel = as_panel(traces, scales.decimated().spacing)
    return np.asarray(panel * (np.abs(panel) > _NEGLIGIBLE))
