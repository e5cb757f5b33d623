"""One modelled shot gather, with two imperfect predictions of its multiples."""

from dataclasses import dataclass, replace

import numpy as np

from seisdemult.arrays import Doubles, Floats
from seisdemult.synth.earth import WATER_VELOCITY, Paths, multiple_paths, primary_paths
from seisdemult.synth.limits import check_limits
from seisdemult.synth.recording import Distortion, Spectrum, Spread, record

_SHOTS_PER_FOLD = 14  # the wavelength of the structure


@dataclass(frozen=True)
class ModelledGather:
    """Arrays of (traces, samples). The data are the primaries, the multiples and white noise.

    Attributes:
        templates: an SRME-like prediction of all surface multiples, then a prediction of the
            water-layer multiples alone. Each has a scale, a wavelet and errors of its own.
        offsets: of each trace, in metres.
        source: the position of the shot along the line, in metres.
    """

    data: Floats
    primaries: Floats
    multiples: Floats
    templates: tuple[Floats, Floats]
    interval: float
    offsets: Doubles
    source: float


def model_gather(
    seed: int = 0,
    *,
    traces: int = 48,
    samples: int = 512,
    interval: float = 0.004,
    frequency: float | None = None,
    water_depth: float | None = None,
    noise: float = 0.05,
    template_error: float = 1.0,
    shot: int = 0,
) -> ModelledGather:
    """Model a marine shot by rays.

    Args:
        seed: chooses the earth, the wavelet, the errors and the noise.
        interval: the time between samples, in seconds.
        frequency: the wavelet's peak, in Hz; by default a fifth of the Nyquist frequency.
        water_depth: in metres; by default the seabed comes a fifth of the way down the record.
        noise: its root mean square, over that of the data without it.
        template_error: scales the templates' errors. At 1 they are about a tenth of a period in
            time and 20 % in amplitude; at 0 the first template is wrong in its wavelet alone.
        shot: the place along the line. Shots of one seed share their earth.
    """
    check_limits(
        seed=(seed, 0, np.inf),
        traces=(traces, 1, 20_000),
        samples=(samples, 16, 65_535),
        interval=(interval, 1e-5, 0.064),
        noise=(noise, 0, 100),
    )
    duration = samples * interval
    frequency = 0.1 / interval if frequency is None else frequency
    water_depth = 0.1 * duration * WATER_VELOCITY if water_depth is None else water_depth
    check_limits(
        frequency=(frequency, 0.002 / interval, 0.25 / interval),
        water_depth=(water_depth, 0.01, WATER_VELOCITY * duration / 2),
    )

    earth = np.random.default_rng(seed)
    primary = primary_paths(earth, duration, 1 / frequency, water_depth)
    multiple = multiple_paths(primary, duration)
    wavelet = _wavelet(phase=earth.uniform(-1, 1))

    spacing = WATER_VELOCITY * min(1 / (2.4 * frequency), 0.45 * duration / traces)
    offsets = spacing * np.arange(4, 4 + traces, dtype=np.float64)
    shot_spacing = 8 * spacing
    midpoints = shot - offsets / 2 / shot_spacing
    structure = np.sin(2 * np.pi * (midpoints / _SHOTS_PER_FOLD + earth.uniform()))
    spread = Spread(offsets, structure, samples, interval, frequency)

    rng = np.random.default_rng([seed, shot, 1])
    primaries, multiples = (record(paths, spread, wavelet) for paths in (primary, multiple))
    srme = _srme(multiple, spread, wavelet, rng, template_error)
    water_layer = _water_layer(multiple, spread, wavelet, rng, template_error)
    data = primaries + multiples
    data += rng.normal(0, noise * np.sqrt(np.mean(data**2)), data.shape)
    return ModelledGather(
        data.astype(np.float32),
        primaries.astype(np.float32),
        multiples.astype(np.float32),
        (srme.astype(np.float32), water_layer.astype(np.float32)),
        interval,
        offsets,
        shot * shot_spacing,
    )


def _wavelet(phase: float) -> Spectrum:
    """Ricker's amplitudes, turned in phase, with the echo of a bubble."""
    return lambda f: f**2 * np.exp(1j * phase - f**2) * (1 + 0.15 * np.exp(-2j * np.pi * f - f**2))


def _srme(
    paths: Paths, spread: Spread, wavelet: Spectrum, rng: np.random.Generator, error: float
) -> Doubles:
    """The data convolved with themselves.

    That holds the wavelet twice, lacks the surface's change of sign, and makes too much of the
    higher orders, which iterating mends only in part.
    """
    amplitude = -paths.amplitude * paths.bounces ** (0.3 * error)
    distortion = Distortion.draw(rng, 0.1 * error / spread.frequency, 0.2 * error)
    twice = record(
        replace(paths, amplitude=amplitude), spread, lambda f: wavelet(f) ** 2, distortion
    )
    return 30 * twice


def _water_layer(
    paths: Paths, spread: Spread, wavelet: Spectrum, rng: np.random.Generator, error: float
) -> Doubles:
    """The data sent once more through the water, at the source and at the receiver.

    The modelled seabed is a little too deep, has a guessed coefficient and has no AVO.
    """
    paths = paths.take(paths.from_seabed | paths.to_seabed)
    paths = replace(
        paths,
        time=paths.time + 0.08 * error / spread.frequency,
        gradient=paths.gradient - 0.25 * error,
    )
    distortion = Distortion.draw(rng, 0.08 * error / spread.frequency, 0.2 * error)
    return 0.7 * record(paths, spread, lambda f: wavelet(f) * np.exp(0.4j * error), distortion)
