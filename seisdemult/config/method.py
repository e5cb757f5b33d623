"""The settings of the separation itself, which the command and the Python API share."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from seisdemult.config.kinds import Accepts
from seisdemult.config.lengths import Lag, Length, Reach
from seisdemult.config.section import Auto, Section
from seisdemult.config.validate import SettingError

LEVELS_FOR_GIVEN_NUMBERS = 4
DEEPEST_AUTOMATIC = 8  # levels; the directional frame goes no deeper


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
    """The constraints. [bounds.md](bounds.md) says how to set them."""

    units: Literal["files", "relative"] = "files"
    """`files`: numbers are in the files' own units, for the templates as given. `relative`: they
    are fractions, and epsilon and lambda limit a correction to the first pass's filters."""
    epsilon: Auto | Size | list[Size | list[Size]] = "auto"
    """Largest change of a tap from one sample to the next: a number, one for each template, or
    a list of taps for each template. If relative, the change in one dominant period, as a fraction
    of the filter's size."""
    lambda_: Auto | Size = Field("auto", alias="lambda")
    """Largest `filter_norm` of a trace's filters, summed over the templates. If relative, the size
    of the correction as a fraction of the filters'."""
    beta: Auto | Size | list[Size] = "auto"
    """Largest l1 norm of each subband of a trace's primaries: a number, or one for each subband,
    the approximation first. If relative, a fraction of the trace's own norm, and 1 keeps all."""
    filter_norm: Literal["l1", "l2", "l12", "nuclear"] = "l12"
    """The norm that `bounds.lambda` limits, or that `penalties.tau` weights."""

    @property
    def given(self) -> list[str]:
        """The keys of the bounds that are not automatic."""
        values = {"epsilon": self.epsilon, "lambda": self.lambda_, "beta": self.beta}
        return [key for key, value in values.items() if value != "auto"]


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
    """One for all subbands, or one for each."""
    tau: Auto | Size = "auto"
    """Weight of the filters' norm. `auto` fits it to the first pass."""


class FrameSettings(Section):
    """The frame in which the primaries are sparse."""

    type: Literal["undecimated", "orthogonal", "directional"] = "undecimated"
    """Wavelets along each trace, as a shift-invariant tight frame or an orthogonal basis; or a
    tight frame of local f-k patches across the traces, which removes more of strong noise."""
    wavelet: Wavelet = "sym4"
    """Any orthogonal PyWavelets name. The directional frame uses none."""
    levels: Auto | Annotated[int, Field(ge=1, le=12)] = "auto"
    """Depth; there is one more subband than levels. `auto` follows the bandwidth, but is 4 with
    `penalties`, and with a `bounds.beta` that is a list or in the files' units."""

    @model_validator(mode="after")
    def _patches_are_short(self) -> Self:
        deepest = DEEPEST_AUTOMATIC
        if self.type == "directional" and self.levels != "auto" and self.levels > deepest:
            raise ValueError(
                f"frame.levels is {self.levels}; the directional frame has at most {deepest}, "
                f"with patches of {4 * 2**deepest:,} samples. Give fewer"
            )
        return self


class Solver(Section):
    """The M+LFBF iteration."""

    max_iterations: Auto | Annotated[int, Field(ge=0, le=10_000_000)] = "auto"
    """The most for one trace; 0 keeps the first pass. `auto` is 100 with automatic bounds,
    1,000 with relative ones, and 10,000 with a penalty or a bound in the files' units."""
    tolerance: Auto | Annotated[float, Field(ge=0, lt=1)] = "auto"
    """Relative. A trace has converged once an iteration changes its primaries and multiples by
    less, and the bounds and the objective are within 5 times this; an objective near 0 need only
    be within a tenth of this of the data, by the norm of the misfit. `auto` is 0.03 with
    automatic bounds, which are no more exact themselves, 0.01 with relative ones, and otherwise
    0.001."""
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


class FirstPassSettings(Section):
    """The separation that M+LFBF starts from, and takes its automatic bounds from."""

    method: Literal["smooth", "unary", "windowed", "none"] = "smooth"
    """`smooth` fits filters to the whole gather, and chooses their smoothness from the data. With
    `none`, M+LFBF starts from zero, and every bound must be given in the files' units."""
    max_shift: Auto | Reach = "auto"
    """Largest bulk shift between a template and the data that is looked for. `auto` is 1.5 periods
    of the data, which is 60 ms at 25 Hz."""
    dips: bool = True
    """Let the filters reach to the adjacent traces, so that they can depend on the dip, and treat
    higher orders apart. `false` leaves only filters along each trace, as in the papers."""
    neighbours: bool = True
    """Start each gather from a shaping filter that is fitted to many gathers around it. `false`
    separates each as if it were alone."""


class Unary(Section):
    """Complex Morlet unary filters."""

    omega0: Annotated[float, Field(ge=3, le=20)] = 5.34
    """Centre frequency of the Morlet wavelet, in radians per standard deviation."""
    voices: Annotated[int, Field(ge=1, le=16)] = 4
    """Scales in an octave."""
    window: Auto | Length = "auto"
    """Length of the windows in which one complex tap is fitted. `auto` is 18 periods."""
    max_delay: Auto | Reach = "auto"
    """Largest whole-sample delay that is tried in each window. `auto` is 0.6 periods."""


class Windowed(Section):
    """Plain matching filters in overlapping windows."""

    norm: Literal["l2", "l1"] = "l1"
    """The misfit that is minimised."""
    window: Auto | Length = "auto"
    """Length of a window; neighbours overlap by half. `auto` is 30 periods of the data."""
    traces: Annotated[int, Field(ge=1, le=1000)] = 15
    """Width of a window."""
    damping: Annotated[float, Field(gt=0)] = 1e-4
    """Prewhitening, relative to the template's power."""


class Method(Section):
    """Everything that decides how a gather is separated, but for each template's taps."""

    method: Literal["mlfbf", "unary", "windowed", "plain"] = "mlfbf"
    """The others are there for comparison, and remove no random noise. `plain` subtracts the sum
    of the templates as they came."""
    strength: Annotated[float, Field(ge=-3, le=3)] = 0.0
    """Below 0 keeps more of the primaries and leaves more multiples, down to one filter for the
    line at -3. Above 0 removes more of both. [quality.md](quality.md#strength) says how much."""
    bounds: BoundsSettings = BoundsSettings()
    penalties: PenaltySettings | None = None
    frame: FrameSettings = FrameSettings()
    solver: Solver = Solver()
    first_pass: FirstPassSettings = FirstPassSettings()
    unary: Unary = Unary()
    windowed: Windowed = Windowed()

    @property
    def runs_first_pass(self) -> bool:
        """Loose bounds admit many optima, so even given ones start from a first pass by default.

        The published iteration starts from 0, and needs one only for the bounds that are automatic.
        """
        is_start = self.solver.precondition and self.first_pass.method != "none"
        return is_start or self._chooses_from_data

    @property
    def shares_line(self) -> bool:
        """Whether each gather starts from filters that are fitted to a sample of its line."""
        settings = self.first_pass
        is_smooth = self.method == "mlfbf" and self.runs_first_pass and settings.method == "smooth"
        return is_smooth and settings.neighbours

    @property
    def data_weight(self) -> float:
        """The weight of a gather's own data against its line's filter: 0 at the least strength."""
        weight = 1 + self.strength / 3
        return weight * min(weight, 1)  # squared below 1, so that the steps are about even in dB

    @property
    def is_automatic(self) -> bool:
        """Whether M+LFBF starts next to its optimum, with every bound from the first pass."""
        return self.shapes_templates and not self.bounds.given and self.solver.precondition

    @property
    def stopping_rule(self) -> tuple[int, float]:
        """The most iterations for a trace, and the tolerance."""
        solver, given = self.solver, self.bounds.given
        in_files_units = given and self.bounds.units == "files"
        if in_files_units or not self.shapes_templates or not solver.precondition:
            iterations, tolerance = 10_000, 1e-3
        elif given:
            iterations, tolerance = 1000, 0.01
        else:
            iterations, tolerance = 100, 0.03
        return (
            iterations if solver.max_iterations == "auto" else solver.max_iterations,
            tolerance if solver.tolerance == "auto" else solver.tolerance,
        )

    @property
    def shapes_templates(self) -> bool:
        """False once a number, or another method's first pass, refers to the given templates."""
        bounds = self.bounds
        as_given = bounds.units == "files" and (
            "epsilon" in bounds.given or "lambda" in bounds.given
        )
        return not as_given and self.penalties is None and self.first_pass.method == "smooth"

    @property
    def fixed_levels(self) -> int | None:
        """The depth of the frame, unless it is left to follow each gather's bandwidth."""
        if self.frame.levels != "auto":
            return self.frame.levels
        beta = self.bounds.beta
        one_fraction = self.bounds.units == "relative" and not isinstance(beta, list)
        if self.penalties is None and (beta == "auto" or one_fraction):
            return None
        return LEVELS_FOR_GIVEN_NUMBERS

    @property
    def _chooses_from_data(self) -> bool:
        """False if every bound or penalty is given in the files' units."""
        bounds, penalties = self.bounds, self.penalties
        others = (
            (penalties.sigma, penalties.kappa1, penalties.tau)
            if penalties
            else (bounds.lambda_, bounds.beta)
        )
        return bounds.units == "relative" or "auto" in (bounds.epsilon, *others)

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        given = self.bounds.given
        self._check_method_uses([f"bounds.{key}" for key in given])
        for bound, penalty in (("lambda", "tau"), ("beta", "kappa1")):
            if self.penalties is not None and bound in given:
                raise ValueError(
                    f"bounds.{bound} is given with penalties, where penalties.{penalty} takes its "
                    "place. Remove that bound, or the penalties section"
                )
        if self.first_pass.method == "none" and self.method == "mlfbf" and self._chooses_from_data:
            raise ValueError(
                "first_pass.method is none, but a bound or penalty is automatic or relative, and "
                "so comes from a first pass. Give each as a number in the files' units, or remove "
                "first_pass.method"
            )
        self._check_relative_bounds()
        self._check_subband_lists()
        self._check_strength_acts()
        return self

    def _check_relative_bounds(self) -> None:
        if self.bounds.units == "relative" and not self.shapes_templates:
            other = (
                "penalties" if self.penalties else f"first_pass.method: {self.first_pass.method}"
            )
            raise ValueError(
                f"bounds.units is relative, but with {other} the templates are not shaped, and "
                "there is no correction to bound. Remove one of the two"
            )

    def _check_method_uses(self, bounds: list[str]) -> None:
        ignored = bounds if self.penalties is None else [*bounds, "penalties"]
        if self.strength:
            ignored.append("strength")
        if self.frame.type == "directional":
            ignored.append("frame.type: directional")
        if ignored and self.method != "mlfbf":
            raise ValueError(
                f"method {self.method} does not use {' or '.join(ignored)}. Remove that, or set "
                "method to mlfbf"
            )

    def _check_subband_lists(self) -> None:
        levels = self.fixed_levels or LEVELS_FOR_GIVEN_NUMBERS
        penalties = {f"penalties.{key}": value for key, value in self.penalties or ()}
        for key, value in {"bounds.beta": self.bounds.beta, **penalties}.items():
            if isinstance(value, list) and len(value) != levels + 1:
                raise ValueError(
                    f"{key} has {len(value)} values, but {levels} levels make {levels + 1} "
                    f"subbands. Give one number or {levels + 1}, or change frame.levels"
                )

    def _check_strength_acts(self) -> None:
        if self.strength and not self._chooses_from_data:
            raise ValueError(
                "strength only leans what is chosen automatically, and every bound or penalty is "
                "given. Remove strength, or set bounds.epsilon to auto"
            )
