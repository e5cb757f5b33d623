"""Fits the shaping and the local filters in turn, weighting each round by the last residual."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.detail import fit_detail, neighbourhoods
from seisdemult.separation.matching.equations import (
    TAPS,
    Equations,
    local_basis,
    normal_equations,
)
from seisdemult.separation.matching.filtering import Fir, filter_on_knots, weighted_dot
from seisdemult.separation.matching.prediction import FEWEST_TRACES, LateralPrediction
from seisdemult.separation.matching.scales import Scales
from seisdemult.separation.matching.shaping import Shaping
from seisdemult.separation.matching.statics import fit_statics, odd_gains
from seisdemult.separation.matching.surface import Surface, hats
from seisdemult.separation.matching.template_noise import squared_gain, template_noise
from seisdemult.separation.matching.weighting import Weighting, redundancy

_MOST_PREDICTING_ROUNDS = 6
_SETTLED = 0.004  # a round's change to the multiples, over their own power
_SHRUNK = 0.15  # the share of the multiples that is left in the residual
_POWER_PERIODS = 1.1
_USUAL_COMPONENTS = 3
_LARGE_DELAY = 0.9  # radians; once the phase strays this far, every component is fitted
_GROUP_TRACES = 16
_NOISE_FLOOR = 10.0  # no residual is taken to be quieter than this times the templates' noise
_NOISE_SHARE = 0.03  # the most noise that may be in what the prediction leaves of a template
# Factors on the measured redundancy, set by trial. That of the surface grows with the traces,
# since the primaries of other groups are alike too. That of the detail is low, since the surface
# has already taken most of the chance correlation that the measure counts.
_SHAPING_CAUTION, _DETAIL_CAUTION = 0.9, 0.42
_SURFACE_CAUTION, _MOST_SURFACE_CAUTION = 0.7, 2.1


class Target(NamedTuple):
    """The panel that templates are matched to."""

    data: Floats
    usable: Floats
    scales: Scales
    caution: float


class Rounds:
    """The multiples are the sum, over the templates, of `local filter * shaping * template`,
    times `trace_gains`.

    A local filter is the identity plus `_departures`, which are coefficients of `bases`. Making
    an instance does the fit. `earlier` fits of each template alone give the local filters a start.
    `residual` leaves out each trace's detail, which would blur a comparison of templates.
    """

    def __init__(
        self, target: Target, templates: list[Floats], earlier: Sequence["Rounds"] = ()
    ) -> None:
        self._data, self._usable, self._scales, self._caution = data, usable, scales, _ = target
        self._templates = templates
        self._noises = [template_noise(one, usable, scales) for one in templates]
        noise = float(np.dot(self._noises, [squared_gain(data, one) for one in templates]))
        floor = _NOISE_FLOOR * noise
        self._weighting = Weighting(data, usable, scales.period, _POWER_PERIODS, floor)
        count, (traces, samples) = len(templates), data.shape
        self._groups = hats(traces, _GROUP_TRACES)
        self._shaping, self.surface = Shaping(count, scales.period), Surface(count, traces)
        self.shaped: list[Floats] = []
        self.residual, self.detail_deviation = data, 0.0
        self.trace_gains = np.ones(traces, np.float32)
        self.bases: Floats = np.zeros((count, TAPS, TAPS), np.float32)
        self._components: int = max((one._components for one in earlier), default=_USUAL_COMPONENTS)
        knots = samples // scales.spacing + 1
        self._departures: Floats = np.zeros((count, traces, knots, TAPS), np.float32)
        if earlier:
            self.bases = np.concatenate([one.bases for one in earlier])
            self._departures = np.concatenate([one._departures for one in earlier])
        self._run(earlier[0].weights() if earlier else None)

    def shaping(self, template: int) -> Fir:
        return self._shaping.filter(template)

    def coefficients(self) -> Floats:
        """(templates, traces, knots, components): the local filters, in terms of `bases`."""
        coefficients = self._departures.copy()
        coefficients[..., 0] += 1
        return coefficients

    def shares(self) -> list[Floats]:
        """Each template's part of the multiples."""
        return self._filtered(self.shaped, self.coefficients())

    def weights(self) -> Floats:
        return self._weighting.of(self.residual)

    def misfit(self, residual: Floats) -> float:
        """The log of a residual's local power, summed: minus the log of a likelihood."""
        logs = np.log(self._weighting.of(residual) + 1e-30)
        return -weighted_dot(logs, self._usable, self._usable)

    def redundancy(self, weights: Floats, panel: Floats) -> float:
        """That of the residual, for a fit of `panel` to it."""
        return self._redundancy(self.residual, weights, [panel], self._groups)

    def _run(self, first_weights: Floats | None) -> None:
        # The first two rounds predict nothing: their residual still holds the multiples.
        self._round(_unchanged, first_weights)
        self._round(_unchanged)
        self._mend_odd_traces()
        settled = _SETTLED / len(self._templates) ** 3  # templates trade shares in small steps
        predicting = True
        for _ in range(_MOST_PREDICTING_ROUNDS):
            before, weights = self.residual, self.weights()
            self._round(self._prediction_error(weights) if predicting else _unchanged)
            if predicting and self._has_shrunk(before, weights):
                predicting = False
                continue
            change, multiples = before - self.residual, self._data - self.residual
            if np.vdot(change, change) <= settled * np.vdot(multiples, multiples):
                break
        self._add_detail()

    def _round(self, whiten: Callable[[Floats], Floats], weights: Floats | None = None) -> None:
        """The residual is exact. Its derivatives take the slowly changing filters to commute."""
        first, residual = not self.bases.any(), whiten(self.residual)
        weights = self._weighting.of(residual) if weights is None else weights
        adapted = self._templates if first else self._filtered(self._templates, self.coefficients())
        adapted = [whiten(one) for one in adapted]
        chance = self._redundancy(residual, weights, adapted, self._groups)
        residual = self._shaping.improve(residual, weights, adapted, chance * _SHAPING_CAUTION)
        self.shaped = [self.shaping(j).apply(one) for j, one in enumerate(self._templates)]

        weights = self._weighting.of(residual)
        shaped = [whiten(one) for one in self.shaped]
        if first:
            root = np.sqrt(weights)
            self.bases[:] = [local_basis(one * root, self._scales.step) for one in shaped]
        target = sum(self._filtered(shaped, self._departures), residual)
        caution = min(_SURFACE_CAUTION * len(self._data) ** 0.3, _MOST_SURFACE_CAUTION)
        equations = self._equations(target, weights, shaped)
        fitted = self.surface.fit(equations, chance * caution)
        self._departures = self._by_template(fitted)
        if max(delay for _, delay in self.surface.deviations) > _LARGE_DELAY:
            self._components = TAPS
        self._move_gains_to_shaping(equations)
        self._update_residual()

    def _mend_odd_traces(self) -> None:
        """Or lateral prediction would spread their misfit to their neighbours."""
        self.trace_gains = odd_gains(self.residual, self._data - self.residual, self.weights())
        if (self.trace_gains != 1).any():
            self._templates = [one * self.trace_gains[:, None] for one in self._templates]
            self.shaped = [one * self.trace_gains[:, None] for one in self.shaped]
            self._update_residual()

    def _prediction_error(self, weights: Floats) -> Callable[[Floats], Floats]:
        if len(self._data) < FEWEST_TRACES:
            return _unchanged
        prediction = LateralPrediction(self.residual, weights, self._scales)
        for template, noise in zip(self._templates, self._noises, strict=True):
            error = prediction.error(template, self._usable)
            if noise * weights.sum() > _NOISE_SHARE * weighted_dot(error, error, weights):
                return _unchanged
        return lambda panel: prediction.error(panel, self._usable)

    def _has_shrunk(self, before: Floats, weights: Floats) -> bool:
        """Whether the last round lost multiples. Prediction does that to a template whose errors
        change from trace to trace, since it leaves little of the template but those errors."""
        multiples = self._data - self.residual
        missed = weighted_dot(self.residual, multiples, weights)
        found = weighted_dot(multiples, multiples, weights)
        return missed > _SHRUNK * found and self.misfit(self.residual) > self.misfit(before)

    def _add_detail(self) -> None:
        weights, groups = self.weights(), neighbourhoods(len(self._data))
        chance = self._redundancy(self.residual, weights, self.shaped, groups)
        equations = self._equations(self.residual, weights, self.shaped)
        own = self.coefficients()[..., : self._components]
        filters = np.concatenate(own, axis=-1)
        if (statics := fit_statics(equations, filters, self._components)) is not None:
            self._departures += self._by_template(statics)
            self._update_residual()
            equations = self._equations(self.residual, self.weights(), self.shaped)
        gains = np.sqrt(np.einsum("jtkc,jtkc->tkj", own, own)).repeat(self._components, axis=-1)
        detail, self.detail_deviation = fit_detail(
            equations, gains, chance * _DETAIL_CAUTION, self.surface.straying
        )
        self._departures += self._by_template(detail)

    def _update_residual(self) -> None:
        self.residual = self._data
        for share in self.shares():
            self.residual = self.residual - share

    def _filtered(self, panels: list[Floats], coefficients: Floats) -> list[Floats]:
        count, traces, knots, _ = coefficients.shape
        filters = coefficients.reshape(count, -1, TAPS) @ self.bases
        return [
            filter_on_knots(panel, own, self._scales.step, self._usable)
            for panel, own in zip(panels, filters.reshape(count, traces, knots, TAPS), strict=True)
        ]

    def _equations(self, target: Floats, weights: Floats, shaped: list[Floats]) -> Equations:
        return normal_equations(
            target, weights, shaped, self.bases[:, : self._components], self._scales
        )

    def _move_gains_to_shaping(self, equations: Equations) -> None:
        """Or the shaping's shrinkage would pass for a filter that needs to change."""
        powers = equations.blocks[:, 0].diagonal(axis1=2, axis2=3)
        for j, own in enumerate(self.coefficients()):
            say = powers[..., j * powers.shape[2] // len(self._templates)]
            if gain := math.sqrt(np.einsum("tk,tkc,tkc", say, own, own) / (say.sum() + 1e-30)):
                self._departures[j] = own / gain
                self._departures[j, ..., 0] -= 1
                self._shaping.scale(j, gain)
                self.shaped[j] *= gain

    def _by_template(self, values: Floats) -> Floats:
        """(traces, knots, unknowns) to (templates, traces, knots, components)."""
        each = np.zeros_like(self._departures)
        grouped = values.reshape(*values.shape[:2], len(each), -1)
        each[..., : grouped.shape[-1]] = grouped.transpose(2, 0, 1, 3)
        return each

    def _redundancy(
        self, residual: Floats, weights: Floats, templates: list[Floats], groups: Floats
    ) -> float:
        period = self._scales.period
        each = [redundancy(residual, weights, one, period, groups) for one in templates]
        return self._caution * sum(each) / len(each)


def _unchanged(panel: Floats) -> Floats:
    return panel
