"""How much of the fitted gains by dip is applied: certainty times safety times size."""

import math

from seisdemult.separation.dips.regression import Excess

# The gains are applied once their ratio to chance exceeds that of a good template by some standard
# errors. They are applied in full at `_RISE` times that threshold.
_SOUND_RATIO, _STANDARD_ERRORS, _RISE = 1.25, 2.0, 1.3
_DISTINCT, _ALIKE = 0.85, 0.92  # overlaps of the dips, between which the freedom falls to 0
_UNMENDED = 0.12  # the share of the 1D filters' variance in gain that they are taken to leave
_MOST_DEVIATION = 0.4  # a larger one comes from unlike gains in time, which the 1D filters mend
# The size is a power of the variance over the usual one, up to a cap.
_USUAL_VARIANCE, _GROWTH, _MOST_FREEDOM = 0.0135, 0.6, 1.8


def certainty(found: Excess) -> float:
    """From 0 to 1: that the gains show errors of the template, and not chance."""
    margin = found.log_ratio - math.log(_SOUND_RATIO) - _STANDARD_ERRORS * found.error
    return _ramp(margin / math.log(_RISE))


def safety(overlap: float) -> float:
    """From 0 to 1: how well real errors can be fitted without harm to the primaries.

    It is 0 where the primaries share the multiples' dips, as over flat layers at short offsets.
    """
    return _ramp((_ALIKE - overlap) / (_ALIKE - _DISTINCT))


def size(found: Excess, gain_deviation: float, overlap: float) -> float:
    """About 1 for plain SRME. It grows with the errors, and as the primaries' dips differ."""
    variance = found.variance + _UNMENDED * min(gain_deviation, _MOST_DEVIATION) ** 2
    return min(math.pow(variance / (_USUAL_VARIANCE * max(overlap, 0.5)), _GROWTH), _MOST_FREEDOM)


def _ramp(value: float) -> float:
    """Rises smoothly from 0 at 0 to 1 at 1."""
    return math.sin(math.pi / 2 * min(max(value, 0), 1)) ** 2
