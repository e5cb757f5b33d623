"""The process around a command, and the exit status of each way that a command can end."""

import gc
import logging
import os
import signal
import sys
import threading
from typing import NoReturn

import click

from seisdemult.cli import console
from seisdemult.cli.commands import answer_the_shell, commands
from seisdemult.errors import SeisdemultError, printable
from seisdemult.execution.control import Stopped, stopping_on_signals
from seisdemult.resources import hold_blas_to_one_thread, tune_memory

_log = logging.getLogger("seisdemult")


def run_command() -> NoReturn:
    """Run the command that the arguments name."""
    _plug_closed_streams()
    hold_blas_to_one_thread()
    tune_memory()
    console.start_logging()
    status = _status()
    if status and threading.active_count() > 1:
        # Python would wait for workers whose results are no longer wanted.
        os._exit(status)
    gc.freeze()  # a last search for cycles among numba's objects would take a tenth of a second
    sys.exit(status)


def _plug_closed_streams() -> None:
    """Open the null device in place of any standard stream that is closed.

    Otherwise an output file could be given descriptor 2, and messages would be written into it.
    """
    while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
        pass
    os.close(descriptor)


def _status() -> int:
    if (status := answer_the_shell()) is not None:
        return status
    try:
        with stopping_on_signals(), commands.make_context("seisdemult", sys.argv[1:]) as context:
            commands.invoke(context)
    except click.exceptions.Exit as request:
        return request.exit_code
    except click.exceptions.NoArgsIsHelpError as request:
        request.show()
        return request.exit_code
    except click.UsageError as error:
        click.UsageError(printable(error.format_message()), error.ctx).show()
        return error.exit_code
    except click.ClickException as error:
        _log.error("%s", error.format_message())
        return error.exit_code
    except (SeisdemultError, Stopped) as error:
        _log.error("%s", error)
        return error.exit_status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or the last flush would complain
        return 128 + signal.SIGPIPE
    except Exception:  # noqa: BLE001 - logged with its traceback
        _log.exception("this is a bug in seisdemult; please report it, with the lines below")
        return 1
    return 0
