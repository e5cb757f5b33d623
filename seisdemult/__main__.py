"""Lets `python -m seisdemult` stand for the command."""

from seisdemult.cli import main

main()
