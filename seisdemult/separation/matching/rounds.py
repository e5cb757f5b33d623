"""Fits the shaping and the local filters in turn, weighting each round by the last residual."""

from collections.abc import Callable

import numpy as np

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.detail import fit_detail, neighbourhoods
from seisdemult.separation.matching.equations import (
    COMPONENTS,
    TAPS,
    Equations,
    local_basis,
    normal_equations,
)
from seisdemult.separation.matching.filtering import Fir, filter_on_knots, weighted_dot
from seisdemult.separation.matching.prediction import FEWEST_TRACES, LateralPrediction
from seisdemult.separation.matching.scales import Scales
from seisdemult.separation.matching.shaping import Shaping
from seisdemult.separation.matching.statics import fit_statics
from seisdemult.separation.matching.surface import Surface, hats
from seisdemult.separation.matching.template_noise import squared_gain, template_noise
from seisdemult.separation.matching.weighting import Weighting, redundancy

# The first rounds predict nothing: their residual still holds the multiples.
_PLAIN_ROUNDS, _PREDICTING_ROUNDS = 2, 2
_POWER_PERIODS = 1.1
_GROUP_TRACES = 16
_NOISE_FLOOR = 10.0  # no sample is trusted more than this times the templates' noise allows
_NOISE_SHARE = 0.03  # the most of it that may be in what the prediction leaves of a template
# Factors on the measured redundancy. Weights that come from the residual flatter the current fit,
# so the many values of the surface need more evidence than it suggests. The detail needs less,
# since the surface has already taken most of the chance correlation that the measure counts.
_SHAPING_CAUTION, _SURFACE_CAUTION, _DETAIL_CAUTION = 0.7, 2.5, 0.35


class Rounds:
    """The multiples are the sum, over the templates, of `local filter * shaping * template`.

    A local filter is the identity plus `_departures`, which are coefficients of `bases`.
    """

    def __init__(
        self, data: Floats, templates: list[Floats], usable: Floats, scales: Scales, caution: float
    ) -> None:
        self._data, self._templates, self._usable = data, templates, usable
        self._scales, self._caution = scales, caution
        self._noises = [template_noise(one, usable, scales) for one in templates]
        floor = _NOISE_FLOOR * sum(
            noise * squared_gain(data, one)
            for noise, one in zip(self._noises, templates, strict=True)
        )
        self._weighting = Weighting(data, usable, scales.period, _POWER_PERIODS, floor)
        count, (traces, samples) = len(templates), data.shape
        self._groups = hats(traces, _GROUP_TRACES)
        self._shaping = Shaping(count, scales.period)
        self._shaped: list[Floats] = []
        self.surface = Surface(count, traces)
        self.bases = np.zeros((count, COMPONENTS, TAPS), np.float32)
        knots = samples // scales.spacing + 1
        self._departures = np.zeros((count, traces, knots, COMPONENTS), np.float32)
        self.residual = data
        self.detail_deviation = 0.0
        for _ in range(_PLAIN_ROUNDS):
            self._round(lambda panel: panel)

    def weights(self) -> Floats:
        return self._weighting.of(self.residual)

    def misfit(self) -> float:
        """The log of the residual's local power, summed: minus the log of a likelihood."""
        return -float(np.vdot(np.log(self.weights() + 1e-30), self._usable))

    def redundancy(self, weights: Floats, panel: Floats) -> float:
        """That of the residual, for a fit of `panel` to it."""
        return self._redundancy(self.residual, weights, [panel], self._groups)

    def finish(self) -> None:
        for _ in range(_PREDICTING_ROUNDS):
            self._round(self._prediction_error())
        self._add_detail()

    def shaping(self, template: int) -> Fir:
        return self._shaping.filter(template)

    def coefficients(self) -> Floats:
        """(templates, traces, knots, components): the local filters, in terms of `bases`."""
        coefficients = self._departures.copy()
        coefficients[..., 0] += 1
        return coefficients

    def _round(self, whiten: Callable[[Floats], Floats]) -> None:
        """The residual is exact. Its derivatives take the slowly changing filters to commute."""
        first = not self._shaped
        residual = whiten(self.residual)
        weights = self._weighting.of(residual)
        adapted = self._templates if first else self._filtered(self._templates, self.coefficients())
        adapted = [whiten(one) for one in adapted]
        chance = self._redundancy(residual, weights, adapted, self._groups)
        residual = self._shaping.improve(residual, weights, adapted, chance * _SHAPING_CAUTION)
        self._shaped = [self.shaping(j).apply(one) for j, one in enumerate(self._templates)]

        weights = self._weighting.of(residual)
        shaped = [whiten(one) for one in self._shaped]
        if first:
            root = np.sqrt(weights)
            self.bases[:] = [local_basis(one * root, self._scales.step) for one in shaped]
        target = sum(self._filtered(shaped, self._departures), residual)
        equations = self._equations(target, weights, shaped)
        self._departures = _by_template(self.surface.fit(equations, chance * _SURFACE_CAUTION))
        self._update_residual()

    def _prediction_error(self) -> Callable[[Floats], Floats]:
        if len(self._data) < FEWEST_TRACES:
            return lambda panel: panel
        weights = self.weights()
        prediction = LateralPrediction(self.residual, weights, self._scales)
        for template, noise in zip(self._templates, self._noises, strict=True):
            error = prediction.error(template, self._usable)
            if noise * weights.sum() > _NOISE_SHARE * weighted_dot(error, error, weights):
                return lambda panel: panel
        return lambda panel: prediction.error(panel, self._usable)

    def _add_detail(self) -> None:
        weights, groups = self.weights(), neighbourhoods(len(self._data))
        chance = self._redundancy(self.residual, weights, self._shaped, groups)
        equations = self._equations(self.residual, weights, self._shaped)
        filters = np.concatenate(self.coefficients(), axis=-1)
        if (statics := fit_statics(equations, filters)) is not None:
            self._departures += _by_template(statics)
            self._update_residual()
            equations = self._equations(self.residual, self.weights(), self._shaped)
        detail, self.detail_deviation = fit_detail(equations, filters, chance * _DETAIL_CAUTION)
        self._departures += _by_template(detail)
        self._update_residual()

    def _update_residual(self) -> None:
        self.residual = self._data
        for share in self._filtered(self._shaped, self.coefficients()):
            self.residual = self.residual - share

    def _filtered(self, panels: list[Floats], coefficients: Floats) -> list[Floats]:
        return [
            filter_on_knots(panel, own @ basis, self._scales.step, self._usable)
            for panel, own, basis in zip(panels, coefficients, self.bases, strict=True)
        ]

    def _equations(self, target: Floats, weights: Floats, shaped: list[Floats]) -> Equations:
        return normal_equations(target, weights, shaped, self.bases, self._scales)

    def _redundancy(
        self, residual: Floats, weights: Floats, templates: list[Floats], groups: Floats
    ) -> float:
        period = self._scales.period
        each = [redundancy(residual, weights, one, period, groups) for one in templates]
        return self._caution * sum(each) / len(each)


def _by_template(values: Floats) -> Floats:
    """(traces, knots, unknowns) to (templates, traces, knots, components)."""
    return np.moveaxis(values.reshape(*values.shape[:2], -1, COMPONENTS), 2, 0).copy()
