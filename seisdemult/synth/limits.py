"""Refuses arguments that cannot be modelled."""

import math

from seisdemult.errors import ConfigError


def check_limits(**limits: tuple[float, float, float]) -> None:
    """Each keyword gives an argument's value, then the least and the most that it may be."""
    for name, (value, least, most) in limits.items():
        if not least <= value <= most:
            rest = f"to {most:g}" if most < math.inf else "or more"
            raise ConfigError(f"{name} is {value:g}; expected {least:g} {rest}")
