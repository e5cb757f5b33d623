"""The depth of the water along a line: as it is given, and as the period of the data has it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from seisdemult.arrays import Doubles, Reals

_PICKS = 9  # shots, whose median depth is taken; single ones may pick a bed or a sidelobe
_SMOOTHING = 0.3  # dominant wavelengths; a wave does not follow shorter relief


@dataclass(frozen=True)
class Seabed:
    """Depths in metres at rising places, in stations. They are linear between, constant beyond."""

    places: Reals
    depths: Reals

    @classmethod
    def through(cls, points: Reals) -> "Seabed":
        """From (2, points) of places and depths, in any order."""
        return cls(*points[:, np.argsort(points[0], kind="stable")])

    @classmethod
    def picked(cls, picks: Iterable[tuple[float, float]]) -> "Seabed":
        """From the place and the depth that each shot's period gives."""
        rough = cls.through(np.array(list(picks)).T)
        depths = ndimage.median_filter(rough.depths, _PICKS, mode="reflect")
        return replace(rough, depths=depths)

    def scaled_to(self, picked: "Seabed") -> "Seabed":
        """With one factor, which mends a wrong unit or speed, and nearly a tide or a draught."""
        factor = np.median(picked.depths / np.interp(picked.places, self.places, self.depths))
        return replace(self, depths=self.depths * factor)

    def at(self, stations: range, wavelength: float) -> Doubles:
        """The smoothed depths at some stations. The dominant `wavelength` is in stations."""
        width = _SMOOTHING * wavelength
        margin = int(4 * width) + 1
        places = np.arange(stations.start - margin, stations.stop + margin)
        depths = np.interp(places, self.places, self.depths)
        return np.asarray(ndimage.gaussian_filter1d(depths, width)[margin:-margin])
