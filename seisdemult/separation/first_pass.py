"""The first pass, as filters on the taps that the solver works with."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisdemult.config.lengths import samples
from seisdemult.config.method import Method
from seisdemult.config.support import Support
from seisdemult.separation.baselines.shares import comparison_shares
from seisdemult.separation.gather import Floats, Gather
from seisdemult.separation.matching import (
    ALL_STAGES,
    Adapted,
    Match,
    Scales,
    Stages,
    match,
    measure_scales,
)
from seisdemult.separation.matching.numerics.filtering import Doubles, Fir, as_panel
from seisdemult.separation.matching.numerics.scales import power_spectrum
from seisdemult.solver import FilterModel

_CAUTION_PER_STRENGTH = 2.5
_RIDGE = 1e-4  # keeps taps from growing huge for the sake of frequencies that are not there


@dataclass(frozen=True)
class FirstPass:
    """Multiples, in the gather's normalised units, that are `model.apply(filters)`.

    The model holds either the shaped templates, or the given ones in such units that the filters
    are in those of the files.
    """

    model: FilterModel
    filters: Doubles
    held: list[int]
    """The templates that the model holds. Shaped ones that are not in use would only be zeros."""
    lags: list[list[int]]
    """Of every template."""
    found: Match
    scales: Scales

    @property
    def trace_deviation(self) -> float:
        return self.found.smoothness.trace_deviation if self.found.smoothness else 0.0

    @property
    def freedom(self) -> int:
        """How many numbers make up the filters of one trace."""
        return sum(one.coefficients[0].size for one in self.found.adapted.values())

    def shares(self) -> Floats:
        """(held templates, traces, samples): each one's part of the multiples."""
        return self.model.shares(self.filters)

    def on_knots(self, spacing: int) -> tuple[FilterModel, Doubles]:
        """The model and the filters, with knots that far apart."""
        if spacing == self.model.spacing:
            return self.model, self.filters
        model = FilterModel(self.model.templates, [self.lags[j] for j in self.held], spacing)
        knots = np.minimum(np.arange(model.knots) * spacing, model.samples - 1)
        return model, self.model.expand(self.filters)[:, knots]

    def described(self, scales: Scales, interval: float) -> dict[str, Any]:
        """What was chosen from the data, for the report; empty if no first pass was needed."""
        found = self.found
        if not found.alignments:
            return {}
        templates: list[dict[str, Any]] = [
            {"used": j in found.adapted, "repeated": j not in found.alignments}
            for j in range(len(self.lags))
        ]
        for j, alignment in found.alignments.items():
            templates[j]["shift_s"] = alignment.shift * interval
            templates[j]["significance"] = alignment.significance
        for j, length in found.leaky.items():
            templates[j]["holds_primaries_until_s"] = length * interval
        for j, adapted in found.adapted.items():
            templates[j]["gain_deviation"] = adapted.gain_deviation
            templates[j]["phase_deviation"] = adapted.phase_deviation
        described = {"frequency_hz": 1 / (scales.period * interval), "templates": templates}
        if found.smoothness:
            described["smoothness"] = {
                "time_s": found.smoothness.samples * interval,
                "traces": found.smoothness.traces,
                "trace_deviation": found.smoothness.trace_deviation,
            }
        return described


def first_passes(
    gathers: Sequence[Gather],
    method: Method,
    supports: Sequence[Support],
    stages: Stages = ALL_STAGES,
) -> list[FirstPass]:
    """The first pass of each of some neighbouring gathers."""
    passes = []
    for gather in gathers:
        first = first_pass(
            gather, measure_scales(gather.data, gather.templates), method, supports, stages
        )
        if first.found.useless and first.found.adapted:  # useless ones must not set the lengths
            useful = np.delete(gather.templates, first.found.useless, 0)
            first = first_pass(
                gather, measure_scales(gather.data, useful), method, supports, stages
            )
        passes.append(first)
    return passes


def first_pass(
    gather: Gather, scales: Scales, method: Method, supports: Sequence[Support], stages: Stages
) -> FirstPass:
    """Its filters are zero if every bound is given, which leaves it nothing to find."""
    found = (
        _match(gather, scales, method, supports, stages) if method.runs_first_pass else Match({})
    )
    units, shaped = gather.template_scales / gather.data_scale, method.shapes_templates
    if shaped:
        held = sorted(found.adapted) or [0]
        templates = np.stack([_shaped(gather.templates[j], found.adapted.get(j)) for j in held])
    else:
        held = list(range(len(supports)))
        templates = (gather.templates * units[:, None, None]).astype(np.float32)
    lags = [
        [(one.first_lag + tap) * (scales.step if one.spread else 1) for tap in range(one.taps)]
        for one in supports
    ]
    model = FilterModel(templates, [lags[j] for j in held], scales.spacing)
    filters = np.zeros(model.shape)
    for j, adapted in found.adapted.items():
        if shaped and supports[j].spread:
            taps = np.array([one.taps[:: scales.step] for one in adapted.components])
        elif shaped:
            taps = _nearest_taps(adapted.components, lags[j], templates[held.index(j)])
        else:
            whole = [adapted.shaping.then(one) for one in adapted.components]
            taps = _nearest_taps(whole, lags[j], gather.templates[j]) / units[j]
        # The last knot of thinned samples may fall just short of the last sample.
        knots = np.minimum(np.arange(model.knots), adapted.coefficients.shape[1] - 1)
        filters[..., model.owners == held.index(j)] = adapted.coefficients[:, knots] @ taps
    return FirstPass(model, filters, held, lags, found, scales)


def _match(
    gather: Gather, scales: Scales, method: Method, supports: Sequence[Support], stages: Stages
) -> Match:
    target, name = gather.data, method.first_pass.method
    if name != "smooth":  # bounds come from filters, so those multiples are fitted with some
        target = comparison_shares(name, gather, method, supports).sum(axis=0)
    predicted = np.asarray(gather.templates.any(axis=(0, 2)))  # other traces would only mislead
    return match(
        target,
        gather.templates,
        (gather.gate > 0) & predicted[:, None],
        scales,
        max_shift=samples(method.first_pass.max_shift, gather.interval),
        caution=_CAUTION_PER_STRENGTH**-method.strength,
        stages=stages,
    )


def _shaped(template: Floats, adapted: Adapted | None) -> Floats:
    if not adapted:
        return np.zeros_like(template)
    return adapted.shaping.apply(as_panel(template))[:, : template.shape[1]]


def _nearest_taps(filters: Sequence[Fir], lags: Sequence[int], template: Floats) -> Doubles:
    """For each filter, the taps at `lags` that do most nearly the same to the template."""
    own, longest = np.array(lags), max(len(one.taps) + abs(one.first_lag) for one in filters)
    size = 2 * (template.shape[1] + longest + len(lags))
    correlation = np.fft.irfft(power_spectrum(template, size))
    normal = correlation[own[:, None] - own] + (_RIDGE * correlation[0] + 1e-300) * np.eye(len(own))
    right = [
        correlation[own[:, None] - one.first_lag - np.arange(len(one.taps))] @ one.taps
        for one in filters
    ]
    return np.linalg.solve(normal, np.transpose(right)).T
