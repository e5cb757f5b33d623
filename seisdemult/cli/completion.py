"""Tab completion for bash, zsh and fish, by click's protocol."""

import os

import click
from click.shell_completion import CompletionItem, shell_complete

_VARIABLE = "_SEISDEMULT_COMPLETE"


def answer_the_shell(commands: click.Group) -> int | None:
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
