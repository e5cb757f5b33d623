"""What the page is drawn from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from seisdemult.arrays import Integers, Reals
from seisdemult.qc.pointers import Lead
from seisdemult.separation.result import History

Keeper = Callable[[str, bytes], None]  # takes the file name and the bytes of a PNG


@dataclass(frozen=True)
class Key:
    """What labels an axis: a name, and a value for each trace or gather along it."""

    name: str
    values: Integers


@dataclass(frozen=True)
class TraceSection:
    """(traces, samples) before and after, with the time of each trace's first sample."""

    before: Reals
    after: Reals
    across: Key
    delays: Reals
    interval: float


@dataclass(frozen=True)
class CloseUp:
    """One trace of an exhibit, and each template's (taps, samples) filters with their lags."""

    trace: int
    filters: Sequence[Reals] = ()
    lags: Sequence[Sequence[int]] = ()
    remark: str = ""  # why there are no filters
    histories: Mapping[int, History] = field(default_factory=dict)  # of it and a few other traces


@dataclass(frozen=True)
class Exhibit:
    """A gather that is shown in full. What the section lost, less the multiples, is noise."""

    title: str
    reasons: Sequence[str]
    facts: str
    section: TraceSection
    templates: Sequence[Reals]
    multiples: Reals
    close_up: CloseUp
    distances: Reals | None = None  # of a CMP gather's traces, in metres
    worst: Mapping[str, int] = field(default_factory=dict)  # the column that shows each trouble
    gate: Reals | None = None  # the share of the subtraction that is let through, unless it is all


@dataclass(frozen=True)
class Curve:
    """A measure along the survey. A point may stand for several gathers; NaN is no value."""

    label: str
    mean: Reals
    least: Reals
    most: Reals
    unit: str = ""


class KeptCurve(NamedTuple):
    """The share of the probe's amplitude that was kept, at even steps. NaN is no value."""

    label: str
    places: Reals
    shares: Reals


class Fact(NamedTuple):
    """A headline figure. The value is short, and the note says the rest."""

    label: str
    value: str
    note: str = ""


class EnergyShare(NamedTuple):
    """The energy of one output over that of the input."""

    part: str
    size: float
    text: str


@dataclass(frozen=True)
class Survey:
    """The run as a whole.

    Attributes:
        files: the name and the description of each input, the data first.
        after: what the result is called: "Primaries", or "Subtracted" if it keeps its noise.
        has_noise: False if the removed noise is not known apart from the multiples.
        parts: what each part of the method did, in sentences.
        sections: by their titles, the nearest offset first.
        about_sections: says which traces they hold.
        along: labels the points of the curves.
        kept: by offset and by time, as far as they are known.
        leads: for some warnings, where their trouble first shows.
        remarks: what the page cannot show, and why.
        dimming: the warning that the probe drew, if it did.
        has_nmo: whether the gathers have had NMO.
        band: the frequencies between which the subtraction acted, if it was limited.
    """

    facts: Sequence[Fact]
    shares: Sequence[EnergyShare]
    files: Sequence[tuple[str, str]]
    after: str
    has_noise: bool
    parts: Sequence[str]
    sections: Mapping[str, TraceSection]
    about_sections: str
    along: Key
    curves: Sequence[Curve]
    kept: Sequence[KeptCurve]
    warnings: Sequence[str]
    leads: Mapping[str, Lead]
    remarks: Sequence[str]
    settings: str
    header_text: str
    dimming: str = ""
    has_nmo: bool = False
    band: tuple[float, float] | None = None
