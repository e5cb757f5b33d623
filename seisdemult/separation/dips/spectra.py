"""The local spectra of a gather's adapted multiples and of its residual."""

from typing import NamedTuple

import numpy as np

from seisdemult.separation.dips.patches import PATCH_TRACES, LocalSpectra, local_spectra
from seisdemult.separation.dips.smoothing import Widths, smooth
from seisdemult.separation.gather import Floats

NARROWEST = PATCH_TRACES // 2  # fewer traces tell no dips apart
QUIETEST = 1e-9  # of the data's power; it keeps every ratio finite

# Wavenumbers are not smoothed, which keeps the gaps between the primaries' dips open.
_RESIDUAL_WIDTHS = Widths(strips=0.6, wavenumbers=0.0, times=0.5, frequencies=0.6)


class Subtraction(NamedTuple):
    """A gather, what has been left of it so far, and its dominant period in samples."""

    data: Floats
    residual: Floats
    period: float


class Spectra(NamedTuple):
    """In units of `scale`, the data's rms, so that those of different gathers can be averaged."""

    frame: LocalSpectra
    multiples: Floats
    residual: Floats
    scale: float

    def residual_power(self) -> Floats:
        return smooth(power(self.residual), _RESIDUAL_WIDTHS) + np.float32(QUIETEST)

    def synthesise(self, spectra: Floats) -> Floats:
        return self.scale * self.frame.synthesise(spectra)


def analyse(gather: Subtraction) -> Spectra:
    frame, scale = local_spectra(*gather.data.shape, gather.period), float(gather.data.std())
    parts = gather.data - gather.residual, gather.residual
    multiples, residual = (frame.analyse(part / scale) for part in parts)
    return Spectra(frame, multiples, residual, scale)


def power(spectra: Floats) -> Floats:
    real, imaginary = spectra
    return np.asarray(real * real + imaginary * imaginary)
