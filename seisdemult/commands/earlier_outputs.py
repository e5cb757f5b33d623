"""Reads back the traces that a run wrote."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.config.job import PARTS, Job
from seisdemult.errors import ConfigError, DataError
from seisdemult.execution.plan import Plan
from seisdemult.inputs.spans import Finished
from seisdemult.outputs.writer import output_endian
from seisdemult.separation.result import Choices, Separation
from seisdemult.traces import Block, TraceReader, open_traces

_IDENTIFYING = ("fldr", "tracf", "cdp", "offset")


class EarlierOutputs(ExitStack):
    """The trace outputs that went to files. What they lack is worked out from the input.

    Attributes:
        after: the name of the best result that they give.
        has_noise: whether they tell the noise from the multiples.
        remarks: what they cannot show.
    """

    def __init__(self, job: Job) -> None:
        super().__init__()
        named = {key: path for key, path in job.output.paths() if key in PARTS and path != "-"}
        self._paths = {
            key: path
            for key, path in named.items()
            if Path(path).is_file() or not Path(path).exists()
        }
        if self._paths.keys() <= {"noise"}:
            raise ConfigError(
                "the config writes no primaries, multiples or subtracted data to a file, so there "
                "is nothing to draw from. Set output.qc, and the run itself draws the page"
            )
        for key, path in self._paths.items():
            if not Path(path).exists():
                raise DataError(f"{path} (output.{key}) does not exist. Run the job first")
        is_denoised = bool(self._paths.keys() & {"primaries", "noise"})
        self.after = "Primaries" if is_denoised else "Subtracted"
        self.has_noise = is_denoised and len(self._paths) > 1
        self.remarks = []
        if not is_denoised:
            self.remarks = ["The run wrote neither primaries nor noise, so no noise is shown."]
        elif not self.has_noise:
            self.remarks = ["The run wrote only primaries, so the multiples shown hold the noise."]

    def finished(self, plan: Plan) -> Iterator[Finished]:
        """Each piece of the input with its result."""
        layout = plan.inputs.data.layout
        readers = {
            key: self.enter_context(
                # An output keeps any header of the input that a setting had to overrule.
                open_traces(
                    path,
                    endian=output_endian(plan.job.output.endian, layout),
                    samples=None if plan.job.input.samples == "auto" else layout.samples,
                    interval=layout.interval,
                )
            )
            for key, path in self._paths.items()
        }
        for piece in plan.pieces():
            data = piece.data[: piece.own_traces]
            parts = {key: matching_traces(reader, data).values for key, reader in readers.items()}
            screened = plan.processor.separator.screened(plan.processor.reader.recording(piece))
            processed, wild = screened[:, : len(data)]
            with np.errstate(invalid="ignore"):
                primaries, multiples = _complete(data.values, parts)
                subtracted = data.values - multiples
                noise = subtracted - primaries
            result = Separation(
                primaries,
                multiples,
                subtracted,
                noise,
                processed,
                converged=np.ones(len(data), np.bool_),
                iterations=np.zeros(len(data), np.int32),
                choices=(Choices(),),
                wild=wild,
            )
            yield plan.processor.reader.finished(piece, result)
        for reader in readers.values():
            if reader.position != reader.traces:
                raise _stranger(reader, f"has {reader.traces} traces; expected {reader.position}")


def matching_traces(reader: TraceReader, data: Block) -> Block:
    """The reader's next traces, which must stand for those of the data."""
    block = reader.read(len(data))
    if block.layout.samples != data.layout.samples:
        samples = block.layout.samples
        raise _stranger(reader, f"has {samples} samples a trace; expected {data.layout.samples}")
    if len(block) < len(data):
        raise _stranger(reader, f"ends after {reader.position} traces; expected more")
    for name in _IDENTIFYING:
        values, expected = block.field(name), data.field(name)
        if (differs := (values != expected) & (values != 0)).any():
            k = int(differs.argmax())
            place = f"in trace {block.first + k + 1}"
            raise _stranger(reader, f"has {name} {values[k]} {place}; expected {expected[k]}")
    return block


def _complete(data: Reals, parts: dict[str, Reals]) -> tuple[Reals, Reals]:
    """The primaries and the multiples, from whichever parts there are."""
    noise = parts.get("noise", 0)
    if "multiples" in parts:
        multiples = parts["multiples"]
    elif "subtracted" in parts:
        multiples = data - parts["subtracted"]
    else:
        multiples = data - parts["primaries"] - noise
    return parts.get("primaries", data - multiples - noise), multiples


def _stranger(reader: TraceReader, problem: str) -> DataError:
    return DataError(
        f"{reader.name} {problem}. It does not belong to this config's input and gathers"
    )
