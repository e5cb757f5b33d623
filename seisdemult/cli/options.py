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
    @click.option("-q", "--quiet", is_flag=True, help="Print only problems.")
    @click.option("-v", "--verbose", is_flag=True, help="Print more detail.")
    @functools.wraps(command)
    def with_detail(overrides: Sequence[str], quiet: bool, verbose: bool, **others: Any) -> None:
        if quiet and verbose:
            raise click.UsageError("--quiet and --verbose contradict each other; give one")
        console.set_detail(quiet, verbose)
        command(overrides=list(overrides), **others)

    return with_detail
