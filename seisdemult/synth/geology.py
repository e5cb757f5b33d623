"""Random marine geology in two dimensions: a seabed over folded and faulted beds."""

from dataclasses import dataclass

import numpy as np

from seisdemult.arrays import Doubles
from seisdemult.synth.earth import WATER_VELOCITY

FASTEST = 3600.0  # m/s
SHALLOWEST = 50.0  # metres of water, anywhere on a line

_DEPTHS_PER_CELL = 8  # averaged, so that a dipping bed is not a staircase
_MEAN_BED = 28.0  # metres
_METRES_PER_FAULT = 1100.0


@dataclass(frozen=True)
class Medium:
    """Arrays of (depths, positions) on a square grid, whose first row is the sea surface.

    Attributes:
        velocity: in m/s.
        density: over that of water.
        seabed: the depth of the water at each position, in metres.
    """

    velocity: Doubles
    density: Doubles
    seabed: Doubles


def random_medium(
    rng: np.random.Generator, x: Doubles, z: Doubles, water_depth: float, roughness: float
) -> Medium:
    """Draw the geology at evenly spaced positions `x` and depths `z`, in metres.

    `roughness` is the root mean square of the seabed's short relief, in metres.
    """
    seabed = _seabed(rng, x, water_depth, roughness)
    within_cell = (np.arange(_DEPTHS_PER_CELL) + 0.5) / _DEPTHS_PER_CELL - 0.5
    depth = (z[:, None] + (z[1] - z[0]) * within_cell).reshape(-1, 1)
    burial = depth - seabed
    velocity, density = _rocks(rng, burial, _level_when_laid(rng, x, depth - water_depth))
    velocity = np.where(burial < 0, WATER_VELOCITY, velocity)
    density = np.where(burial < 0, 1.0, density)

    def cell_mean(values: Doubles) -> Doubles:
        return np.asarray(values.reshape(len(z), _DEPTHS_PER_CELL, len(x)).mean(axis=1))

    # Thin layers act on a long wave through their mean density and their mean compressibility.
    mean_density = cell_mean(density)
    compressibility = cell_mean(1 / (density * velocity**2))
    return Medium(1 / np.sqrt(mean_density * compressibility), mean_density, seabed)


def _seabed(rng: np.random.Generator, x: Doubles, water_depth: float, roughness: float) -> Doubles:
    """The depth of the water: long swells that grow with it, and short relief."""
    swells = min(0.06 * water_depth, 30.0) * _undulation(rng, x, 1500, 5000)
    relief = roughness * _undulation(rng, x, 90, 600)
    return np.maximum(water_depth + swells + relief, SHALLOWEST)


def _undulation(rng: np.random.Generator, x: Doubles, shortest: float, longest: float) -> Doubles:
    """A random curve whose root mean square is 1, and whose longer waves are the higher."""
    wavelengths = np.geomspace(shortest, longest, 7) * rng.uniform(0.9, 1.1, 7)
    heights = wavelengths * np.sqrt(2 / np.sum(wavelengths**2))
    return np.asarray(np.sin(2 * np.pi * (x[:, None] / wavelengths + rng.random(7))) @ heights)


def _level_when_laid(rng: np.random.Generator, x: Doubles, depth: Doubles) -> Doubles:
    """Undo the faults, the folds and the tilt, to find each point's place in the pile of beds.

    `depth` is a column of depths under the mean seabed. The structure grows with depth, as it does
    where beds were laid while it formed.
    """
    growth = np.clip(depth / 900, 0, 1)
    level = depth + np.zeros_like(x)
    for _ in range(max(1, round(np.ptp(x) / _METRES_PER_FAULT))):
        lean = rng.choice([-1, 1]) / np.tan(np.radians(rng.uniform(50, 75)))
        plane = rng.uniform(x[0], x[-1]) + lean * depth
        hanging_wall = np.sign(lean) * np.tanh((x - plane) / 10)
        level -= rng.uniform(20, 70) / 2 * np.sqrt(growth) * hanging_wall
    upper, lower = (rng.uniform(35, 70) * _undulation(rng, x, 700, 2500) for _ in range(2))
    tilt = rng.uniform(-0.07, 0.07) * (x - x.mean())
    level -= (0.2 + 0.8 * growth) * (upper + tilt) + growth**2 * lower
    return level


def _rocks(rng: np.random.Generator, burial: Doubles, level: Doubles) -> tuple[Doubles, Doubles]:
    """Velocity and density: compaction with burial, and the contrasts of the beds."""
    count = int(2 * np.ptp(level) / _MEAN_BED) + 2
    tops = level.min() + np.cumsum(rng.exponential(_MEAN_BED, count))
    bed = np.searchsorted(tops, level)
    hardness = rng.laplace(0, 0.012, count + 1)
    markers = rng.random(count + 1) < 0.12
    hardness += markers * rng.choice([-1, 1], count + 1) * rng.uniform(0.04, 0.09, count + 1)
    hardness = np.clip(hardness, -0.12, 0.12)
    heaviness = 0.6 * hardness + rng.normal(0, 0.01, count + 1)

    compaction = 1 - np.exp(-np.maximum(burial, 0) / rng.uniform(1300, 2000))
    top_velocity, top_density = rng.uniform(1700, 1900), rng.uniform(1.85, 2.15)
    velocity = (top_velocity + (3300 - top_velocity) * compaction) * np.exp(hardness)[bed]
    density = (top_density + (2.5 - top_density) * compaction) * np.exp(heaviness)[bed]
    return np.clip(velocity, WATER_VELOCITY, FASTEST), density
