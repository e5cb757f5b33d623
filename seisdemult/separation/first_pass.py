"""The first pass, as filters on the taps that the solver works with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisdemult.arrays import Doubles, Floats
from seisdemult.config.lengths import samples_or_periods
from seisdemult.config.method import Method
from seisdemult.config.support import Support
from seisdemult.separation.baselines import comparison_shares
from seisdemult.separation.gather import Gather
from seisdemult.separation.matching import (
    Adapted,
    Match,
    Scales,
    Stages,
    match,
    measure_scales,
)
from seisdemult.separation.matching.leaked_primaries import find_leak
from seisdemult.separation.numerics.equations import TAPS
from seisdemult.separation.numerics.filtering import Fir, as_panel
from seisdemult.separation.numerics.scales import common_scales, power_spectrum
from seisdemult.solver import FilterModel

_MAX_SHIFT = 1.5  # periods, if it is automatic
_RIDGE = 1e-4  # keeps taps from growing huge for the sake of frequencies that are not there


@dataclass(frozen=True)
class FirstPass:
    """The multiples are `model.apply(filters)` plus `found.beyond_filters`, in normalised units.

    The model holds the shaped templates, or else the given ones, scaled so that the filters are in
    the files' units.
    """

    gather: Gather
    model: FilterModel
    filters: Doubles
    held: list[int]
    """The templates that the model holds. Shaped ones that are not in use would only be zeros."""
    lags: list[list[int]]
    """Of every template."""
    found: Match
    scales: Scales
    leaks: dict[int, int]
    """For each template that held primaries, the samples at the top that held nothing else."""

    @property
    def trace_deviation(self) -> float:
        return self.found.smoothness.trace_deviation if self.found.smoothness else 0.0

    @property
    def unknowns_per_trace(self) -> int:
        """How many numbers make up the filters of one trace."""
        return sum(one.coefficients[0].size for one in self.found.adapted.values())

    def shares(self) -> Floats:
        """(held templates, traces, samples): each one's part of the multiples."""
        shares = self.model.shares(self.filters)
        if (correction := self.found.beyond_filters) is None:
            return shares
        if len(shares) == 1:
            return shares + correction
        # The correction by dip is divided by the local power of each template's multiples.
        window = Fir.triangle(round(2 * self.scales.period))
        powers = np.array([window.apply_to_squares(as_panel(one)) for one in shares]) + 1e-30
        return np.asarray(
            shares + correction * (powers / powers.sum(axis=0))[..., : shares.shape[2]]
        )

    def in_full(self) -> Floats:
        """The multiples as they were found, before their filters were cut to the solver's taps."""
        supports = [Support(TAPS, -(TAPS // 2), spread=True)] * len(self.lags)
        whole = _on_solver_taps(
            self.gather, self.found, self.scales, self.leaks, Method(), supports
        )
        return np.asarray(whole.shares().sum(axis=0))

    def on_knots(self, spacing: int) -> tuple[FilterModel, Doubles]:
        """The model and the filters, with knots that far apart."""
        if spacing == self.model.spacing:
            return self.model, self.filters
        model = FilterModel(self.model.templates, [self.lags[j] for j in self.held], spacing)
        knots = np.minimum(np.arange(model.knots) * spacing, model.samples - 1)
        return model, self.model.expand(self.filters)[:, knots]

    def described(self, interval: float) -> dict[str, Any]:
        """What was chosen from the data, for the report; empty if no first pass was needed."""
        found = self.found
        if not found.alignments and not self.leaks:
            return {}
        templates: list[dict[str, Any]] = [
            {"used": j in found.adapted, "repeated": j not in found.alignments | self.leaks}
            for j in range(len(self.lags))
        ]
        for j, alignment in found.alignments.items():
            templates[j]["shift_s"] = alignment.shift * interval
            templates[j]["significance"] = alignment.significance
            templates[j]["trust"] = alignment.trust
            if alignment.shift_beyond:
                templates[j]["shift_beyond_s"] = alignment.shift_beyond * interval
        for j, length in self.leaks.items():
            templates[j]["holds_primaries_until_s"] = length * interval
        for j, adapted in found.adapted.items():
            templates[j]["gain_deviation"] = adapted.gain_deviation
            templates[j]["phase_deviation"] = adapted.phase_deviation
        described = {"frequency_hz": 1 / (self.scales.period * interval), "templates": templates}
        if found.smoothness:
            described["smoothness"] = {
                "time_s": found.smoothness.samples * interval,
                "traces": found.smoothness.traces,
                "trace_deviation": found.smoothness.trace_deviation,
            }
            described["freedom"] = float(found.freedom)
        if found.dips:
            described["dips"] = found.dips
        return described


def first_passes(
    gathers: Sequence[Gather],
    method: Method,
    supports: Sequence[Support],
    stages: Stages | None = None,
    progress: Callable[[int], None] = lambda _: None,
) -> list[FirstPass]:
    """The first pass of each of some neighbouring gathers. Its filters are zero if none is run.

    `progress` is called with each count of traces whose filters have been fitted.
    """
    if not gathers:
        return []
    stages = stages or Stages(
        neighbours=method.first_pass.neighbours,
        dips=method.first_pass.dips and method.shapes_templates,
    )
    measured = [measure_scales(one.data, one.templates) for one in gathers]
    leaks: list[dict[int, int]] = [{} for _ in gathers]
    found, scales = [Match() for _ in gathers], measured
    if method.runs_first_pass:
        if stages.leak_guard:
            cleaned = [_without_leaks(*pair) for pair in zip(gathers, measured, strict=True)]
            gathers, leaks = [one for one, _ in cleaned], [own for _, own in cleaned]
        found, scales = _match(gathers, measured, method, supports, stages, progress)
        again = [_without_useless(*each) for each in zip(gathers, found, measured, strict=True)]
        if again != measured:
            found, scales = _match(gathers, again, method, supports, stages, lambda _: None)
    each = zip(gathers, found, scales, leaks, strict=True)
    return [_on_solver_taps(*own, method, supports) for own in each]


def _without_useless(gather: Gather, found: Match, before: Scales) -> Scales:
    """Measure the scales again without the useless templates, which must not set the lengths."""
    if not (found.useless and found.adapted):
        return before
    scales = measure_scales(gather.data, np.delete(gather.templates, found.useless, 0))
    # Every template is matched again, and the swell guard needs all of them to be free of swell.
    return replace(scales, swell=scales.swell and before.swell)


def _without_leaks(gather: Gather, scales: Scales) -> tuple[Gather, dict[int, int]]:
    found = [find_leak(gather.data, template, scales) for template in gather.templates]
    leaks = {j: leak for j, leak in enumerate(found) if leak}
    if leaks:
        cleaned = [
            leaks[j].cleaned if j in leaks else one for j, one in enumerate(gather.templates)
        ]
        # The higher orders are no longer a part of a template that has been cleaned.
        parts = {j: one for j, one in gather.higher_orders.items() if j not in leaks}
        gather = replace(gather, templates=np.array(cleaned), higher_orders=parts)
    return gather, {j: leak.samples for j, leak in leaks.items()}


def _match(
    gathers: Sequence[Gather],
    scales: Sequence[Scales],
    method: Method,
    supports: Sequence[Support],
    stages: Stages,
    progress: Callable[[int], None],
) -> tuple[list[Match], list[Scales]]:
    """What is found in each gather, and the scales that were used for it."""
    used = common_scales(scales) if stages.neighbours else list(scales)
    if (name := method.first_pass.method) != "smooth":
        # The bounds need filters, so filters are fitted to the other method's multiples.
        gathers = [
            replace(one, data=comparison_shares(name, one, method, supports).sum(axis=0))
            for one in gathers
        ]
    limit, interval = method.first_pass.max_shift, gathers[0].interval
    max_shifts = [samples_or_periods(limit, interval, _MAX_SHIFT, one.period) for one in used]
    return match(gathers, used, stages, max_shifts, method.strength, progress), used


def _on_solver_taps(
    gather: Gather,
    found: Match,
    scales: Scales,
    leaks: dict[int, int],
    method: Method,
    supports: Sequence[Support],
) -> FirstPass:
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
            margin = (len(lags[j]) - TAPS) // 2
            spread = [np.pad(one.taps[:: scales.step], margin) for one in adapted.components]
            taps = np.array(spread)
        elif shaped:
            taps = _nearest_taps(adapted.components, lags[j], templates[held.index(j)])
        else:
            whole = [adapted.shaping.then(one) for one in adapted.components]
            taps = _nearest_taps(whole, lags[j], gather.templates[j]) / units[j]
        # The last knot of decimated samples may fall just short of the last sample.
        knots = np.minimum(np.arange(model.knots), adapted.coefficients.shape[1] - 1)
        filters[..., model.owners == held.index(j)] = adapted.coefficients[:, knots] @ taps
    return FirstPass(gather, model, filters, held, lags, found, scales, leaks)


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
