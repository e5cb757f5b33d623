"""What every estimator of the first pass returns. `first_pass.py` puts it on the solver's taps.

Lengths are in the data's samples, and amplitudes in the units of the normalised gather.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.numerics.filtering import Fir
from seisdemult.separation.numerics.scales import Scales


class Filters(NamedTuple):
    """One template's filters: its `shaping`, then a mixture of `components` that changes."""

    shaping: Fir
    components: list[Fir]
    coefficients: Floats
    """(traces, knots, components), linear between knots that are `Scales.spacing` apart."""


@dataclass(frozen=True)
class TemplateDiagnostics:
    """What was found out about one template. None stands for what was not measured."""

    repeated: bool = False
    """It repeats an earlier template, and so was left out."""
    shift: int | None = None
    shift_beyond: int | None = None
    """The shift of a better match, at or beyond the limit of the search."""
    significance: float | None = None
    """Of its correlation with the data, in standard deviations of chance."""
    trust: float | None = None
    as_it_came: bool | None = None
    """Its filters were drawn towards a unit spike, and not towards zero."""
    gain_deviation: float | None = None
    """The prior standard deviation of its local gain."""
    phase_deviation: float | None = None
    """The prior standard deviation of its local phase, in radians."""


class Smoothness(NamedTuple):
    """The correlation lengths of the filters, and the relative deviation of single traces."""

    samples: float
    traces: float
    trace_deviation: float


@dataclass(frozen=True)
class Estimate:
    """The multiples of one gather."""

    shares: Floats
    """(templates, traces, samples): each template's part of them."""
    filters: dict[int, Filters]
    """By the numbers of the templates in use. They give as much of the shares as filters along a
    trace can."""
    correction: float
    """The size of a likely correction to a trace's filters, as a fraction of them."""
    scales: Scales
    templates: list[TemplateDiagnostics]
    smoothness: Smoothness | None = None
    adapt: Callable[[Floats], Floats] = np.zeros_like
    """Gives the shares of other templates under the same filters, if the templates are shaped."""
