"""The local f-k transform of a gather, and its adjoint.

The gather is cut into patches that overlap by half both ways. Each is multiplied by sine windows
and Fourier transformed, first along time and then across the traces. The patches are small, so each
transform is a product with a real matrix that holds its window.
"""

from typing import NamedTuple

from seisdemult.arrays import LANES, Floats, Integers
from seisdemult.compiled import kernel, load, splat, store, subkernel
from seisdemult.solver.vectors import copy_scaled, fill

FORWARD, ADJOINT = range(2)


class Patches(NamedTuple):
    """Complex numbers are pairs of reals. A strip is the patches that share their traces."""

    traces: int
    samples: int
    stride: int  # from one trace to the next, in the row that holds them all
    strips: int
    along: Floats  # (2, length, length): the transform in time, FORWARD and ADJOINT
    across: Floats  # (2, 2 width, 2 width): the transform across the traces
    places: Integers  # (frequencies, 2): the subband of each frequency, and where it starts there
    spectra: Floats  # scratch: (padded traces, patches in a strip * length)
    row: Floats  # scratch: a padded trace, or one frequency of a patch


@subkernel
def add_patch_analysis(patches: Patches, gather: Floats, bands: Floats) -> None:
    """bands += F gather"""
    spectra, row = patches.spectra, patches.row
    length, width = patches.along.shape[1], patches.across.shape[1] // 2
    count = spectra.shape[1] // length
    fill(row, 0.0)
    for padded in range(len(spectra)):
        fill(spectra[padded], 0.0)
    for trace in range(patches.traces):
        copy_scaled(gather, trace * patches.stride, 1.0, row, length // 2, patches.samples)
        target = spectra[trace + width // 2]
        for patch in range(count):
            _add_product(row, patch * length // 2, patches.along[FORWARD], target, patch * length)
    for index in range(patches.strips * count):
        first, patch = index // count * (width // 2), index % count
        for frequency in range(length // 2):
            column = patch * length + 2 * frequency
            for j in range(width):
                row[j] = spectra[first + j, column]
                row[width + j] = spectra[first + j, column + 1]
            band, place = patches.places[frequency, 0], patches.places[frequency, 1]
            _add_product(row, 0, patches.across[FORWARD], bands[band], place + index * 2 * width)


@subkernel
def patch_synthesis(patches: Patches, bands: Floats, factor: float, gather: Floats) -> None:
    """gather = factor F' bands"""
    spectra, row = patches.spectra, patches.row
    length, width = patches.along.shape[1], patches.across.shape[1] // 2
    count = spectra.shape[1] // length
    for padded in range(len(spectra)):
        fill(spectra[padded], 0.0)
    for index in range(patches.strips * count):
        first, patch = index // count * (width // 2), index % count
        for frequency in range(length // 2):
            band, place = patches.places[frequency, 0], patches.places[frequency, 1]
            fill(row[: 2 * width], 0.0)
            _add_product(bands[band], place + index * 2 * width, patches.across[ADJOINT], row, 0)
            column = patch * length + 2 * frequency
            for j in range(width):
                spectra[first + j, column] += row[j]
                spectra[first + j, column + 1] += row[width + j]
    for trace in range(patches.traces):
        fill(row, 0.0)
        source = spectra[trace + width // 2]
        for patch in range(count):
            _add_product(source, patch * length, patches.along[ADJOINT], row, patch * length // 2)
        copy_scaled(row, length // 2, factor, gather, trace * patches.stride, patches.samples)


@subkernel
def _add_product(source: Floats, first: int, matrix: Floats, target: Floats, place: int) -> None:
    """target[place:] += source[first:] @ matrix, for a square matrix of whole lanes."""
    for lane in range(0, len(matrix), LANES):
        a = b = c = d = splat(0.0)  # four sums hide the latency of a multiply-add
        for i in range(0, len(matrix), 4):
            a += source[first + i] * load(matrix, (i, lane))
            b += source[first + i + 1] * load(matrix, (i + 1, lane))
            c += source[first + i + 2] * load(matrix, (i + 2, lane))
            d += source[first + i + 3] * load(matrix, (i + 3, lane))
        store(target, place + lane, load(target, place + lane) + (a + b) + (c + d))


@kernel
def analyse_gather(patches: Patches, gather: Floats, bands: Floats) -> None:
    add_patch_analysis(patches, gather, bands)


@kernel
def synthesise_gather(patches: Patches, bands: Floats, gather: Floats) -> None:
    patch_synthesis(patches, bands, 1.0, gather)
