"""The measures rho of a filter's size."""

from typing import NamedTuple


class Norm(NamedTuple):
    """rho is a sum of magnitudes over time. Each flag changes what a magnitude is."""

    grouped: bool  # the l2 norm of a template's taps, and not one for each tap
    squared: bool
    on_multiples: bool  # each tap is first multiplied by the template's sample that it meets


NORMS = {
    "l1": Norm(grouped=False, squared=False, on_multiples=False),
    "l2": Norm(grouped=False, squared=True, on_multiples=False),
    "l12": Norm(grouped=True, squared=False, on_multiples=False),
    # The rows of R Diag(h) have disjoint supports, so their norms are its singular values.
    "nuclear": Norm(grouped=True, squared=False, on_multiples=True),
}
