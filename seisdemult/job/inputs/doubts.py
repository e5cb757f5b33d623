"""Settings that are valid, but most likely do not do what the user meant."""

from collections.abc import Iterator
from pathlib import Path

from seisdemult.config.job import HeaderTime, Job
from seisdemult.job.inputs.files import Inputs, header_field


def doubts(job: Job, inputs: Inputs) -> Iterator[str]:
    """Warnings, as far as the settings and the first traces can show."""
    for name in ("unary", "windowed"):
        in_use = name == job.method or (job.method == "mlfbf" and name == job.first_pass.method)
        if not in_use and getattr(job, name).model_dump(exclude_defaults=True):
            yield f"the {name} section has no effect under method {job.method}; set method: {name}"

    for name, limit in job.window:
        if isinstance(limit, HeaderTime):
            header = header_field(limit.header, f"window.{name}.header")
            if not inputs.first_traces.field(header).any():
                yield (
                    f"window.{name} comes from {header}, which is 0 in the first traces of "
                    f"{inputs.data.name}. Name a header that is filled in"
                )

    for template in inputs.templates:
        if (
            template.seekable
            and inputs.data.seekable
            and Path(template.name).samefile(inputs.data.name)
        ):
            yield (
                f"template {template.name} is the input itself, so everything will be subtracted. "
                "Name a prediction of the multiples"
            )
