"""Where on the page a warning's trouble shows: in which gather, panel and trace."""

from typing import Literal, NamedTuple

import numpy as np

from seisdemult.qc.measures import tidy
from seisdemult.separation.result import Separation
from seisdemult.traces import Block
from seisdemult.waveforms import display_gain, zero_nan_mutes

Panel = Literal["input", "template", "multiples", "result", "noise", "convergence"]


class Lead(NamedTuple):
    """The first gather on the page, counted from 1, that has a kind of trouble."""

    gather: int
    kind: str
    panel: Panel


def worst_trace(data: Block, result: Separation, kind: str, panel: Panel) -> int:
    """The trace of a piece that shows a trouble best, by its number from 1 in the input."""
    if kind == "non_finite":
        scores = 1.0 * (data.live & ~result.processed) + ~np.isfinite(
            zero_nan_mutes(data.values)
        ).all(axis=1)
    elif kind in ("wild", "not_converged"):
        scores = result.wild if kind == "wild" else ~result.converged
    else:
        shown = {"noise": result.noise, "result": result.subtracted}.get(panel, result.multiples)
        before, part = tidy(data.values, shown)
        gain = display_gain(before)
        energies = [np.vecdot(gain * traces, gain * traces) for traces in (part, before)]
        scores = result.processed * energies[0] / (energies[1] + 1e-30)
    return data.first + 1 + int(np.argmax(scores))
