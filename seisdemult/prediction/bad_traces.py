"""Finds the traces that would spread their faults over a prediction, and names them.

The rules are those of the subtraction, with a trace's neighbours in the place of its template. One
more finds channels that hold only noise, since a whole section of them has no sound neighbours.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from seisdemult.arrays import Complexes, Doubles, Flags, Floats, Integers, Reals
from seisdemult.prediction.direct import first_arrivals, over_a_period
from seisdemult.prediction.ensemble import Ensemble, Screening
from seisdemult.prediction.hum import hum_frequencies, without_hum
from seisdemult.prediction.offsets import along_moveout
from seisdemult.screening import (
    FEWEST_TRACES,
    SWELL_SHARE,
    corrupt,
    odd_gains,
    swell_band,
    swell_share,
    unlike_their_neighbours,
    without_swell,
)
from seisdemult.waveforms import dominant_period, evenly_spaced, lined_up, muted
from seisdemult.wording import in_ranges, several

_ALIKE = 0.5  # of the usual likeness of adjacent traces; noise has less
_SURELY_SWELL = 0.3  # of the energy
_BIASED = 1e-3  # of the energy
_SIGNATURE = 4  # periods of the first arrival, by which the polarity of a shot is told
_ARRIVED = 0.1  # of the greatest power, at which that arrival starts
_SIGNED = 8  # traces that give a signature
_NEAR = 24  # traces from which those are taken; far ones differ more between shots
_CLEAR_POLARITY = 0.05  # a wavelet that rings gives less
_SECTION = 25  # traces; up to so many may fail together
_NEIGHBOURS = 6
# A trace is reversed or hot beyond these gains. One near 0 may only be badly predicted, as at the
# end of a cable, so faint traces are told by their power instead.
_ODD_GAINS = -0.3, 2.0
_HOT = 2.5  # times the neighbours' power, for most of the time
_ABSURD_OFFSET = 4.0  # times the upper quartile
LATEST_DELAY = 3.0  # lengths of a trace, after the usual delay


def absurd(offsets: Reals, live: Flags) -> Flags:
    """The offsets that lie far beyond all the others."""
    usual = np.quantile(np.abs(offsets[live]), 0.75) if live.any() else 0.0
    return np.asarray((np.abs(offsets) > _ABSURD_OFFSET * usual) & (usual > 0))


def placed(gather: Ensemble) -> Ensemble:
    """Without the traces whose offset or delay is absurd. They get no prediction."""
    heard = gather.rms > 0
    if not heard.any():
        return gather
    offsets, wrong = gather.offsets, absurd(gather.offsets, heard)
    if wrong.any() and gather.navigation and gather.navigation.is_placed:
        offsets = np.where(wrong, np.hypot(*gather.navigation.vectors), offsets)
        wrong = absurd(offsets, heard) | (wrong & (offsets == 0))
    late = np.abs(gather.delays - np.median(gather.delays[heard]))
    wrong |= late > LATEST_DELAY * gather.traces.shape[1] * gather.interval
    if offsets is gather.offsets and not wrong.any():
        return gather
    return replace(gather, offsets=offsets, live=gather.live & ~wrong)


def screened(gather: Ensemble, velocity: float | None) -> Ensemble:
    """With its screening. Events have the moveout of this velocity, which is infinite after NMO.

    Without one the traces are a profile, whose heave would make any of them seem reversed.
    """
    heard = gather.rms > 0
    bad, swell = corrupt(gather.rms[None], heard), np.zeros_like(heard)
    rows = np.flatnonzero(heard & ~bad)
    if not len(rows):
        return gather
    rows = rows[np.argsort(gather.offsets[rows], kind="stable")] if velocity else rows
    shifts = np.rint((gather.delays[rows] - gather.delays[rows].min()) / gather.interval)
    scale, biases = np.median(gather.rms[rows]), None
    traces = (gather.traces[rows] / scale).astype(np.float32)
    if (constants := _biases(traces)).any():
        traces -= constants[:, None] * ~muted(traces)
        biases = np.zeros(len(heard))
        biases[rows] = scale * constants
    hum = np.zeros(len(heard))
    hum[rows] = hum_frequencies(traces, gather.interval)
    if (hums := hum if hum.any() else None) is not None:
        traces = without_hum(traces, hum[rows], gather.interval)
    period, spectra = dominant_period(traces), fft.rfft(traces)
    swell[rows] = has_swell = _has_swell(spectra, period)
    if has_swell.any():
        traces[has_swell] = without_swell(traces[has_swell], ~muted(traces[has_swell]), period)
        spectra[has_swell] = fft.rfft(traces[has_swell])
    if len(rows) < FEWEST_TRACES:
        return gather.described(screening=Screening(bad, swell, period, 1.0, biases, hums))

    likeness = _likeness(spectra)
    usual = ndimage.maximum_filter1d(ndimage.median_filter(likeness, 5, mode="mirror"), _SECTION)
    is_alike = likeness >= _ALIKE * usual
    if velocity:
        crossings = np.abs(gather.offsets[rows]) / velocity / gather.interval
        is_alike |= _are_cut_off(traces, crossings, gather.delays[rows] / gather.interval, period)
    kept = np.flatnonzero(is_alike)
    if len(kept) >= FEWEST_TRACES:
        traces = lined_up(traces, shifts.astype(np.int64))
        kept = kept[~unlike_their_neighbours(traces[kept])]
    if velocity and len(kept) >= FEWEST_TRACES:
        start = gather.delays[rows].min() / gather.interval
        kept = kept[~_has_odd_gain(traces[kept], crossings[kept], start, period)]
    bad[np.delete(rows, kept)] = True
    screening = Screening(bad, swell, period, float(np.median(likeness)), biases, hums)
    return gather.described(screening=screening)


def bad_records(likeness: Doubles, levels: Doubles) -> Flags:
    """The shots of a line that hold only noise, or are far louder or fainter than the next ones."""
    bad = likeness < _ALIKE * np.median(likeness)
    if (~bad).sum() >= FEWEST_TRACES:
        bad[~bad] = unlike_their_neighbours((levels / np.median(levels))[~bad, None])
    return np.asarray(bad)


def signature(gather: Ensemble) -> list[Floats]:
    """The first arrivals of a few near traces, by which a shot's polarity is told.

    One trace would not do, since a rough seabed can turn its phase from one shot to the next.
    """
    assert gather.screening
    rows, period = evenly_spaced(gather.sound[:_NEAR], _SIGNED), gather.screening.period
    traces = (gather.traces[rows] / gather.rms[rows, None]).astype(np.float32)
    firsts = np.maximum(first_arrivals(traces, period, _ARRIVED) - period, 0).astype(int)
    length = round(_SIGNATURE * period) + 2
    return [
        np.diff(trace[first : first + length]) for trace, first in zip(traces, firsts, strict=True)
    ]


def reversed_records(signatures: Sequence[Sequence[Floats]]) -> Flags:
    """The shots whose first arrivals match those of the next shots best with their sign turned."""

    def agreement(first: Sequence[Floats], other: Sequence[Floats]) -> float:
        return float(np.mean([_polarity(*pair) for pair in zip(first, other, strict=False)]))

    if len(signatures) < FEWEST_TRACES:
        return np.zeros(len(signatures), np.bool_)
    neighbourhoods = zip(signatures, _neighbours(len(signatures)), strict=True)
    scores = np.array(
        [
            np.median([agreement(signature, signatures[k]) for k in ks])
            for signature, ks in neighbourhoods
        ]
    )
    usual = np.median(scores)
    return np.asarray((scores < -_ALIKE * usual) & (usual > _CLEAR_POLARITY))


def _neighbours(count: int) -> Integers:
    """For each of so many places, the nearest others."""
    places = np.arange(count)
    firsts = np.clip(places - _NEIGHBOURS // 2, 0, count - _NEIGHBOURS - 1)
    around = firsts[:, None] + np.arange(_NEIGHBOURS + 1)
    return np.asarray(around[around != places[:, None]].reshape(count, _NEIGHBOURS))


def _biases(traces: Floats) -> Floats:
    """The mean of each trace, where it matters and the median bears it out; otherwise 0."""
    means = traces.sum(axis=1) / np.maximum((~muted(traces)).sum(axis=1, dtype=np.float32), 1)
    biases = np.zeros_like(means)
    for row in np.flatnonzero(means**2 > _BIASED * np.mean(traces**2, axis=1)):
        median = np.median(traces[row][traces[row] != 0])
        biases[row] = means[row] * (abs(median - means[row]) < abs(means[row]) / 2)
    return np.asarray(biases)


def _has_swell(spectra: Complexes, period: float) -> Flags:
    """A bubble may lie as low, but is the same on the next trace, and holds less of the energy."""
    shares = swell_share(np.abs(spectra) ** 2, period)
    slow = spectra[:, swell_band(spectra.shape[1], period)]
    steps = np.pad(np.linalg.norm(np.diff(slow, axis=0), axis=1), 1, constant_values=np.inf)
    differs = np.minimum(steps[:-1], steps[1:]) > _ALIKE * np.linalg.norm(slow, axis=1)
    return np.asarray(shares > np.where(differs, SWELL_SHARE, _SURELY_SWELL))


def _likeness(spectra: Complexes) -> Doubles:
    """Each trace's greatest correlation, at any lag, with one of the two on either side."""
    best = np.zeros(len(spectra))
    norms = np.linalg.norm(fft.irfft(spectra), axis=1) + 1e-30
    for step in (1, 2):
        peaks = np.abs(fft.irfft(spectra[:-step] * spectra[step:].conj())).max(axis=1)
        peaks = peaks / norms[:-step] / norms[step:]
        for side in (best[:-step], best[step:]):
            np.maximum(side, peaks, out=side)
    return best


def _are_cut_off(traces: Floats, crossings: Reals, delays: Reals, period: float) -> Flags:
    """The far traces that end before the seabed's reflection is over, and so are like no other."""
    near = np.argsort(crossings, kind="stable")[:_NEIGHBOURS]
    arrivals = delays[near] + first_arrivals(traces[near], period, _ARRIVED)
    vertical = np.median(np.maximum(arrivals**2 - crossings[near] ** 2, 0))
    is_late = np.sqrt(vertical + crossings**2) + _SIGNATURE * period > delays + traces.shape[1]
    return np.asarray(is_late & ~is_late[near].any())


def _has_odd_gain(traces: Floats, crossings: Reals, start: float, period: float) -> Flags:
    """Against the mean of its neighbours, along the moveout. `start` is the first sample's time."""
    lead = int(np.clip(start, 0, LATEST_DELAY * traces.shape[1])) if crossings.any() else 0
    traces, picks = np.pad(traces, [(0, 0), (lead, 0)]), _neighbours(len(traces))
    means = np.full(picks.shape, 1 / _NEIGHBOURS, np.float32)
    expected = along_moveout(traces, crossings, crossings, picks, means, 1.0)
    residual = traces - expected
    # No trace's own misfit may lower its weights, or it would not stand out.
    noise = np.median(over_a_period(residual**2, period), axis=0)
    power = np.abs(noise + np.float32(0.1) * over_a_period(expected**2, period))
    gains = odd_gains(residual, expected, (traces != 0) / (power + np.float32(1e-4)))
    # Where the receivers are far apart, that mean is poor. So a test without moveout must agree.
    is_odd = np.zeros(len(traces), np.bool_)
    for trace in np.flatnonzero((gains < _ODD_GAINS[0]) | (gains > _ODD_GAINS[1])):
        own, others = traces[trace], traces[picks[trace]]
        if gains[trace] < 0:
            time = np.arange(len(own), dtype=np.float32)  # a gain that weakens any direct wave
            is_odd[trace] = np.median([_polarity(own * time, other * time) for other in others]) < 0
        else:
            powers = over_a_period(np.square([own, *others]), _SIGNATURE * period)
            usual = np.median(powers[1:], axis=0)
            is_hot = (powers[0] > _HOT * usual)[usual >= np.median(usual)]
            is_odd[trace] = is_hot[len(is_hot) // 2 :].mean() > 0.5  # after any direct wave
    return is_odd


def _polarity(trace: Floats, other: Floats) -> float:
    """From -1 to 1: whether the best match at any lag has the same sign or the opposite one."""
    lags = np.correlate(trace, other, "full")
    return float((lags.max() + lags.min()) / (np.ptp(lags) + 1e-30))


class LeftOut:
    """Counts what took no part in a prediction, to name it in one line."""

    def __init__(self) -> None:
        self._channels: Counter[int] = Counter()
        self._records: list[int] = []
        self._in_some: list[int] = []

    def add(self, given: Ensemble, used: Ensemble) -> None:
        """`used` is the gather as it was placed and screened."""
        unused = np.setdiff1d(np.flatnonzero(given.rms), used.sound)
        self._channels.update(
            (unused + 1 if given.channels is None else given.channels[unused]).tolist()
        )
        if len(unused):
            self._in_some.append(given.number)

    def add_records(self, numbers: Iterable[int]) -> None:
        self._records += numbers

    def warning(self, unit: str = "channel") -> str | None:
        parts = []
        if self._channels:
            where = f" of {'gathers' if self._in_some[1:] else 'gather'} {in_ranges(self._in_some)}"
            count = several(self._channels.total(), "trace")
            names = f"{unit}{'s' * (len(self._channels) > 1)} {in_ranges(self._channels)}"
            parts.append(f"{count} ({names}{where * (unit == 'channel')})")
        if self._records:
            parts.append(f"all of shot{'s' * (len(self._records) > 1)} {in_ranges(self._records)}")
        if not parts:
            return None
        return (
            f"the prediction leaves out {', and '.join(parts)}: noise, or a gain, offset or delay "
            "far from that of the neighbours. Check them, and kill those that are bad"
        )
