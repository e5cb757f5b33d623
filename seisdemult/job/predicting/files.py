"""The data and the template of a prediction, opened and written as a run's files are."""

import json
import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.config.job import Job
from seisdemult.config.load import load_job
from seisdemult.cores import usable_cores
from seisdemult.errors import ConfigError, DataError
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.inputs.gathers import Divider
from seisdemult.job.meter import Meter
from seisdemult.job.outputs.record import Progress
from seisdemult.job.outputs.staging import Staging
from seisdemult.job.outputs.targets import check_room, find_targets
from seisdemult.job.outputs.writer import output_format
from seisdemult.job.predicting.headers import ensemble
from seisdemult.job.signals import ignore_stops, raise_if_stopped
from seisdemult.prediction.ensemble import FEWEST_TRACES, Ensemble
from seisdemult.prediction.threads import Threads
from seisdemult.traces import Block, Encoder

_log = logging.getLogger("seisdemult")

_SETTABLE = ("input.", "gather.key=", "output.endian=")
_OUTPUT_KEY = "multiples"
_LONGEST_GATHER = 10_000  # traces


@dataclass(frozen=True)
class TemplateRequest:
    """What both commands are told."""

    data: str
    output: str
    overrides: Sequence[str]
    overwrite: bool
    workers: int | None
    meter: Meter


class TemplateFiles:
    """Reads the data gather by gather, and writes a prediction under each one's headers."""

    def __init__(
        self, request: TemplateRequest, job: Job, inputs: Inputs, staging: Staging
    ) -> None:
        self.inputs, self.name = inputs, inputs.data.name
        self.workers = request.workers or usable_cores()
        self._meter, self._staging = request.meter, staging
        self._divider = Divider(inputs, job.gather.model_copy(update={"split": False}))
        (target,), layout = staging.targets, inputs.data.layout
        self.folder: Path | None = target.file.parent if target.file else None
        endian = None if job.output.endian == "input" else job.output.endian
        self._encoder = Encoder(
            layout, output_format(target, layout), name=target.name, endian=endian
        )
        self._written = self._gathers = self._skipped = 0
        self._clock = time.monotonic()
        for warning in inputs.warnings + self._encoder.warnings:
            _log.warning(warning)
        check_room([target], {_OUTPUT_KEY: (inputs.data.traces or 0) * self._encoder.record_size})

    def gathers(self) -> Iterator[Block]:
        """The whole file, once."""
        held: list[Block] = []
        for chunk in self.inputs.chunks(0):
            raise_if_stopped()
            block = Block.join([*held, chunk])
            if not len(block):
                continue
            starts = [first - block.first for first in self._divider.divide(block)]
            yield from (block[a:b] for a, b in pairwise(starts))
            held = [block[starts[-1] :]]
            if len(held[0]) > _LONGEST_GATHER:
                raise DataError(
                    f"{self.name}: the gather at trace {held[0].first + 1:,} has over "
                    f"{_LONGEST_GATHER:,} traces; expected a shot or a CMP. Name the header that "
                    "marks the gathers, as in --set gather.key=fldr"
                )
        yield from held

    @contextmanager
    def about(self, gather: Block) -> Iterator[None]:
        """Say which gather a fault is in."""
        try:
            yield
        except DataError as error:
            place = f"{self.name}: the gather at trace {gather.first + 1:,}"
            raise DataError(f"{place}: {error}") from None

    def predict_each(self, gathers: Iterable[Block], predict: Callable[[Ensemble], Reals]) -> None:
        """Write what `predict` gives for each gather by itself."""

        def work(block: Block) -> tuple[Block, Reals | None]:
            with self.about(block):
                gather = ensemble(block)
                if len(gather.sound) >= FEWEST_TRACES and not gather.offsets[gather.sound].any():
                    raise DataError(
                        "its traces have no offsets (bytes 37-40) and no coordinates (bytes "
                        "73-88); expected either. Apply the geometry first"
                    )
                return block, predict(gather) if gather.is_usable else None

        threads = Threads(self.workers)
        try:
            for block, multiples in threads.stream(work, gathers):
                self.write(block, multiples)
                self.show(self._written)
        finally:
            threads.shutdown(cancel_futures=True)

    def write(self, gather: Block, multiples: Reals | None) -> None:
        """None stands for a gather with too few traces, whose template is zero."""
        self._gathers += 1
        self._skipped += multiples is None
        values = np.zeros_like(gather.values) if multiples is None else multiples
        records, sink = self._encoder.encode(gather, values), self._staging.sinks[_OUTPUT_KEY]
        if not self._written:  # the head waits, so that a pipe gets nothing from a refused job
            sink.write(self._encoder.head)
        sink.write(records)
        self._written += len(gather)

    def show(self, done: int, total: int | None = None) -> None:
        raise_if_stopped()
        self._meter(done, total or self.inputs.data.traces)

    def nothing_to_predict(self) -> DataError:
        key = f"by {self.inputs.key}" if self.inputs.key else "as one"
        return DataError(
            f"{self.name}: taken {key}, no gather has live traces at {FEWEST_TRACES} different "
            "offsets; expected shots or CMPs. Sort the file, or name the header that marks its "
            "gathers, as in --set gather.key=cdp"
        )

    def finish(self) -> None:
        if self._skipped == self._gathers:
            raise self.nothing_to_predict()
        self._staging.sinks[_OUTPUT_KEY].write(self._encoder.trailer(self.inputs.data.trailer()))
        ignore_stops()
        self._staging.publish(Progress())
        self._meter(self._written, self._written)
        for warning in self.inputs.late_warnings():
            _log.warning(warning)
        if self._skipped:
            _log.warning(
                "%d of %d gathers have live traces at under %d offsets; their template is zero",
                *(self._skipped, self._gathers, FEWEST_TRACES),
            )
        seconds, name = time.monotonic() - self._clock, self._staging.targets[0].name
        _log.info("Wrote %s: %s traces in %.1f s", name, f"{self._written:,}", seconds)


@contextmanager
def template_files(request: TemplateRequest) -> Iterator[TemplateFiles]:
    """The template gets its name only if the context ends well."""
    job = _as_job(request)
    with Staging(find_targets(job, os.devnull), request.overwrite) as staging:
        staging.lock()
        with Inputs(job) as inputs:
            files = TemplateFiles(request, job, inputs, staging)
            staging.begin(None)
            yield files
            files.finish()


def _as_job(request: TemplateRequest) -> Job:
    """A job with no templates, so that the readers take their settings in the usual words."""
    for override in request.overrides:
        if not override.startswith(_SETTABLE):
            raise ConfigError(
                f"--set {override}: a prediction takes only input.*, gather.key and output.endian"
            )
    paths = {
        "input": request.data,
        "templates": os.devnull,
        f"output.{_OUTPUT_KEY}": request.output,
    }
    # The shell has expanded any variables already.
    quoted = {
        key: json.dumps(path.replace("$", "$$"), ensure_ascii=False) for key, path in paths.items()
    }
    job = load_job(
        os.devnull, [*(f"{key}={path}" for key, path in quoted.items()), *request.overrides]
    )
    return job.model_copy(update={"templates": []})
