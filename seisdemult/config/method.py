"""The settings of the separation itself, which the command and the Python API share."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from seisdemult.config.first_pass import FirstPassSettings
from seisdemult.config.kinds import Accepts
from seisdemult.config.lengths import Lag, Length, Reach
from seisdemult.config.section import Auto, Section
from seisdemult.config.validate import SettingError

LEVELS_FOR_GIVEN_NUMBERS = 4


def _known_power(value: object) -> float:
    numerator, _, denominator = str(value).partition("/")
    for power in (4 / 3, 3 / 2, 2.0, 3.0, 4.0):
        if abs(float(numerator) / (float(denominator or 1) or 1e-9) - power) < 0.005:
            return power
    raise ValueError("no closed form")


def _orthogonal_wavelet(written: str) -> str:
    import pywt  # only a config that names a wavelet waits for it

    name, usual = written.strip().lower(), "haar, db1 to db38, sym2 to sym20 or coif1 to coif17"
    if name not in pywt.wavelist():
        raise SettingError(f"PyWavelets has no such wavelet. Change it to {usual}")
    if name not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(name).orthogonal:
        raise SettingError(f"that wavelet is not orthogonal. Change it to {usual}")
    return name


Size = Annotated[float, Field(ge=0)]
Power = Annotated[float, PlainValidator(_known_power), Accepts("4/3, 3/2, 2, 3, 4")]
Wavelet = Annotated[str, AfterValidator(_orthogonal_wavelet), Accepts("a wavelet's name")]


class Taps(Section):
    """The support of one template's filter."""

    taps: Auto | Length = "auto"
    """Length of the filter that changes with time: a count of samples, or a time."""
    first_lag: Auto | Lag = "auto"
    """Lag of the first tap, from 1 - taps to 0 (causal). `auto` centres the filter."""


class BoundsSettings(Section):
    """The constraints. A number is in the files' own units, for the templates as given."""

    epsilon: Auto | Size | list[Size | list[Size]] = "auto"
    """Largest change of a tap from one sample to the next: a number, one for each template, or
    a list of taps for each template."""
    lambda_: Auto | Size = Field("auto", alias="lambda")
    """Largest `filter_norm` of a trace's filters, summed over the templates."""
    beta: Auto | Size | list[Size] = "auto"
    """Largest l1 norm of each subband of a trace's primaries: a number, or one for each subband,
    the approximation first."""
    filter_norm: Literal["l1", "l2", "l12", "nuclear"] = "l12"
    """The norm that `bounds.lambda` limits, or that `penalties.tau` weights."""


class PenaltySettings(Section):
    """The penalised form, in which these take the place of `bounds.lambda` and `bounds.beta`."""

    sigma: Auto | Annotated[float, Field(gt=0)] = "auto"
    """Standard deviation of the random noise."""
    kappa1: Auto | Size | list[Size] = "auto"
    """Weight of the magnitudes of the primaries' coefficients: a number, or one for each
    subband. `auto` fits it to the first pass."""
    kappa2: Size | list[Size] = 0.0
    """Weight of those magnitudes raised to `power`: a number, or one for each subband."""
    power: Power | list[Power] = 2.0
    """One of 4/3, 3/2, 2, 3 and 4, or one for each subband."""
    tau: Auto | Size = "auto"
    """Weight of the filters' norm. `auto` fits it to the first pass."""


class FrameSettings(Section):
    """The wavelets in which the primaries are sparse."""

    type: Literal["undecimated", "orthogonal"] = "undecimated"
    """A shift-invariant tight frame, or an orthogonal basis."""
    wavelet: Wavelet = "sym4"
    """Any orthogonal PyWavelets name."""
    levels: Auto | Annotated[int, Field(ge=1, le=12)] = "auto"
    """Depth; there is one more subband than levels. `auto` is 4 if `bounds.beta` or `penalties`
    is given, and otherwise follows the bandwidth."""


class Solver(Section):
    """The M+LFBF iteration."""

    max_iterations: Auto | Annotated[int, Field(ge=0, le=10_000_000)] = "auto"
    """The most for one trace; 0 keeps the first pass. `auto` is 100 with automatic bounds, and
    10,000 once a bound or a penalty is given."""
    tolerance: Auto | Annotated[float, Field(ge=0, lt=1)] = "auto"
    """Relative. A trace has converged once an iteration changes its primaries and multiples by
    less, and the bounds and the objective are within 5 times this. `auto` is 0.03 with automatic
    bounds, which are no more exact themselves, and 0.001 once a bound or a penalty is given."""
    knot_spacing: Auto | Length = "auto"
    """Filters are linear between knots this far apart; 1 is one filter for each sample."""
    precondition: bool = True
    """`false`, with `knot_spacing: 1`, is the algorithm as published."""

    @model_validator(mode="after")
    def _published_form_has_no_knots(self) -> Self:
        if not self.precondition and self.knot_spacing not in ("auto", 1):
            raise ValueError(
                f"solver.knot_spacing is {self.knot_spacing}, but solver.precondition: false is "
                "the published algorithm, which has a filter for each sample. Set "
                "solver.knot_spacing to 1, or solver.precondition to true"
            )
        return self


class Unary(Section):
    """Complex Morlet unary filters."""

    omega0: Annotated[float, Field(ge=3, le=20)] = 5.34
    """Centre frequency of the Morlet wavelet, in radians per standard deviation."""
    voices: Annotated[int, Field(ge=1, le=16)] = 4
    """Scales in an octave."""
    window: Length = "600 ms"
    """Length of the windows in which one complex tap is fitted."""
    max_delay: Reach = "20 ms"
    """Largest whole-sample delay that is tried in each window."""


class Windowed(Section):
    """Plain matching filters in overlapping windows."""

    norm: Literal["l2", "l1"] = "l1"
    """The misfit that is minimised."""
    window: Length = "1000 ms"
    """Length of a window; neighbours overlap by half."""
    traces: Annotated[int, Field(ge=1, le=1000)] = 15
    """Width of a window."""
    damping: Annotated[float, Field(gt=0)] = 1e-4
    """Prewhitening, relative to the template's power."""


class Method(Section):
    """Everything that decides how a gather is separated, but for each template's taps."""

    method: Literal["mlfbf", "unary", "windowed"] = "mlfbf"
    """`unary` and `windowed` are there for comparison; they remove no random noise."""
    strength: Annotated[float, Field(ge=-3, le=3)] = 0.0
    """Below 0 leans towards gentler subtraction, and above 0 towards harder."""
    bounds: BoundsSettings = BoundsSettings()
    penalties: PenaltySettings | None = None
    frame: FrameSettings = FrameSettings()
    solver: Solver = Solver()
    first_pass: FirstPassSettings = FirstPassSettings()
    unary: Unary = Unary()
    windowed: Windowed = Windowed()

    @property
    def has_automatic_terms(self) -> bool:
        """False if every bound or penalty is given, and there is no need of a first pass."""
        bounds, penalties = self.bounds, self.penalties
        others = (
            (penalties.sigma, penalties.kappa1, penalties.tau)
            if penalties
            else (bounds.lambda_, bounds.beta)
        )
        return "auto" in (bounds.epsilon, *others)

    @property
    def stopping_rule(self) -> tuple[int, float]:
        """The most iterations for a trace, and the tolerance."""
        solver = self.solver
        automatic = self.shapes_templates and self.bounds.beta == "auto" and solver.precondition
        iterations, tolerance = (100, 0.03) if automatic else (10_000, 1e-3)
        return (
            iterations if solver.max_iterations == "auto" else solver.max_iterations,
            tolerance if solver.tolerance == "auto" else solver.tolerance,
        )

    @property
    def shapes_templates(self) -> bool:
        """False once a number, or another method's first pass, refers to the given templates."""
        given = self.bounds.epsilon != "auto" or self.bounds.lambda_ != "auto"
        return not given and self.penalties is None and self.first_pass.method == "smooth"

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        given = [key for key, value in self.bounds if key != "filter_norm" and value != "auto"]
        self._check_method_uses([f"bounds.{key.rstrip('_')}" for key in given])
        for bound, penalty in (("lambda_", "tau"), ("beta", "kappa1")):
            if self.penalties is not None and bound in given:
                raise ValueError(
                    f"bounds.{bound.rstrip('_')} is given with penalties, where penalties."
                    f"{penalty} takes its place. Remove that bound, or the penalties section"
                )
        self._check_subband_lists()
        self._check_strength_acts()
        return self

    def _check_method_uses(self, bounds: list[str]) -> None:
        ignored = bounds + ["penalties"] * (self.penalties is not None)
        ignored += ["strength"] * bool(self.strength)
        if ignored and self.method != "mlfbf":
            raise ValueError(
                f"method {self.method} does not use {' or '.join(ignored)}. Remove that, or set "
                "method to mlfbf"
            )

    def _check_subband_lists(self) -> None:
        levels = LEVELS_FOR_GIVEN_NUMBERS if self.frame.levels == "auto" else self.frame.levels
        penalties = {f"penalties.{key}": value for key, value in self.penalties or ()}
        for key, value in {"bounds.beta": self.bounds.beta, **penalties}.items():
            if isinstance(value, list) and len(value) != levels + 1:
                raise ValueError(
                    f"{key} has {len(value)} values, but {levels} levels make {levels + 1} "
                    f"subbands. Give one number or {levels + 1}, or change frame.levels"
                )

    def _check_strength_acts(self) -> None:
        if self.strength and not self.has_automatic_terms:
            raise ValueError(
                "strength only leans what is chosen automatically, and every bound or penalty is "
                "given. Remove strength, or set bounds.epsilon to auto"
            )
