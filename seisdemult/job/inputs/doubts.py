"""Settings that are valid, but most likely do not do what the user meant."""

from collections.abc import Iterator
from pathlib import Path

from seisdemult.config.job import Job
from seisdemult.job.inputs.files import Inputs


def doubts(job: Job, inputs: Inputs) -> Iterator[str]:
    """Warnings, as far as the settings and the first traces can show."""
    for name in ("unary", "windowed"):
        in_use = name == job.method or (job.method == "mlfbf" and name == job.first_pass.method)
        if not in_use and getattr(job, name).model_dump(exclude_defaults=True):
            yield f"the {name} section has no effect under method {job.method}; set method: {name}"

    yield from inputs.window.doubts(inputs.first_headers, inputs.data.name)

    for template in list(inputs.files.values())[1:]:
        if (
            template.seekable
            and inputs.data.seekable
            and Path(template.name).samefile(inputs.data.name)
        ):
            yield (
                f"template {template.name} is the input itself, so everything will be subtracted. "
                "Name a prediction of the multiples"
            )
