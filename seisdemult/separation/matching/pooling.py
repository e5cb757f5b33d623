"""Pools evidence along the line, so that neighbouring gathers get nearly the same decisions."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Doubles


def pooled(
    values: Mapping[int, NDArray[Any]],
    kinds: Mapping[int, Hashable],
    width: float,
    likeness: Callable[[Sequence[NDArray[Any]]], Doubles] | None = None,
) -> dict[int, NDArray[Any]]:
    """For each gather by its number, the mean of the values of those of its own kind.

    The weights are a Gaussian whose deviation is `width` such gathers, times any `likeness` of the
    values, pair by pair.
    """
    found = dict(values)
    for kind in {kinds[number] for number in values}:
        numbers = [number for number in values if kinds[number] == kind]
        own, places = [values[number] for number in numbers], np.arange(len(numbers))
        weights = np.exp(-0.5 * np.minimum(np.abs(places[:, None] - places) / width, 8) ** 2)
        weights *= likeness(own) if likeness else 1
        weights /= weights.sum(axis=1, keepdims=True)
        means = np.tensordot(weights.astype(own[0].real.dtype), own, 1)
        found.update(zip(numbers, means, strict=True))
    return found


def pooled_ratios(
    values: Mapping[int, Sequence[float]], kinds: Mapping[int, Hashable], width: float
) -> dict[int, list[float]]:
    """Likewise by geometric means, in which no gather's large ratio outweighs the others."""
    logs = {number: np.log(np.add(one, 1e-9)) for number, one in values.items()}
    return {number: np.exp(mean).tolist() for number, mean in pooled(logs, kinds, width).items()}
