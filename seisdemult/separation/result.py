"""What a separation returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Choices:
    """What was chosen from the data for one piece of a gather, as values that JSON can hold."""

    bounds: dict[str, Any] = field(default_factory=dict)
    first_pass: dict[str, Any] = field(default_factory=dict)
    lags: list[list[int]] = field(default_factory=list)  # of each template's taps, in samples
    useless_templates: list[int] = field(default_factory=list)  # counted from 0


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
    """

    primaries: Samples
    multiples: Samples
    subtracted: Samples
    noise: Samples
    processed: NDArray[np.bool_]
    converged: NDArray[np.bool_]
    iterations: NDArray[np.int32]
    choices: tuple[Choices, ...]
    wild: NDArray[np.bool_]
    shares: tuple[Samples, ...] = ()
    filters: tuple[Samples, ...] = ()


@dataclass(frozen=True)
class Fit:
    """What a method finds in a normalised gather, before mutes and the window are applied."""

    shares: NDArray[np.float32]
    choices: Choices
    noise: NDArray[np.float32] | None = None
    converged: NDArray[np.bool_] | bool = True
    iterations: NDArray[np.int32] | int = 0
    filters: tuple[NDArray[np.float32], ...] = ()
