"""Runs an estimator as the first pass, and puts its filters on the taps of the solver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisdemult.arrays import Doubles, Floats
from seisdemult.config.lengths import samples_or_periods
from seisdemult.config.method import Method
from seisdemult.config.support import Support
from seisdemult.separation.baselines.estimator import comparison_estimate
from seisdemult.separation.estimator import Estimate, Filters
from seisdemult.separation.gather import Gather
from seisdemult.separation.matching import Line, Tuning, fit_line, match
from seisdemult.separation.matching.components import TAPS
from seisdemult.separation.matching.leaked_primaries import without_leaks
from seisdemult.separation.numerics.filtering import Fir, as_panel
from seisdemult.separation.numerics.scales import Scales, measure_scales, power_spectrum
from seisdemult.solver import FilterModel

_MAX_SHIFT = 1.5  # periods, if it is automatic; under the two-way time of most water layers
_RIDGE = 1e-4  # keeps taps from growing huge for the sake of frequencies that are not there
# Keys that the report keeps from the gains by dip and the mask, which version 0.3 had.
_NO_DIP_GAINS = dict.fromkeys(("overlap", "over_chance", "unfitted")) | dict.fromkeys(
    ("freedom", "phase_freedom", "removed_by_mask"), 0.0
)


@dataclass(frozen=True)
class FirstPass:
    """An estimate, as the solver takes it.

    Attributes:
        model: holds the shaped templates, or else the given ones, scaled so that the filters are in
            the files' units.
        shares: (held templates, traces, samples): each one's part of the multiples. They are those
            of `filters`, and with shaped templates also what no filter along a trace can hold.
        held: the templates that the model holds. Shaped ones that are not in use would be zeros.
        lags: of every template.
        leaks: for each template that held primaries, the samples at the top that held only those.
    """

    gather: Gather
    estimate: Estimate
    model: FilterModel
    filters: Doubles
    shares: Floats
    held: list[int]
    lags: list[list[int]]
    leaks: dict[int, int]

    @property
    def scales(self) -> Scales:
        return self.estimate.scales

    @property
    def unknowns_per_trace(self) -> int:
        """How many numbers make up the filters of one trace."""
        return sum(filters.coefficients[0].size for filters in self.estimate.filters.values())

    @property
    def distrusted(self) -> list[int]:
        return [j for j, template in enumerate(self.estimate.templates) if template.trust == 0]

    def on_knots(self, spacing: int) -> tuple[FilterModel, Doubles]:
        """The model and the filters, with knots that far apart."""
        if spacing == self.model.spacing:
            return self.model, self.filters
        model = FilterModel(self.model.templates, [self.lags[j] for j in self.held], spacing)
        knots = np.minimum(np.arange(model.knots) * spacing, model.samples - 1)
        return model, self.model.expand(self.filters)[:, knots]

    def described(self) -> dict[str, Any]:
        """What was chosen from the data, for the report; empty if no first pass was needed."""
        estimate, interval = self.estimate, self.gather.interval
        if not estimate.templates:
            return {}
        described = {
            "frequency_hz": 1 / (self.scales.period * interval),
            "templates": [self._described_template(j) for j in range(len(self.lags))],
            "smoothness": None,
            "freedom": None,
            "dips": _NO_DIP_GAINS,
        }
        if smoothness := estimate.smoothness:
            described["smoothness"] = {
                "time_s": smoothness.samples * interval,
                "traces": smoothness.traces,
                "trace_deviation": smoothness.trace_deviation,
            }
        return described

    def _described_template(self, number: int) -> dict[str, Any]:
        template, interval = self.estimate.templates[number], self.gather.interval
        described = {
            "used": number in self.estimate.filters,
            "repeated": template.repeated,
            "shift_s": template.shift and template.shift * interval,
            "significance": template.significance,
            "trust": template.trust,
            "as_it_came": template.as_it_came,
            "gain_deviation": template.gain_deviation,
            "phase_deviation": template.phase_deviation,
        }
        if template.shift_beyond:
            described["shift_beyond_s"] = template.shift_beyond * interval
        if number in self.leaks:
            described["holds_primaries_until_s"] = self.leaks[number] * interval
        return described


def line_of(sample: Gather, method: Method, tuning: Tuning | None = None) -> Line:
    """What the smooth estimator finds in a sample of a line's traces."""
    tuning = _tuned_for(method, tuning)
    sample, scales, _ = _prepared(sample, tuning)
    return fit_line(sample, scales, _max_shift(method, sample, scales), tuning)


def first_pass(
    gather: Gather,
    line: Line | None,
    method: Method,
    supports: Sequence[Support],
    tuning: Tuning | None = None,
) -> FirstPass:
    """The first pass of a gather. Its filters are zero if the method runs none."""
    if not method.runs_first_pass:
        gather = gather.band_limited()
        return no_first_pass(
            gather, measure_scales(gather.data, gather.templates), method, supports
        )
    tuning = _tuned_for(method, tuning)
    given, (gather, scales, leaks) = gather, _prepared(gather, tuning, line)
    if gather.band:
        tuning = replace(tuning, local_inflation=tuning.local_inflation * _narrowing(given, gather))
    if method.first_pass.method == "smooth":
        estimate = match(gather, scales, line, _max_shift(method, gather, scales), tuning)
    else:
        estimate = comparison_estimate(gather, scales, method, supports)
    return _on_solver_taps(gather, estimate, leaks, method.shapes_templates, supports)


def no_first_pass(
    gather: Gather, scales: Scales, method: Method, supports: Sequence[Support]
) -> FirstPass:
    """Filters of zero, for a gather that is already within its band."""
    nothing = Estimate(np.zeros_like(gather.templates), {}, 0.0, scales, [])
    return _on_solver_taps(gather, nothing, {}, method.shapes_templates, supports)


def applied_to(
    first: FirstPass, templates: Floats, method: Method, supports: Sequence[Support]
) -> FirstPass:
    """The same filters on other templates, which are in the units of the gather's own."""
    estimate = replace(first.estimate, shares=first.estimate.adapt(templates))
    shaped = method.shapes_templates
    return _on_solver_taps(first.gather, estimate, first.leaks, shaped, supports, templates)


def as_matched(gather: Gather, method: Method, tuning: Tuning | None = None) -> Gather:
    """A gather as the first pass would take it, whether or not it is run on it."""
    if not method.runs_first_pass:
        return gather.band_limited()
    return _prepared(gather, _tuned_for(method, tuning))[0]


def _tuned_for(method: Method, tuning: Tuning | None) -> Tuning:
    """Dips and orders are in no filter along a trace, so they need the templates to be shaped."""
    tuning, shaped = tuning or Tuning(), method.shapes_templates
    return replace(
        tuning,
        data_weight=tuning.data_weight * method.data_weight,
        dips=tuning.dips and shaped and method.first_pass.dips,
        orders=tuning.orders and shaped and method.first_pass.dips,
    )


def _prepared(
    gather: Gather, tuning: Tuning, line: Line | None = None
) -> tuple[Gather, Scales, dict[int, int]]:
    """A gather in its band and with no primaries in its templates, its scales, and the leaks."""
    useful = line.useful if line else []

    def scales_of(gather: Gather) -> Scales:
        return measure_scales(gather.data, gather.templates[useful] if useful else gather.templates)

    scales = scales_of(gather)
    cleaned, leaks = without_leaks(gather, scales) if tuning.leak_guard else (gather, {})
    if gather.band:  # only now, since its ringing would hide the first arrivals
        cleaned = cleaned.band_limited()
        scales = scales_of(cleaned)
    return cleaned, replace(scales, swell=scales.swell and tuning.swell_guard), leaks


def _narrowing(given: Gather, limited: Gather) -> float:
    """A factor on the inflation, since a band leaves the fit fewer independent samples.

    It is 1 plus the share of the templates' energy that lies outside the band.
    """
    whole, inside = given.templates * (given.gate > 0), limited.within_band(limited.templates)
    return 2 - min(float(np.vdot(inside, inside) / (np.vdot(whole, whole) or 1)), 1)


def _max_shift(method: Method, gather: Gather, scales: Scales) -> int:
    limit = method.first_pass.max_shift
    return samples_or_periods(limit, gather.interval, _MAX_SHIFT, scales.period)


def _on_solver_taps(
    gather: Gather,
    estimate: Estimate,
    leaks: dict[int, int],
    shaped: bool,
    supports: Sequence[Support],
    others: Floats | None = None,
) -> FirstPass:
    """The taps suit the gather's templates. The model holds those, or else the `others`."""
    units, scales = gather.template_scales / gather.data_scale, estimate.scales
    given = gather.templates if others is None else others
    if shaped:
        held = sorted(estimate.filters) or [0]
        templates = np.stack([_shaped(given[j], estimate.filters.get(j)) for j in held])
    else:
        held = list(range(len(supports)))
        templates = (given * units[:, None, None]).astype(np.float32)
    lags = [
        [
            (support.first_lag + tap) * (scales.step if support.spread else 1)
            for tap in range(support.taps)
        ]
        for support in supports
    ]
    model = FilterModel(templates, [lags[j] for j in held], scales.spacing)
    filters = np.zeros(model.shape)
    for j, (shaping, components, coefficients) in estimate.filters.items():
        if shaped and supports[j].spread:
            taps = np.zeros((len(components), len(lags[j])))
            margin = (len(lags[j]) - TAPS) // 2
            taps[:, margin : margin + TAPS] = [
                component.taps[:: scales.step] for component in components
            ]
        elif shaped:
            template = _shaped(gather.templates[j], estimate.filters[j])
            taps = _nearest_taps(components, lags[j], template)
        else:
            whole = [shaping.then(component) for component in components]
            taps = _nearest_taps(whole, lags[j], gather.templates[j]) / units[j]
        # The last knot of decimated samples may fall just short of the last sample.
        knots = np.minimum(np.arange(model.knots), coefficients.shape[1] - 1)
        filters[..., model.owners == held.index(j)] = coefficients[:, knots] @ taps

    if shaped and all(support.spread for support in supports):  # these taps hold the filters
        shares = estimate.shares[held]
    else:
        shares = model.shares(filters)
        if shaped:
            spread = [Support(TAPS, -(TAPS // 2), spread=True)] * len(supports)
            exact = _on_solver_taps(gather, estimate, leaks, shaped, spread, others)
            shares += exact.shares - exact.model.shares(exact.filters)
    return FirstPass(gather, estimate, model, filters, shares, held, lags, leaks)


def _shaped(template: Floats, filters: Filters | None) -> Floats:
    if not filters:
        return np.zeros_like(template)
    return filters.shaping.apply(as_panel(template))[:, : template.shape[1]]


def _nearest_taps(filters: Sequence[Fir], lags: Sequence[int], template: Floats) -> Doubles:
    """For each filter, the taps at `lags` that do most nearly the same to the template."""
    wanted, longest = np.array(lags), max(len(fir.taps) + abs(fir.first_lag) for fir in filters)
    size = 2 * (template.shape[1] + longest + len(lags))
    correlation = np.fft.irfft(power_spectrum(template, size))
    ridge = (_RIDGE * correlation[0] + 1e-300) * np.eye(len(lags))
    right = [
        correlation[wanted[:, None] - fir.first_lag - np.arange(len(fir.taps))] @ fir.taps
        for fir in filters
    ]
    return np.linalg.solve(correlation[wanted[:, None] - wanted] + ridge, np.transpose(right)).T
