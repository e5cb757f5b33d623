"""Reads a template so that it matches its data, trace for trace and sample for sample."""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from seisdemult.errors import DataError
from seisdemult.inputs.pairing import Pairing, count_kinds, omitted_kinds
from seisdemult.resampling import resample
from seisdemult.traces import Block, TraceReader, check_blocks
from seisdemult.traces.matching import from_array, share_a_key, states_no_delay

_INTERVAL_ROUNDING = 0.99e-6  # seconds; most headers round the interval to a microsecond
_PADDING_STEP = 64  # traces


class TemplateReader:
    """An open template, checked against its open data. `setting` is its place in the config.

    Attributes:
        warnings: what has been assumed of it so far.
        pairing: if it may lack traces, what finds their places; every chunk of the data must then
            be given to `follow`, in order.
    """

    def __init__(
        self,
        data: TraceReader,
        reader: TraceReader,
        setting: str,
        *,
        check_keys: bool,
        interval_stated: bool,
    ) -> None:
        self._data, self._reader = data, reader
        self._setting, self._check_keys = setting, check_keys
        self.warnings: list[str] = []
        self._paired: WeakKeyDictionary[Block, Block] = WeakKeyDictionary()
        ours, theirs = _first_live(data.opening, reader.opening)
        self._step = self._sample_step(theirs, interval_stated)
        self._note_times(ours, theirs)
        self._note_keys(ours, theirs)
        has_keys = check_keys and (not len(ours) or share_a_key(ours, theirs))
        self.pairing = self._pairing(has_keys)

    @property
    def range_obstacle(self) -> str | None:
        """Why its part of a chunk cannot be found without reading all before it, if so."""
        return f"{self._reader.name} lacks some of the data's traces" if self.pairing else None

    @property
    def is_resampled(self) -> bool:
        return self._step != 1 or self._reader.layout.delay is not None

    def follow(self, chunk: Block, is_last: bool) -> None:
        """Keep step with the data's next chunk, whether or not that will be `read`."""
        if self.pairing:
            self._paired[chunk] = self.pairing.pair(chunk, is_last)
            if self.pairing.lacks_traces:
                self._note_missing_traces()

    def read(self, chunk: Block) -> Block:
        """The traces that belong to a chunk of the data, with values at the data's times."""
        if self.pairing:
            block = self._paired[chunk]
        else:
            self._reader.seek(chunk.first)
            block = self._reader.read(len(chunk))
        check_blocks(
            chunk,
            block,
            data_name=self._data.name,
            template_name=self._reader.name,
            setting=self._setting,
            check_keys=self._check_keys,
        )
        if self._check_keys and not share_a_key(chunk, block):
            self._note_keys(*_first_live(chunk, block))
        return self._at_times_of(chunk, block)

    def _at_times_of(self, chunk: Block, block: Block) -> Block:
        layout, starts = chunk.layout, np.zeros(len(chunk))
        if block.layout.delay is not None:
            starts = (chunk.delays - block.layout.delay) / layout.interval * self._step
        if self._step == 1 and block.layout.samples == layout.samples and not starts.any():
            return block
        return replace(block, values=resample(block.values, starts, self._step, layout.samples))

    def _sample_step(self, first: Block, interval_stated: bool) -> float:
        """The data's interval over the template's."""
        ours, theirs, name = self._data.layout, self._reader.layout, self._reader.name
        both_known = ours.interval_known and theirs.interval_known
        if not both_known or abs(ours.interval - theirs.interval) < _INTERVAL_ROUNDING:
            return 1
        actual, expected = (f"{layout.interval * 1000:g} ms" for layout in (theirs, ours))
        step, counts = ours.interval / theirs.interval, theirs.samples / ours.samples
        if not interval_stated:
            # A bare array's interval is a default, if its count fits the data's better without it.
            if from_array(first).any() and abs(math.log(counts)) < abs(math.log(counts / step)):
                self._warn(
                    f"{name} has placeholders for headers, so its interval of {actual} is taken to "
                    f"be the data's {expected}; if it is right, set {self._setting}.interval"
                )
                return 1
            if counts == 1:
                raise DataError(
                    f"{name} has a sample interval of {actual}; expected {expected}, since it has "
                    f"as many samples as {self._data.name}. Set {self._setting}.interval to the "
                    "true one"
                )
        self._warn(f"{name} has a sample interval of {actual}, and is resampled to {expected}")
        return step

    def _note_times(self, ours: Block, theirs: Block) -> None:
        name, data_name = self._reader.name, self._data.name
        lead = ours.delays - theirs.delays
        if theirs.layout.delay is not None and lead.any():
            self._warn(
                f"{name} starts at {theirs.layout.delay * 1000:g} ms, by {self._setting}.delay, "
                f"and is moved to the times of {data_name}"
            )
        elif (states_no_delay(theirs, ours) & (lead != 0)).any():
            self._warn(
                f"{name} states no delay, so its traces are taken to start when those of "
                f"{data_name} do; if they start at another time, set {self._setting}.delay"
            )
        # Resampling may leave up to one of the coarser samples over.
        interval, samples = ours.layout.interval, theirs.layout.samples
        excess = samples / self._step - ours.layout.samples
        if abs(excess) >= max(1, 1 / self._step) - 1e-6:
            self._warn(
                f"{name} has {samples} samples a trace, which is {abs(excess) * interval * 1000:g} "
                f"ms {'longer' if excess > 0 else 'shorter'} than {data_name}; "
                + ("the excess is left out" if excess > 0 else "it is padded with zeros")
            )

    def _note_keys(self, ours: Block, theirs: Block) -> None:
        if self._check_keys and len(ours) and not share_a_key(ours, theirs):
            self._warn(
                f"no header key of {self._reader.name} can be compared with {self._data.name}, so "
                "its traces are taken to be in the same order; if they are, set "
                f"{self._setting}.check_keys to false"
            )

    def _note_missing_traces(self) -> None:
        self._warn(
            f"{self._reader.name} has fewer traces than {self._data.name}; those that it lacks are "
            "taken to be dead or auxiliary ones, which pass through"
        )

    def _pairing(self, has_keys: bool) -> Pairing | None:
        data, reader, omitted = self._data, self._reader, None
        if data.traces and reader.traces:
            if not (missing := data.traces - reader.traces):
                return None
            if missing < 0 and not self._holds_traces_from(data.traces):
                self._warn(
                    f"{reader.name}: the zeros after trace {data.traces} are taken for padding"
                )
                return None
            counts = count_kinds(data) if missing > 0 else np.zeros(1, np.int64)
            unneeded = int(counts[1:].sum())
            omitted = omitted_kinds(counts, missing) if unneeded else None
            if not omitted and not (has_keys and 0 < missing <= unneeded):
                fewer = f", or {data.traces - unneeded} without its dead and auxiliary ones"
                raise DataError(
                    f"{reader.name} has {reader.traces} traces; expected {data.traces}, as in "
                    f"{data.name}{fewer if unneeded else ''}. The file of {self._setting} must "
                    "match the data trace for trace"
                )
            self._note_missing_traces()
        return Pairing(reader, data.name, omitted, self._check_keys)

    def _holds_traces_from(self, trace: int) -> bool:
        """Padding that fills whole records was read as blank traces."""
        self._reader.seek(trace)
        while len(block := self._reader.read(_PADDING_STEP)):
            if block.records.any():
                return True
        return False

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


def refuse_another_shape(data: TraceReader, reader: TraceReader, setting: str) -> None:
    """Unlike a template, a design or a file of weights is neither resampled nor padded."""
    ours, theirs = data.layout, reader.layout
    both_known = ours.interval_known and theirs.interval_known
    is_placeholder = from_array(reader.opening).any()
    other_interval = abs(ours.interval - theirs.interval) >= _INTERVAL_ROUNDING
    if ours.samples != theirs.samples or (both_known and other_interval and not is_placeholder):
        raise DataError(
            f"{reader.name} has {theirs.samples} samples every {theirs.interval * 1e3:g} ms; "
            f"expected {ours.samples} every {ours.interval * 1e3:g} ms, as in {data.name}. Give "
            f"{setting} a file that is shaped as the input"
        )


def refuse_other_weights(weights: Block, name: str, setting: str) -> None:
    wrong = ~((weights.values >= 0) & (weights.values <= 1))
    if wrong.any():
        trace = int(wrong.any(axis=1).argmax())
        raise DataError(
            f"{name}: trace {weights.first + trace + 1} holds {weights.values[wrong][0]:g}; "
            f"expected weights from 0 to 1. Give {setting} a file with 1 for each sample to "
            "protect, and 0 elsewhere"
        )


def _first_live(data: Block, template: Block) -> tuple[Block, Block]:
    """As many of the first live traces of each as both have, without their samples."""
    count = min(data.live.sum(), template.live.sum())
    ours, theirs = (
        Block(block.layout, 0, block.headers[block.live][:count], block.values[:count, :0])
        for block in (data, template)
    )
    return ours, theirs
