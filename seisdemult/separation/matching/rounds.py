"""Fits the shaping and the local filters in turn, weighting each round by the last residual."""

from collections.abc import Callable

import numpy as np

from seisdemult.separation.gather import Floats
from seisdemult.separation.matching.bandwidth import Scales
from seisdemult.separation.matching.detail import fit_detail
from seisdemult.separation.matching.equations import TAPS, local_basis, normal_equations
from seisdemult.separation.matching.filtering import Doubles, Fir, filter_on_knots
from seisdemult.separation.matching.prediction import FEWEST_TRACES, LateralPrediction
from seisdemult.separation.matching.shaping import Shaping
from seisdemult.separation.matching.surface import Surface, hats
from seisdemult.separation.matching.weighting import Weighting, redundancy

_ROUNDS = 5
_PREDICT = (1, 2, 3, 4)
_SEARCH = (0, 1, 2, 3, 4)
_COMPONENTS = 3
_PERIODS = 1.1
_CAUTION = 3.0
_SHAPING_CAUTION = 1.0
_GROUP = 32
_DETAIL_CAUTION, _DETAIL_PERIODS, _DETAIL_WIDTH, _DETAIL_POWER = 1.0, 2.0, 3.0, 1.0


class Rounds:
    """The model is, summed over the templates, `(identity + departures) * shaping * template`."""

    def __init__(
        self, data: Floats, templates: list[Floats], usable: Floats, scales: Scales, caution: float
    ) -> None:
        self._data, self._templates, self._usable = data, templates, usable
        self._scales, self._caution = scales, caution
        self._weighting = Weighting(data, usable, scales.period, _PERIODS)
        traces, samples = data.shape
        self._groups = hats(traces, _GROUP)
        self._shaping = Shaping(len(templates), scales.period)
        self._shaped = [np.zeros_like(data) for _ in templates]
        self.surface = Surface(len(templates), traces)
        self.bases = np.zeros((len(templates), _COMPONENTS, TAPS))
        self.bases[:, 0, TAPS // 2] = 1
        knots = samples // scales.spacing + 1
        self._departures = np.zeros((len(templates), traces, knots, _COMPONENTS), np.float32)
        self.residual = data
        self.detail = 0.0

    def run(self) -> None:
        for number in range(_ROUNDS):
            self._round(number)
        self._add_detail()

    def shaping(self, template: int) -> Fir:
        return self._shaping.filter(template)

    def coefficients(self) -> Floats:
        """(templates, traces, knots, components): the local filters, in terms of `bases`."""
        return self._departures + np.eye(_COMPONENTS, dtype=np.float32)[0]

    def _round(self, number: int) -> None:
        whiten = self._whitening(number)
        residual = whiten(self.residual)
        weights = self._weighting.of(residual)
        adapted = [whiten(one) for one in self._filtered(self._templates, self.coefficients())]
        chance = self._redundancy(residual, weights, adapted, self._groups)
        residual = self._shaping.improve(residual, weights, adapted, chance * _SHAPING_CAUTION)
        self._shaped = [self.shaping(j).apply(one) for j, one in enumerate(self._templates)]

        weights = self._weighting.of(residual)
        shaped = [whiten(one * self._usable) for one in self._shaped]
        if not number:
            root = np.sqrt(weights)
            self.bases = np.array(
                [local_basis(one * root, self._scales.step, _COMPONENTS) for one in shaped]
            )
        target = sum(self._filtered(shaped, self._departures), residual)
        equations = self._equations(target, weights, shaped)
        fitted = self.surface.fit(equations, chance * _CAUTION, search=number in _SEARCH)
        self._departures = self._by_template(fitted)
        self._update_residual()

    def _whitening(self, number: int) -> Callable[[Floats], Floats]:
        if number not in _PREDICT or len(self._data) < FEWEST_TRACES:
            return lambda panel: panel
        weights = self._weighting.of(self.residual)
        return LateralPrediction(
            self.residual, weights, self._scales.spacing, self._scales.step
        ).error

    def _add_detail(self) -> None:
        weights = Weighting(self._data, self._usable, self._scales.period, _DETAIL_PERIODS).of(
            self.residual
        )
        if _DETAIL_POWER != 1:
            broad = Weighting(self._data, self._usable, self._scales.period, 28).of(self.residual)
            weights = weights**_DETAIL_POWER * broad ** (1 - _DETAIL_POWER)
        index = np.arange(len(self._data), dtype=np.float32)
        groups = np.maximum(0, 1 - np.abs(index[:, None] - index) / _DETAIL_WIDTH)
        chance = self._redundancy(self.residual, weights, self._shaped, groups)
        gains = np.linalg.norm(self.coefficients(), axis=-1).transpose(1, 2, 0)
        equations = self._equations(self.residual, weights, self._shaped)
        fitted, self.detail = fit_detail(
            equations, np.repeat(gains, _COMPONENTS, axis=-1), groups, chance * _DETAIL_CAUTION
        )
        self._departures += self._by_template(fitted)
        self._update_residual()

    def _update_residual(self) -> None:
        self.residual = self._data - sum(self._filtered(self._shaped, self.coefficients()))

    def _filtered(self, panels: list[Floats], coefficients: Floats) -> list[Floats]:
        filters = coefficients @ self.bases[:, None].astype(np.float32)
        return [
            filter_on_knots(panel, own, self._scales.step) * self._usable
            for panel, own in zip(panels, filters, strict=True)
        ]

    def _equations(self, target: Floats, weights: Floats, shaped: list[Floats]):
        scales = self._scales
        return normal_equations(target, weights, shaped, self.bases, scales.step, scales.spacing)

    def _by_template(self, values: Floats) -> Floats:
        return np.moveaxis(values.reshape(*values.shape[:2], -1, _COMPONENTS), 2, 0).copy()

    def _redundancy(
        self, residual: Floats, weights: Floats, templates: list[Floats], groups: Floats
    ) -> float:
        each = [
            redundancy(residual, weights, one, self._scales.period, groups) for one in templates
        ]
        return self._caution * sum(each) / len(each)
