"""The arguments that several commands share."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click

from seisdemult.cli import console

Command = Callable[..., None]


def takes_settings(help_for_set: str) -> Callable[[Command], Command]:
    """Give a command --set, --quiet and --verbose. It gets `overrides`."""

    def decorate(command: Command) -> Command:
        @click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help=help_for_set)
        @click.option("-q", "--quiet", is_flag=True, help="Log only problems.")
        @click.option("-v", "--verbose", is_flag=True, help="Log more detail.")
        @functools.wraps(command)
        def with_detail(overrides: Sequence[str], quiet: bool, verbose: bool, **rest: Any) -> None:
            if quiet and verbose:
                raise click.UsageError("--quiet and --verbose contradict each other; give one")
            console.set_detail(quiet, verbose)
            command(overrides=list(overrides), **rest)

        return with_detail

    return decorate


def reads_config(command: Command) -> Command:
    """Give a command CONFIG and the options of `takes_settings`. It gets `config` too."""
    help_for_set = "Replace a setting, as in bounds.epsilon=0.01 or input=-. May be repeated."
    return click.argument("config")(takes_settings(help_for_set)(command))


def takes_workers(command: Command) -> Command:
    """Give a command that reads a config --workers."""

    @click.option(
        "--workers", metavar="N", help="Gathers at once; by default, one for each usable core."
    )
    @functools.wraps(command)
    def with_workers(overrides: list[str], workers: str | None, **others: Any) -> None:
        if workers is not None:
            overrides = [*overrides, f"workers={workers}"]
        command(overrides=overrides, **others)

    return with_workers


def describes_a_run(command: Command) -> Command:
    """Give a command that reads a config --overwrite, --workers and --scheduler."""

    @click.option("--overwrite", is_flag=True, help="Replace outputs that exist.")
    @takes_workers
    @click.option("--scheduler", metavar="ADDRESS", help="Work on a running Dask cluster.")
    @functools.wraps(command)
    def with_machines(overrides: list[str], scheduler: str | None, **others: Any) -> None:
        if scheduler is not None:
            if not scheduler.strip():  # most likely a shell variable that is not set
                raise click.UsageError("--scheduler is empty; expected one like tcp://head:8786")
            overrides += ["cluster.queue=", f"cluster.scheduler={scheduler}"]
        command(overrides=overrides, **others)

    return with_machines
