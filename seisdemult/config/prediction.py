"""The settings of a prediction, which are the options of `seisdemult predict`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from seisdemult.config.kinds import Accepts
from seisdemult.config.lengths import seconds
from seisdemult.config.paths import FolderPath
from seisdemult.config.section import Auto, Section

OPTIONS = {
    "srme": (
        "flat", "shot_spacing", "source_depth", "receiver_depth", "water_velocity", "aperture",
        "spreading", "orders", "scratch",
    ),
    "radon": ("min_moveout", "max_moveout", "cut", "far_offset", "start"),
}  # fmt: skip
HIGHER_ORDERS = ".higher_orders"  # ends the key of the file that holds those of a template


def _in_milliseconds(value: Any) -> Any:
    has_unit = isinstance(value, str) and value.strip().lower().endswith("s")
    return round(1000 * seconds(value), 9) if has_unit else value


Distance = Annotated[float, Field(gt=0, le=10_000_000)]
Milliseconds = Annotated[
    float, BeforeValidator(_in_milliseconds), Accepts("a number of ms, or a time with its unit")
]


class Prediction(Section):
    """Multiples that are predicted from the input."""

    predict: Literal["srme", "radon"] | None = None
    """In place of `path`, [predict the template](prediction.md) from the input: by `srme` from the
    shots of a marine line or from a profile, or by `radon` from CMP gathers after NMO."""
    flat: bool = False
    """For `srme`: predict each gather by itself, as over a flat earth."""
    shot_spacing: Auto | Distance = "auto"
    """For `srme`: place the shots this many metres apart, and go by the offsets and not the
    coordinates."""
    source_depth: Auto | float = "auto"
    """For `srme`, in metres; `auto` is the headers'. 0 says that the ghost has been removed."""
    receiver_depth: Auto | float = "auto"
    """Likewise for the receivers."""
    water_velocity: float = 1500.0
    """For `srme`, in metres a second."""
    aperture: Auto | float = "auto"
    """For `srme`: the metres beyond the source and the receiver in which a wave may bounce. `auto`
    is 0.4 of the far offset."""
    spreading: Literal["auto", "point", "line"] = "auto"
    """For `srme`: amplitudes decay as from a point source, or from a line source, as in 2D
    modelling."""
    orders: bool = True
    """For `srme`: also predict the multiples beyond the first order by themselves, so that they can
    get gains of their own. It doubles the room that the template needs."""
    scratch: FolderPath | None = None
    """For `srme`: the folder for a line's spectra. By default, that of the first output."""
    min_moveout: Auto | Milliseconds = "auto"
    """For `radon`: the least residual moveout in the model, at the far offset. `auto` is -10
    periods of the data, which is -300 ms at 33 Hz."""
    max_moveout: Auto | Milliseconds = "auto"
    """For `radon`: the greatest. `auto` is 40 periods."""
    cut: Auto | Milliseconds = "auto"
    """For `radon`: events with more moveout than this are multiples. `auto` is 2 periods."""
    far_offset: Auto | Distance = "auto"
    """For `radon`: where moveouts are measured, in the file's unit. `auto` is each gather's
    farthest trace."""
    start: Auto | Milliseconds = "auto"
    """For `radon`: the zero-offset time of the first multiple. With `auto`, only clear events count
    as multiples ahead of twice the seabed's time."""

    @property
    def by_order(self) -> bool:
        return self.predict == "srme" and self.orders
