"""The command line: parses, calls and prints. Anything slow to load is imported on use."""

from seisdemult.cli.entry import main

__all__ = ["main"]
