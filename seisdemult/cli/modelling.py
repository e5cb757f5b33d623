"""The command that writes modelled data."""

import logging
import shlex
from typing import Any

import click

_log = logging.getLogger("seisdemult")


@click.command()
@click.argument("folder")
@click.option(
    "--line",
    is_flag=True,
    help="Model a 2D line over folds and faults by finite differences, with real SRME. "
    "Without it, a few shots over a nearly flat earth are modelled by rays.",
)
@click.option("--gathers", type=int, help="Shots in the line.  [default: 6; 128 with --line]")
@click.option("--traces", type=int, help="Traces in a shot.  [default: 48; 92 with --line]")
@click.option("--samples", default=600, show_default=True, help="Samples in a trace, of 4 ms.")
@click.option(
    "--water-depth",
    type=float,
    help="In metres.  [default: a fifth of the record; 300 with --line]",
)
@click.option(
    "--noise", type=float, help="Its rms, over that of the data.  [default: 0.05; 0.01 with --line]"
)
@click.option("--seed", default=0, show_default=True, help="Chooses the earth and the noise.")
@click.option("--overwrite", is_flag=True, help="Replace files that exist.")
def synth(folder: str, line: bool, **options: Any) -> None:
    """Write a modelled data set, its truth and a config."""
    from seisdemult.synth import write_line, write_survey

    given = {name: value for name, value in options.items() if value is not None}
    *_, config = write_line(folder, **given) if line else write_survey(folder, **given)
    _log.info("Wrote the data set. Try: seisdemult run %s", shlex.quote(str(config)))


COMMANDS = [synth]
