"""Gives the adapted multiples a gain for each dip and frequency, and masks what no gain fits.

SRME errs by dip and by order, so events that cross need different gains (Herrmann, Wang and
Verschuur, Geophysics, 2008). Let M and R be the local f-k spectra of the adapted multiples and of
the residual, and S a local mean. The complex gain that M still needs is

    g = S(w conj(M) R) / (S(w |M|^2) + damping),    w = 1 / (S|R|^2 + floor |M|^2)

The floor keeps a strong multiple that is badly predicted from being taken for a primary. What is
left, P = R - g M, still holds multiples that no gain fits. They are taken by a Wiener mask with the
odds (share misfit S|M|^2 / S|P|^2)^softness, where the misfit is that of `Evidence` (Wang, Saab,
Yilmaz and Herrmann, Geophysics, 2008).

Both would take primaries too, so they are scaled by a freedom that `freedom.py` estimates.
"""

import math
from collections.abc import Sequence

import numpy as np

from seisdemult.arrays import Doubles, Floats
from seisdemult.compiled import kernel
from seisdemult.separation.dips.freedom import Evidence, misfit, overlap
from seisdemult.separation.dips.smoothing import Widths, refine, smooth
from seisdemult.separation.dips.spectra import PATCH_TRACES, local_spectra

NARROWEST = PATCH_TRACES // 2  # fewer traces tell no dips apart
_QUIETEST = np.float32(1e-9)  # of the data's power; it keeps every ratio finite
_GAIN_WIDTHS = Widths(strips=0.5, wavenumbers=1.0, times=0.0, frequencies=1.5)
# Wavenumbers are not smoothed, which keeps the gaps between the primaries' dips open.
_POWER_WIDTHS = Widths(strips=0.6, wavenumbers=0.0, times=0.5, frequencies=0.6)
# The errors are spread more widely, since they lie beside the multiples as well as on them.
_ERROR_WIDTHS = Widths(strips=0.6, wavenumbers=1.0, times=0.6, frequencies=2.0)
_FLOOR, _DAMPING = 0.1, np.float32(0.05)
_INFORMATIVE = np.float32(0.3)  # the S(w |M|^2) at which a cell has half its weight as evidence
_SHARE, _SOFTNESS = 1.7, np.float32(0.8)
# The factor on every correction at full freedom. Local means flatten the true gains, so it is
# above 1. It is the best against the truth of rough 2D and 3D lines.
_FULL = 1.25


class DipRegression:
    """The regression of one gather. `parts` are shares of its multiples that get further gains."""

    def __init__(
        self, multiples: Floats, residual: Floats, parts: Sequence[Floats], period: float
    ) -> None:
        self._frame, self._parts = local_spectra(*residual.shape, period), parts
        energy = np.vdot(multiples, multiples) + np.vdot(residual, residual)
        self._scale = math.sqrt(energy / residual.size) or 1.0
        self._multiples, left = (
            self._frame.analyse(one / self._scale) for one in (multiples, residual)
        )
        strength, level = _power(self._multiples), _power(left)
        likeness = overlap(strength, level)
        self._level = smooth(level, _POWER_WIDTHS) + _QUIETEST
        self.sums = sums = self._sums(self._multiples, left)
        self._unfitted = _plus_product(left, -1, -1, self._gains_from(sums), self._multiples)
        self._primaries = smooth(_power(self._unfitted), _POWER_WIDTHS) + _QUIETEST
        # Chance is what M explains of P once it is moved by half a patch, where it cannot be right.
        moved = (np.roll(self._multiples, patches, axis=3) for patches in (-1, 1))
        chance = np.mean([_explained(self._sums(one, self._unfitted)) for one in moved]) + 1e-30
        real, imaginary = _explained(sums) / chance
        unfitted = misfit(smooth(strength, _POWER_WIDTHS), self._primaries)
        self.evidence = Evidence(real, imaginary, unfitted, likeness)

    def correction(
        self, sums: Floats, misfit: float, freedom: float, phase_freedom: float
    ) -> tuple[Floats, Floats]:
        """What the gains from these `sums` add to the multiples, and what the mask adds.

        The mask acts as the square of the freedom. The parts need that of the phase too, since it
        is by their times that the orders differ.
        """
        multiples, unfitted = self._multiples, self._unfitted
        real, imaginary = _FULL * freedom, _FULL * phase_freedom
        errors = np.float32(_SHARE * misfit) * smooth(_power(multiples), _ERROR_WIDTHS)
        odds = (errors / self._primaries) ** _SOFTNESS
        masked = unfitted * (np.float32(real**2) * odds / (1 + odds))
        gains = self._gains_from(sums)
        found = _plus_product(np.zeros_like(masked), real, imaginary, gains, multiples)
        for part in self._parts:
            # Only what sets the part apart from M locally is new to the regression.
            own = self._frame.analyse(part / self._scale)
            own = _plus_product(
                own, -1, -1, self._gains_from(self._sums(multiples, own)), multiples
            )
            gains = self._gains_from(self._sums(own, unfitted))
            found = _plus_product(found, real * imaginary, real * imaginary, gains, own)
        by_gains, by_mask = (self._scale * self._frame.synthesise(one) for one in (found, masked))
        return by_gains, by_mask

    def _sums(self, multiples: Floats, residual: Floats) -> Floats:
        """S(w |M|^2), and the two parts of S(w conj(M) R), at every second frequency."""
        terms = np.empty((3, *self._level.shape), np.float32)
        flat = (one.reshape(len(one), -1) for one in (multiples, residual, terms))
        _weighted_terms(self._level.ravel(), *flat)
        return smooth(terms, _GAIN_WIDTHS, 2)

    def _gains_from(self, sums: Floats) -> Floats:
        return refine(sums[1:] / (sums[0] + _DAMPING), self._level.shape[-1])


def likeness_of_errors(sums: Sequence[Floats]) -> Doubles:
    """For each pair of gathers, the squared correlation of their gains; 0 if that is negative.

    The errors of adjacent shots are alike, and those of other cables are not.
    """
    scores = np.array([(one[1:] / np.sqrt(one[0] + _DAMPING)).ravel() for one in sums])
    products = (scores @ scores.T).astype(np.float64) + 1e-30 * np.eye(len(sums))
    norms = np.sqrt(products.diagonal())
    return np.asarray(np.maximum(products / np.outer(norms, norms), 0) ** 2)


def _explained(sums: Floats) -> Floats:
    """The mean weighted power that the real gains explain, and that of the imaginary ones."""
    counts = sums[0] / (sums[0] + _INFORMATIVE)
    weights = (counts / (sums[0] + _DAMPING)).ravel()
    return np.asarray(np.square(sums[1:]).reshape(2, -1) @ weights / (counts.sum() + 1e-30))


def _power(spectra: Floats) -> Floats:
    real, imaginary = spectra
    return np.asarray(real * real + imaginary * imaginary)


def _plus_product(
    spectra: Floats, real: float, imaginary: float, gains: Floats, others: Floats
) -> Floats:
    """spectra + gains others, with each part of the gains scaled by its own factor."""
    result = np.empty_like(spectra)
    flat = (one.reshape(2, -1) for one in (spectra, gains, others, result))
    _add_product(float(real), float(imaginary), *flat)
    return result


@kernel
def _weighted_terms(level: Floats, multiples: Floats, residual: Floats, terms: Floats) -> None:
    a, b, c, d = multiples[0], multiples[1], residual[0], residual[1]
    information, real, imaginary = terms[0], terms[1], terms[2]
    for n in range(len(level)):
        power = a[n] * a[n] + b[n] * b[n]
        weight = np.float32(1) / (level[n] + np.float32(_FLOOR) * power)
        information[n] = weight * power
        real[n] = weight * (a[n] * c[n] + b[n] * d[n])
        imaginary[n] = weight * (a[n] * d[n] - b[n] * c[n])


@kernel
def _add_product(
    real: float, imaginary: float, spectra: Floats, gains: Floats, others: Floats, result: Floats
) -> None:
    a, b, c, d, e, f = spectra[0], spectra[1], gains[0], gains[1], others[0], others[1]
    first, second = result[0], result[1]
    for n in range(len(a)):
        x, y = np.float32(real) * c[n], np.float32(imaginary) * d[n]
        first[n] = a[n] + x * e[n] - y * f[n]
        second[n] = b[n] + x * f[n] + y * e[n]
