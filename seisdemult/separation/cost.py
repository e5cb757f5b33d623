"""The time and the memory that some settings need, worked out before any trace is separated.

The figures are for one core of a 2.6 GHz Xeon. Memory is right to within a factor of about 2.
Time is rougher, since the count of iterations depends on the data.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from seisdemult.arrays import whole_lanes
from seisdemult.config.lengths import samples as in_samples
from seisdemult.config.lengths import samples_or_periods
from seisdemult.config.method import LEVELS_FOR_GIVEN_NUMBERS, Method
from seisdemult.config.support import MOST_TOGETHER, Support
from seisdemult.errors import ConfigError
from seisdemult.resources import usable_memory
from seisdemult.separation.baselines import WINDOW
from seisdemult.separation.pieces import LONGEST, Grid
from seisdemult.waveforms import USUAL_PERIOD

_USUAL_SPACING = 32  # samples between knots, if that is left to the data
_USUAL_WINDOW = 8 * _USUAL_SPACING  # of the filters that are fitted to another method's multiples
_USUAL_SECONDS = 1.5e-6  # for each sample, with one template and the default settings
_SLOW = 20  # times the usual cost
_NOTICEABLE = 10.0  # seconds for one gather


class Step(NamedTuple):
    """What one step of the method needs for one gather, and how to make it need less."""

    seconds: float
    memory: float
    advice: str


@dataclass(frozen=True)
class Cost:
    """Of one gather of `traces` by `samples`, on one core."""

    traces: int
    samples: int
    steps: tuple[Step, ...]

    @property
    def seconds(self) -> float:
        return sum(step.seconds for step in self.steps)

    @property
    def memory(self) -> float:
        """In bytes, beyond the program itself."""
        return sum(step.memory for step in self.steps)

    def in_words(self, traces: int | None, workers: int) -> str:
        """For a run of that many traces, if the count is known."""
        time = _duration(self.seconds / self.traces * (traces or 1000) / workers)
        extent = "in all" if traces else "for each 1,000 traces"
        return f"roughly {time} {extent}, and {_size(self.memory)} for the arrays of each worker"

    def refuse_if_too_large(self) -> None:
        if self.memory > usable_memory():
            advice = max(self.steps, key=lambda step: step.memory).advice
            raise ConfigError(
                f"these settings need about {_size(self.memory)} of memory for {self._gather}, "
                f"and {_size(usable_memory())} can be used here. {advice}"
            )

    def most_workers(self) -> int:
        """How many workers or threads this machine's memory has room for."""
        return max(int(usable_memory() // self.memory), 1)

    def warnings(self, workers: int) -> list[str]:
        """Of settings that are very slow, or too large for that many workers on this machine."""
        warnings = []
        ratio = self.seconds / (_USUAL_SECONDS * self.traces * self.samples)
        if ratio > _SLOW and self.seconds > _NOTICEABLE:
            advice = max(self.steps, key=lambda step: step.seconds).advice
            warnings.append(
                f"these settings need roughly {_duration(self.seconds)} of one core for "
                f"{self._gather}, which is {_rounded(ratio, 1)} times the usual. {advice}"
            )
        if workers > self.most_workers():
            warnings.append(
                f"{workers} workers need about {_size(workers * self.memory)} of memory, and "
                f"{_size(usable_memory())} can be used here. Set workers to {self.most_workers()}"
            )
        return warnings

    @property
    def _gather(self) -> str:
        noun = "trace" if self.traces == 1 else "traces"
        return f"{self.traces:,} {noun} of {self.samples:,} samples"


def cost_of(
    method: Method,
    supports: Sequence[Support],
    traces: int,
    samples: int,
    interval: float,
    *,
    filters: bool = False,
) -> Cost:
    """For a gather, or a piece of a long one. `filters` says that they are to be kept.

    The longest piece stands for any longer input, of which a worker holds a whole span at once.
    """
    size, templates, taps = (
        traces * samples,
        len(supports),
        sum(support.taps for support in supports),
    )
    held = max(traces, Grid(samples).length) if traces >= LONGEST else traces
    arrays = (50 + 30 * templates) * held * samples
    steps = [Step(0.3e-6 * size, arrays, "Use shorter traces, or fewer templates")]
    if "unary" in (method.method, method.first_pass.method):
        steps.append(Step(4e-6 * templates * size, 150 * templates * size, "Give fewer templates"))
    if "windowed" in (method.method, method.first_pass.method):
        window = samples_or_periods(method.windowed.window, interval, WINDOW, USUAL_PERIOD)
        steps.append(_windowed(window, taps, traces, samples))
    if method.method == "mlfbf":
        if method.runs_first_pass and method.first_pass.method == "smooth":
            steps.append(_first_pass(templates, size))
        elif method.runs_first_pass:  # filters are fitted to the other method's multiples
            steps.append(_windowed(_USUAL_WINDOW, taps, traces, samples))
        steps.append(_solver(method, taps, traces, samples, interval))
    if filters:
        steps.append(Step(20e-9 * taps * size, 36 * taps * size, "Ask for no filters"))
    return Cost(traces, samples, tuple(steps))


def _windowed(window: int, taps: int, traces: int, samples: int) -> Step:
    seconds = (0.12e-6 * taps + 1.3e-9 * taps**2) * traces * samples
    return Step(seconds, traces * taps * (20 * min(window, samples) + 24 * taps), "Give fewer taps")


def _first_pass(templates: int, size: int) -> Step:
    """Each template is fitted alone, and then the best few are fitted together."""
    together = min(templates, MOST_TOGETHER)
    seconds = 1.3e-6 * templates + 0.05e-6 * together**4
    memory = 35 * (templates + together**2)
    return Step(seconds * size, memory * size, "Give fewer templates, or sum some")


def _solver(method: Method, taps: int, traces: int, samples: int, interval: float) -> Step:
    """The metric has two blocks of taps by taps at each knot, which each update factors again."""
    solver, iterations = method.solver, _expected_iterations(method)
    spacing = _USUAL_SPACING if solver.precondition else 1
    if solver.knot_spacing != "auto":
        spacing = in_samples(solver.knot_spacing, interval)
    knots, width = samples // spacing + 2, whole_lanes(taps)
    blocks = knots * taps * width if solver.precondition else 0
    updates = 1 + max(math.log(max(iterations, 1) / 8, 1.25), 0)
    one_iteration = samples * (10 + 1.2 * taps) + 200 * knots + 0.25 * blocks  # nanoseconds
    memory = 8 * knots * taps * width + 4 * taps * samples  # for each trace in hand
    if method.frame.type == "directional":  # which has them all in hand, and 4 times the samples
        levels = method.fixed_levels or LEVELS_FOR_GIVEN_NUMBERS
        one_iteration += 50 * samples
        memory = traces * (memory + 80 * (levels + 1) * samples)
    nanoseconds = (iterations + 2) * one_iteration + updates * 0.4 * blocks * taps

    if not solver.precondition:
        advice = "Set solver.precondition to true, or lower solver.max_iterations"
    elif spacing < _USUAL_SPACING:
        advice = f"Raise solver.knot_spacing from {spacing}, or give fewer than {taps} taps"
    else:
        advice = f"Give fewer than {taps} taps in all, or raise solver.knot_spacing"
    return Step(1e-9 * traces * nanoseconds, memory + 56 * traces * knots * width, advice)


def _expected_iterations(method: Method) -> float:
    """Automatic bounds start at their optimum. Given ones took about this many on marine shots."""
    most, tolerance = method.stopping_rule
    if not tolerance or not method.solver.precondition:
        return most
    if method.is_automatic and tolerance >= 0.01:
        return min(most, 1)
    return min(most, 0.2 / tolerance)


def _rounded(value: float, figures: int) -> str:
    """A whole number with that many significant figures."""
    places = figures - 1 - math.floor(math.log10(value))
    return f"{round(value, places):,.0f}"


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{_rounded(seconds / length, 2)} {unit}"
    return f"{max(seconds, 1):.0f} s"


def _size(memory: float) -> str:
    return f"{memory / 1e9:,.1f} GB" if memory >= 1e9 else f"{max(memory / 1e6, 1):.0f} MB"
