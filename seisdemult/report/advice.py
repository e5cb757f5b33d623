"""What to change in a job, for each kind of trouble that it may meet."""

from seisdemult.config.job import Job

_IF_RELATIVE = "If it is meant as a fraction, set bounds.units to relative"
# A longer search would move a predicted template onto the primaries that it was made from.
_WRONG_TIMES = (
    "A prediction is mistimed only if the data's times are wrong, so do not widen the search: "
    "check the delay (bytes 109-110), any static or heave correction, and the depth of any towfish"
)
_ADAPT = "Method plain takes the templates as they came; set method to mlfbf to adapt them"


def to_lengthen(job: Job) -> str:
    """The finding fills in the count of taps."""
    if job.shapes_templates:
        return "Set taps to auto, or to 5 or more"
    given = _filter_bounds(job)
    cause = f"{given} in the files' units" if given else "penalties"
    advice = f"With {cause} the templates are not shaped, so they need {{better:.0f}} taps or more"
    return f"{advice}. {_IF_RELATIVE}" if given else advice


def _filter_bounds(job: Job) -> str:
    """Those of epsilon and lambda that are given, in words."""
    return " and ".join(f"bounds.{key}" for key in job.bounds.given if key != "beta")


def to_denoise_less(job: Job) -> str:
    if job.penalties:
        change = "Lower penalties.kappa1 or penalties.sigma, which take the place of bounds.beta"
    elif "beta" in job.bounds.given:
        change = "Raise bounds.beta or set it to auto"
    else:
        change = "Give a larger bounds.beta than `seisdemult estimate --relative` prints"
    return f"{change}; or use output.subtracted, which is never denoised"


def to_add_less(job: Job) -> str:
    if job.design:
        return (
            "Check that the templates stand to the input as design.templates do to design.input, "
            "in gain, polarity and wavelet"
        )
    if job.method == "plain":
        return _ADAPT
    if job.method != "mlfbf":
        return f"Lengthen {job.method}.window, or set method to mlfbf"
    if job.penalties:
        return "Raise penalties.tau or solver.max_iterations"
    if _filter_bounds(job):
        return "Lower bounds.epsilon and bounds.lambda, or raise solver.max_iterations"
    return "Lower strength, and check the templates for spikes and for a gain unlike the data's"


def to_remove_more(job: Job) -> str:
    if job.penalties:
        return "Lower penalties.tau or raise bounds.epsilon, or remove the penalties section"
    if (given := _filter_bounds(job)) and not job.shapes_templates:
        return _to_change(given, "raise")
    return (
        "Raise bounds.epsilon and bounds.lambda, or lower bounds.beta; `seisdemult estimate "
        "--relative` prints bounds that give the default's result"
    )


def _to_change(given: str, verb: str, *, is_relative: bool = False) -> str:
    advice = f"Set {given} to auto, or {verb} {'them' if ' and ' in given else 'it'}"
    return advice if is_relative else f"{advice}. {_IF_RELATIVE}"


def to_keep_more(job: Job) -> str:
    name = job.first_pass.method if job.method == "mlfbf" else job.method
    if name in ("unary", "windowed"):
        key, usual = (
            ("first_pass.method", "smooth") if job.method == "mlfbf" else ("method", "mlfbf")
        )
        wider = " and raise windowed.traces" if name == "windowed" else ""
        return f"Lengthen {name}.window{wider}, or set {key} to {usual}"
    if job.penalties:
        return "Raise penalties.tau, or remove the penalties section"
    if given := _filter_bounds(job):
        return _to_change(given, "lower", is_relative=job.shapes_templates)
    if job.data_weight:
        return f"Lower strength from {job.strength:g} to {max(job.strength - 2, -3):g}"
    return "Set window.start below the primaries that matter, and check the templates"


def to_spare_unpredicted(job: Job) -> str:
    if job.method == "plain":
        return _ADAPT
    if job.method == "mlfbf":
        return "Set window.start below them, or lower strength"
    return f"Lengthen {job.method}.window, or set method to mlfbf"


def max_shift(job: Job) -> str:
    return "1.5 periods" if job.first_pass.max_shift == "auto" else str(job.first_pass.max_shift)


def to_reach_the_shift(job: Job) -> str:
    beyond = f"which is at or beyond first_pass.max_shift ({max_shift(job)})."
    if all(template.predict for template in job.templates):
        return f"{beyond} {_WRONG_TIMES}"
    return (
        f"{beyond} Raise that, but keep it under the two-way time of the water; or correct the "
        "template's timing"
    )


def to_make_useful(job: Job, template: int) -> str:
    if job.templates[template].predict:
        return f"The data may hold no such multiples there. {_WRONG_TIMES}"
    return (
        "Check that it predicts the multiples of these data, and is not shifted by more than "
        f"first_pass.max_shift ({max_shift(job)})"
    )
