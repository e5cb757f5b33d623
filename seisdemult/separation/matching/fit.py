"""What the stages take and return: the data, and the filters fitted to them so far."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from seisdemult.arrays import Doubles, Floats
from seisdemult.separation.matching.nonstationary import FilterPrior
from seisdemult.separation.matching.shaping import Shaping
from seisdemult.separation.numerics.equations import (
    COMPONENTS,
    Equations,
    normal_equations,
)
from seisdemult.separation.numerics.filtering import (
    Fir,
    filter_on_knots,
    weighted_dot,
)
from seisdemult.separation.numerics.scales import Scales
from seisdemult.separation.numerics.weighting import Weighting, variance_inflation


@dataclass(frozen=True)
class Stages:
    """The stages and guards that run. Benchmarks and tests switch them off to measure them."""

    nonstationary: bool = True
    lateral_prediction: bool = True
    statics: bool = True
    as_it_came: bool = True
    neighbours: bool = True
    dips: bool = True
    parts: bool = True
    trace_filters: bool = True

    leak_guard: bool = True
    swell_guard: bool = True
    odd_trace_guard: bool = True
    noise_floor: bool = True
    shrinkage_guard: bool = True
    burst_guard: bool = True


@dataclass(frozen=True)
class Observed:
    """The panel that templates are matched to, and how."""

    data: Floats
    live: Floats
    """1 for each sample that takes part, and 0 for the others."""
    scales: Scales
    caution: float
    """A factor on every variance inflation. Above 1 the filters are stiffer."""
    stages: Stages

    def inflation(
        self, residual: Floats, weights: Floats, templates: list[Floats], groups: Floats
    ) -> float:
        """The mean variance inflation of fits of `templates` to `residual`."""
        period = self.scales.period
        each = [variance_inflation(residual, weights, one, period, groups) for one in templates]
        return self.caution * sum(each) / len(each)


@dataclass(frozen=True)
class TemplateFit:
    """The multiples are the sum over the templates of `local filter * shaping * template`.

    A local filter is the identity plus `departures`, which are coefficients of `bases`.
    """

    observed: Observed
    weighting: Weighting
    templates: list[Floats]
    """Aligned, and multiplied by `trace_gains`."""
    shifts: tuple[int, ...]
    trace_gains: Floats
    shaping: Shaping
    shaped: list[Floats]
    bases: Floats
    """(templates, components, taps)"""
    departures: Floats
    """(templates, traces, knots, components)"""
    prior: FilterPrior
    residual: Floats
    inflation: float = 1.0
    """The variance inflation that the last iteration measured."""
    occam_penalty: float = 0.0
    trace_deviation: float = 0.0

    @cached_property
    def coefficients(self) -> Floats:
        """The local filters in terms of `bases`, shaped as `departures`."""
        coefficients = self.departures.copy()
        coefficients[..., 0] += 1
        return coefficients

    @cached_property
    def weights(self) -> Floats:
        return self.weighting.of(self.residual)

    @cached_property
    def multiples(self) -> Floats:
        return self.observed.data - self.residual

    @cached_property
    def residual_equations(self) -> Equations:
        return self.equations(self.residual, self.weights, self.shaped)

    def shares(self) -> list[Floats]:
        """Each template's part of the multiples."""
        return self.filtered(self.shaped, self.coefficients)

    def adapted(self, part: Floats) -> Floats:
        """What the filters of a lone template make of a part of that template."""
        taps, first_lag = self.shaping.filter(0)
        shaped = Fir(taps, first_lag + self.shifts[0]).apply(part * self.trace_gains[:, None])
        return self.filtered([shaped], self.coefficients)[0]

    def filtered(self, panels: list[Floats], coefficients: Floats) -> list[Floats]:
        """Each template's panel, under the local filters that have these coefficients."""
        filters = coefficients.reshape(len(panels), -1, COMPONENTS) @ self.bases
        filters = filters.reshape(*coefficients.shape[:3], -1)
        step, live = self.observed.scales.step, self.observed.live
        return [filter_on_knots(*pair, step, live) for pair in zip(panels, filters, strict=True)]

    def equations(self, target: Floats, weights: Floats, shaped: list[Floats]) -> Equations:
        return normal_equations(target, weights, shaped, self.bases, self.observed.scales)

    def by_template(self, values: Floats) -> Floats:
        """Values for the (traces, knots, unknowns) of the equations, shaped as `departures`."""
        return values.reshape(*values.shape[:2], -1, COMPONENTS).transpose(2, 0, 1, 3).copy()

    def with_shaping(self, taps: Doubles) -> Self:
        shaping = replace(self.shaping, taps=taps)
        shaped = [shaping.filter(j).apply(one) for j, one in enumerate(self.templates)]
        return replace(self, shaping=shaping, shaped=shaped).with_exact_residual()

    def with_exact_residual(self) -> Self:
        residual = self.observed.data
        for share in self.shares():
            residual = residual - share
        return replace(self, residual=residual)

    def relative_power(self, panel: Floats) -> float:
        """The mean of a panel's power over the local power of the residual."""
        return weighted_dot(panel, panel, self.weights) / (float(self.observed.live.sum()) or 1.0)

    def misfit(self, residual: Floats) -> float:
        """The summed log of a residual's local power, which is a negative log likelihood."""
        logs, live = np.log(self.weighting.of(residual) + 1e-30), self.observed.live
        return -weighted_dot(logs, live, live)
