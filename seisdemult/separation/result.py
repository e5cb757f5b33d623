"""What a separation returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Doubles, Flags, Floats, Objects, Reals


class FitMeasures(NamedTuple):
    """What the first pass and M+LFBF show of trouble with the settings, in one piece of a gather.

    Attributes:
        period: the dominant one, in samples; 0 if no first pass measured it.
        shifts_beyond: for each template, a shift in seconds that is out of reach, or 0.
        holds_primaries: a template did, and the first pass took them out.
        removed_by_first_pass: its share of the energy in the window, with the decay evened out.
        removed: the share that the result removed, in the same way.
        changed_by_taps: the change in the first pass's multiples when its filters are cut to the
            taps, over their energy.
        changed_by_solver: the change that M+LFBF then made to them, over their energy.
        is_shaped: the taps filter shaped templates, and not the given ones.
        is_held_by_given_beta: a beta in the files' units is active in most traces.
    """

    period: float = 0.0
    shifts_beyond: tuple[float, ...] = ()
    holds_primaries: bool = False
    removed_by_first_pass: float = 0.0
    removed: float = 0.0
    changed_by_taps: float = 0.0
    changed_by_solver: float = 0.0
    is_shaped: bool = False
    is_held_by_given_beta: bool = False


@dataclass(frozen=True)
class Choices:
    """What was chosen from the data for one piece of a gather."""

    bounds: dict[str, Any] = field(default_factory=dict)
    first_pass: dict[str, Any] = field(default_factory=dict)
    lags: list[list[int]] = field(default_factory=list)  # of each template's taps, in samples
    useless_templates: list[int] = field(default_factory=list)  # counted from 0
    measures: FitMeasures = field(default=FitMeasures(), repr=False)

    def reported(self) -> dict[str, Any]:
        """What the report gives of them, as values that JSON can hold."""
        return {name: value for name, value in vars(self).items() if name != "measures"}


class Diagnostics(NamedTuple):
    """What M+LFBF knows of each trace. They are cut and joined with the traces, so they add up.

    Attributes:
        removed_by_first_pass: the energy that the first pass alone would remove.
        noise: the energy of the random noise that was measured, inside the window.
        epsilon_active, lambda_active, beta_active: True where that bound held the result back.
    """

    removed_by_first_pass: Doubles
    noise: Doubles
    epsilon_active: Flags
    lambda_active: Flags
    beta_active: Flags

    @classmethod
    def of_nothing(cls, traces: int) -> "Diagnostics":
        return cls(np.zeros(traces), np.zeros(traces), *np.zeros((3, traces), np.bool_))

    def active_counts(self, *, is_bounded: bool) -> dict[str, int]:
        """For each bound, the traces that it held back. The penalised form has only epsilon."""
        flags = {"epsilon": self.epsilon_active}
        if is_bounded:
            flags |= {"lambda": self.lambda_active, "beta": self.beta_active}
        return {name: int(np.count_nonzero(active)) for name, active in flags.items()}


@dataclass(frozen=True)
class History:
    """How M+LFBF went on one trace. Each array has a value for each iteration.

    They describe the iterate as it is. The result is the last one, moved within epsilon and lambda.
    With the directional frame, they are those of all the traces that are solved together.

    Attributes:
        objective: the squared misfit in the data's units, or the penalised form's objective.
        gap: the duality gap, in the same units. Its part for the filters is an estimate, since
            their dual variables are feasible only in the limit.
        epsilon_excess: by how much the fastest change of a tap exceeds epsilon, as a fraction.
        lambda_excess: by how much the filters' norm exceeds lambda, as a fraction.
        beta_excess: by how much the worst subband's norm exceeds beta, as a fraction.
    """

    objective: Doubles
    gap: Doubles
    epsilon_excess: Doubles
    lambda_excess: Doubles
    beta_excess: Doubles


@dataclass(frozen=True)
class Separation:
    """The parts of a gather, each shaped as the data were.

    Attributes:
        primaries: the data less the multiples and the random noise.
        multiples: the adapted multiples.
        subtracted: the data less the multiples, all else untouched.
        noise: the data less the primaries and the multiples.
        processed: for each trace, False if it passed through unchanged.
        converged: for each trace, False if the solver stopped short of its tolerance.
        iterations: for each trace, the solver's iterations.
        choices: what was chosen from the data, for each piece of the gather.
        wild: for each trace, True if it passed through because it would have spoilt the others:
            it has an absurd sample, or a template is far stronger in it than can be right.
        shares: on request, each template's own part of the multiples.
        filters: on request, each template's filters, as (traces, taps, samples).
        history: on request, a `History` for each trace. It is empty if the trace passed through.
        diagnostics: for each trace, the energy that the first pass removed, that of the measured
            noise, and which bounds were active. It is None unless the method is `mlfbf`.
    """

    primaries: Reals
    multiples: Reals
    subtracted: Reals
    noise: Reals
    processed: Flags
    converged: Flags
    iterations: NDArray[np.int32]
    choices: tuple[Choices, ...]
    wild: Flags
    shares: tuple[Reals, ...] = ()
    filters: tuple[Reals, ...] = ()
    history: Objects | None = None
    diagnostics: Diagnostics | None = None


@dataclass(frozen=True)
class Fit:
    """What a method finds in a normalised gather, before the gate and the band are applied."""

    shares: Floats
    choices: Choices
    noise: Floats | None = None
    converged: Flags | bool = True
    iterations: NDArray[np.int32] | int = 0
    filters: tuple[Floats, ...] = ()
    history: Objects | None = None
    diagnostics: Diagnostics | None = None
    first_pass: Floats | None = None  # its multiples


def combine(parts: Sequence[Separation], merge: Callable[..., NDArray[Any]]) -> Separation:
    """Apply `merge` to the like arrays of several results."""

    def merged(name: str) -> Any:
        values = [getattr(part, name) for part in parts]
        if name == "choices":
            return sum(values, ())
        if isinstance(values[0], tuple):
            arrays_merged = [merge(*arrays) for arrays in zip(*values, strict=True)]
            return Diagnostics(*arrays_merged) if name == "diagnostics" else tuple(arrays_merged)
        return None if values[0] is None else merge(*values)

    return Separation(**{name: merged(name) for name in vars(parts[0])})
