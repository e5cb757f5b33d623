"""The settings of the first pass."""

from typing import Literal

from seisdemult.config.lengths import Reach
from seisdemult.config.section import Section


class FirstPassSettings(Section):
    """The separation that M+LFBF starts from, and takes its automatic bounds from."""

    method: Literal["smooth", "unary", "windowed"] = "smooth"
    """`smooth` fits filters to the whole gather, and chooses their smoothness from the data."""
    max_shift: Reach = "60 ms"
    """Largest bulk shift between a template and the data that is looked for."""
    dips: bool = True
    """Also match by dip and frequency, where the template's errors call for it. `false` leaves
    only filters along each trace, which is the papers' model."""
    neighbours: bool = True
    """Share the shaping filter and the statistics between neighbouring gathers. `false` separates
    each gather as if it were alone."""
