"""SEG-Y and SU, as files and as streams. Knows no mathematics and no config.

Reading
    `open_traces(path)` gives a `TraceReader`, whose `layout` has been checked against the content.
    `reader.read(count)` gives a `Block`: headers, stored samples and their values. Blocks slice,
    and `Block.join` puts them together. Faults are DataErrors that count traces from 1.
    `open_together(...)` opens several files that are read in turns.

Headers
    `find_field(name_or_byte)` gives a `Field`; `block.field(...)` gives its values,
    and `block.real(...)` gives coordinates with their scalar. `block.offsets` derives missing ones.
    `find_gather_key(block)` finds the field that marks the gathers in the first KEY_TRACES traces.
    `header_text(layout.head)` gives the textual header.

Templates
    `check_blocks(...)` compares the same traces of the data and a template; `matching` has more.

Writing
    An `Encoder` turns values into the bytes of an output that keeps the input's headers:
    `encoder.head`, `encoder.encode(block, values)` for each block, then
    `encoder.trailer(reader.trailer())`. `new_file(values, ...)` gives the bytes of a file that
    has no input. The caller owns files and pipes.
"""

from seisdemult.traces.block import Block
from seisdemult.traces.encoder import Encoder, new_file
from seisdemult.traces.fields import Field, find_field
from seisdemult.traces.head import header_text
from seisdemult.traces.keys import KEY_TRACES, find_gather_key
from seisdemult.traces.layout import Endian, Format, Layout, Stated
from seisdemult.traces.matching import check_blocks
from seisdemult.traces.reader import TraceReader, open_together, open_traces
from seisdemult.traces.source import Stamp

__all__ = [
    "KEY_TRACES",
    "Block",
    "Encoder",
    "Endian",
    "Field",
    "Format",
    "Layout",
    "Stamp",
    "Stated",
    "TraceReader",
    "check_blocks",
    "find_field",
    "find_gather_key",
    "header_text",
    "new_file",
    "open_together",
    "open_traces",
]
