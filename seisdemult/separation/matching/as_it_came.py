"""Keeps a template as it came, unless the data show that it needs its filters.

Every fit takes a little of the primaries by chance, which is more than a good template's own error.
With M the adapted multiples, T the template in the data's units, and norms weighted as in the fit,

    change = |M - T|^2 / |M|^2,    significance = |M - T|^2 / inflation
    freedom = 1 - 1 / ((1 + (change / small)^4) (1 + (significance / chance)^2))

and the filters keep that share of their departure from T. So they are taken back only if they
changed T both little and by no more than chance would.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisdemult.separation.matching.fit import TemplateFit
from seisdemult.separation.numerics.filtering import weighted_dot

# Fits of SRME that was right to 20 dB or better mostly changed it by under 0.003, and 200.
_SMALL, _CHANCE = 0.005, 250.0


class Departure(NamedTuple):
    """How far a fit's multiples are from its template."""

    change: float
    significance: float
    change_of_shape: float
    """The change from the template at its best scale."""

    @property
    def freedom(self) -> float:
        return 1 - 1 / (
            (1 + (self.change / _SMALL) ** 4) * (1 + (self.significance / _CHANCE) ** 2)
        )


def departure(fit: TemplateFit, unit: float) -> Departure:
    """Of the fit of one template, which `unit` takes to the data's units."""
    multiples, (template,), weights = fit.multiples, fit.templates, fit.weights
    own, cross, given = (
        weighted_dot(*pair, weights) + 1e-30
        for pair in ((multiples, multiples), (multiples, template), (template, template))
    )
    unit = min(unit, 1e20)  # so that its square is finite
    distance = max(own - 2 * unit * cross + unit**2 * given, 0)
    return Departure(distance / own, distance / fit.inflation, max(1 - cross**2 / (own * given), 0))


def taken_back(fit: TemplateFit, unit: float, freedom: float) -> TemplateFit:
    taps = freedom * fit.shaping.taps
    taps[0, -fit.shaping.filter(0).first_lag] += (1 - freedom) * unit
    return replace(fit, departures=fit.departures * np.float32(freedom)).with_shaping(taps)
