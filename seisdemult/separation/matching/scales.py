"""The former home of these names."""

from seisdemult.separation.matching.numerics.scales import evenly_spaced as spread_over
from seisdemult.separation.matching.numerics.scales import smoothed

__all__ = ["smoothed", "spread_over"]
