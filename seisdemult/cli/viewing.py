"""The commands that draw results."""

from collections.abc import Sequence
from pathlib import Path

import click

from seisdemult.cli.console import Meter, show
from seisdemult.cli.options import reads_config, takes_workers
from seisdemult.errors import printable


@click.command()
@reads_config
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="Write the page here; by default to output.qc, or else to qc.html beside the config.",
)
@click.option(
    "--png",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Also save each figure as a PNG file in this folder.",
)
@click.option(
    "--truth", metavar="FILE", help="True primaries: print the SNR before and after against them."
)
@click.option("--overwrite", is_flag=True, help="Replace a page or figures that exist.")
@takes_workers
def qc(
    config: str,
    overrides: list[str],
    output: str | None,
    png: Path | None,
    truth: str | None,
    overwrite: bool,
) -> None:
    """Draw the QC page from the files of a finished run.

    The page is one HTML file that opens offline. A run draws it too, if output.qc is set.
    """
    from seisdemult.commands.qc import draw_from_files
    from seisdemult.config.load import load_job

    job = load_job(config, overrides)
    with Meter() as meter:
        scores = draw_from_files(
            job, config, page=output, pictures=png, truth=truth, overwrite=overwrite, meter=meter
        )
    for label, value in scores:
        show(f"{label}: {value}\n")


@click.command()
@reads_config
@click.option(
    "--vary",
    "varied",
    multiple=True,
    required=True,
    metavar="KEY=A,B,C",
    help="A setting and its values, as in strength=-1,0,1. If repeated, all combinations run.",
)
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="Write the page here; by default to compare.html beside the config.",
)
@click.option("--overwrite", is_flag=True, help="Replace a page that exists.")
@takes_workers
def compare(
    config: str, overrides: list[str], varied: Sequence[str], output: str | None, overwrite: bool
) -> None:
    """Try several settings on a few gathers, and draw one page of the results.

    The page flips between the results and their differences, all at one clip. It shows the first
    six gathers of gather.select, or else three from across the input. None of the config's outputs
    is written.
    """
    from seisdemult.commands.compare import compare
    from seisdemult.wording import aligned

    with Meter() as meter:
        variants = compare(config, overrides, varied, page=output, overwrite=overwrite, meter=meter)
    if output == "-":  # the page went to standard output, and holds the table
        return
    heading = ["Settings", *variants[0].figures]
    rows = [[printable(variant.label), *variant.figures.values()] for variant in variants]
    show(aligned([heading, *rows], figures=slice(1, None)))


COMMANDS = [qc, compare]
