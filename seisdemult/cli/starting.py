"""The commands that help to start: a config, bounds, and modelled data to try."""

import logging
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from seisdemult.cli.console import show
from seisdemult.cli.options import reads_config
from seisdemult.errors import OutputError

_log = logging.getLogger("seisdemult")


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

    Without a template, the job predicts its own: by SRME, with the water layer's multiples beside
    it if the water is shallow, or by Radon if the gathers are CMPs.
    """
    from seisdemult.commands.init import starter_config
    from seisdemult.errors import writing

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
    from seisdemult.commands.estimate import estimated_settings
    from seisdemult.config.load import load_job

    show(estimated_settings(load_job(config, overrides), gathers, relative=relative))


@click.command()
@click.argument("folder")
@click.option(
    "--line",
    is_flag=True,
    help="Model a 2D line over folds and faults by finite differences, with real SRME. "
    "Without it, a few shots over a nearly flat earth are modelled by rays.",
)
@click.option(
    "--profile",
    is_flag=True,
    help="Model a single-channel boomer profile in the same way, with samples of 0.1 ms.",
)
@click.option(
    "--papers",
    is_flag=True,
    help="Write the papers' experiment, with a config of its true bounds: 48 copies of a trace of "
    "1,024 samples at 2 ms. Its noise is a standard deviation, 0.02 by default.",
)
@click.option(
    "--gathers",
    type=int,
    help="Shots in the line; at most 5,000 with --line.  [default: 6; 128 with --line]",
)
@click.option(
    "--traces",
    type=int,
    help="Traces in a shot: at most 20,000; 996 with --line; 5,000 with --profile or --papers.  "
    "[default: 48; 92 with --line; 300 in a profile]",
)
@click.option(
    "--samples",
    type=int,
    help="Samples in a trace, of 4 ms: 16 to 65,535; 64 to 3,000 with --line or --profile; 128 to "
    "8,192 with --papers.  [default: 600; 400 in a profile]",
)
@click.option(
    "--water-depth",
    type=float,
    help="In metres: at least 50 with --line and 1.25 in a profile, and at most so deep that the "
    "seabed is within the record.  [default: a fifth of the record; 300 with --line; 8 in a "
    "profile]",
)
@click.option(
    "--noise",
    type=float,
    help="Its rms, over that of the data: 0 to 100, or to 10 with --papers.  "
    "[default: 0.05; 0.01 with --line or --profile]",
)
@click.option("--seed", default=0, show_default=True, help="Chooses the earth and the noise.")
@click.option("--overwrite", is_flag=True, help="Replace files that exist.")
def synth(folder: str, line: bool, profile: bool, papers: bool, **options: Any) -> None:
    """Write a modelled data set, its truth and a config."""
    from seisdemult.synth import write_line, write_papers, write_profile, write_survey

    given = {name: value for name, value in options.items() if value is not None}
    if profile and (line or "gathers" in given):
        raise click.UsageError("a profile has no gathers; give --traces, and leave out --line")
    if papers and (line or profile or given.keys() & {"gathers", "water_depth"}):
        raise click.UsageError(
            "the papers' experiment has no earth and no shots; give --papers only --traces, "
            "--samples, --noise or --seed"
        )
    write: Callable[..., list[Path]] = write_line if line else write_survey
    *_, config = (write_papers if papers else write_profile if profile else write)(folder, **given)
    _log.info("Wrote the data set. Try: seisdemult run %s", shlex.quote(str(config)))


COMMANDS = [init, estimate, synth]
