"""A 2D marine line, modelled by finite differences with and without the sea surface."""

from dataclasses import dataclass

import numpy as np

from seisdemult.arrays import Doubles, Floats, Integers
from seisdemult.errors import ConfigError
from seisdemult.synth.earth import WATER_VELOCITY
from seisdemult.synth.geology import FASTEST, SHALLOWEST, Medium, random_medium
from seisdemult.synth.limits import check_limits
from seisdemult.synth.waves import CELL, INTERVAL, SIDE_CELLS, Propagator, depths_needed, water_like

_SHOTS_AHEAD = 8  # in a full aperture: a multiple may bounce beyond its source


@dataclass(frozen=True)
class ModelledLine:
    """Arrays of (shots, channels, samples), without gain and without the direct wave.

    The data are the primaries, the multiples and white noise. The streamer trails behind the
    source: a receiver is at its source's position less its offset. Shots are as far apart as
    channels, and the first channel has no offset.

    Attributes:
        primaries: all that has not bounced at the sea surface, with its ghosts. Internal multiples
            are among them.
        multiples: the surface multiples.
        interval: the time between samples, in seconds.
        offsets: of each channel, in metres.
        sources: the position of each shot along the line, in metres.
        tow_depth: of the source and of the receivers, in metres.
        seabed: the depth of the water under each source and under each receiver, in metres, as
            (shots, channels). The first channel is at the source.
        full_aperture: the shots for which the line holds every trace that SRME needs. They are
            all but the first `channels` and the last 8, so a short line has none.
    """

    data: Floats
    primaries: Floats
    multiples: Floats
    interval: float
    offsets: Doubles
    sources: Doubles
    tow_depth: float
    seabed: Doubles
    full_aperture: slice


def model_line(
    seed: int = 0,
    *,
    shots: int = 128,
    channels: int = 96,
    samples: int = 600,
    spacing: float = 10.0,
    water_depth: float = 300.0,
    roughness: float = 3.0,
    noise: float = 0.01,
) -> ModelledLine:
    """Model a towed-streamer line over random folded and faulted beds.

    Args:
        seed: chooses the geology and the noise.
        samples: in a trace, of 4 ms. The signal lies between 5 and 50 Hz.
        spacing: between channels and between shots, in metres: a multiple of 10.
        water_depth: its mean, in metres.
        roughness: the root mean square of the seabed's short relief, in metres.
        noise: its root mean square, over that of the data without it.
    """
    check_limits(
        seed=(seed, 0, np.inf),
        shots=(shots, 1, 5000),
        channels=(channels, 1, 1000),
        samples=(samples, 64, 3000),
        spacing=(spacing, CELL, 10 * CELL),
        water_depth=(water_depth, SHALLOWEST, WATER_VELOCITY * samples * INTERVAL / 2),
        roughness=(roughness, 0, 50),
        noise=(noise, 0, 100),
    )
    if spacing % CELL:
        raise ConfigError(f"spacing is {spacing:g}; expected a multiple of {CELL:g}")

    stride = round(spacing / CELL)
    behind = stride * np.arange(channels)
    sources = SIDE_CELLS + behind[-1] + stride * np.arange(shots)
    receivers = sources[:, None] - behind
    x = CELL * np.arange(sources[-1] + SIDE_CELLS + 1, dtype=np.float64)
    rng = np.random.default_rng(seed)
    medium = random_medium(rng, x, depths_needed(samples, FASTEST), water_depth, roughness)

    data = _reflections(medium, receivers, samples, free_surface=True)
    primaries = _reflections(medium, receivers, samples, free_surface=False)
    multiples = data - primaries
    level = np.float32(noise * np.sqrt(np.mean(data**2, dtype=np.float64)))
    data += level * rng.standard_normal(data.shape, np.float32)
    return ModelledLine(
        data,
        primaries,
        multiples,
        INTERVAL,
        offsets=x[behind],
        sources=x[sources],
        tow_depth=CELL,
        seabed=medium.seabed[receivers],
        full_aperture=slice(channels, max(channels, shots - _SHOTS_AHEAD)),
    )


def _reflections(
    medium: Medium, receivers: Integers, samples: int, *, free_surface: bool
) -> Floats:
    """Every shot, less the direct wave. Each source is at its first receiver."""
    earth = Propagator(medium, samples, free_surface=free_surface)
    water = Propagator(water_like(medium), samples, free_surface=free_surface)
    direct = water.record(receivers[0, 0], receivers[0])
    return np.stack([earth.record(spread[0], spread) - direct for spread in receivers])
