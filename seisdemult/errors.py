"""The faults that a user can mend, each with its exit status."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager

# Control characters, line separators, and the marks that turn text to run from right to left.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def printable(text: str) -> str:
    """The text with its control characters escaped, as in a Python string.

    A file's name or a header may hold any of them, and could forge a line of a log or send
    commands to a terminal.
    """
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


class SeisdemultError(Exception):
    """A fault that is not a bug. It says what was found, what was expected and what to do."""

    exit_status: int

    def __str__(self) -> str:
        return printable(super().__str__())


class ConfigError(SeisdemultError, ValueError):
    """Bad usage or a bad setting."""

    exit_status = 2


class DataError(SeisdemultError, ValueError):
    """Input data that cannot be read, or that do not belong together."""

    exit_status = 3


class OutputError(SeisdemultError):
    """An output cannot be written."""

    exit_status = 4


@contextmanager
def writing(name: object) -> Iterator[None]:
    """Report a fault of the system as an OutputError. A closed pipe is no fault."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        advice = "Make room" if error.errno in _NO_ROOM else "Check the path and its permissions"
        raise OutputError(
            f"cannot write {name}: {error.strerror}. {advice}, then run the same command again"
        ) from error
