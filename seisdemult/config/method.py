"""The settings of the separation itself, which the command and the Python API share."""

from typing import Annotated, Literal

from pydantic import Field

from seisdemult.config.lengths import Length
from seisdemult.config.section import Section

Auto = Literal["auto"]
Size = Annotated[float, Field(ge=0)]


class Taps(Section):
    """The support of one template's filter."""

    taps: Auto | Length = "auto"
    """Length of the filter that changes with time: a count of samples, or a time."""
    first_lag: Auto | Length = "auto"
    """Lag of the first tap, from 1 - taps to 0 (causal). `auto` centres the filter."""


class Bounds(Section):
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


class Penalties(Section):
    """The penalised form, in which these take the place of `bounds.lambda` and `bounds.beta`."""

    sigma: Auto | Annotated[float, Field(gt=0)] = "auto"
    """Standard deviation of the random noise."""
    kappa1: Auto | Size | list[Size] = "auto"
    """Weight of the magnitudes of the primaries' coefficients: a number, or one for each
    subband. `auto` fits it to the first pass."""
    kappa2: Size | list[Size] = 0.0
    """Weight of those magnitudes raised to `power`: a number, or one for each subband."""
    power: float | list[float] = 2.0
    """One of 4/3, 3/2, 2, 3 and 4, or one for each subband."""
    tau: Auto | Size = "auto"
    """Weight of the filters' norm. `auto` fits it to the first pass."""


class Frame(Section):
    """The wavelets in which the primaries are sparse."""

    type: Literal["undecimated", "orthogonal"] = "undecimated"
    """A shift-invariant tight frame, or an orthogonal basis."""
    wavelet: str = "sym4"
    """Any orthogonal PyWavelets name."""
    levels: Auto | Annotated[int, Field(ge=1, le=12)] = "auto"
    """Depth; there is one more subband than levels. `auto` is 4 if `bounds.beta` or `penalties`
    is given, and otherwise follows the bandwidth."""


class Solver(Section):
    """The M+LFBF iteration."""

    max_iterations: Auto | Annotated[int, Field(ge=0, le=10_000_000)] = "auto"
    """The most for one trace; 0 keeps the first pass. `auto` is 100 with automatic bounds, and
    10,000 once a bound or a penalty is given."""
    tolerance: Annotated[float, Field(ge=0, lt=1)] = 1e-3
    """Relative; covers the bounds as well as the change in primaries and multiples."""
    knot_spacing: Auto | Length = "auto"
    """Filters are linear between knots this far apart; 1 is one filter for each sample."""
    precondition: bool = True
    """`false`, with `knot_spacing: 1`, is the algorithm as published."""


class FirstPass(Section):
    """The separation that M+LFBF starts from, and takes its automatic bounds from."""

    method: Literal["smooth", "unary", "windowed"] = "smooth"
    """`smooth` fits filters to the whole gather, and chooses their smoothness from the data."""
    max_shift: Length = "60 ms"
    """Largest bulk shift between a template and the data that is looked for."""


class Unary(Section):
    """Complex Morlet unary filters."""

    omega0: Annotated[float, Field(ge=3, le=20)] = 5.34
    """Centre frequency of the Morlet wavelet, in radians per standard deviation."""
    voices: Annotated[int, Field(ge=1, le=16)] = 4
    """Scales in an octave."""
    window: Length = "600 ms"
    """Length of the windows in which one complex tap is fitted."""
    max_delay: Length = "20 ms"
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
    bounds: Bounds = Bounds()
    penalties: Penalties | None = None
    frame: Frame = Frame()
    solver: Solver = Solver()
    first_pass: FirstPass = FirstPass()
    unary: Unary = Unary()
    windowed: Windowed = Windowed()

    @property
    def shapes_templates(self) -> bool:
        """False once a number refers to the filters, which must then act on the given templates."""
        given = self.bounds.epsilon != "auto" or self.bounds.lambda_ != "auto"
        return not given and self.penalties is None
