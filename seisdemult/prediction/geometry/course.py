"""Places the shots along a line, and refuses what is not one cable that is towed along it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from seisdemult.arrays import Integers, Reals
from seisdemult.errors import DataError
from seisdemult.prediction.ensemble import FEWEST_OFFSETS, Ensemble
from seisdemult.prediction.offsets import at_offsets, receiver_spacing

_MOST_FEATHERING = 20.0  # degrees
_OFFSET_TOLERANCE = 0.05  # of the farthest offset
_CABLE_TOLERANCE = 10.0  # m across a cable, from one receiver to the next
_SOURCE_TOLERANCE = 40.0  # m across the line, from one shot to the next
_MOST_BEND = 0.05  # of the line's length
_LONGEST_GAP = 2.0  # times the farthest offset
_BY_OFFSETS = "give --shot-spacing to go by the offsets alone"
ON_SEABED = (
    ", as for nodes or a seabed cable; expected a towed streamer, for which alone the prediction "
    "holds. Make the template by another method. If they were towed, give --receiver-depth"
)
_OR_FLAT = "or give --flat to predict each gather by itself"

Places = NDArray[np.complex128]  # on the map, as x + iy


@dataclass(frozen=True, slots=True)
class Footprint:
    """Where a shot lay on the map.

    Attributes:
        cable: the mean of the vectors from the source to the receivers.
        nearest, farthest, spacing: of the offsets.
        head: the vector from the source to the nearest receiver.
        heading: the unit vector along the cable, from its head to its tail.
    """

    source: complex
    cable: complex
    nearest: float
    farthest: float
    spacing: float
    head: complex = 0
    heading: complex = 1

    @classmethod
    def from_offsets(cls, offsets: Reals) -> Self:
        """Of a shot whose place is not known, from the signed offsets of its live traces."""
        if len(offsets) >= FEWEST_OFFSETS and len(np.unique(offsets)) < 0.75 * len(offsets):
            raise DataError(
                f"its {len(offsets)} traces have only {len(np.unique(offsets))} different offsets, "
                "as from sensors or cables that take turns, or from rounding to whole metres "
                "(bytes 37-40); expected one offset for each. Select one sensor, sort each record "
                f"by cable or give coordinates, {_OR_FLAT}"
            )
        distances = np.abs(offsets)
        return cls(0, offsets.mean(), distances.min(), distances.max(), receiver_spacing(offsets))

    @classmethod
    def from_coordinates(cls, sources: Reals, receivers: Reals, offsets: Reals) -> Self:
        """From the (2, traces) coordinates of live traces, and any offsets that they also give."""
        places = sources[0] + 1j * sources[1]
        vectors = receivers[0] + 1j * receivers[1] - places
        source, distances = complex(*np.median(sources, axis=1)), np.abs(vectors)
        farthest = float(distances.max())
        if (scatter := np.quantile(np.abs(places - source), 0.75)) > _OFFSET_TOLERANCE * farthest:
            raise DataError(
                f"its traces come from sources up to {scatter:,.0f} m apart; expected a shot "
                f"gather. Sort the file by shot, {_OR_FLAT}"
            )
        wrong = np.abs(distances - np.abs(offsets))
        if offsets.any() and np.median(wrong) > _OFFSET_TOLERANCE * farthest:
            worst = wrong.argmax()
            raise DataError(
                f"a trace's offset is {abs(offsets[worst]):,.0f} m, but its coordinates put the "
                f"receiver {distances[worst]:,.0f} m from the source; expected them to agree. Mend "
                f"the coordinates or their scalar (bytes 71-72), or {_BY_OFFSETS}"
            )
        turned = vectors * np.conj(main_axis(vectors))
        turned = turned[np.argsort(turned.real)]
        signed = np.sign(turned.real) * np.abs(turned)
        if len(turned) >= FEWEST_OFFSETS:
            sideways = np.quantile(np.abs(np.diff(turned.imag)), 0.75)
            if sideways > max(_CABLE_TOLERANCE, 0.75 * np.ptp(turned.real) / len(turned)):
                raise DataError(
                    f"neighbouring receivers lie {sideways:,.0f} m apart across the spread, so "
                    "either their coordinates are wrong or several cables are mixed; expected one "
                    f"cable after another. Sort each record by cable, {_BY_OFFSETS}, {_OR_FLAT}"
                )
        spacing = cls.from_offsets(signed).spacing
        head, axis = complex(vectors[distances.argmin()]), main_axis(vectors)
        heading = axis if ((vectors.mean() - head) / axis).real > 0 else -axis
        nearest = float(distances.min())
        return cls(source, complex(vectors.mean()), nearest, farthest, spacing, head, heading)

    @property
    def is_split(self) -> bool:
        """Whether the receivers lie on both sides of the source."""
        return abs(self.cable) < 0.3 * (self.nearest + self.farthest)


@dataclass(frozen=True)
class Course:
    """The line that the shots follow.

    Attributes:
        positions: of the shots, rising from the source towards the receivers.
        azimuth: of that direction, in degrees from north (y) towards east (x).
        feathering: the greatest usual angle between the cable and the line, in degrees.
        held: how many shots had the fix of the shot before.
    """

    positions: Reals
    azimuth: float | None = None
    feathering: float = 0.0
    held: int = 0


def course_from_coordinates(shots: Sequence[Footprint], numbers: Integers) -> Course:
    """`numbers` tell the shots apart, where the navigation does not."""
    sources = np.array([shot.source for shot in shots])
    cables = np.array([shot.heading for shot in shots])
    _refuse_split_spreads(shots)
    if (sources == sources[0]).all():
        raise DataError(
            f"all {len(shots)} shots have the same source coordinates; expected them to move along "
            f"a line. Mend bytes 73-80, {_BY_OFFSETS}, {_OR_FLAT}"
        )
    if (
        not np.median(np.abs(np.diff(sources + [shot.head for shot in shots])))
        and np.diff(sources).all()
    ):
        raise DataError(f"the receivers stay in place while the source moves{ON_SEABED}")
    sources, held = _without_held_fixes(sources, numbers)
    _check_gaps(np.sort(((sources - sources[0]) / main_axis(sources)).real), shots)
    direction = main_axis(sources)
    direction *= 1 if np.median((cables / direction).real) > 0 else -1
    places = (sources - sources.mean()) / direction
    across = places.imag[np.argsort(places.real)]
    zigzag, bend = np.quantile(np.abs(np.diff(across)), 0.75), np.abs(across).max()
    if zigzag > _SOURCE_TOLERANCE or bend > _SOURCE_TOLERANCE + _MOST_BEND * np.ptp(places.real):
        raise DataError(
            f"the sources lie up to {bend:,.0f} m from the straight line that fits them best, as "
            f"in a 3D or a crooked survey; expected one 2D line. Select one, {_OR_FLAT}"
        )
    angles = np.abs(np.angle(cables / direction, deg=True))
    if (feathering := float(np.quantile(angles, 0.9))) > _MOST_FEATHERING:
        raise DataError(
            f"the cable lies up to {feathering:.0f} degrees off the line of the shots, which is "
            f"3D; expected at most {_MOST_FEATHERING:.0f}. Select one straight pass, {_OR_FLAT}"
        )
    repeated = np.mean(np.diff(np.sort(places.real)) < 0.05 * np.median([s.spacing for s in shots]))
    if repeated > 0.3:
        raise DataError(
            f"{repeated:.0%} of the gathers share their source with another, as from several "
            f"sensors or passes; expected one gather at each place. Select one, {_OR_FLAT}"
        )
    return Course(places.real, float(90 - np.angle(direction, deg=True)) % 360, feathering, held)


def _without_held_fixes(sources: Places, numbers: Integers) -> tuple[Places, int]:
    """Interpolate the shots that only repeat the fix before, as slow navigation makes them do."""
    held = np.r_[False, (np.diff(sources) == 0) & (np.diff(numbers) != 0)]
    fixes, shots = np.flatnonzero(~held), np.arange(len(sources))
    if not held.any() or len(fixes) < 2:
        return sources, 0
    last_step = (sources[fixes[-1]] - sources[fixes[-2]]) / (fixes[-1] - fixes[-2])
    beyond = np.maximum(shots - fixes[-1], 0) * last_step
    return np.interp(shots, fixes, sources[fixes]) + beyond, int(held.sum())


def course_from_spacing(
    shots: Sequence[Footprint],
    numbers: Integers,
    spacing: float,
    read: Callable[[int], Ensemble],
    velocity: float,
) -> Course:
    """For shots without coordinates. If their numbers are in order, gaps are missed shots."""
    _refuse_split_spreads(shots)
    steps = np.diff(numbers)
    if np.median(steps) and ((steps >= 0).all() or (steps <= 0).all()):
        # Two shots that share a number are still a step apart, and the next then skips a number.
        shots_after = np.arange(len(shots))
        missed = np.abs(numbers - numbers[0]) / np.median(np.abs(steps)) - shots_after
        if not steps.all():
            missed = np.maximum.accumulate(missed)
        positions = spacing * (shots_after + missed)
    else:
        positions = spacing * np.arange(float(len(shots)))
    _check_gaps(positions, shots)
    return Course(positions if _moves_towards_receivers(positions, read, velocity) else -positions)


def _moves_towards_receivers(
    positions: Reals, read: Callable[[int], Ensemble], velocity: float
) -> bool:
    """Offsets do not tell which way the source moves, but traces of one midpoint are most alike."""
    vote = 0.0
    for shot in np.unique(np.linspace(0, len(positions) - 2, 16).astype(int)):
        pair = read(shot), read(shot + 1)
        if not all(gather.is_usable for gather in pair):
            continue
        first, second = (_ShotStart(gather, pair[0], velocity) for gather in pair)
        step = 2 * (positions[shot + 1] - positions[shot])  # of offset, at one midpoint
        vote += first.likeness(second, step) - second.likeness(first, step)
    return vote > 0


class _ShotStart:
    def __init__(self, gather: Ensemble, like: Ensemble, velocity: float) -> None:
        self._offsets = np.abs(gather.offsets[gather.sound])
        self._crossing = 1 / velocity / gather.interval  # of a metre, in samples
        self._traces = gather.from_time_zero(round(like.end / like.interval), like.rms.max())

    def likeness(self, other: "_ShotStart", step: float) -> float:
        """The correlation of the other's nearest traces with those here that are `step` farther."""
        wanted = other._offsets[:FEWEST_OFFSETS]
        picks = np.abs(self._offsets - (wanted + step)[:, None]).argmin(axis=1)
        moved = np.concatenate(
            [
                at_offsets(
                    self._traces[[pick]], self._offsets[[pick]], offset[None], self._crossing
                )
                for pick, offset in zip(picks, wanted, strict=True)
            ]
        )
        gain = np.arange(moved.shape[1]) ** 2.0
        a, b = (moved * gain).ravel(), (other._traces[:FEWEST_OFFSETS] * gain).ravel()
        return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300))


def main_axis(places: Places) -> complex:
    """The unit vector, of either sign, along which some places are most spread."""
    return complex(np.exp(0.5j * np.angle(np.square(places - places.mean()).sum())))


def _refuse_split_spreads(shots: Sequence[Footprint]) -> None:
    if np.mean([shot.is_split for shot in shots]) > 0.25:
        raise DataError(
            "the receivers lie on both sides of the source, as on a seabed cable or on land; "
            f"expected a towed streamer. Select the offsets of one sign, {_OR_FLAT}"
        )


def _check_gaps(positions: Reals, shots: Sequence[Footprint]) -> None:
    gap, farthest = np.diff(positions).max(), np.median([shot.farthest for shot in shots])
    if gap > _LONGEST_GAP * farthest:
        raise DataError(
            f"two neighbouring shots are {gap:,.0f} m apart, and the cable reaches {farthest:,.0f} "
            f"m; expected one unbroken line. Mend the shots' places, cut the file there, {_OR_FLAT}"
        )
