"""The command that writes modelled data."""

import logging
import shlex
from typing import Any

import click

_log = logging.getLogger("seisdemult")


@click.command()
@click.argument("folder")
@click.option("--gathers", default=6, show_default=True, help="Shots in the line.")
@click.option("--traces", default=48, show_default=True, help="Traces in a shot.")
@click.option("--samples", default=600, show_default=True, help="Samples in a trace, of 4 ms.")
@click.option("--noise", default=0.05, show_default=True, help="Its rms, over that of the data.")
@click.option("--seed", default=0, show_default=True, help="Chooses the earth and the noise.")
@click.option("--overwrite", is_flag=True, help="Replace files that exist.")
def synth(folder: str, **options: Any) -> None:
    """Write a modelled data set, its truth and a config."""
    from seisdemult.synth import write_survey

    *_, config = write_survey(folder, **options)
    _log.info("Wrote the data set. Try: seisdemult run %s", shlex.quote(str(config)))


COMMANDS = [synth]
