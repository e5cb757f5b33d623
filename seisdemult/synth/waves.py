"""Acoustic finite differences of order 8 in space and 2 in time, with variable density.

With s = 1 / sqrt(density) and q = s * pressure, the wave equation is

    q_tt = velocity^2 * (laplacian(q) - q * laplacian(s) / s).

So density costs only a change to the stencil's centre, and the discrete problem is reciprocal.
In the water, q is the pressure.
"""

import numpy as np

from seisdemult.arrays import LANES, Doubles, Floats, Integers, whole_lanes
from seisdemult.compiled import Lanes, aligned_zeros, kernel, load, store, subkernel
from seisdemult.synth.earth import WATER_VELOCITY
from seisdemult.synth.geology import Medium

CELL = 10.0  # metres; the source and the receivers are one cell deep
INTERVAL = 0.004  # seconds between recorded samples
SIDE_CELLS = 56  # modelled beyond each end of the spread, the sponge included

_STEPS_PER_SAMPLE = 3  # stable up to 4,100 m/s
_STEP = INTERVAL / _STEPS_PER_SAMPLE
_CENTRE, _NEIGHBOURS = -205 / 72, (8 / 5, -1 / 5, 8 / 315, -1 / 560)  # of a second derivative
_REACH = len(_NEIGHBOURS)
_SIDE_SPONGE, _TOP_SPONGE = 32, 56  # cells
_SIDE_DAMPING, _TOP_DAMPING = 60.0, 35.0  # nepers a second, at the outer edge
_PEAK_FREQUENCY = 17.0  # Hz; the ghosts raise it to about 22
_LEAD = 20  # samples of the wavelet before its peak, which is time zero
_SPARE_ROWS = 12  # updated beyond the reach of the wave, since the stencil spreads it further
_ABOVE_DENORMAL = 1e-20  # keeps the field ahead of the wave from numbers that are slow to add


def depths_needed(samples: int, fastest: float) -> Doubles:
    """The rows that a wave could reach and return from within the record."""
    deepest = fastest * (samples + _LEAD) * INTERVAL / 2
    return CELL * np.arange(int(deepest / CELL) + _SPARE_ROWS, dtype=np.float64)


class Propagator:
    """Records shots over one medium, with or without the sea surface.

    Without it the water goes on upwards into a sponge, and the ghosts come from a mirror image of
    the source and of each receiver. That leaves just what SRME calls primaries.
    """

    def __init__(self, medium: Medium, samples: int, *, free_surface: bool) -> None:
        self._free_surface = free_surface
        self._surface = _REACH if free_surface else _REACH + _TOP_SPONGE
        padding = (self._surface, _REACH), (0, 0)
        velocity = np.pad(medium.velocity, padding, mode="edge")
        scale = np.pad(medium.density, padding, mode="edge") ** -0.5
        self._courant = (velocity * _STEP / CELL) ** 2
        self._centre = 2 + self._courant * (2 * _CENTRE - _laplacian(scale) / scale)
        self._row_damping = np.ones(len(velocity), np.float32)
        if not free_surface:
            self._row_damping[:_TOP_SPONGE] = _sponge(_TOP_SPONGE, _TOP_DAMPING)
        self._wavelet = _wavelet(samples)
        self._last_rows = self._rows_in_play(velocity)

    def record(self, source: int, receivers: Integers) -> Floats:
        """The pressure as (receivers, samples), direct wave included. Positions are columns."""
        first = min(source, receivers.min()) - SIDE_CELLS
        width = max(source, receivers.max()) + SIDE_CELLS + 1 - first
        # A whole lane of zeros on either side keeps rows aligned, and the stencil inside them.
        shape = len(self._courant), whole_lanes(width) + 2 * LANES
        courant, centre, now, before = (aligned_zeros(*shape) for _ in range(4))
        inside = slice(LANES, LANES + width)
        courant[:, inside] = self._courant[:, first : first + width]
        centre[:, inside] = self._centre[:, first : first + width]
        sponge = _sponge(_SIDE_SPONGE, _SIDE_DAMPING)
        damping = aligned_zeros(shape[1])
        damping[inside] = np.r_[sponge, np.ones(width - 2 * _SIDE_SPONGE), sponge[::-1]]

        traces = np.zeros((len(receivers), len(self._wavelet) // _STEPS_PER_SAMPLE), np.float32)
        _propagate(
            now, before, courant, centre, self._row_damping, damping, self._last_rows,
            self._surface, self._free_surface,
            self._wavelet, int(source - first + LANES), receivers - first + LANES, traces,
        )  # fmt: skip
        return traces[:, _LEAD:]

    def _rows_in_play(self, velocity: Doubles) -> Integers:
        """For each step, the end of the rows that the wave has reached and can return from.

        That halves the work, and the grid needs no sponge at its foot.
        """
        time_down = np.cumsum(CELL / velocity[self._surface :].max(axis=1))
        elapsed = _STEP * np.arange(len(self._wavelet))
        reach = np.searchsorted(time_down, np.minimum(elapsed, elapsed[::-1]))
        return np.asarray(reach + self._surface + _SPARE_ROWS).clip(max=len(velocity) - _REACH)


def water_like(medium: Medium) -> Medium:
    """The same grid with water alone, which gives the direct wave."""
    ones = np.ones_like(medium.density)
    return Medium(WATER_VELOCITY * ones, ones, np.full_like(medium.seabed, np.inf))


def _wavelet(samples: int) -> Floats:
    """A Ricker wavelet and the lower, weaker echo of an air gun's bubble, at each step."""
    time = _STEP * np.arange((samples + _LEAD) * _STEPS_PER_SAMPLE) - _LEAD * INTERVAL

    def ricker(delay: float, frequency: float) -> Doubles:
        square = (np.pi * frequency * (time - delay)) ** 2
        return (1 - 2 * square) * np.exp(-np.minimum(square, 40))

    return (ricker(0, _PEAK_FREQUENCY) + 0.15 * ricker(0.09, 0.6 * _PEAK_FREQUENCY)).astype("f4")


def _sponge(cells: int, damping: float) -> Doubles:
    """What each step leaves of the field, from the outer edge inwards."""
    return np.exp(-damping * _STEP * np.linspace(1, 0, cells) ** 2)


def _laplacian(values: Doubles) -> Doubles:
    """In units of cells. The values at the edges are taken to go on."""
    padded = np.pad(values, _REACH, mode="edge")
    result = 2 * _CENTRE * padded
    for distance, weight in enumerate(_NEIGHBOURS, start=1):
        for axis in (0, 1):
            result += weight * (np.roll(padded, distance, axis) + np.roll(padded, -distance, axis))
    return result[_REACH:-_REACH, _REACH:-_REACH]


@subkernel
def _ring(field: Floats, i: int, j: int, distance: int) -> Lanes:
    """The sum of the four neighbours at a distance."""
    across = load(field, (i, j - distance)) + load(field, (i, j + distance))
    return across + (load(field, (i - distance, j)) + load(field, (i + distance, j)))


@kernel
def _propagate(
    now: Floats,
    before: Floats,
    courant: Floats,
    centre: Floats,
    row_damping: Floats,
    column_damping: Floats,
    last_rows: Integers,
    surface: int,
    free_surface: bool,
    wavelet: Floats,
    source: int,
    receivers: Integers,
    traces: Floats,
) -> None:
    """Step the field through the whole record, and fill `traces`."""
    below, above = surface + 1, surface - 1
    for step in range(len(wavelet)):
        if step % _STEPS_PER_SAMPLE == 0:
            for k in range(len(receivers)):
                ghost = 0.0 if free_surface else now[above, receivers[k]]
                traces[k, step // _STEPS_PER_SAMPLE] = now[below, receivers[k]] - ghost

        for i in range(below if free_surface else _REACH, last_rows[step]):
            for j in range(LANES, now.shape[1] - LANES, LANES):
                around = (
                    _NEIGHBOURS[0] * _ring(now, i, j, 1)
                    + _NEIGHBOURS[1] * _ring(now, i, j, 2)
                    + _NEIGHBOURS[2] * _ring(now, i, j, 3)
                    + _NEIGHBOURS[3] * _ring(now, i, j, 4)
                    + _ABOVE_DENORMAL
                )
                kept = row_damping[i] * load(column_damping, j)
                ahead = load(centre, (i, j)) * load(now, (i, j)) + load(courant, (i, j)) * around
                store(before, (i, j), kept * (ahead - kept * load(before, (i, j))))
        now, before = before, now

        now[below, source] += wavelet[step]
        if free_surface:  # the pressure is odd about the surface
            for k in range(1, _REACH):
                for j in range(0, now.shape[1], LANES):
                    store(now, (surface - k, j), -load(now, (surface + k, j)))
        else:
            now[above, source] -= wavelet[step]
