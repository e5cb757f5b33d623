"""Where things are in a file."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Format = Literal["segy", "su"]
Endian = Literal["big", "little"]
Units = Literal["metres", "feet"]

ENDIANS: tuple[Endian, ...] = ("big", "little")
ORDER = {"big": ">", "little": "<"}
HEADER_SIZE = 240
MAX_SAMPLES = 1_000_000
ASSUMED_INTERVAL = 0.004

_MEASUREMENT_SYSTEM = slice(3254, 3256)  # of the head
_IN_FEET, _FOOT = 2, 0.3048


@dataclass(frozen=True)
class Stated:
    """What the user says of a file. None is left to the content.

    Attributes:
        setting: where the config holds these values, for the messages that name one.
        interval: in seconds.
        delay: the time of the first sample, in seconds.
        units: of its offsets, coordinates and depths.
    """

    setting: str = "input"
    format: Format | None = None
    endian: Endian | None = None
    sample_format: str | None = None
    samples: int | None = None
    interval: float | None = None
    delay: float | None = None
    units: Units | None = None


class PingChannels(NamedTuple):
    """The channels that take turns in a profile, counted from 0.

    Attributes:
        first: the trace number (bytes 13-16) of the first; None if only their turns tell them.
        envelopes: those that hold no waveform, and so pass through.
    """

    size: int
    first: int | None
    envelopes: tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    """The form of a file whose traces all have one length.

    Attributes:
        sample_format: a key of SAMPLE_FORMATS.
        sample_size: the bytes of one sample.
        header_size: the bytes before each trace's samples, with any header extensions.
        head: all the bytes before the first trace; empty for SU.
        interval: the time between samples, in seconds.
        interval_known: False if neither the file nor the user gives the interval.
        joined: True if the file is known to be several, joined end to end.
        varying_extensions: True if a trace may have fewer header extensions than `header_size`
            allows. In memory, zeros then stand in for those that it lacks.
        delay: the time of every trace's first sample, if the user overrules the headers.
        units: those of its lengths, if the user overrules the headers.
        coordinate_units: the code that replaces that of bytes 89-90, if the traces contradict it.
        line_direction: if offsets come from the coordinates, the direction of the positive ones.
        ping_channels: those of a profile that has several traces for each ping.
    """

    format: Format
    endian: Endian
    sample_format: str
    sample_size: int
    samples: int
    header_size: int = HEADER_SIZE
    head: bytes = field(default=b"", repr=False)
    interval: float = ASSUMED_INTERVAL
    interval_known: bool = False
    joined: bool = False
    varying_extensions: bool = False
    delay: float | None = None
    units: Units | None = None
    coordinate_units: int | None = None
    line_direction: tuple[float, float] | None = None
    ping_channels: PingChannels | None = None

    @property
    def record_size(self) -> int:
        """The bytes of one trace with its header."""
        return self.header_size + self.samples * self.sample_size

    @property
    def length_unit(self) -> str:
        return "m" if self.metres_in_unit == 1 else "ft"

    @property
    def metres_in_unit(self) -> float:
        """That of the offsets, the depths, and any coordinates that are not angles."""
        in_head = int.from_bytes(self.head[_MEASUREMENT_SYSTEM], self.endian) == _IN_FEET
        return _FOOT if self.units == "feet" or (in_head and not self.units) else 1.0

    def offset(self, trace: int) -> int:
        """Where a trace's header starts, if all the records before it are whole and adjacent."""
        return len(self.head) + trace * self.record_size

    def __str__(self) -> str:
        name = "SU" if self.format == "su" else "SEG-Y"
        return f"{self.endian}-endian {name}, {self.samples} {self.sample_format} samples a trace"
