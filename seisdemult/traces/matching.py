"""Checks that a template belongs to its data, trace for trace."""

import math

import numpy as np
from numpy.typing import NDArray

from seisdemult.errors import DataError
from seisdemult.traces.block import Block
from seisdemult.traces.fields import find_field
from seisdemult.traces.reader import TraceReader

_COORDINATES = ("SourceX", "SourceY", "GroupX", "GroupY")
_KEYS = ("FieldRecord", "TraceNumber", "CDP", "offset", *_COORDINATES)
_NOT_IN_SU = ("INLINE_3D", "CROSSLINE_3D")
_LARGEST_LINE = 1 << 24  # beyond it, those bytes hold a vendor's floats or text
# Each of these tells one trace from all others.
_IDENTITIES = (
    {"FieldRecord", "TraceNumber"},
    {"FieldRecord", "offset"},
    {"CDP", "offset"},
    {"SourceX", "GroupX"},
    {"SourceY", "GroupY"},
    {"INLINE_3D", "CROSSLINE_3D", "offset"},
)

Column = NDArray[np.int64]


def check_layouts(data: TraceReader, template: TraceReader) -> None:
    """Refuse a template whose length, interval or count of traces differs, where they are known."""
    ours, theirs = data.layout, template.layout

    def refuse(found: str, expected: object) -> DataError:
        return DataError(
            f"{template.name} has {found}; expected {expected}, as in {data.name}. A template "
            "must match its data trace for trace and sample for sample"
        )

    if theirs.samples != ours.samples:
        raise refuse(f"{theirs.samples} samples a trace", ours.samples)
    both_known = ours.interval_known and theirs.interval_known
    # Most headers round the interval to a microsecond.
    if both_known and not math.isclose(ours.interval, theirs.interval, abs_tol=0.99e-6):
        found, expected = (f"{layout.interval * 1000:g} ms" for layout in (theirs, ours))
        raise refuse(f"a sample interval of {found}", expected)
    if data.traces and template.traces and data.traces != template.traces:
        raise refuse(f"{template.traces} traces", data.traces)


def check_blocks(
    data: Block,
    template: Block,
    *,
    data_name: str,
    template_name: str,
    setting: str,
    check_keys: bool = True,
) -> None:
    """Refuse a template whose traces are not those of the data.

    The blocks come from reads of the same count at the same place, so a shorter one has met the
    end of its file. `setting` is the template's place in the config, such as "templates.0".
    """
    if len(data) != len(template):
        ended = data.first + min(len(data), len(template))
        found = f"ends after {ended}" if len(template) < len(data) else f"has more than {ended}"
        expected = "more" if len(template) < len(data) else ended
        raise DataError(
            f"{template_name} {found} traces; expected {expected}, as in {data_name}. A template "
            "must match its data trace for trace"
        )
    if data.layout.endian == template.layout.endian and np.array_equal(
        data.headers, template.headers
    ):
        return
    live = data.live & template.live
    late = live & (np.abs(data.delays - template.delays) > data.layout.interval / 100)
    late &= ~_unstated_delay(data, template)
    if late.any():
        k = int(late.argmax())
        raise DataError(
            f"{template_name}: trace {data.first + k + 1} has a delay (bytes 109-110) of "
            f"{template.delays[k] * 1000:g} ms; expected {data.delays[k] * 1000:g} ms, as in "
            f"{data_name}. Window both to the same times, or mend the header"
        )
    if check_keys and (clash := _first_clash(data, template, live)):
        k, name = clash
        raise DataError(
            f"{template_name}: trace {data.first + k + 1} has {find_field(name)} "
            f"{template.field(name)[k]}; expected {data.field(name)[k]}, as in {data_name}. Sort "
            f"the template into the order of the data; if it is in order, set {setting}.check_keys "
            "to false"
        )


def _unstated_delay(data: Block, template: Block) -> NDArray[np.bool_]:
    """Where one header was filled in and the other left blank, whose 0 is then no delay."""
    ours, theirs = (np.any([one.field(name) for name in _KEYS], axis=0) for one in (data, template))
    return np.asarray((ours != theirs) & (np.where(ours, template.delays, data.delays) == 0))


def _coordinate_unit(block: Block) -> NDArray[np.float64]:
    scalar = block.field("SourceGroupScalar")
    return np.asarray(np.maximum(scalar, 1) / np.maximum(-scalar, 1))


def _first_clash(data: Block, template: Block, live: NDArray[np.bool_]) -> tuple[int, str] | None:
    """The first trace, and its key, that shows another order.

    A key may differ if it is merely renumbered: it never runs against the data's, and other keys
    that identify the traces agree.
    """
    both_segy = data.layout.format == template.layout.format == "segy"
    agreeing, clashes, renumbered = set(), [], []
    for name in _KEYS + (_NOT_IN_SU if both_segy else ()):
        ours, theirs = data.field(name), template.field(name)
        filled = live & (ours != 0) & (theirs != 0)
        if name in _NOT_IN_SU:
            filled &= np.maximum(np.abs(ours), np.abs(theirs)) < _LARGEST_LINE
        differs = filled & (ours != theirs)
        if name in _COORDINATES:
            units = _coordinate_unit(data), _coordinate_unit(template)
            differs &= np.abs(ours * units[0] - theirs * units[1]) > 0.99 * np.maximum(*units)
        if differs.any():
            clashes.append((int(differs.argmax()), name))
            # A trace number may start again with each record, or run on.
            records = data.field("FieldRecord")[filled] * (name == "TraceNumber")
            renumbered.append(_in_step(ours[filled], theirs[filled], np.diff(records) == 0))
        elif filled.any():
            agreeing.add(name)
    if all(renumbered) and any(identity <= agreeing for identity in _IDENTITIES):
        return None
    if not clashes and not agreeing:
        # Sequence numbers are often rewritten, so only a shuffle of the same ones tells.
        ours, theirs = data.field("tracl"), template.field("tracl")
        if (ours != theirs).any() and np.array_equal(np.sort(ours), np.sort(theirs)):
            return int((ours != theirs).argmax()), "tracl"
    return min(clashes, key=lambda clash: clash[0], default=None)


def _in_step(ours: Column, theirs: Column, steps: NDArray[np.bool_]) -> bool:
    """Whether two keys rise and fall together at these steps, or differ in sign alone."""
    if (np.sign(np.diff(ours)) * np.sign(np.diff(theirs)) >= 0)[steps].all():
        return True
    one_sign = any((key > 0).all() or (key < 0).all() for key in (ours, theirs))
    return one_sign and np.array_equal(np.abs(ours), np.abs(theirs))
