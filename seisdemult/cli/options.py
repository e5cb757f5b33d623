"""The arguments that several commands share."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click

from seisdemult.cli import console


def reads_config(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command CONFIG, --set, --quiet and --verbose. It gets `config` and `overrides`."""

    @click.argument("config")
    @click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="KEY=VALUE",
        help="Replace a setting, as in bounds.epsilon=0.01 or input=-. May be repeated.",
    )
    @click.option("-q", "--quiet", is_flag=True, help="Log only problems.")
    @click.option("-v", "--verbose", is_flag=True, help="Log more detail.")
    @functools.wraps(command)
    def with_detail(overrides: Sequence[str], quiet: bool, verbose: bool, **others: Any) -> None:
        if quiet and verbose:
            raise click.UsageError("--quiet and --verbose contradict each other; give one")
        console.set_detail(quiet, verbose)
        command(overrides=list(overrides), **others)

    return with_detail


def describes_a_run(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that reads a config --overwrite, --workers and --scheduler."""

    @click.option("--overwrite", is_flag=True, help="Replace outputs that exist.")
    @click.option(
        "--workers", metavar="N", help="Gathers at once; by default, one for each usable core."
    )
    @click.option("--scheduler", metavar="ADDRESS", help="Work on a running Dask cluster.")
    @functools.wraps(command)
    def with_machines(
        overrides: list[str], workers: str | None, scheduler: str | None, **others: Any
    ) -> None:
        if workers is not None:
            overrides.append(f"workers={workers}")
        if scheduler is not None:
            if not scheduler.strip():  # most likely a shell variable that is not set
                raise click.UsageError("--scheduler is empty; expected one like tcp://head:8786")
            overrides += ["cluster.queue=", f"cluster.scheduler={scheduler}"]
        command(overrides=overrides, **others)

    return with_machines
