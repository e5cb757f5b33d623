"""A job that stops after its second step, and keeps the template."""

import logging
import time
from collections.abc import Sequence
from typing import Any

from seisdemult.config.load import job_of
from seisdemult.config.paths import literal
from seisdemult.errors import ConfigError
from seisdemult.job.control import Meter, ignore_stops
from seisdemult.job.inputs.files import Inputs
from seisdemult.job.outputs.record import Progress
from seisdemult.job.outputs.staging import Staging
from seisdemult.job.outputs.targets import Need, check_room, find_targets
from seisdemult.job.outputs.writer import encoder_for
from seisdemult.job.templates import Predicting
from seisdemult.resources import usable_cores
from seisdemult.wording import several

_log = logging.getLogger("seisdemult")
_SETTABLE = ("input.", "gather.key=", "output.endian=")


def predict(
    data: str,
    output: str,
    options: dict[str, Any],
    overrides: Sequence[str],
    *,
    workers: int | None,
    overwrite: bool,
    meter: Meter,
) -> None:
    """`options` are the keys of a predicted template."""
    for override in overrides:
        if not override.startswith(_SETTABLE):
            raise ConfigError(
                f"--set {override}: a prediction takes only input.*, gather.key and output.endian"
            )
    settings = {
        "input": literal(data),
        "templates": options,
        "output": {"multiples": literal(output)},
    }
    job, started = job_of(settings, overrides), time.monotonic()
    (target,) = find_targets(job, None)
    predicting = Predicting.of(job, job.templates[0].prediction, target.folder)
    with Staging([target], overwrite) as staging:
        staging.lock()
        with Inputs(job) as inputs:
            encoder = encoder_for(target, inputs.data.layout, job.output.endian)
            for warning in inputs.warnings + encoder.warnings:
                _log.warning(warning)
            if target.folder:
                size = (inputs.data.traces or 0) * encoder.record_size
                check_room([Need(target.name, target.folder, size)])
            staging.begin(None)
            sink = staging.sinks[target.key]
            found = predicting.write(inputs, encoder, sink, workers or usable_cores(), meter)
            ignore_stops()
            staging.publish(Progress())
            for warning in inputs.late_warnings():
                _log.warning(warning)
    seconds = time.monotonic() - started
    _log.info("Wrote %s: %s in %.1f s", target.name, several(found.traces, "trace"), seconds)
