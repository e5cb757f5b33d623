"""The faults that a user can mend, each with its exit status."""


class SeisdemultError(Exception):
    """A fault that is not a bug. It says what was found, what was expected and what to do."""

    exit_status: int


class ConfigError(SeisdemultError, ValueError):
    """Bad usage or a bad setting."""

    exit_status = 2


class DataError(SeisdemultError, ValueError):
    """Input data that cannot be read, or that do not belong together."""

    exit_status = 3


class OutputError(SeisdemultError):
    """An output cannot be written."""

    exit_status = 4
