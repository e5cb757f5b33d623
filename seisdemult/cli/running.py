"""The commands that run a job, or check it."""

import click

from seisdemult.cli.console import Meter, show
from seisdemult.cli.options import describes_a_run, reads_config


@click.command()
@reads_config
@describes_a_run
def run(config: str, overrides: list[str], overwrite: bool) -> None:
    """Separate primaries and multiples.

    CONFIG is a YAML file that names the input, the templates and the outputs. If a run is stopped,
    the same command carries on from where it was.
    """
    from seisdemult.config.load import load_job
    from seisdemult.job.commands.run import run

    with Meter() as meter:
        run(load_job(config, overrides), config, overwrite=overwrite, meter=meter)


@click.command()
@reads_config
@describes_a_run
def check(config: str, overrides: list[str], overwrite: bool) -> None:
    """Check a config and its files, and say what a run would do.

    It takes the options of run. Every trace is read and compared with its templates, and nothing
    is written.
    """
    from seisdemult.config.load import load_job
    from seisdemult.job.commands.check import check

    job = load_job(config, overrides)
    with Meter() as meter:
        for label, text in check(job, config, overwrite=overwrite, meter=meter):
            show(f"{label:<17} {text}\n")


COMMANDS = [run, check]
