"""The commands that make a template from the data alone."""

import functools
from collections.abc import Callable
from typing import Any

import click

from seisdemult.cli import console
from seisdemult.cli.options import Command, takes_settings

_LENGTH = click.FloatRange(0, 1e7, min_open=True)


@click.group()
def predict() -> None:
    """Make a template of the multiples from the data alone.

    OUTPUT has the data's traces and headers, with the multiples as samples. Name it under
    `templates` in a config, or leave the prediction to the job: `templates: [{predict: srme}]`.
    `-` is standard input or output.
    """


def _data_to_template(command: Command) -> Command:
    """Make a command that is named for a method, and whose own options are that method's keys."""

    @click.argument("data")
    @click.argument("output")
    @takes_settings("A config's input.*, gather.key or output.endian, as in gather.key=cdp.")
    @click.option("--overwrite", is_flag=True, help="Replace OUTPUT if it exists.")
    @click.option(
        "--workers",
        type=click.IntRange(1, 4096),
        metavar="N",
        help="Threads; by default, one for each usable core.",
    )
    @functools.wraps(command)
    def with_files(
        data: str,
        output: str,
        overrides: list[str],
        overwrite: bool,
        workers: int | None,
        **options: Any,
    ) -> None:
        from seisdemult.job.commands.predict import predict

        higher = options.pop("higher_orders", None)
        outputs = [output] if higher is None else [output, higher]
        command(options)
        options["predict"] = command.__name__
        with console.Meter() as meter:
            predict(
                data, outputs, options, overrides, workers=workers, overwrite=overwrite, meter=meter
            )

    return with_files


@predict.command()
@click.option("--flat", is_flag=True, help="Predict each gather by itself, as over a flat earth.")
@click.option(
    "--shot-spacing",
    type=_LENGTH,
    metavar="METRES",
    help="Place the shots this far apart, and go by the offsets and not the coordinates.",
)
@click.option(
    "--source-depth",
    type=float,
    metavar="METRES",
    help="Replaces the headers'. 0 says that the source's ghost has been removed.",
)
@click.option("--receiver-depth", type=float, metavar="METRES", help="Likewise for the receivers.")
@click.option("--water-velocity", default=1500.0, show_default=True, metavar="M/S")
@click.option(
    "--aperture",
    type=float,
    metavar="METRES",
    help="How far beyond the source and the receiver a wave may bounce. By default, 0.4 of the far "
    "offset.",
)
@click.option(
    "--spreading",
    type=click.Choice(["auto", "point", "line"]),
    default="auto",
    show_default=True,
    help="Amplitudes decay as from a point source, or from a line source, as in 2D modelling.",
)
@click.option(
    "--scratch",
    type=click.Path(exists=True, file_okay=False),
    metavar="FOLDER",
    help="For a line's spectra. By default, the folder of OUTPUT.",
)
@click.option(
    "--higher-orders",
    metavar="FILE",
    help="Write the multiples of the second and higher orders here, and only the first to OUTPUT.",
)
@_data_to_template
def srme(options: dict[str, Any]) -> None:
    """Predict the surface multiples of a towed-streamer line, a profile or a stack.

    Shot gathers must have had no gain or NMO. Each source and cable is predicted as a 2D line, and
    a single gather is taken to lie on a flat earth.
    """
    if options["flat"] and options["shot_spacing"]:
        raise click.UsageError("--flat and --shot-spacing contradict each other; give one")
    if options["scratch"]:
        from seisdemult.config.paths import literal

        options["scratch"] = literal(options["scratch"])


def _moveout(name: str, periods: int, text: str) -> Callable[[Any], Any]:
    return click.option(
        name, type=float, metavar="MS", help=f"{text} By default, {periods} periods of the data."
    )


@predict.command()
@_moveout("--min-moveout", -10, "The least residual moveout in the model, at the far offset.")
@_moveout("--max-moveout", 40, "The greatest.")
@_moveout("--cut", 2, "Events with more moveout than this are multiples.")
@click.option(
    "--far-offset",
    type=_LENGTH,
    metavar="OFFSET",
    help="Where moveouts are measured, in the file's unit. By default, at each gather's farthest "
    "trace.",
)
@click.option(
    "--start",
    type=float,
    metavar="MS",
    help="The zero-offset time of the first multiple. By default, only clear events count as "
    "multiples ahead of twice the seabed's time.",
)
@_data_to_template
def radon(_options: dict[str, Any]) -> None:
    """Predict the multiples of NMO-corrected CMP gathers.

    They are the events that a high-resolution parabolic Radon transform finds beyond the cut.
    """


COMMANDS = [predict]
