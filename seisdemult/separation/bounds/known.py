"""The bounds that known signals meet, in the files' units."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from seisdemult.arrays import Doubles, Objects, Reals, as_objects
from seisdemult.config.method import LEVELS_FOR_GIVEN_NUMBERS, Method
from seisdemult.config.support import Support
from seisdemult.separation.gather import Recording
from seisdemult.separation.mlfbf import frame_for
from seisdemult.separation.result import Separation
from seisdemult.solver import FilterModel
from seisdemult.waveforms import zero_nan_mutes


def bounds_met_by(
    truth: Recording, filters: Sequence[Reals], supports: Sequence[Support], method: Method
) -> list[dict[str, Any]]:
    """For each trace, the section `bounds` of a config. The data of `truth` are its primaries.

    `filters` has (traces, taps, samples) for each template.
    """
    lags = [range(support.first_lag, support.first_lag + support.taps) for support in supports]
    norm, model = method.bounds.filter_norm, FilterModel(truth.templates, lags, spacing=1)
    lambdas = model.rho(np.concatenate(filters, axis=1).swapaxes(1, 2), norm)
    changes = [np.abs(np.diff(taps)).max(axis=2, initial=0) for taps in filters]
    return [
        {
            "epsilon": [of_template[trace].tolist() for of_template in changes],
            "lambda": float(lambdas[trace]),
            "beta": beta.tolist(),
            "filter_norm": norm,
        }
        for trace, beta in enumerate(subband_norms(truth.data, method))
    ]


def with_room_for(events: Reals, result: Separation, piece: Recording, method: Method) -> Objects:
    """The bounds of each trace, with beta raised by what some more events add to its primaries.

    A beta that is right for the data would force those events into the multiples.
    """
    live = result.processed
    room = np.zeros((len(live), (method.fixed_levels or LEVELS_FOR_GIVEN_NUMBERS) + 1))
    if live.any():
        primaries = zero_nan_mutes(result.primaries[live])
        without, with_events = (
            subband_norms(primaries + added, method) for added in (0, events[live])
        )
        room[live] = np.maximum(with_events - without, 0)
    settings = [method.bounds] * len(live) if piece.bounds is None else piece.bounds
    pairs = zip(settings, room, strict=True)
    return as_objects(
        [bounds.model_copy(update={"beta": np.add(bounds.beta, more)}) for bounds, more in pairs]
    )


def subband_norms(primaries: Reals, method: Method) -> Doubles:
    """What beta bounds, as (traces, bands). A frame across the traces gives each its mean."""
    frame = frame_for(method, method.fixed_levels or LEVELS_FOR_GIVEN_NUMBERS, primaries.shape)
    peak = float(np.abs(primaries).max()) or 1.0  # the frame works in float32
    norms = peak * np.abs(frame.analyse(primaries / peak)).sum(axis=2, dtype=np.float64)
    return np.broadcast_to(norms / frame.traces, (len(primaries), frame.bands))
