"""Modelled marine data whose primaries and multiples are known.

`model_gather` gives the arrays of one shot, and `write_survey` the files of a line of shots.
"""

from seisdemult.synth.gather import ModelledGather, model_gather
from seisdemult.synth.survey import write_survey

__all__ = ["ModelledGather", "model_gather", "write_survey"]
