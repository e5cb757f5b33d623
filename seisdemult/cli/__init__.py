"""The command line: parses, calls and prints. Anything slow to load is imported on use."""

import signal


def main() -> None:
    """The entry point."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback while the rest is loading
    from seisdemult.cli.entry import run_command

    run_command()
