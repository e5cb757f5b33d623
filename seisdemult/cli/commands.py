"""The group of all the commands, its help, and tab completion by click's protocol."""

import os

import click
from click.shell_completion import CompletionItem, shell_complete

from seisdemult.cli import predicting, running, starting, viewing
from seisdemult.version import __version__

_VARIABLE = "_SEISDEMULT_COMPLETE"


@click.group(
    commands=[
        *running.COMMANDS,
        *predicting.COMMANDS,
        *starting.COMMANDS,
        *viewing.COMMANDS,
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


def answer_the_shell() -> int | None:
    """The exit status, if a shell started this process to ask for completions."""
    if not (instruction := os.environ.get(_VARIABLE)):
        return None
    _offer_files_and_settings(commands)
    return shell_complete(commands, {}, "seisdemult", _VARIABLE, instruction)


def _offer_files_and_settings(command: click.Command) -> None:
    """Paths are declared as text, so that our own errors judge them. Every argument is one."""
    for parameter in command.params:
        is_path = isinstance(parameter, click.Argument) or parameter.metavar == "FILE"
        if is_path and parameter.type is click.STRING:
            parameter.type = click.Path()
        elif {"--set", "--vary"} & set(parameter.opts):
            parameter.type = _SettingKey()
    for inner in getattr(command, "commands", {}).values():
        _offer_files_and_settings(inner)


class _SettingKey(click.types.StringParamType):
    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        from seisdemult.config.job import Job
        from seisdemult.config.kinds import settings_of

        return [CompletionItem(key) for key, _ in settings_of(Job) if key.startswith(incomplete)]
