"""The commands, and their help."""

import logging
import shlex
from pathlib import Path
from typing import Any

import click

from seisdemult.cli.console import Meter, show
from seisdemult.cli.options import describes_a_run, reads_config
from seisdemult.errors import OutputError
from seisdemult.version import __version__

_log = logging.getLogger("seisdemult")


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done; 2 bad usage or config; 3 bad input data; 4 cannot write; "
    "128 + n after signal n; 1 only for a bug.",
)
@click.version_option(__version__, prog_name="seisdemult", message="%(prog)s %(version)s")
def commands() -> None:
    """Adaptive subtraction of seismic multiples, from SEG-Y or SU to SEG-Y or SU.

    \b
    To start with your own files:
      seisdemult init shots.sgy srme.sgy > job.yaml
      seisdemult run job.yaml
    """


@commands.command()
@reads_config
@describes_a_run
def run(config: str, overrides: list[str], overwrite: bool) -> None:
    """Separate primaries and multiples.

    CONFIG is a YAML file that names the input, the templates and the outputs. If a run is stopped,
    the same command carries on from where it was.
    """
    from seisdemult.config.load import load_job
    from seisdemult.job.run import run

    with Meter() as meter:
        run(load_job(config, overrides), config, overwrite=overwrite, meter=meter)


@commands.command()
@reads_config
@describes_a_run
def check(config: str, overrides: list[str], overwrite: bool) -> None:
    """Check a config and its files, and say what a run would do.

    It takes the options of run. Every trace is read and compared with its templates, and nothing
    is written.
    """
    from seisdemult.config.load import load_job
    from seisdemult.job.check import check

    job = load_job(config, overrides)
    with Meter() as meter:
        for label, text in check(job, config, overwrite=overwrite, meter=meter):
            show(f"{label:<17} {text}\n")


@commands.command()
@click.argument("data")
@click.argument("templates", metavar="TEMPLATE...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write to this new file, and not to standard output.",
)
def init(data: str, templates: tuple[str, ...], output: Path | None) -> None:
    """Write a commented config for a data file and its templates."""
    from seisdemult.job.sinks import writing
    from seisdemult.job.starter import starter_config

    text = starter_config(data, templates, output.parent if output else None)
    if not output:
        show(text)
    elif output.exists():
        raise OutputError(f"{output} already exists. Remove it, or choose another name")
    else:
        with writing(output):
            output.write_text(text, encoding="utf-8")


@commands.command()
@reads_config
@click.option(
    "--gathers",
    type=click.IntRange(1, 100),
    default=5,
    show_default=True,
    help="How many to use, evenly spread over the input or over gather.select.",
)
def estimate(config: str, overrides: list[str], gathers: int) -> None:
    """Print the bounds that a first pass finds, as YAML.

    Comments give the noise level, and the generalised Gaussian power of each subband.
    """
    from seisdemult.config.load import load_job
    from seisdemult.job.estimate import estimated_settings

    show(estimated_settings(load_job(config, overrides), gathers))


@commands.command()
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
    from seisdemult.job.qc_files import draw_from_files

    job = load_job(config, overrides)
    with Meter() as meter:
        scores = draw_from_files(
            job, config, page=output, pictures=png, truth=truth, overwrite=overwrite, meter=meter
        )
    for label, value in scores:
        show(f"{label}: {value}\n")


@commands.command()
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
