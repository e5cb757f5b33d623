"""F and its adjoint, for a frame of either kind."""

import functools
from typing import NamedTuple

from seisdemult.arrays import Floats
from seisdemult.compiled import subkernel
from seisdemult.solver.directional import DirectionalFrame
from seisdemult.solver.filter_bank import FilterBank, add_wavelet_analysis, wavelet_synthesis
from seisdemult.solver.frames import Frame
from seisdemult.solver.patches import Patches, add_patch_analysis, patch_synthesis

AnyFrame = Frame | DirectionalFrame


class Transform(NamedTuple):
    """It holds both kinds, one as a placeholder, so that one compiled solver serves them all."""

    directional: bool
    bank: FilterBank
    patches: Patches


def transform_of(frame: AnyFrame, stride: int) -> Transform:
    """What the kernels need for traces `stride` apart, with scratch space for one thread."""
    unused_bank, unused_patches = _placeholders()
    if isinstance(frame, DirectionalFrame):
        return Transform(True, unused_bank, frame.patches(stride))
    return Transform(False, frame.filter_bank(), unused_patches)


@functools.cache
def _placeholders() -> tuple[FilterBank, Patches]:
    return Frame("undecimated", "haar", 1, 1).filter_bank(), DirectionalFrame(1, 1, 1).patches(1)


@subkernel
def add_analysis(transform: Transform, signal: Floats, bands: Floats) -> None:
    """bands += F signal"""
    if transform.directional:
        add_patch_analysis(transform.patches, signal, bands)
    else:
        add_wavelet_analysis(transform.bank, signal, bands)


@subkernel
def synthesise(transform: Transform, bands: Floats, factor: float, signal: Floats) -> None:
    """signal = factor F' bands"""
    if transform.directional:
        patch_synthesis(transform.patches, bands, factor, signal)
    else:
        wavelet_synthesis(transform.bank, bands, factor, signal)
