"""A 2D line that is shot over a 3D earth, where a 2D prediction is as rough as it is at sea.

The earth is flat layers for propagation, and its reflectors are thin screens whose relief and
strength vary along and across the line. With X their response to a downgoing wave at the surface
and S the source, the primaries are X S, and each order of multiples is -X times the one before
(Berkhout, Seismic Migration, 1982). There are no ghosts and no internal multiples.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from benchmarks.cases import INTERVAL, Case
from seisdemult.prediction.ensemble import WATER_VELOCITY, Ensemble, Navigation
from seisdemult.prediction.predictor import Workspace
from seisdemult.prediction.srme.physics import SrmeSettings
from seisdemult.prediction.srme.shots import Srme
from seisdemult.waveforms import fade_in

SPACING = 20.0  # metres between cells, shots and channels
NEAREST = 3  # cells from the source to the first channel
SPONGE = 14  # cells at each edge that absorb what reaches them
PEAK, HIGHEST = 14.0, 36.0  # hertz; the cells alias what is higher
WRAPPED = 1e-2  # what is left of an arrival that wraps round in time
_fft, _ifft = (functools.partial(one, workers=2) for one in (fft.fft2, fft.ifft2))


@dataclass(frozen=True)
class Layer:
    """A layer and the reflector at its base, whose arrays are (along, across)."""

    thickness: float
    velocity: float
    relief: np.ndarray
    reflectivity: np.ndarray


def random_layers(seed, shape, water_depth, dip, roughness, seconds):
    """Reflectors down to a time. The seabed dips across the line by `dip` degrees."""
    rng = np.random.default_rng(seed)
    across = SPACING * (np.arange(shape[1]) - shape[1] // 2)

    def undulation(metres):
        field = ndimage.gaussian_filter(rng.normal(size=shape), metres / SPACING, mode="wrap")
        return (field - field.mean()) / field.std()

    seabed = np.tan(np.radians(dip)) * across + roughness * (undulation(60) + 2 * undulation(200))
    layers, time = [Layer(water_depth, WATER_VELOCITY, seabed, np.full(shape, 0.35))], 0.0
    while (time := time + 2 * layers[-1].thickness / layers[-1].velocity) < seconds - 0.35:
        strength = rng.uniform(0.06, 0.16) * rng.choice([-1, 1]) * (1 + 0.25 * undulation(100))
        velocity = 1750 + 700 * time
        relief = 14 * undulation(220)
        layers.append(Layer(velocity * rng.uniform(0.07, 0.17), velocity, relief, strength))
    return layers


def shoot(layers, sources, channels, samples):
    """The primaries and the multiples, as (shots, channels, samples), from sources in cells."""
    shape, size = layers[0].relief.shape, fft.next_fast_len(samples + 32)
    damping = -np.log(WRAPPED) / (size * INTERVAL)
    shots, middle = np.arange(len(sources)), shape[1] // 2
    receivers = shots[:, None], sources[:, None] - NEAREST - np.arange(channels), middle
    spikes = np.zeros((len(sources), *shape), np.float32)
    spikes[shots, sources, middle] = 1
    spikes = fft.fft2(spikes)
    orders = int(samples * INTERVAL * WATER_VELOCITY / (2 * layers[0].thickness))
    spectra = np.zeros((2, len(sources), channels, size // 2 + 1), np.complex64)
    for number, hertz in enumerate(fft.rfftfreq(size, INTERVAL)):
        if not 0 < hertz < HIGHEST:
            continue
        omega = 2 * np.pi * hertz - 1j * damping
        ratio = omega / (2 * np.pi * PEAK)
        wave = (
            np.complex64(ratio**2 * np.exp(-(ratio**2)) * fade_in((HIGHEST - hertz) / 8)) * spikes
        )
        reflectors = list(_reflectors(layers, omega))
        for order in range(orders):
            wave = sum(
                path * _fft(screen * _ifft((path if order else from_source) * wave))
                for from_source, path, screen in reflectors
            )
            spectra[min(order, 1), ..., number] += (-1) ** order * _ifft(wave)[receivers]
    traces = fft.irfft(spectra, size)[..., :samples]
    return traces * np.exp(damping * INTERVAL * np.arange(samples, dtype=np.float32))


def _reflectors(layers, omega):
    """For each, the ways down from a point source and from the surface, and its screen.

    The ways are by wavenumber. They are made on a wider grid and cut short, so that no wave wraps
    round this one.
    """
    shape = layers[0].relief.shape
    along, across = (2 * np.pi * fft.fftfreq(3 * n, SPACING) for n in shape)
    lags = [np.round(fft.fftfreq(n) * n).astype(int) for n in shape]
    reach = np.outer(*(fade_in((len(one) / 2 - np.abs(one)) / SPONGE) for one in lags))
    edges = (np.minimum(np.arange(n), np.arange(n)[::-1]) for n in shape)
    sponge = np.outer(*(fade_in(one / SPONGE) for one in edges))

    def root(velocity):
        """The one with a positive real part, for which exp(-root z) decays."""
        return np.sqrt(along[:, None] ** 2 + across**2 - (omega / velocity) ** 2).astype("c8")

    def shortened(way):
        return _fft(reach * _ifft(way)[np.ix_(*lags)])

    path, source = 1, 1 / root(WATER_VELOCITY)
    for layer in layers:
        path = path * np.exp(-root(layer.velocity) * float(layer.thickness))
        screen = sponge * layer.reflectivity * np.exp(-2j * omega * layer.relief / layer.velocity)
        yield shortened(path * source), shortened(path), screen.astype("c8")


@functools.lru_cache(maxsize=8)
def line(seed, water_depth=250, dip=0.0, roughness=0.0, gathers=10, channels=48, samples=400):
    """Shots with a full aperture under a gain in time, and what `predict: srme` makes of them."""
    sources = SPONGE + NEAREST + channels + np.arange(channels + gathers + 8)
    shape = fft.next_fast_len(sources[-1] + channels + SPONGE), 64
    layers = random_layers(seed, shape, water_depth, dip, roughness, samples * INTERVAL)
    primaries, multiples = shoot(layers, sources, channels, samples)
    noise = np.random.default_rng(seed).normal(0, 0.01 * primaries.std(), primaries.shape)
    data = (primaries + multiples + noise).astype(np.float32)

    offsets, zeros = -SPACING * (NEAREST + np.arange(channels)), np.zeros(channels)
    shots = [
        Ensemble(
            traces,
            INTERVAL,
            offsets,
            zeros,
            zeros == 0,
            Navigation(np.array([zeros + SPACING * cell, zeros]), np.array([offsets, zeros])),
        )
        for traces, cell in zip(data, sources, strict=True)
    ]
    predictor = Srme(SrmeSettings(0.0, 0.0, by_order=True), flat=False)
    template, higher = np.swapaxes([*predictor.predict(shots, Workspace("the line", 2))], 0, 1)
    gain = INTERVAL * np.arange(samples, dtype=np.float32) + 0.2
    *truth, template, higher = (
        gain * one[channels : channels + gathers]
        for one in (data, primaries, multiples, template, higher)
    )
    return Case(*truth, [template], higher)


LINES = {
    "Seabed that dips 8 degrees across the line": functools.partial(line, dip=8.0, roughness=1.0),
    "Rugged seabed": functools.partial(line, roughness=6.0),
    "Shallow, uneven seabed": functools.partial(line, water_depth=130, dip=3.0, roughness=2.5),
}
