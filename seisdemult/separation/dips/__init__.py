"""Matching by dip and frequency, for the errors of a template that no 1D filter can mend."""

from seisdemult.separation.dips.gains import DipGains, fit_dip_gains
from seisdemult.separation.dips.mask import unfitted_multiples, unfitted_share
from seisdemult.separation.dips.spectra import Subtraction

__all__ = ["DipGains", "Subtraction", "fit_dip_gains", "unfitted_multiples", "unfitted_share"]
