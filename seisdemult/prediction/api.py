"""The prediction of multiples, for NumPy arrays."""

from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Reals
from seisdemult.errors import ConfigError, DataError
from seisdemult.prediction.ensemble import (
    FEWEST_OFFSETS,
    WATER_VELOCITY,
    Ensemble,
    Navigation,
    Soundings,
    padded_to,
    without_padding,
)
from seisdemult.prediction.predictor import Workspace
from seisdemult.prediction.radon.multiples import Radon
from seisdemult.prediction.srme.physics import SrmeSettings
from seisdemult.prediction.srme.profile import RUN, Profile
from seisdemult.prediction.srme.shots import Srme
from seisdemult.prediction.water.shots import Water
from seisdemult.resources import thread_count
from seisdemult.screening import ARE_ENVELOPES, is_envelope

__all__ = ["predict_radon", "predict_srme", "predict_water"]


def predict_srme(
    data: ArrayLike,
    offsets: ArrayLike,
    sources: ArrayLike | None = None,
    *,
    interval: float = 0.004,
    delay: ArrayLike = 0.0,
    live: ArrayLike = True,
    source_depth: float | None = None,
    receiver_depth: float | None = None,
    water_velocity: float = WATER_VELOCITY,
    aperture: float | None = None,
    spreading: Literal["auto", "point", "line"] = "auto",
    workers: int | None = None,
) -> Reals:
    """Predict the surface multiples of a 2D streamer line, a profile or a flat-earth gather.

    Lengths are in metres and times in seconds. The result is shaped as the data.

    Args:
        data: as (traces, samples), shot after shot, or as (shots, channels, samples).
        offsets: the receiver's position less the source's, for each trace or each channel.
        sources: the position along the line, for each trace or, with three axes, each shot.
            Without them the data are one gather. With a single offset they are a profile or a
            stack.
        interval: the time between samples.
        delay: the time of the first sample; one, or one for each trace.
        live: False for each dead trace, whose prediction is zero.
        source_depth: 0 if its ghost has been removed. By default, the data decide that.
        receiver_depth: 0 if their ghost has been removed. By default, the data decide that.
        water_velocity: the speed of sound at the surface.
        aperture: how far beyond the source and the receiver a wave may bounce.
        spreading: whether amplitudes decay as from a point, or from a line, as in 2D modelling.
        workers: threads; by default, one for each core that may be used.

    Raises:
        ConfigError: a setting is wrong.
        DataError: the arrays do not match, or are not those of a towed line.
    """
    settings = SrmeSettings(source_depth, receiver_depth, water_velocity, aperture, spreading)
    workspace = Workspace("the data", thread_count(workers))
    shape = np.shape(data)
    whole = _ensemble(data, offsets, interval, delay, live)
    if len(shape) == 2 and not np.ptp(whole.offsets):
        runs = [_part(whole, slice(first, first + RUN)) for first in range(0, shape[0], RUN)]
        templates = Profile(settings).predict(runs, workspace)
        return padded_to(np.concatenate([parts[0] for parts in templates if parts]), shape[-1])
    return _of_shots(Srme(settings), whole, sources, shape, workspace)


def predict_water(
    data: ArrayLike,
    offsets: ArrayLike,
    sources: ArrayLike | None = None,
    *,
    interval: float = 0.004,
    delay: ArrayLike = 0.0,
    live: ArrayLike = True,
    water_depth: ArrayLike | None = None,
    water_velocity: float = WATER_VELOCITY,
    spreading: Literal["auto", "point", "line"] = "auto",
    workers: int | None = None,
) -> Reals:
    """Predict the water layer's multiples of a 2D streamer line or a flat-earth gather.

    Lengths are in metres and times in seconds. The result is shaped as the data.

    Args:
        data: as (traces, samples), shot after shot, or as (shots, channels, samples).
        offsets: the receiver's position less the source's, for each trace or each channel.
        sources: the position along the line, for each trace or, with three axes, each shot.
            Without them the data are one gather.
        interval: the time between samples.
        delay: the time of the first sample; one, or one for each trace.
        live: False for each dead trace, whose prediction is zero.
        water_depth: under the source; one, or given as `sources` is. By default it comes from the
            period of the data's multiples.
        water_velocity: the speed of sound in the water.
        spreading: whether amplitudes decay as from a point, or from a line, as in 2D modelling.
        workers: threads; by default, one for each core that may be used.

    Raises:
        ConfigError: a setting is wrong.
        DataError: the arrays do not match, or are not those of a towed line.
    """
    water = Water(SrmeSettings(velocity=water_velocity, spreading=spreading))
    whole, shape = _ensemble(data, offsets, interval, delay, live), np.shape(data)
    workspace = Workspace("the data", thread_count(workers))
    return _of_shots(water, whole, sources, shape, workspace, water_depth)


def predict_radon(
    data: ArrayLike,
    offsets: ArrayLike,
    *,
    interval: float = 0.004,
    delay: ArrayLike = 0.0,
    live: ArrayLike = True,
    min_moveout: float | None = None,
    max_moveout: float | None = None,
    cut: float | None = None,
    far_offset: float | None = None,
    start: float | None = None,
) -> Reals:
    """Predict the multiples of an NMO-corrected CMP gather, by a sparse parabolic Radon transform.

    Times are in seconds. The result is shaped as the data, and is zero where they are muted.

    Args:
        data: as (traces, samples).
        offsets: one for each trace, in any order, unit and sign.
        interval: the time between samples.
        delay: the time of the first sample; one, or one for each trace.
        live: False for each dead trace, whose prediction is zero.
        min_moveout: the least residual moveout in the model, at the far offset; by default, -10
            periods of the data.
        max_moveout: the greatest; by default, 40 periods.
        cut: events with more moveout than this are multiples; by default, 2 periods.
        far_offset: where moveouts are measured; by default, at the gather's farthest trace.
        start: the zero-offset time of the first multiple. By default, only clear events count as
            multiples ahead of twice the seabed's time.

    Raises:
        ConfigError: a setting is wrong.
        DataError: the arrays do not match.
    """
    radon = Radon(min_moveout, max_moveout, cut, far_offset, start)
    gather = _ensemble(data, offsets, interval, delay, live)
    if np.ndim(data) != 2 or not gather.is_usable:
        raise DataError(
            f"expected one gather, with live traces at {FEWEST_OFFSETS} offsets or more"
        )
    (parts,) = radon.predict([gather], Workspace("the data", 1))
    return padded_to(parts[0] if parts else np.zeros_like(gather.traces), np.shape(data)[-1])


def _of_shots(
    predictor: Srme | Water,
    whole: Ensemble,
    sources: ArrayLike | None,
    shape: tuple[int, ...],
    workspace: Workspace,
    water_depth: ArrayLike | None = None,
) -> Reals:
    if len(shape) == 3 and sources is None:
        raise DataError("the data have three axes, as a line has; expected sources for its shots")

    def of_sources(name: str, given: ArrayLike | None) -> Reals:
        values = np.asarray(0 if given is None else given)
        return _for_each_trace(
            name, values[:, None] if (len(shape), values.ndim) == (3, 1) else values, shape
        )

    places, depths = of_sources("sources", sources), of_sources("water_depth", water_depth)
    if water_depth is not None and not (depths > 0).all():
        raise ConfigError(f"water_depth holds {depths.min():g}; expected metres above 0")
    edges = [0, *np.flatnonzero(np.diff(places)) + 1, len(places)]
    shots = {ends: _shot(whole, places, depths, slice(*ends)) for ends in pairwise(edges)}
    shots = {ends: shot for ends, shot in shots.items() if shot.is_usable}
    if not shots:
        raise DataError(f"no shot has live traces at {FEWEST_OFFSETS} offsets or more")
    result = np.zeros_like(whole.traces)
    templates = replace(predictor, flat=len(shots) == 1).predict([*shots.values()], workspace)
    for (first, stop), parts in zip(shots, templates, strict=True):
        result[first:stop] = parts[0] if parts else 0
    return padded_to(result, shape[-1]).reshape(shape)


def _ensemble(
    data: ArrayLike, offsets: ArrayLike, interval: float, delay: ArrayLike, live: ArrayLike
) -> Ensemble:
    traces = np.asarray(data)
    if traces.ndim not in (2, 3) or not traces.size or traces.dtype.kind not in "fiu":
        raise DataError(
            f"the data are {traces.dtype} of shape {traces.shape}; expected real numbers, with the "
            "samples of each trace along the last of two or three axes"
        )
    if not 1e-6 <= interval <= 0.1:
        raise ConfigError(f"interval is {interval:g}; expected seconds, such as 0.004")
    if is_envelope(traces):
        raise DataError(f"the data {ARE_ENVELOPES}")
    kind = np.float64 if traces.dtype == np.float64 else np.float32
    return Ensemble(
        without_padding(traces.reshape(-1, traces.shape[-1]).astype(kind, copy=False)),
        interval,
        _for_each_trace("offsets", offsets, traces.shape),
        _for_each_trace("delay", delay, traces.shape),
        _for_each_trace("live", live, traces.shape) != 0,
    )


def _for_each_trace(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Reals:
    try:
        spread = np.broadcast_to(np.asarray(values, np.float64), shape[:-1]).ravel()
    except ValueError:
        raise DataError(
            f"{name} has the shape {np.shape(values)}; expected numbers for {shape[:-1]} traces"
        ) from None
    if not np.isfinite(spread).all():
        raise DataError(f"{name} holds values that are not finite; expected numbers")
    return spread


def _part(whole: Ensemble, traces: slice) -> Ensemble:
    offsets, delays, live = whole.offsets[traces], whole.delays[traces], whole.live[traces]
    return Ensemble(whole.traces[traces], whole.interval, offsets, delays, live)


def _shot(whole: Ensemble, places: Reals, depths: Reals, traces: slice) -> Ensemble:
    sources, vectors = (
        np.array([values[traces], 0 * values[traces]]) for values in (places, whole.offsets)
    )
    name = f"the shot at trace {traces.start + 1:,}"
    soundings = Soundings(float(depths[traces][0]), 0 * depths[traces])
    navigation = Navigation(sources, vectors, soundings=soundings)
    return replace(_part(whole, traces), navigation=navigation, name=name)
