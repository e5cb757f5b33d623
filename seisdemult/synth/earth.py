"""A layered earth under water, as the ray paths that return to the surface.

A surface multiple is a chain of primaries, with a bounce of -1 between each and the next. Along
a chain the reflection coefficients multiply, and the other properties of a path add up.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Doubles, Flags, Integers

WATER_VELOCITY = 1500.0
_MOST_REFLECTORS = 500
_MOST_PATHS = 2500  # of each order; the weakest are left out
_HIGHEST_ORDER = 8


@dataclass(frozen=True)
class Paths:
    """Ray paths, one for each element.

    Attributes:
        time: the two-way time at zero offset.
        moment: the integral of the squared velocity over that time, which sets the moveout.
        relief: the seconds by which the structure moves the time up and down along the line.
        gradient: the relative change of amplitude with the squared sine of the angle in water.
        amplitude: the product of the reflection coefficients.
        bounces: the reflections at the sea surface; 0 for a primary.
        from_seabed: whether the first leg stays in the water.
        to_seabed: whether the last one does.
    """

    time: Doubles
    moment: Doubles
    relief: Doubles
    gradient: Doubles
    amplitude: Doubles
    bounces: Integers
    from_seabed: Flags
    to_seabed: Flags

    def take(self, which: NDArray[Any]) -> "Paths":
        return Paths(**{name: values[which] for name, values in vars(self).items()})


def primary_paths(
    rng: np.random.Generator, duration: float, period: float, water_depth: float
) -> Paths:
    """The seabed, then thin beds with Laplacian reflectivity and a few strong horizons."""
    seabed = 2 * water_depth / WATER_VELOCITY
    count = int(np.clip((duration - seabed) / (0.35 * period), 1, _MOST_REFLECTORS))
    below = np.sort(rng.uniform(0, max(duration - seabed, period), count)) + period / 2
    amplitude = rng.laplace(0, 0.011, count)
    horizons = ((np.arange(6) + rng.uniform(0.1, 0.9, 6)) * count / 6).astype(int)
    amplitude[horizons] = rng.choice([-1, 1], 6) * rng.uniform(0.06, 0.14, 6)
    seabed_amplitude = rng.uniform(0.42, 0.52)

    time = seabed + np.r_[0, below]
    velocity = np.r_[WATER_VELOCITY, 1650 + rng.uniform(1200, 1800) * below / duration]
    folding = np.cos(rng.uniform(2, 5) * (time - seabed) / duration)
    in_water = np.arange(count + 1) == 0
    return Paths(
        time,
        moment=np.cumsum(velocity**2 * np.diff(time, prepend=0)),
        relief=np.minimum(0.04 * time, 0.6 * period) * folding,
        gradient=np.r_[0.25, rng.normal(-0.2, 0.4, count)],
        amplitude=np.r_[seabed_amplitude, amplitude * (1 - seabed_amplitude**2)],
        bounces=np.zeros(count + 1, np.int64),
        from_seabed=in_water,
        to_seabed=in_water,
    )


def multiple_paths(primaries: Paths, duration: float) -> Paths:
    """The surface multiples that arrive within the record, peg-legs included."""
    orders = [_bounced(primaries, primaries, duration)]
    while len(orders) < _HIGHEST_ORDER and orders[-1].time.size:
        orders.append(_bounced(orders[-1], primaries, duration))
    return Paths(
        **{
            name: np.concatenate([vars(order)[name] for order in orders])
            for name in vars(primaries)
        }
    )


def _bounced(paths: Paths, legs: Paths, duration: float) -> Paths:
    """Each path followed by each leg."""
    i, j = np.nonzero(paths.time[:, None] < duration - legs.time)
    if i.size > _MOST_PATHS:
        strength = np.abs(paths.amplitude[i] * legs.amplitude[j])
        # A threshold, unlike a partition, treats equal paths alike on every processor.
        kept = strength > np.partition(strength, -_MOST_PATHS)[-_MOST_PATHS]
        i, j = i[kept], j[kept]
    first, last = paths.take(i), legs.take(j)
    return Paths(
        first.time + last.time,
        first.moment + last.moment,
        first.relief + last.relief,
        first.gradient + last.gradient,
        -first.amplitude * last.amplitude,
        first.bounces + 1,
        first.from_seabed,
        last.to_seabed,
    )
