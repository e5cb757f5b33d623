"""Matching by dip and frequency, for the errors of a template that no 1D filter can mend."""

from seisdemult.separation.dips.freedom import Evidence, freedoms
from seisdemult.separation.dips.gains import NARROWEST, DipRegression, likeness_of_errors

__all__ = ["NARROWEST", "DipRegression", "Evidence", "freedoms", "likeness_of_errors"]
