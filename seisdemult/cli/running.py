"""The commands that run a job, on one file or many, or check it."""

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
    from seisdemult.commands.run import run
    from seisdemult.config.load import load_job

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
    from seisdemult.commands.check import check
    from seisdemult.config.load import load_job

    job = load_job(config, overrides)
    with Meter(stay=False) as meter:
        for label, text in check(job, config, overwrite=overwrite, meter=meter):
            show(f"{label:<17} {text}\n")


@click.command()
@reads_config
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--update", is_flag=True, help="Make again just the results that are stale.")
@describes_a_run
def batch(
    config: str, overrides: list[str], files: tuple[str, ...], overwrite: bool, update: bool
) -> None:
    """Run one config on many files, and print a table of the results.

    Each FILE is the input in turn, and {stem} in the config's paths stands for its name without
    the folder and the last suffix. Finished files are skipped, unless --overwrite is given, and
    stopped ones are resumed. A result is stale if its inputs or settings have changed, and then
    counts as a failure. A file that fails does not stop the others, and the first such sets the
    exit status.
    """
    from seisdemult.commands.batch import batch
    from seisdemult.commands.batch_files import results_table
    from seisdemult.config.load import load_pattern

    pattern = load_pattern(config, overrides)
    with Meter() as meter:
        results = batch(pattern, config, files, overwrite=overwrite, update=update, meter=meter)
    show(results_table(results))
    raise click.exceptions.Exit(
        next((result.exit_status for result in results if result.exit_status), 0)
    )


COMMANDS = [run, batch, check]
