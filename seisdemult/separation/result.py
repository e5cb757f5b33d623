"""What a separation returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Doubles, Flags, Floats, Objects, Reals


@dataclass(frozen=True)
class Choices:
    """What was chosen from the data for one piece of a gather, as values that JSON can hold."""

    bounds: dict[str, Any] = field(default_factory=dict)
    first_pass: dict[str, Any] = field(default_factory=dict)
    lags: list[list[int]] = field(default_factory=list)  # of each template's taps, in samples
    useless_templates: list[int] = field(default_factory=list)  # counted from 0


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


@dataclass(frozen=True)
class Fit:
    """What a method finds in a normalised gather, before mutes and the window are applied."""

    shares: Floats
    choices: Choices
    noise: Floats | None = None
    converged: Flags | bool = True
    iterations: NDArray[np.int32] | int = 0
    filters: tuple[Floats, ...] = ()
    history: Objects | None = None


def combine(parts: Sequence[Separation], merge: Callable[..., NDArray[Any]]) -> Separation:
    """Apply `merge` to the like arrays of several results."""

    def merged(name: str) -> Any:
        values = [getattr(part, name) for part in parts]
        if name == "choices":
            return sum(values, ())
        if isinstance(values[0], tuple):
            return tuple(merge(*arrays) for arrays in zip(*values, strict=True))
        return None if values[0] is None else merge(*values)

    return Separation(**{name: merged(name) for name in vars(parts[0])})
