"""The most that a file may hold of each thing, and the refusal of a file that has more."""

from seisdemult.errors import DataError
from seisdemult.traces import head as heads
from seisdemult.traces.layout import MAX_SAMPLES, Endian

MAX_TEXT_BLOCKS = 10_000
MAX_UNCOUNTED_BLOCKS = 1000
MAX_EXTENSIONS = 255
MAX_PADDING = 16 << 20


def over_limit(name: str, excess: str, limit: int, advice: str) -> DataError:
    return DataError(f"{name} has {excess}; the limit is {limit:,}. {advice}")


def refuse_declared_excess(name: str, head: bytes, endian: Endian) -> None:
    """Blame a file that cannot be read on any count in its binary header that is over a limit."""
    text_blocks = heads.get(head, endian, "text_blocks") if heads.revision(head) else 0
    counts = (
        (text_blocks, "extended textual headers", MAX_TEXT_BLOCKS),
        (heads.most_extensions(head, endian), "trace header extensions", MAX_EXTENSIONS),
        (heads.get_rev2(head, endian, "long_samples"), "samples in a trace", MAX_SAMPLES),
        (heads.get_rev2(head, endian, "trailer_blocks"), "trailer blocks", MAX_TEXT_BLOCKS),
    )
    for count, things, limit in counts:
        if count > limit:
            excess = f"{count:,} {things}, by its binary header"
            raise over_limit(name, excess, limit, "Write it again with fewer, or mend that count")
