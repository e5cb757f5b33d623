"""The commands that draw results."""

from pathlib import Path

import click

from seisdemult.cli.console import Meter, show
from seisdemult.cli.options import reads_config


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
    from seisdemult.config.load import load_job
    from seisdemult.job.commands.qc import draw_from_files

    job = load_job(config, overrides)
    with Meter() as meter:
        scores = draw_from_files(
            job, config, page=output, pictures=png, truth=truth, overwrite=overwrite, meter=meter
        )
    for label, value in scores:
        show(f"{label}: {value}\n")


COMMANDS = [qc]
