"""The former home of these names."""

from seisdemult.separation.matching.numerics.filtering import (
    Doubles,
    Fir,
    as_panel,
    mean_squares,
    sum_across,
)
from seisdemult.separation.matching.numerics.filtering import triangle_weights as blur

__all__ = ["Doubles", "Fir", "as_panel", "blur", "mean_squares", "sum_across"]
