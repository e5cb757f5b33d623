"""The settings of a prediction, which are the options of `seisdemult predict`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from seisdemult.config.kinds import Accepts
from seisdemult.config.lengths import Time, seconds
from seisdemult.config.paths import FolderPath
from seisdemult.config.section import Auto, Section
from seisdemult.config.validate import SettingError
from seisdemult.config.window import HeaderTime

HIGHER_ORDERS = ".higher_orders"  # ends the key of the file that holds those of a template


def _in_milliseconds(value: Any) -> Any:
    has_unit = isinstance(value, str) and value.strip().lower().endswith("s")
    return round(1000 * seconds(value), 9) if has_unit else value


Distance = Annotated[float, Field(gt=0, le=10_000_000)]
Milliseconds = Annotated[
    float, BeforeValidator(_in_milliseconds), Accepts("a number of ms, or a time with its unit")
]


class ShotOptions(Section):
    """The keys of both predictors of shots."""

    flat: bool = False
    """Predict each gather by itself, as over a flat earth."""
    shot_spacing: Auto | Distance = "auto"
    """Place the shots this many metres apart, and go by the offsets and not the coordinates."""
    receiver_depth: Auto | float = "auto"
    """In metres; `auto` is the headers'. Any number says that the cable was towed, and 0 that its
    ghost has been removed."""
    water_velocity: float = 1500.0
    """In metres a second."""
    spreading: Literal["auto", "point", "line"] = "auto"
    """Amplitudes decay as from a point source, or from a line source, as in 2D modelling."""
    scratch: FolderPath | None = None
    """The folder for a line's spectra. By default, that of the first output."""


class SrmeOptions(ShotOptions):
    """The keys of `predict: srme`."""

    source_depth: Auto | float = "auto"
    """In metres; `auto` is the headers'. 0 says that the source's ghost has been removed. For a
    profile, it is the depth of the towfish."""
    aperture: Auto | float = "auto"
    """The metres beyond the source and the receiver in which a wave may bounce. `auto` is 0.4 of
    the far offset."""
    orders: bool = True
    """Also predict the multiples beyond the first order by themselves, so that they can get gains
    of their own. It doubles the room that the template needs."""


class WaterOptions(ShotOptions):
    """The keys of `predict: water`."""

    seabed: HeaderTime | Time | None = None
    """Its two-way time: one, or a header or a horizon as for `window.start`. By default the depths
    are those of bytes 61-68, or else come from the period of the data's multiples."""

    @field_validator("seabed")
    @classmethod
    def _is_a_time(cls, given: HeaderTime | str | None) -> HeaderTime | str | None:
        if isinstance(given, str) and seconds(given) <= 0:
            raise SettingError("expected a time above 0, such as 80 ms")
        return given.checked() if isinstance(given, HeaderTime) else given


class RadonOptions(Section):
    """The keys of `predict: radon`."""

    min_moveout: Auto | Milliseconds = "auto"
    """The least residual moveout in the model, in ms at the far offset. `auto` is -10 periods of
    the data, which is -300 ms at 33 Hz."""
    max_moveout: Auto | Milliseconds = "auto"
    """The greatest residual moveout in the model, in ms. `auto` is 40 periods."""
    cut: Auto | Milliseconds = "auto"
    """Events with more ms of moveout than this are multiples. `auto` is 2 periods."""
    far_offset: Auto | Distance = "auto"
    """Where moveouts are measured, in the file's unit. `auto` is each gather's farthest trace."""
    start: Auto | Milliseconds = "auto"
    """The zero-offset time of the first multiple, in ms. With `auto`, only clear events count as
    multiples ahead of twice the seabed's time."""


# By the method. The command `predict` makes its options of these.
OPTIONS = {
    "srme": SrmeOptions.model_fields,
    "water": WaterOptions.model_fields,
    "radon": RadonOptions.model_fields,
}


class Prediction(RadonOptions, WaterOptions, SrmeOptions):
    """Multiples that are predicted from the input."""

    predict: Literal["srme", "water", "radon"] | None = None
    """In place of `path`, [predict the template](prediction.md) from the input: by `srme` from the
    shots of a marine line or from a profile, by `water` from those shots and a modelled seabed, or
    by `radon` from CMP gathers after NMO."""

    @property
    def by_order(self) -> bool:
        return self.predict == "srme" and self.orders
