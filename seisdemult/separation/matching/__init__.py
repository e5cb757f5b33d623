"""The first pass: matching filters for a whole gather, as smooth as its data say they are."""

from seisdemult.separation.matching.match import Adapted, Match, match
from seisdemult.separation.matching.numerics.scales import Scales, measure_scales

__all__ = ["Adapted", "Match", "Scales", "match", "measure_scales"]
