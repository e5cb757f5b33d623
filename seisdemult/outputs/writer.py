"""Turns results into the bytes of the trace outputs."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.config.job import OutputEndian
from seisdemult.config.support import Support
from seisdemult.inputs.spans import Finished
from seisdemult.outputs.sinks import ByteSink
from seisdemult.outputs.targets import Target
from seisdemult.separation.result import Separation
from seisdemult.traces import Encoder, Endian, Format, Layout
from seisdemult.traces.head import as_lines, with_lines
from seisdemult.version import __version__
from seisdemult.wording import several


class TraceWriter:
    """The encoder of each trace output, by its key.

    Attributes:
        warnings: what other programs may find wrong with the outputs.
    """

    def __init__(
        self,
        targets: Sequence[Target],
        layout: Layout,
        supports: Sequence[Support],
        subset: bool,
        endian: OutputEndian = "input",
        history: Sequence[str] = (),
    ) -> None:
        """`history` holds entries for the textual headers, if they are to get any."""
        taps = sum(support.taps for support in supports)
        self._encoders = {
            target.key: encoder_for(
                target, layout, endian, taps if target.key == "filters" else 1, subset
            )
            for target in targets
            if target.holds_traces
        }
        self.warnings = [text for encoder in self._encoders.values() for text in encoder.warnings]
        if history:
            self.warnings += dict.fromkeys(self._add_history(history))

    def sizes(self, traces: int) -> dict[str, int]:
        """The bytes of each output, without any trailer."""
        return {
            key: len(encoder.head) + traces * encoder.record_size
            for key, encoder in self._encoders.items()
        }

    def write(self, sinks: Mapping[str, ByteSink], finished: Finished, first: bool) -> None:
        """Heads wait for the first traces, so that a pipe gets nothing from a refused job."""
        for key, encoder in self._encoders.items():
            records = encoder.encode(finished.data, _values(key, finished.result))
            if first:
                sinks[key].write(encoder.head)
            sinks[key].write(records)

    def end(self, sinks: Mapping[str, ByteSink], trailer: bytes) -> None:
        for key, encoder in self._encoders.items():
            sinks[key].write(encoder.trailer(trailer))

    def _add_history(self, entries: Sequence[str]) -> Iterator[str]:
        """Yields a warning for whatever has no room."""
        if self._encoders and not any(encoder.head for encoder in self._encoders.values()):
            yield "output.history has no effect, since an SU file has no textual header"
        for key, encoder in self._encoders.items():
            if not encoder.head:
                continue
            title = f"seisdemult {__version__} adaptive subtraction, output {key}:"
            lines = as_lines(" ".join([title, *entries]))
            encoder.head, written = with_lines(encoder.head, lines)
            if written < len(lines):
                yield (
                    f"output.history has room for only {several(written, 'line')} in the input's "
                    "textual header, so it is cut short. Clear some lines there, or keep "
                    "output.report, which holds every setting"
                )


def encoder_for(
    target: Target, layout: Layout, endian: OutputEndian, repeat: int = 1, subset: bool = False
) -> Encoder:
    chosen = None if endian == "input" else endian
    form = output_format(target, layout)
    return Encoder(layout, form, name=target.name, repeat=repeat, subset=subset, endian=chosen)


def output_format(target: Target, layout: Layout) -> Format:
    """Standard output takes the input's form; a name decides for itself."""
    if target.descriptor == 1:
        return layout.format
    return "su" if target.path.lower().endswith(".su") else "segy"


def output_endian(asked: OutputEndian, layout: Layout) -> Endian:
    """The byte order of the outputs, given the input's layout."""
    return layout.endian if asked == "input" else asked


def _values(key: str, result: Separation) -> Reals:
    part, _, template = key.partition(".")
    if part == "filters":
        return np.concatenate(result.filters, axis=1)
    values: Reals = result.shares[int(template)] if template else getattr(result, part)
    return values
