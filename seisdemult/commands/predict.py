"""A job that stops after its second step, and keeps the template."""

import logging
import time
from collections.abc import Sequence
from typing import Any

from seisdemult.config.load import job_of
from seisdemult.config.paths import literal
from seisdemult.errors import ConfigError
from seisdemult.execution.control import Meter, ignore_stops
from seisdemult.execution.predicting import Predicting
from seisdemult.inputs.files import Inputs
from seisdemult.outputs.record import Progress
from seisdemult.outputs.staging import Staging
from seisdemult.outputs.targets import Need, check_room, find_targets
from seisdemult.outputs.writer import encoder_for
from seisdemult.resources import usable_cores
from seisdemult.wording import several

_log = logging.getLogger("seisdemult")
_SETTABLE = ("input.", "gather.key=", "output.endian=")


def predict(
    data: str,
    outputs: Sequence[str],
    options: dict[str, Any],
    overrides: Sequence[str],
    *,
    workers: int | None,
    overwrite: bool,
    meter: Meter,
) -> None:
    """`options` are the keys of a predicted template. A second output takes the higher orders."""
    for override in overrides:
        if not override.startswith(_SETTABLE):
            raise ConfigError(
                f"--set {override}: a prediction takes only input.*, gather.key and output.endian"
            )
    if seabed := options.pop("seabed", None):  # it is YAML, as the value of an override is
        overrides = [*overrides, f"templates.0.seabed={seabed}"]
    files = {"shares": [literal(path) for path in outputs]}
    settings = {"input": literal(data), "templates": [options] * len(outputs), "output": files}
    job, started = job_of(settings, overrides), time.monotonic()
    targets = find_targets(job, None)
    predicting = Predicting.of(job, job.templates[0].prediction, targets[0].folder, key=None)
    with Staging(targets, overwrite) as staging:
        staging.lock()
        with Inputs(job) as inputs:
            encoders = {
                target: encoder_for(target, inputs.data.layout, job.output.endian)
                for target in targets
            }
            for warning in inputs.warnings + [
                text for encoder in encoders.values() for text in encoder.warnings
            ]:
                _log.warning(warning)
            check_room(
                Need(target.name, target.folder, (inputs.data.traces or 0) * encoder.record_size)
                for target, encoder in encoders.items()
                if target.folder
            )
            staging.begin(None)
            sinks = [(encoder, staging.sinks[target.key]) for target, encoder in encoders.items()]
            threads = workers or usable_cores()
            predicted = predicting.write(inputs, sinks, threads, meter, apart=len(sinks) > 1)
            ignore_stops()
            staging.publish(Progress())
            for warning in inputs.late_warnings():
                _log.warning(warning)
    names, seconds = ", ".join(target.name for target in targets), time.monotonic() - started
    _log.info("Wrote %s: %s in %.1f s", names, several(predicted.traces, "trace"), seconds)
