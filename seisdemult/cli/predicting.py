"""The commands that make a template from the data alone. Their options are a template's keys."""

from typing import TYPE_CHECKING, Any

import click

from seisdemult.cli import console
from seisdemult.cli.options import takes_settings

if TYPE_CHECKING:
    from pydantic.fields import FieldInfo

_METHODS = {
    "srme": """Predict the surface multiples of a towed-streamer line, a profile or a stack.

    Shot gathers must have had no gain or NMO. Each source and cable is predicted as a 2D line, and
    a single gather is taken to lie on a flat earth.
    """,
    "water": """Predict the multiples of the water layer, from shots and a modelled seabed.

    It needs no near offsets, and so serves in shallow water, where SRME lacks them. The depth comes
    from the headers, from --seabed or from the data, and is refined on the data.
    """,
    "radon": """Predict the multiples of NMO-corrected CMP gathers.

    They are the events that a high-resolution parabolic Radon transform finds beyond the cut.
    """,
}
_HIGHER_ORDERS = click.Option(
    ["--higher-orders"],
    metavar="FILE",
    help="Write the multiples of the second and higher orders here, and only the first to OUTPUT.",
)


class _Methods(click.Group):
    """It makes each command on demand, since the settings are slow to load."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_METHODS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _command(cmd_name) if cmd_name in _METHODS else None


@click.group(cls=_Methods)
def predict() -> None:
    """Make a template of the multiples from the data alone.

    OUTPUT has the data's traces and headers, with the multiples as samples. Name it under
    `templates` in a config, or leave the prediction to the job: `templates: [{predict: srme}]`.
    `-` is standard input or output.
    """


def _command(method: str) -> click.Command:
    from seisdemult.config.prediction import OPTIONS

    options = [_option(key, field) for key, field in OPTIONS[method].items()]

    @click.command(method, help=_METHODS[method], params=list(options))
    @click.argument("data", type=click.Path(readable=False))
    @click.argument("output", type=click.Path(readable=False))
    @takes_settings("A config's input.*, gather.key or output.endian, as in gather.key=cdp.")
    @click.option("--overwrite", is_flag=True, help="Replace OUTPUT if it exists.")
    @click.option(
        "--workers",
        type=click.IntRange(1, 4096),
        metavar="N",
        help="Threads; by default, one for each usable core.",
    )
    def command(
        data: str,
        output: str,
        overrides: list[str],
        overwrite: bool,
        workers: int | None,
        **keys: Any,
    ) -> None:
        from seisdemult.commands.predict import predict
        from seisdemult.config.paths import literal

        higher = keys.pop("higher_orders", None)
        if keys.get("flat") and keys.get("shot_spacing"):
            raise click.UsageError("--flat and --shot-spacing contradict each other; give one")
        if keys.get("scratch"):
            keys["scratch"] = literal(keys["scratch"])
        outputs, keys["predict"] = [output] if higher is None else [output, higher], method
        with console.Meter() as meter:
            predict(
                data, outputs, keys, overrides, workers=workers, overwrite=overwrite, meter=meter
            )

    return command


def _option(key: str, field: "FieldInfo") -> click.Option:
    """The config checks its value, as it checks a key's."""
    from seisdemult.config.kinds import words_of

    if key == "orders":  # a command needs a name for their file
        return _HIGHER_ORDERS
    name, text = [f"--{key.replace('_', '-')}"], " ".join((field.description or "").split())
    text = text.replace("`auto` is", "By default it is").replace("With `auto`", "By default")
    if field.annotation is bool:
        return click.Option(name, is_flag=True, help=text)
    if key == "seabed":
        examples = "As '80 ms', or '{horizon: seabed.txt, key: cdp}'."
        return click.Option(name, metavar="TIME", help=f"{text} {examples}")
    if key == "scratch":
        return click.Option(
            name, type=click.Path(exists=True, file_okay=False), metavar="FOLDER", help=text
        )
    if len(words := sorted(words_of(field.annotation))) > 1:
        return click.Option(name, type=click.Choice(words), help=text)
    default = f"  [default: {field.default:g}]" if field.default != "auto" else ""
    return click.Option(
        name, type=float, metavar="NUMBER", help=text.replace("; By", ". By") + default
    )


COMMANDS = [predict]
