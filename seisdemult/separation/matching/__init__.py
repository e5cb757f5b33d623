"""The first pass: matching filters for whole gathers, as free as their data say they must be."""

from seisdemult.separation.matching.fit import Stages
from seisdemult.separation.matching.match import match
from seisdemult.separation.matching.result import Adapted, Match
from seisdemult.separation.numerics.scales import Scales, measure_scales

__all__ = ["Adapted", "Match", "Scales", "Stages", "match", "measure_scales"]
