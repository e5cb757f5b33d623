"""What the user may say of a survey, and the choice of what is left unsaid."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from seisdemult.errors import ConfigError
from seisdemult.prediction.band import Signal
from seisdemult.prediction.ensemble import DEEPEST_TOW, WATER_VELOCITY
from seisdemult.prediction.srme.iteration import Iterations

_RANGES = {
    "source_depth": (0, DEEPEST_TOW, "m"),
    "receiver_depth": (0, DEEPEST_TOW, "m"),
    "velocity": (1000, 2000, "m/s"),
    "aperture": (1, 1e5, "m"),
}
_SHALLOW = 0.03  # dominant wavelengths: a ghost from so near the surface has no notch in the band
_CLEARLY_MORE = 1.002  # times the dB removed


@dataclass(frozen=True)
class SrmeSettings:
    """None is left to the data. A depth of 0 means that the ghost has been removed."""

    source_depth: float | None = None
    receiver_depth: float | None = None
    velocity: float = WATER_VELOCITY
    aperture: float | None = None
    spreading: str = "auto"
    by_order: bool = False  # the part of the multiples that is not of the first order is given too

    def __post_init__(self) -> None:
        if self.spreading not in ("auto", "point", "line"):
            raise ConfigError(f"spreading is {self.spreading!r}; expected auto, point or line")
        for name, (least, most, unit) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                words = name.replace("_", " ")
                raise ConfigError(f"the {words} is {value:g}; expected {least} to {most:g} {unit}")


@dataclass(frozen=True)
class Physics:
    """What the data hold besides the earth's response.

    Attributes:
        ghosts: the depth of the source and of the receivers, for each ghost that is in the data.
        point_source: False if amplitudes decay as from a line source.
    """

    ghosts: tuple[float, ...]
    point_source: bool


def likeliest(
    settings: SrmeSettings, signal: Signal, fit: Callable[[Physics], Iterations]
) -> tuple[Physics, Iterations]:
    """Settle what the settings leave open, by which choice removes the most."""
    depths = (settings.source_depth, settings.receiver_depth)
    known = tuple(depth for depth in depths if depth)
    unknown, shallow = depths.count(None), _SHALLOW * settings.velocity / signal.dominant
    best = Physics(known + (shallow,) * unknown, settings.spreading == "point")
    changes: list[dict[str, Any]] = [
        {"ghosts": known + (shallow,) * count} for count in reversed(range(unknown))
    ]
    if settings.spreading == "auto":
        changes.append({"point_source": True})
    iterations = fit(best)
    for change in changes:
        trial = replace(best, **change)
        fitted = fit(trial)
        if fitted.matched or iterations.matched:
            is_better = fitted.removed > _CLEARLY_MORE * abs(iterations.removed)
        else:  # the fits tell nothing, so assume what field data have
            is_better = "point_source" in change
        if is_better:
            best, iterations = trial, fitted
    return best, iterations
