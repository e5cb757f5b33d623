"""Water over a plane seabed, whose primaries and multiples are known in closed form.

The seabed reflects the same share at every angle, so each arrival comes from a mirror image of the
source. Places are complex numbers, x + i depth.
"""

from typing import NamedTuple

import numpy as np

INTERVAL, VELOCITY, SOURCE_DEPTH, RECEIVER_DEPTH = 0.004, 1500.0, 6.0, 9.0


class Wedge(NamedTuple):
    primaries: np.ndarray
    multiples: np.ndarray
    direct: np.ndarray

    @property
    def data(self):
        return self.primaries + self.multiples


def wedge(
    sources,
    offsets,
    depth=200.0,
    dip=0.0,
    *,
    samples=256,
    delay=0.0,
    ghosts=True,
    point=False,
    bubble=False,
):
    """Traces shaped as `sources + offsets`. `depth` is the seabed's at x = 0, `dip` in degrees."""
    sources, receivers = np.broadcast_arrays(sources, np.add(sources, offsets))
    size = 2 * samples
    frequency = np.fft.rfftfreq(size, INTERVAL)[1 : size // 4].astype(np.float32)
    angular = 2 * np.pi * frequency
    wavelet = frequency * np.exp(-((frequency / 20) ** 2) + 1j * angular * delay)
    if bubble:  # and late, and far from zero-phase
        wavelet = wavelet * 1j * np.exp(-0.03j * angular) / (1 - 0.3 * np.exp(-0.1j * angular))
    turn = np.exp(2j * np.radians(dip))

    def arrival(image):
        distance = np.abs(receivers + 1j * RECEIVER_DEPTH * ghosts - image)[..., None]
        amplitude = 20 / distance if point else distance**-0.5
        amplitude *= distance < VELOCITY * (1.2 * samples * INTERVAL + delay)
        phase = (distance / VELOCITY).astype(np.float32) * angular
        return amplitude.astype(np.float32) * (np.cos(phase) - 1j * np.sin(phase))

    def in_time(spectra):
        return np.fft.irfft(np.insert(spectra * wavelet, 0, 0, axis=-1), size)[..., :samples]

    source = sources + 1j * SOURCE_DEPTH * ghosts
    images = [(source, 1), (source.conj(), -1)] if ghosts else [(source, 1)]
    direct = sum(sign * arrival(image) for image, sign in images)
    orders = []
    for _ in range(7):
        images = [
            (1j * depth + turn * (one - 1j * depth).conj(), 0.4 * sign) for one, sign in images
        ]
        order = sum(sign * arrival(image) for image, sign in images)
        images = [(image.conj(), -sign) for image, sign in images]
        orders.append(order + ghosts * sum(sign * arrival(image) for image, sign in images))
    return Wedge(*(in_time(one).astype(np.float32) for one in (orders[0], sum(orders[1:]), direct)))


def snr(truth, estimate):
    return 10 * np.log10(np.sum(truth**2.0) / np.sum((truth - estimate) ** 2.0))
