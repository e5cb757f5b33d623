"""The data and the templates, read side by side."""

import weakref
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Self

import numpy as np

from seisdemult.config.job import Companion, Job, Source, Template
from seisdemult.config.lengths import seconds
from seisdemult.config.prediction import HIGHER_ORDERS
from seisdemult.errors import DataError
from seisdemult.inputs.templates import TemplateReader, refuse_another_shape, refuse_other_weights
from seisdemult.inputs.window import LimitTimes
from seisdemult.screening import ARE_ENVELOPES, is_envelope
from seisdemult.traces import (
    KEY_TRACES,
    Block,
    Field,
    Stated,
    find_gather_key,
    open_together,
)
from seisdemult.traces.fields import header_field
from seisdemult.traces.keys import (
    has_places_for_offsets,
    is_placed_profile,
    is_profile,
    is_section,
    line_of_cube,
)
from seisdemult.waveforms import dominant_period

_CHUNK_TRACES, _CHUNK_BYTES = 64, 1 << 22
_ENVELOPE_CHUNKS = 4
_KEY_BYTES = 48 << 20  # the most that is held while the gather key is looked for
_OF_THE_HEADERS = ("format", "endian", "samples", "interval", "delay", "units")
_IN_DEPTH = {25, 130}  # the trace codes of SEG-Y revision 2, and of SU
_FEWEST_KEY_TRACES, _CONVINCING_GATHERS = 256, 4


class Inputs:
    """A job's open files, checked against each other.

    Predicted templates are left out until they are added, as the files that they were written to.
    Their higher orders are read like templates too, after all the real ones. Last come the job's
    other companions: files of weights, and a design.

    Attributes:
        keys: the headers that together mark the gathers; empty if there are none.
        is_profile: whether the traces have one offset, as in a single-channel profile or a stack.
        cube_line: if they are numbered as the traces of a cube, the header of its lines.
        is_section: whether its CDPs or its pings show it to be one unbroken line.
        has_places: whether it is a profile whose coordinates show it to be one unbroken line.
        sources: the settings of the open files, by their keys in the config, the data first.
        readers: the open files, by the same keys.
        stamps: theirs when they were opened; None for a pipe.
        files: the readers of those that the config names, and so were not predicted.
        shares_line: whether the job's gathers start from a sample of their line.
        limits: the times of the window and of the protected zones.
        warnings: those that arose when they were opened.
    """

    def __init__(self, job: Job) -> None:
        named = job.gather.headers
        self.keys = tuple(header_field(name, "gather.key") for name in named)
        self.limits, self._templates = (
            LimitTimes(job.limits(), job.timed_zones()),
            job.keyed_templates(),
        )
        self._companions = job.companions()
        self.shares_line = job.shares_line
        with ExitStack() as opened:
            self.sources = job.sources()
            paths = [(source.path, stated(key, source)) for key, source in self.sources.items()]
            readers = [opened.enter_context(reader) for reader in open_together(paths)]
            self.files = dict(zip(self.sources, readers, strict=True))
            self.data, self.readers = readers[0], self.files.copy()
            self.stamps = {key: reader.stamp() for key, reader in self.files.items()}
            for key in self._companions:
                refuse_another_shape(self.data, self.files[key], key)
            self._matched = {
                key: self._match(key, file)
                for key, file in (self._templates | self._companions).items()
                if file.path
            }
            self._chunk = max(1, min(_CHUNK_TRACES, _CHUNK_BYTES // self.data.layout.record_size))
            self.first_traces = self.data.read(self._chunk)
            self._ahead = [self.first_traces]
            if job.gather.key == "auto" and (detected := self._find_key()):
                self.keys = (detected,)
            self.cube_line = line_of_cube(self.first_headers)
            self.is_profile = bool(self.cube_line) or is_profile(self.first_headers, self.key)
            self.is_section = is_section(self.first_headers)
            self.has_places = is_placed_profile(self.first_headers)
            self._are_envelopes = is_envelope(
                np.concatenate(
                    [block.values[block.live] for block in self._ahead[:_ENVELOPE_CHUNKS]]
                )
            )
            self.warnings = self._warnings_of_files()
            self.warnings += [
                f"{key} changes on every one of the first traces of {self.data.name}, so each is "
                "a gather of its own, which separates poorly; try gather.key: auto"
                for key in self.keys
                if named and _always_changes(self.first_traces, key)
            ]
            if self.is_section and has_places_for_offsets(self.first_headers):
                self.warnings.append(
                    f"{self.data.name} is a section, and its offsets (bytes 37-40) run on along "
                    "it, so they are taken for positions. Clear them if a window goes by the offset"
                )
            self._opened = opened.pop_all()
            self.close = weakref.finalize(self, self._opened.close)
            self.close.atexit = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        # After a fault a thread may still be reading, so the files close when it lets go of this.
        if kind is None:
            self.close()

    @property
    def seekable(self) -> bool:
        return all(reader.seekable for reader in self.readers.values())

    @property
    def first_headers(self) -> Block:
        """The headers of all the traces that were read on opening, without their samples."""
        blocks = self._ahead or [self.first_traces]
        return Block.join(
            [
                Block(block.layout, block.first, block.headers, block.values[:, :0])
                for block in blocks
            ]
        )

    @property
    def opening(self) -> Block:
        """All the traces that were read on opening."""
        return Block.join(self._ahead or [self.first_traces])

    @property
    def period(self) -> float:
        """The dominant one of the first traces, in samples."""
        return dominant_period(self.first_traces.values)

    @property
    def key(self) -> Field | None:
        """The first of the keys, which numbers the gathers."""
        return self.keys[0] if self.keys else None

    @property
    def range_obstacle(self) -> str | None:
        """Why the inputs cannot be opened cheaply at any trace, or None if they can."""
        obstacles = [reader.range_obstacle for reader in self.readers.values()]
        obstacles += [template.range_obstacle for template in self._matched.values()]
        return next(filter(None, obstacles), None)

    def add_predicted(self, key: str, path: str) -> None:
        """Open a predicted template. It has the data's headers, and so takes their settings."""
        settings = {name: getattr(self.sources["input"], name) for name in _OF_THE_HEADERS}
        source = Template.model_construct(path=path, check_keys=False, **settings)
        reader = self._opened.enter_context(open_together([(path, stated(key, source))])[0])
        method = self._templates.get(key, source).predict
        reader.name = f"the prediction by {method}" if method else "the predicted higher orders"
        self.sources[key], self.readers[key], self.stamps[key] = source, reader, reader.stamp()
        self._matched[key] = self._match(key, source)
        keys = [*self._templates, *(template + HIGHER_ORDERS for template in self._templates)]
        order = [key for key in (*keys, *self._companions) if key in self._matched]
        self._matched = {name: self._matched[name] for name in order}
        self.readers = {name: self.readers[name] for name in ("input", *order)}

    def refuse_envelopes(self) -> None:
        if self._are_envelopes:
            raise DataError(f"the data in {self.data.name} {ARE_ENVELOPES}")

    def refuse_depths(self) -> None:
        """A prediction needs times. To give the interval says that depths may stand for them."""
        codes = self.first_traces.field("TraceIdentificationCode")
        if self.sources["input"].interval == "auto" and (found := {*codes.tolist()} & _IN_DEPTH):
            raise DataError(
                f"{self.data.name} is in depth, by the trace code {found.pop()} (bytes 29-30); "
                "expected traces in time, for which alone multiples can be predicted. Convert it "
                "to time. To take its depths for times, give an interval, as in --set "
                "'input.interval=4 ms'"
            )

    def touched(self) -> list[str]:
        """The keys of the files that may have been written to since they were opened."""
        return [key for key, reader in self.files.items() if reader.stamp() != self.stamps[key]]

    def resized(self) -> list[str]:
        """The keys of those whose size has changed, which is certain to matter."""
        stamps = ((key, self.stamps[key], reader.stamp()) for key, reader in self.files.items())
        return [key for key, then, now in stamps if then and now and then.size != now.size]

    def rewritten(self, keys: Sequence[str]) -> DataError:
        """The refusal of files that have changed."""
        return DataError(
            f"{' or '.join(self.files[key].name for key in keys)} was changed while it was being "
            "read, so the result would be a mixture, and none is kept. Run again when nothing is "
            "writing to it"
        )

    def late_warnings(self) -> list[str]:
        """The warnings that have arisen since the files were opened."""
        return [text for text in self._warnings_of_files() if text not in self.warnings]

    def chunks(self, start: int) -> Iterator[Block]:
        """The data from the chunk that holds a trace on; the last chunk is short, or empty.

        Chunks always fall in the same places, so a resumed run checks what a whole one does.
        """
        first = resume_at = start - start % self._chunk
        # A template that may lack traces finds its place only by following the data.
        for pairing in (
            template.pairing for template in self._matched.values() if template.pairing
        ):
            if pairing.position > first:
                pairing.rewind()
            resume_at = pairing.position
        ahead, self._ahead = self._ahead, []
        if resume_at or not ahead:
            ahead.clear()
            self.data.seek(resume_at)
        while True:
            chunk = ahead.pop(0) if ahead else self.data.read(self._chunk)
            is_last = self.is_last(chunk)
            for template in self._matched.values():
                template.follow(chunk, is_last)
            if chunk.first >= first or is_last:
                yield chunk
            if is_last:
                return

    def excerpt(self, first: int, count: int) -> tuple[Block, ...]:
        """Some traces of the data and of each template, from inputs without a `range_obstacle`."""
        # A template is resampled in the precision of its whole chunk, as when it is read in order.
        step = (
            self._chunk
            if any(template.is_resampled for template in self._matched.values())
            else count
        )
        position, start = self.data.position, first - first % step
        self.data.seek(start)
        chunks = [self.data.read(step) for _ in range(start, first + count, step)]
        self.data.seek(position)
        by_file = zip(*(self.with_templates(chunk) for chunk in chunks if len(chunk)), strict=True)
        return tuple(
            Block.join(blocks)[first - start : first - start + count] for blocks in by_file
        )

    def is_last(self, chunk: Block) -> bool:
        return len(chunk) < self._chunk

    def with_templates(self, chunk: Block) -> tuple[Block, ...]:
        """A chunk of the data, then the same traces of each other file, at the same times."""
        blocks = {key: file.read(chunk) for key, file in self._matched.items()}
        for key in self._companions:
            if key.startswith("protect"):
                refuse_other_weights(blocks[key], self.files[key].name, key)
        return chunk, *blocks.values()

    def _match(self, key: str, template: Companion) -> TemplateReader:
        return TemplateReader(
            self.data,
            self.readers[key],
            key,
            check_keys=template.check_keys,
            interval_stated=template.interval != "auto",
        )

    def _warnings_of_files(self) -> list[str]:
        of_files = [text for reader in self.files.values() for text in reader.warnings]
        matched = (template for key, template in self._matched.items() if key in self.files)
        return of_files + [text for template in matched for text in template.warnings]

    def _find_key(self) -> Field | None:
        """Read ahead only until the answer is plain, since a pipe's next traces may be slow."""
        most = min(KEY_TRACES, _KEY_BYTES // self.data.layout.record_size)
        count = _FEWEST_KEY_TRACES
        while True:
            while self.data.position < min(count, most) and not self.is_last(self._ahead[-1]):
                self._ahead.append(self.data.read(self._chunk))
            headers = self.first_headers
            key = find_gather_key(headers)
            numbered = key and key.name in ("FieldRecord", "CDP")
            gathers = np.count_nonzero(np.diff(headers.field(key))) + 1 if key and numbered else 0
            if gathers >= _CONVINCING_GATHERS or count >= most or self.is_last(self._ahead[-1]):
                return key
            count *= 2


def stated(setting: str, source: Source) -> Stated:
    return Stated(
        setting,
        format=None if source.format == "auto" else source.format,
        endian=None if source.endian == "auto" else source.endian,
        sample_format=None if source.sample_format == "auto" else source.sample_format,
        samples=None if source.samples == "auto" else source.samples,
        interval=None if source.interval == "auto" else seconds(source.interval),
        delay=None if source.delay == "auto" else seconds(source.delay),
        units=None if source.units == "auto" else source.units,
    )


def _always_changes(block: Block, key: Field) -> bool:
    return len(block) >= _CHUNK_TRACES and bool(np.diff(block.field(key)).all())
