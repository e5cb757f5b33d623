"""The commands that help to write a config."""

from pathlib import Path

import click

from seisdemult.cli.console import show
from seisdemult.cli.options import reads_config
from seisdemult.errors import OutputError


@click.command()
@click.argument("data")
@click.argument("templates", metavar="[TEMPLATE]...", nargs=-1)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write to this new file, and not to standard output.",
)
def init(data: str, templates: tuple[str, ...], output: Path | None) -> None:
    """Write a commented config for a data file and its templates.

    Without a template, the job predicts its own: by SRME, or by Radon if the gathers are CMPs.
    """
    from seisdemult.job.commands.init import starter_config
    from seisdemult.job.outputs.sinks import writing

    text = starter_config(data, templates, output.parent if output else None)
    if not output:
        show(text)
    elif output.exists():
        raise OutputError(f"{output} already exists. Remove it, or choose another name")
    else:
        with writing(output):
            output.write_text(text, encoding="utf-8")


@click.command()
@reads_config
@click.option(
    "--gathers",
    type=click.IntRange(1, 100),
    default=5,
    show_default=True,
    help="How many to use, evenly spread over the input or over gather.select.",
)
@click.option(
    "--relative",
    is_flag=True,
    help="Print fractions, which keep the first pass and serve every trace. Best for tuning.",
)
def estimate(config: str, overrides: list[str], gathers: int, relative: bool) -> None:
    """Print the bounds that a first pass finds, as YAML.

    Comments give the noise level, and the generalised Gaussian power of each subband.
    """
    from seisdemult.config.load import load_job
    from seisdemult.job.commands.estimate import estimated_settings

    show(estimated_settings(load_job(config, overrides), gathers, relative=relative))


COMMANDS = [init, estimate]
