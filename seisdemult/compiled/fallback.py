"""The warning for a release of numba whose private API is not the one that we know."""

import functools
import logging

import numba

_log = logging.getLogger("seisdemult")


@functools.cache
def warn_of_other_numba(consequence: str = "every run compiles the kernels again") -> None:
    _log.warning(
        "numba %s lacks internals that seisdemult relies on, so %s. Install a version that "
        "seisdemult's requirements allow; `pip check` shows them",
        numba.__version__,
        consequence,
    )
