"""The local spectra of a gather's adapted multiples and of its residual."""

import math
from typing import NamedTuple

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.dips.patches import PATCH_TRACES, LocalSpectra, local_spectra
from seisdemult.separation.dips.smoothing import Widths, smooth

NARROWEST = PATCH_TRACES // 2  # fewer traces tell no dips apart
QUIETEST = 1e-9  # of the data's power; it keeps every ratio finite

# Wavenumbers are not smoothed, which keeps the gaps between the primaries' dips open.
_RESIDUAL_WIDTHS = Widths(strips=0.6, wavenumbers=0.0, times=0.5, frequencies=0.6)


class Subtraction(NamedTuple):
    """A gather, what has been left of it so far, and its dominant period in samples."""

    data: Floats
    residual: Floats
    period: float
    gain_deviation: float = 0.0
    """How far the gain of the 1D filters had to vary."""


class Spectra(NamedTuple):
    """In units of `scale`, the data's rms, so that those of different gathers can be averaged."""

    frame: LocalSpectra
    multiples: Floats
    residual: Floats
    scale: float

    def residual_power(self) -> Floats:
        return smooth(power(self.residual), _RESIDUAL_WIDTHS) + np.float32(QUIETEST)

    def overlap(self) -> float:
        """From 0 to 1: the cosine between the dip spectra of the multiples and of the residual."""
        multiples, residual = (
            np.einsum("csktf,csktf->skt", one, one).astype(np.float64)
            for one in (self.multiples, self.residual)
        )
        norms = np.linalg.norm(multiples, axis=1) * np.linalg.norm(residual, axis=1)
        cosines = np.sum(multiples * residual, axis=1) / (norms + 1e-300)
        return float(np.average(cosines, weights=np.sqrt(multiples.sum(axis=1)) + 1e-300))

    def synthesise(self, spectra: Floats) -> Floats:
        return self.scale * self.frame.synthesise(spectra)


def analyse(gather: Subtraction) -> Spectra:
    frame = local_spectra(*gather.data.shape, gather.period)
    scale = math.sqrt(np.vdot(gather.data, gather.data) / gather.data.size) or 1.0
    parts = gather.data - gather.residual, gather.residual
    multiples, residual = (frame.analyse(part / scale) for part in parts)
    return Spectra(frame, multiples, residual, scale)


def power(spectra: Floats) -> Floats:
    real, imaginary = spectra
    return np.asarray(real * real + imaginary * imaginary)
