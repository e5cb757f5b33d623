"""The second step of a job: it predicts the templates that are not files.

A prediction is written under the data's headers, and is then read like any other template.
`predict` is the job that stops here.
"""

import logging
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from seisdemult.arrays import Doubles
from seisdemult.config.gathers import Gathers
from seisdemult.config.job import Job
from seisdemult.config.prediction import Prediction
from seisdemult.errors import ConfigError, DataError
from seisdemult.execution.control import Meter, raise_if_stopped
from seisdemult.inputs.files import Inputs
from seisdemult.inputs.window import LimitTimes
from seisdemult.outputs.record import Predicted
from seisdemult.outputs.sinks import ByteSink, TemporarySink
from seisdemult.outputs.targets import Need, check_room
from seisdemult.resources import returning_large_arrays, usable_cores
from seisdemult.traces import Block, Encoder, Layout

if TYPE_CHECKING:
    from seisdemult.inputs.ensembles import Ensembles
    from seisdemult.prediction.predictor import Predictor, Workspace

_log = logging.getLogger("seisdemult")
_FIRST_SHOTS = 9  # by which the depth of the water is judged
Log = Callable[[int, str], None]  # takes a level of `logging`, and a line


@dataclass(frozen=True)
class Predicting:
    """The prediction of one template of a job. It holds only settings, and can travel to a worker.

    Attributes:
        job: with no templates, so that opening it takes nothing from their pipes.
        folder: where the template is written, if it is not to a pipe.
        key: the template's in the config; None under `predict`, which has options instead.
        beside_water: another template of the job predicts the water layer.
    """

    job: Job
    settings: Prediction
    folder: Path | None
    key: str | None
    beside_water: bool

    @classmethod
    def of(cls, job: Job, settings: Prediction, folder: Path | None, key: str | None) -> Self:
        alone = job.without_controls().model_copy(update={"templates": []})
        beside_water = any(template.predict == "water" for template in job.templates)
        return cls(alone, settings, folder, key, beside_water)

    def check(self) -> list[tuple[int, str]]:
        """Read the data through, and refuse what `write` would. Returns the lines of its log."""
        lines: list[tuple[int, str]] = []
        parts = 1 + self.settings.by_order
        with (
            Inputs(self.job) as inputs,
            self._opened(
                inputs, parts, 1, lambda *_: None, lambda *line: lines.append(line)
            ) as opened,
        ):
            predictor, gathers, workspace = opened
            predictor.check(gathers, workspace)
            gathers.skip_the_rest()
        return lines

    def lacks_near_offsets(self) -> bool:
        """Whether the first shots show the water to be too shallow for SRME alone.

        Shots that cannot be judged are left to a run, which explains what is wrong with them.
        """
        from seisdemult.prediction.geometry.survey import Survey  # these load SciPy, which is slow
        from seisdemult.prediction.srme.conditioning import SurfaceGrid
        from seisdemult.prediction.srme.water_depth import near_gap

        velocity = self.settings.water_velocity
        with (
            suppress(DataError),
            Inputs(self.job) as inputs,
            self._opened(inputs, 1, 1, lambda *_: None, lambda *_: None) as (_, gathers, workspace),
        ):
            surveyed = islice(Survey(gathers, workspace, velocity, is_towed=False), _FIRST_SHOTS)
            if shots := [shot for shot in surveyed if shot.is_usable]:
                return bool(near_gap(shots, SurfaceGrid.suited_to(shots, shots[0].end, velocity)))
        return False

    def write_for_run(
        self, sinks: Sequence[ByteSink], threads: int, meter: Meter, log: Log = _log.log
    ) -> Predicted:
        """Write the template and any higher orders in the data's own form."""
        with Inputs(self.job) as inputs:
            files = [(own_form(inputs.data.layout), sink) for sink in sinks]
            return self.write(inputs, files, threads, meter, log)

    def write(
        self,
        inputs: Inputs,
        files: Sequence[tuple[Encoder, ByteSink]],
        threads: int,
        meter: Meter,
        log: Log = _log.log,
        *,
        apart: bool = False,
    ) -> Predicted:
        """Write the template of each gather under its headers.

        A second of the `files` takes the higher orders. If `apart`, the first goes without them.
        """
        from seisdemult.prediction.ensemble import padded_to  # it loads SciPy, which is slow

        warnings: list[str] = []

        def noting(level: int, line: str) -> None:
            log(level, line)
            warnings.extend([line] if level >= logging.WARNING else [])

        with self._opened(inputs, len(files), threads, meter, noting) as (
            predictor,
            gathers,
            workspace,
        ):
            for number, parts in enumerate(predictor.predict(gathers, workspace)):
                block = gathers.block(number)
                parts = parts or [np.zeros_like(block.values)] * len(files)
                if apart:
                    parts = [parts[0] - parts[1], parts[1]]
                for (encoder, sink), values in zip(files, parts, strict=True):
                    records = encoder.encode(block, padded_to(values, block.layout.samples))
                    if not number:  # the head waits, so that a pipe gets nothing from a refused job
                        sink.write(encoder.head)
                    sink.write(records)
                if not predictor.rereads:
                    meter(block.first + len(block), inputs.data.traces)
        trailer = inputs.data.trailer()
        for encoder, sink in files:
            sink.write(encoder.trailer(trailer))
        if inputs.resized() or (inputs.touched() and inputs.data.checksum() != gathers.checksum):
            raise inputs.rewritten(["input"])
        meter(gathers.traces, gathers.traces)
        if gathers.unusable:
            noting(
                logging.WARNING,
                f"{gathers.unusable} of {gathers.gathers} gathers have live traces at too few "
                "offsets; their template is zero",
            )
        return Predicted(traces=gathers.traces, checksum=gathers.checksum, warnings=warnings)

    def _grouping(self, inputs: Inputs) -> Gathers | None:
        """None for a profile. CMPs that their numbers mark stay whole, in any order of offsets."""
        if self.settings.predict != "radon":
            return None if inputs.is_profile else self.job.gather
        key = inputs.key
        is_numbered = bool(key and key.name == "CDP" and np.ptp(inputs.first_headers.field(key)))
        return self.job.gather.model_copy(
            update={"split": self.job.gather.split and not is_numbered}
        )

    def _seabed(self) -> Callable[[Block], Doubles] | None:
        """What gives each trace's depth of water, if the settings give the seabed's time."""
        if not (seabed := self.settings.seabed):
            return None
        key = f"{self.key}.seabed" if self.key else "--seabed"
        limits, velocity = LimitTimes({key: seabed}), self.settings.water_velocity
        return lambda block: limits.times(key, block) * velocity / 2

    @contextmanager
    def _opened(
        self, inputs: Inputs, parts: int, threads: int, meter: Meter, log: Log
    ) -> "Iterator[tuple[Predictor, Ensembles, Workspace]]":
        from seisdemult.inputs.ensembles import Ensembles  # these load SciPy, which is slow
        from seisdemult.prediction.predictor import Workspace

        predictor, data = (
            predictor_for(self.settings, inputs, parts > 1, self.beside_water),
            inputs.data,
        )
        inputs.refuse_envelopes()
        inputs.refuse_depths()
        scratch = Path(self.settings.scratch) if self.settings.scratch else self.folder
        if self.settings.scratch and not Path(self.settings.scratch).is_dir():
            raise ConfigError(f"scratch is {scratch}; expected a folder that exists. Make it first")

        gathers = Ensembles(
            inputs,
            self._grouping(inputs),
            predictor.rereads,
            scratch,
            raise_if_stopped,
            self._seabed(),
        )

        def progress(share: float) -> None:
            raise_if_stopped()
            meter(min(int(share * gathers.traces), gathers.traces - 1), gathers.traces)

        def reserve(size: int) -> None:
            needs = [
                Need(
                    "the scratch files of the prediction",
                    scratch or Path(tempfile.gettempdir()),
                    size,
                )
            ]
            if self.folder:
                template = parts * gathers.traces * own_form(data.layout).record_size
                needs.append(Need("the template", self.folder, template))
            check_room(needs, "Make room, or name another scratch folder")

        with closing(gathers), returning_large_arrays():
            workspace = Workspace(data.name, threads, scratch, log, progress, reserve)
            try:
                yield predictor, gathers, workspace
            except DataError as error:
                if self.key:
                    error.args = (_with_config_keys(error.args[0], self.key),)
                raise


def _with_config_keys(message: str, key: str) -> str:
    """A predictor's advice to give an option of `predict`, as advice to set the template's key."""

    def setting(match: re.Match[str]) -> str:
        name = match["option"].replace("-", "_")
        value = ": true" if Prediction.model_fields[name].annotation is bool else ""
        return f"{'Set' if match['verb'] == 'Give' else 'set'} {key}.{name}{value}"

    options = "|".join(name.replace("_", "-") for name in Prediction.model_fields)
    return re.sub(rf"(?P<verb>[Gg]ive) --(?P<option>{options})\b", setting, message)


class TemporaryTemplates(ExitStack):
    """Predicts for the commands that keep no work, into temporary files."""

    def __init__(self, folder: Path | None, meter: Meter) -> None:
        super().__init__()
        self._folder, self._meter = folder, meter
        self._paths: dict[str, list[str]] = {}  # by the settings

    def add_to(self, job: Job, inputs: Inputs) -> None:
        """Give a job's inputs their predicted templates. Like settings are predicted only once."""
        check_predictions(job, inputs)
        folder = self._folder or Path(tempfile.gettempdir())
        for key, settings in job.predictions().items():
            parts, known_as = job.predicted_parts()[key], repr(settings)
            if known_as not in self._paths:
                check_room([Need("the template", folder, len(parts) * template_size(inputs))])
                sinks = [self.enter_context(closing(TemporarySink(folder))) for _ in parts]
                threads = usable_cores() if job.workers == "auto" else job.workers
                Predicting.of(job, settings, folder, key).write_for_run(sinks, threads, self._meter)
                self._paths[known_as] = [sink.path for sink in sinks]
            for part, path in zip(parts, self._paths[known_as], strict=True):
                inputs.add_predicted(part, path)


def check_predictions(job: Job, inputs: Inputs) -> None:
    """Refuse settings that are out of range, and an input that cannot be read twice."""
    for key, settings in job.predictions().items():
        inputs.refuse_depths()
        try:
            predictor_for(settings, inputs)
        except ConfigError as error:
            raise ConfigError(f"{key}: {error}") from None
        if not inputs.data.seekable:
            raise ConfigError(
                f"{key} is predicted from the input, which is then read again, but "
                f"{inputs.data.name} is a pipe; expected a file. Save the input first, or name as "
                f"the template what `seisdemult predict {settings.predict} - FILE` makes of it"
            )


def predictor_for(
    settings: Prediction, inputs: Inputs, by_order: bool = False, beside_water: bool = False
) -> "Predictor":
    """The predictor, with its settings in metres and seconds."""
    from seisdemult.prediction.radon.multiples import Radon
    from seisdemult.prediction.srme.physics import SrmeSettings
    from seisdemult.prediction.srme.profile import Profile
    from seisdemult.prediction.srme.shots import Srme
    from seisdemult.prediction.water.shots import Water

    if settings.predict == "radon":
        times = (settings.min_moveout, settings.max_moveout, settings.cut, settings.start)
        least, most, cut, start = (None if isinstance(time, str) else time / 1000 for time in times)
        far = _given(settings.far_offset)
        return Radon(least, most, cut, far and far * inputs.data.layout.metres_in_unit, start)
    physics = SrmeSettings(
        _given(settings.source_depth),
        _given(settings.receiver_depth),
        settings.water_velocity,
        _given(settings.aperture),
        settings.spreading,
        by_order,
    )
    if settings.predict == "water" and inputs.is_profile:
        raise ConfigError(
            f"{inputs.data.name} is a profile or a stack; predict water expects shots. Its traces "
            "lack no near offsets, so predict srme serves it"
        )
    if settings.predict == "water":
        return Water(physics, settings.flat, _given(settings.shot_spacing))
    if inputs.is_profile:
        return Profile(physics)
    return Srme(physics, settings.flat, _given(settings.shot_spacing), beside_water)


def own_form(layout: Layout) -> Encoder:
    return Encoder(layout, layout.format, name="the prediction")


def template_size(inputs: Inputs) -> int:
    """The bytes of one predicted template."""
    return (inputs.data.traces or 0) * own_form(inputs.data.layout).record_size


def _given(value: float | str) -> float | None:
    return None if isinstance(value, str) else value
