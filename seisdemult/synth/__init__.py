"""Modelled marine data whose primaries and multiples are known.

`model_line` gives the arrays of a 2D line by finite differences, `plain_srme` a template for it,
and `write_line` its files. `write_profile` writes one channel of such a line, at the scale of a
boomer. `model_gather` gives one shot over a nearly flat earth by rays, in far
less time, and `write_survey` the files of several. `write_papers` writes the papers' experiment.
"""

from seisdemult.synth.gather import ModelledGather, model_gather
from seisdemult.synth.line import ModelledLine, model_line
from seisdemult.synth.srme import plain_srme
from seisdemult.synth.survey import write_line, write_papers, write_profile, write_survey

__all__ = [
    "ModelledGather",
    "ModelledLine",
    "model_gather",
    "model_line",
    "plain_srme",
    "write_line",
    "write_papers",
    "write_profile",
    "write_survey",
]
