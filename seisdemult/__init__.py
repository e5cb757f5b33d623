"""Adaptive subtraction of seismic multiples.

The names exported here are the whole public API; the subpackages are internal.
"""

from typing import TYPE_CHECKING

from seisdemult.errors import ConfigError, DataError, SeisdemultError
from seisdemult.version import __version__

if TYPE_CHECKING:
    from seisdemult.prediction.api import predict_radon, predict_srme, predict_water
    from seisdemult.separation.api import History, Separation, separate, true_bounds

__all__ = [
    "ConfigError",
    "DataError",
    "History",
    "SeisdemultError",
    "Separation",
    "__version__",
    "predict_radon",
    "predict_srme",
    "predict_water",
    "separate",
    "true_bounds",
]


def __getattr__(name: str) -> object:
    # NumPy and numba take a second to load, which `seisdemult --help` must not pay.
    if name in ("History", "Separation", "separate", "true_bounds"):
        from seisdemult.separation import api

        return getattr(api, name)
    if name in ("predict_radon", "predict_srme", "predict_water"):
        from seisdemult.prediction import api as prediction_api

        return getattr(prediction_api, name)
    raise AttributeError(f"module 'seisdemult' has no attribute {name!r}")
