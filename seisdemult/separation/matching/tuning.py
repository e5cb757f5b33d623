"""The hyperparameters of the smooth estimator, and a switch for each of its stages and guards.

The numbers were set by the attenuation and the amplitude kept, on random jobs, 2D lines, sail lines
over a 3D earth and real shots. `benchmarks/ablation.py` has a case that needs each.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """A variance inflation is the count of samples over their effective count. Primaries are
    band-limited and alike from trace to trace, so they fit a template by chance far more often than
    white noise would. A fit divides its weights by the inflation, so a larger one makes it stiffer.
    """

    data_weight: float = 1.0
    """The weight of a gather's own data against the line's filter, which `strength` sets."""

    line_inflation: float = 5.0
    """The variance inflation in the fit of the line's shaping filter."""
    line_inflation_as_it_came: float = 60.0
    """The same for a template that works as it came. The primaries of a line are alike, so what
    they suggest by chance does not average out, and it may be more than such a template's error."""
    gather_inflation: float = 1.7
    """That in the fit of a gather's departure from the line's shaping filter."""
    gather_inflation_as_it_came: float = 6.0
    """The same for a template that works as it came."""
    local_inflation: float = 6.8
    """That in the fit of the local filters."""
    trace_inflation: float = 0.375
    """A factor on the inflation that is measured for a single trace. It is under 1, since the local
    filters have already taken much of the chance correlation."""

    lead_as_it_came: float = 0.3
    """The periods by which the shaping filter may advance a template that works as it came. In
    shallow water, a template that is advanced further matches the primaries."""
    chance_variance: float = 0.005
    """Primaries alone make the local filters seem to have about this variance. Smaller ones are
    shrunk, so a template that is already right is hardly changed."""
    most_error: float = 3.0
    """For a template that works as it came, the largest variance of the local filters. It is a
    factor on the power of the residual over that of the multiples, where they fit best."""
    most_trace_deviation: float = 0.42
    """The largest deviation of the trace filters, over that of the local filters' phase."""
    time_length: float = 27.0
    """The correlation length of the filters in time, in periods."""
    trace_length: float = 1.8
    """The least correlation length of the local filters across the traces, in knots."""

    power_window: float = 0.95
    """The length over which the residual's local power is measured, in periods."""
    power_floor: float = 3e-4
    """No residual counts as quieter than this share of the power of the data around it."""
    noise_floor: float = 1.0
    """No residual counts as quieter than this times the random noise of the templates."""
    most_noise_share: float = 0.3
    """Lateral prediction fades out as the templates' random noise nears this share of them."""

    as_it_came: bool = True
    lateral_prediction: bool = True
    dips: bool = True
    orders: bool = True
    statics: bool = True
    trace_filters: bool = True
    leak_guard: bool = True
    swell_guard: bool = True
    odd_trace_guard: bool = True
    unlike_gather_guard: bool = True
    rival_guard: bool = True
