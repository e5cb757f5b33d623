"""The group of all the commands, and its help."""

import click

from seisdemult.cli import modelling, predicting, running, starting, viewing
from seisdemult.version import __version__


@click.group(
    commands=[
        *running.COMMANDS,
        *predicting.COMMANDS,
        *starting.COMMANDS,
        *viewing.COMMANDS,
        *modelling.COMMANDS,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done; 2 bad usage or config; 3 bad input data; 4 cannot write; "
    "128 + n after signal n; 1 only for a bug.",
)
@click.version_option(__version__, prog_name="seisdemult", message="%(prog)s %(version)s")
def commands() -> None:
    """Adaptive subtraction of seismic multiples, from SEG-Y or SU to SEG-Y or SU.

    \b
    To start with your own files:
      seisdemult init shots.sgy > job.yaml    # name a template too, if you have one
      seisdemult run job.yaml
    """
