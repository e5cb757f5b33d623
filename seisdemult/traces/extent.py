"""Where the traces end, and which trace is at fault if they end badly."""

from bisect import bisect_left
from collections.abc import Iterator

from seisdemult.errors import DataError
from seisdemult.traces import head as heads
from seisdemult.traces.fields import sample_count
from seisdemult.traces.head import MAX_TEXT_BLOCKS, TEXT_SIZE
from seisdemult.traces.layout import HEADER_SIZE, Layout, Stated
from seisdemult.traces.source import ByteSource

_MOST_UNCOUNTED_BLOCKS = 1000


def trailer_room(layout: Layout) -> int:
    """The most bytes that a trailer may take. A stream must look this far ahead."""
    blocks = heads.get_rev2(layout.head, layout.endian, "trailer_blocks")
    if blocks < 0:
        return _MOST_UNCOUNTED_BLOCKS * TEXT_SIZE
    return int(min(blocks, MAX_TEXT_BLOCKS)) * TEXT_SIZE


def find_extent(source: ByteSource, layout: Layout, stated: Stated | None) -> int | None:
    """The count of traces; None for a stream whose end is not yet known.

    With `stated`, a refusal seeks out the trace at fault.
    """
    if source.size is None:
        return None
    body = source.size - len(layout.head)
    for trailer in _trailer_sizes(source, layout, source.size):
        traces, left = divmod(body - trailer, layout.record_size)
        if traces > 0 and not left:
            return traces
    traces, left = divmod(body, layout.record_size)
    if stated and not stated.samples:
        _refuse_other_length(source, layout, stated, traces + (left >= HEADER_SIZE))
    raise DataError(
        f"{source.name} is truncated in trace {traces + 1}, which has {left} of its "
        f"{layout.record_size} bytes ({layout}). Copy or write it again"
    )


def other_length(name: str, trace: int, found: int, layout: Layout, stated: Stated) -> DataError:
    """The refusal of a trace, counted from 0, whose header gives another sample count."""
    return DataError(
        f"{name}: the header of trace {trace + 1} gives {found} samples; expected "
        f"{layout.samples}. Traces of varying length cannot be read: pad them to one length. If "
        f"only the header is wrong, set {stated.setting}.samples"
    )


def _trailer_sizes(source: ByteSource, layout: Layout, size: int) -> Iterator[int]:
    room = min(trailer_room(layout), size - max(source.start, len(layout.head)))
    if room and heads.get_rev2(layout.head, layout.endian, "trailer_blocks") > 0:
        # A wrong count of blocks must not swallow traces.
        header = source.read(size - room, HEADER_SIZE)
        if room % TEXT_SIZE == 0 and sample_count(header, layout.endian) != layout.samples:
            yield room
    declared = heads.get_rev2(layout.head, layout.endian, "traces")
    if declared and 0 <= (rest := size - layout.offset(declared)) <= room and not rest % TEXT_SIZE:
        yield rest
    text = 0
    while text + TEXT_SIZE <= room:
        if not heads.opens_with_text(source.read(size - text - TEXT_SIZE, TEXT_SIZE)):
            break
        text += TEXT_SIZE
    yield from range(text, -1, -TEXT_SIZE)


def _refuse_other_length(source: ByteSource, layout: Layout, stated: Stated, headers: int) -> None:
    def count_of(trace: int) -> int:
        return sample_count(source.read(layout.offset(trace), HEADER_SIZE), layout.endian)

    first = max(source.start - len(layout.head), 0) // layout.record_size
    usual = count_of(first)
    if first and usual not in (0, layout.samples):
        usual = layout.samples  # the first that a stream still holds may itself be at fault
    # After a trace of another length no header is in its place, so bisection finds that trace.
    right = (usual, layout.samples)
    trace = bisect_left(range(headers), True, first, key=lambda k: count_of(k) not in right)
    if trace < headers and count_of(trace):
        raise other_length(source.name, trace, count_of(trace), layout, stated)
