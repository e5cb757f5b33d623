"""Kriging between shots, with a covariance that is learnt from them patch by patch.

A patch of offset and time is a sum of plane waves, each with a slope across the shots and a slope
across the offsets. The power of each pair of slopes is shared by all frequencies, so the low ones,
which are not aliased, settle it for the high ones. It is found by sparse Bayesian learning
(MacKay's update), and a missing shot is the mean of the posterior.

The kernels work on LANES patches at once. A complex number has an axis of two before the lanes.
"""

import numpy as np

from seisdemult.arrays import LANES, Complexes, Floats, Reals, whole_lanes
from seisdemult.compiled import Lanes, kernel, load, splat, store, subkernel
from seisdemult.prediction.ensemble import phasor

UPDATES, OVER_RELAXATION = 3, 1.6
NOISE = 0.002  # of the power at a wavenumber, and again of the mean power at its frequency
USUAL_SLOPE = 1e-4  # s/m at constant offset: a dip of about 5 degrees

_NO_LEAKAGE = 1e-3


class PlaneWaves:
    """For shots at known and wanted positions.

    `leakage` is the share of a wave of each offset slope that falls in each wavenumber, as
    (frequencies, wavenumbers, offset slopes). `slopes` are those across the shots.
    """

    def __init__(
        self, frequencies: Reals, leakage: Floats, slopes: Reals, known: Reals, wanted: Reals
    ) -> None:
        self._leakage = np.where(leakage > _NO_LEAKAGE, leakage, np.float32(0))
        self._prior = ((1 + (slopes / USUAL_SLOPE) ** 2) ** -1.5).astype(np.float32)
        # The covariance that a wave gives between any shot and each known one.
        lags = np.concatenate([known, wanted])[:, None] - known
        waves = phasor(-2 * np.pi * frequencies[:, None, None, None] * lags[..., None] * slopes)
        self._waves = np.stack([waves.real, waves.imag], axis=3)

    def between(self, data: Complexes) -> Complexes:
        """From (known shots, patches, wavenumbers, frequencies) to the same at the wanted shots."""
        known, patches, wavenumbers, frequencies = data.shape
        data = np.pad(data, [(0, 0), (0, whole_lanes(patches) - patches), (0, 0), (0, 0)])
        lanes = data.view(np.float32).reshape(known, -1, LANES, wavenumbers, frequencies, 2)
        lanes = np.ascontiguousarray(lanes.transpose(1, 4, 3, 0, 5, 2))
        scale = np.abs(lanes).max(axis=(1, 2, 3, 4), keepdims=True) + np.float32(1e-20)
        lanes = lanes / scale + np.float32(1e-7)  # which keeps denormal numbers away
        # Weak frequencies count too, but for less, since they hold more noise.
        weights = np.sqrt(np.square(lanes).sum(axis=(2, 3, 4)))

        groups, offset_slopes, slopes = len(lanes), self._leakage.shape[2], len(self._prior)
        powers = np.empty((groups, offset_slopes, slopes, LANES), np.float32)
        powers[:] = self._prior[:, None]
        wanted = self._waves.shape[1] - known
        mean = np.zeros((groups, frequencies, wavenumbers, wanted, 2, LANES), np.float32)
        work = (
            np.empty((wavenumbers, slopes, LANES), np.float32),
            np.empty((wavenumbers, known, known, 2, LANES), np.float32),
            np.empty((wavenumbers, known, 2, LANES), np.float32),
            np.empty((2, slopes, LANES), np.float32),
        )
        for update in range(UPDATES + 1):
            beams = np.full((groups, 2, offset_slopes, slopes, LANES), 1e-20, np.float32)
            last = update == UPDATES
            _sweep(lanes, weights, self._waves, self._leakage, powers, last, beams, mean, *work)
            powers *= np.clip(beams[:, 0] / beams[:, 1], 1e-3, 1e3) ** OVER_RELAXATION
            powers /= powers.max(axis=(1, 2), keepdims=True)
            powers += np.float32(1e-9)
        found = np.ascontiguousarray((mean * scale).transpose(3, 0, 5, 2, 1, 4))
        return found.view(np.complex64).reshape(wanted, -1, wavenumbers, frequencies)[:, :patches]


@kernel
def _sweep(
    data: Floats,
    weights: Floats,
    waves: Floats,
    leakage: Floats,
    powers: Floats,
    last: bool,
    beams: Floats,
    mean: Floats,
    power: Floats,
    inverse: Floats,
    dual: Floats,
    beam: Floats,
) -> None:
    """Fill `beams` for MacKay's update, or the last time, `mean`. The other four are for work."""
    wavenumbers = data.shape[2]
    for g in range(len(data)):
        for f in range(data.shape[1]):
            usual = _spread_powers(powers[g], leakage[f], power) / wavenumbers
            level = splat(1e-20)
            for k in range(wavenumbers):
                _covariance(power[k], waves[f], usual, inverse[k])
                _invert(inverse[k])
                level += _multiply(inverse[k], data[g, f, k], dual[k]) / wavenumbers
            for k in range(wavenumbers):
                if last:
                    _predict(power[k], waves[f], dual[k], mean[g, f, k])
                else:
                    _beam(inverse[k], dual[k], waves[f], beam)
                    # Each frequency has its own level, which the update must not see.
                    weight = load(weights, (g, f, 0))
                    _pool(beam[0], leakage[f, k], weight / level, beams[g, 0])
                    _pool(beam[1], leakage[f, k], weight, beams[g, 1])


@subkernel
def _spread_powers(powers: Floats, leakage: Floats, power: Floats) -> Lanes:
    """The power by wavenumber and shot slope; returns its sum."""
    total = splat(1e-10)
    for k in range(len(power)):
        for s in range(power.shape[1]):
            store(power, (k, s, 0), splat(0.0))
        for r in range(len(powers)):
            share = leakage[k, r]
            if share > 0:
                for s in range(power.shape[1]):
                    store(
                        power, (k, s, 0), load(power, (k, s, 0)) + share * load(powers, (r, s, 0))
                    )
        for s in range(power.shape[1]):
            total += load(power, (k, s, 0))
    return total


@subkernel
def _between(power: Floats, waves: Floats, i: int, j: int) -> tuple[Lanes, Lanes]:
    """The covariance of shots i and j."""
    real, imag = splat(0.0), splat(0.0)
    for s in range(len(power)):
        real += waves[i, j, 0, s] * load(power, (s, 0))
        imag += waves[i, j, 1, s] * load(power, (s, 0))
    return real, imag


@subkernel
def _covariance(power: Floats, waves: Floats, usual: Lanes, matrix: Floats) -> None:
    total = _between(power, waves, 0, 0)[0]
    for i in range(len(matrix)):
        store(matrix, (i, i, 0, 0), total + NOISE * (total + usual))
        store(matrix, (i, i, 1, 0), splat(0.0))
        for j in range(i):
            real, imag = _between(power, waves, i, j)
            store(matrix, (i, j, 0, 0), real)
            store(matrix, (i, j, 1, 0), imag)
            store(matrix, (j, i, 0, 0), real)
            store(matrix, (j, i, 1, 0), -imag)


@subkernel
def _invert(matrix: Floats) -> None:
    """Gauss-Jordan, in place. A positive definite matrix needs no pivoting."""
    for k in range(len(matrix)):
        pivot = 1 / load(matrix, (k, k, 0, 0))
        store(matrix, (k, k, 0, 0), splat(1.0))
        store(matrix, (k, k, 1, 0), splat(0.0))
        for j in range(len(matrix)):
            for part in range(2):
                store(matrix, (k, j, part, 0), pivot * load(matrix, (k, j, part, 0)))
        for i in range(len(matrix)):
            if i != k:
                a, b = load(matrix, (i, k, 0, 0)), load(matrix, (i, k, 1, 0))
                store(matrix, (i, k, 0, 0), splat(0.0))
                store(matrix, (i, k, 1, 0), splat(0.0))
                for j in range(len(matrix)):
                    c, d = load(matrix, (k, j, 0, 0)), load(matrix, (k, j, 1, 0))
                    store(matrix, (i, j, 0, 0), load(matrix, (i, j, 0, 0)) - a * c + b * d)
                    store(matrix, (i, j, 1, 0), load(matrix, (i, j, 1, 0)) - a * d - b * c)


@subkernel
def _multiply(matrix: Floats, vector: Floats, product: Floats) -> Lanes:
    """Returns the inner product of the vector and the product."""
    inner = splat(0.0)
    for i in range(len(matrix)):
        real, imag = splat(0.0), splat(0.0)
        for j in range(len(matrix)):
            a, b = load(matrix, (i, j, 0, 0)), load(matrix, (i, j, 1, 0))
            c, d = load(vector, (j, 0, 0)), load(vector, (j, 1, 0))
            real, imag = real + a * c - b * d, imag + a * d + b * c
        store(product, (i, 0, 0), real)
        store(product, (i, 1, 0), imag)
        inner += real * load(vector, (i, 0, 0)) + imag * load(vector, (i, 1, 0))
    return inner


@subkernel
def _beam(inverse: Floats, dual: Floats, waves: Floats, beam: Floats) -> None:
    """|e' dual|^2 and e' inverse e, for the wave e of each slope: as found, and as expected."""
    for s in range(beam.shape[1]):
        real, imag, expected = splat(0.0), splat(0.0), splat(0.0)
        for i in range(len(dual)):
            a, b = load(dual, (i, 0, 0)), load(dual, (i, 1, 0))
            cos, sin = waves[i, 0, 0, s], waves[i, 0, 1, s]
            real, imag = real + cos * a + sin * b, imag + cos * b - sin * a
            row = 0.5 * load(inverse, (i, i, 0, 0))
            for j in range(i):
                row += waves[i, j, 0, s] * load(inverse, (i, j, 0, 0))
                row += waves[i, j, 1, s] * load(inverse, (i, j, 1, 0))
            expected += 2 * row
        store(beam, (0, s, 0), real * real + imag * imag)
        store(beam, (1, s, 0), expected)


@subkernel
def _pool(beam: Floats, leakage: Floats, weight: Lanes, pooled: Floats) -> None:
    for r in range(len(pooled)):
        if leakage[r] > 0:
            share = leakage[r] * weight
            for s in range(len(beam)):
                store(pooled, (r, s, 0), load(pooled, (r, s, 0)) + share * load(beam, (s, 0)))


@subkernel
def _predict(power: Floats, waves: Floats, dual: Floats, mean: Floats) -> None:
    for wanted in range(len(mean)):
        real, imag = splat(0.0), splat(0.0)
        for j in range(len(dual)):
            a, b = _between(power, waves, len(dual) + wanted, j)
            c, d = load(dual, (j, 0, 0)), load(dual, (j, 1, 0))
            real, imag = real + a * c - b * d, imag + a * d + b * c
        store(mean, (wanted, 0, 0), real)
        store(mean, (wanted, 1, 0), imag)
