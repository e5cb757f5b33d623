"""The smooth estimator: one shaping filter for the line, then local filters for each gather."""

from seisdemult.separation.matching.line import Line, fit_line
from seisdemult.separation.matching.match import match
from seisdemult.separation.matching.tuning import Tuning

__all__ = ["Line", "Tuning", "fit_line", "match"]
