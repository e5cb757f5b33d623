"""The first pass: matching filters for a whole gather, as smooth as its data say they are."""

from seisdemult.separation.matching.fit import ALL_STAGES, Stages
from seisdemult.separation.matching.match import Adapted, Match, match
from seisdemult.separation.matching.numerics.scales import Scales, measure_scales

__all__ = ["ALL_STAGES", "Adapted", "Match", "Scales", "Stages", "match", "measure_scales"]
