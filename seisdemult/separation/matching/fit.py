"""What the stages of a gather take and return: the filters that have been fitted so far."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from seisdemult.arrays import Floats, Integers
from seisdemult.separation.matching.components import ALONG, Components, Parts
from seisdemult.separation.matching.conditioning import Panels
from seisdemult.separation.matching.line import LineFilter
from seisdemult.separation.matching.nonstationary import LocalPrior
from seisdemult.separation.matching.shaping import Shaping
from seisdemult.separation.numerics.equations import mix
from seisdemult.separation.numerics.filtering import left_by
from seisdemult.separation.numerics.weighting import Weighting


@dataclass(frozen=True)
class Fit:
    """The multiples are the sum over the templates of `local filter * shaping * template`.

    Attributes:
        line: the line's filter, from which this fit started.
        trace_gains: for each trace, a gain on its templates. It is 1 unless the trace is odd.
        shaped: each template after its bulk shift, those gains and its shaping filter.
        components: those of each template's local filter.
        columns: (components, traces, samples): all of them, applied to the shaped templates.
        coefficients: (traces, knots, components), which mix the columns into the multiples.
        occam_penalty: that of the local filters, in units of `Weighting.misfit`.
        trace_deviation: the prior standard deviation of the trace filters, over the filters' size.
    """

    panels: Panels
    weighting: Weighting
    line: LineFilter
    trace_gains: Floats
    shaping: Shaping
    shaped: list[Parts]
    components: list[Components]
    columns: Floats
    coefficients: Floats
    prior: LocalPrior
    occam_penalty: float = 0.0
    trace_deviation: float = 0.0

    @cached_property
    def multiples(self) -> Floats:
        return mix(self.columns, self.coefficients)

    @cached_property
    def residual(self) -> Floats:
        return left_by(self.multiples, self.panels.data, self.panels.live)

    @cached_property
    def weights(self) -> Floats:
        return self.weighting.of(self.residual)

    @cached_property
    def firsts(self) -> Integers:
        """The index of each template's first component, which is its shaped self."""
        return np.cumsum([0, *map(len, self.components[:-1])])

    @cached_property
    def along(self) -> Integers:
        """The indices of the components that are filters along a trace, template by template."""
        return np.add.outer(self.firsts, np.arange(ALONG)).ravel()

    @property
    def along_columns(self) -> Floats:
        return self.columns[:ALONG] if len(self.firsts) == 1 else self.columns[self.along]

    def corrected(self, corrections: Floats) -> Self:
        """With (traces, knots, unknowns) corrections added to the components `along`."""
        coefficients = self.coefficients.copy()
        coefficients[..., self.along] += corrections
        return replace(self, coefficients=coefficients)
