"""A Wiener mask in local f-k, for the multiples that no filter fits.

Their power is taken to be a share of that of the adapted multiples nearby. This is akin to Bayesian
primary-multiple separation (Wang, Saab, Yilmaz and Herrmann, Geophysics, 2008).
"""

import numpy as np

from seisdemult.arrays import Floats
from seisdemult.separation.dips.smoothing import Widths, smooth
from seisdemult.separation.dips.spectra import Subtraction, analyse, power

# The errors' power is spread more widely than the residual's, since they lie beside the multiples
# as well as on them.
_ERROR_WIDTHS = Widths(strips=0.6, wavenumbers=1.0, times=0.6, frequencies=2.0)
_SOFTNESS = 0.8  # the exponent of the ratio of the powers, which are themselves uncertain
# The unfitted share of the multiples' power grows with the square of each measure of their errors.
_PER_FREEDOM, _PER_TRACE_DEVIATION = 0.024, 8.0
_NEGLIGIBLE, _MOST = 0.005, 0.085


def unfitted_share(freedom: float, trace_deviation: float) -> float:
    """From the freedom of the gains by dip, and the relative deviation of the traces' filters."""
    share = _PER_FREEDOM * freedom**2 + _PER_TRACE_DEVIATION * trace_deviation**2
    return min(max(share - _NEGLIGIBLE, 0.0), _MOST)


def unfitted_multiples(gather: Subtraction, share: float) -> Floats:
    """The part of the residual that is likely to be multiples."""
    spectra = analyse(gather)
    errors = share * smooth(power(spectra.multiples), _ERROR_WIDTHS)
    odds = (errors / spectra.residual_power()) ** _SOFTNESS
    return spectra.synthesise(spectra.residual * np.asarray(odds / (1 + odds)))
