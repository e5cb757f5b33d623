import numpy as np
import pytest

from seisdemult.qc.moveout import Spread, flatness, semblance
from seisdemult.qc.stacking import Stacking, stacked

SPREAD = Spread(np.arange(100.0, 1300, 30), 0.004 * np.arange(500))


def event(arrivals):
    phase = (np.pi * 25 * (SPREAD.times - arrivals[:, None])) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def hyperbola(time, velocity):
    return event(np.hypot(time, SPREAD.distances / velocity))


def peak(found, panel, time):
    column = panel[:, round(time / 0.004)]
    return found.trials[column.argmax()], column.max()


@pytest.mark.parametrize("velocity", [1500, np.inf])  # without NMO, and with it
def test_the_seabed_stacks_to_its_own_size(velocity):
    gather = hyperbola(1.0, velocity)
    before, after = stacked(*Stacking(velocity > 1500, False).flattened(SPREAD, gather, gather / 2))
    assert (before.argmax(), before.max()) == (pytest.approx(250, abs=1), pytest.approx(1, abs=0.1))
    assert after == pytest.approx(before / 2, abs=1e-6)


def test_semblance_finds_the_velocities_and_shows_what_went():
    primaries = hyperbola(0.8, 1500) + 0.4 * hyperbola(1.3, 2200)
    noise = np.random.default_rng(0).normal(0, 0.01, primaries.shape)
    found = semblance(
        SPREAD, primaries - 0.4 * hyperbola(1.6, 1500) + noise, primaries + noise, False
    )
    assert peak(found, found.after, 1.3)[0] == pytest.approx(2200, abs=80)
    velocity, size = peak(found, found.before, 1.6)
    assert (velocity, size > 0.8) == (pytest.approx(1500, abs=60), True)
    assert peak(found, found.after, 1.6)[1] < 0.3


def test_after_nmo_semblance_finds_the_residual_moveout():
    squares = (SPREAD.distances / SPREAD.distances.max()) ** 2
    gather = hyperbola(0.8, np.inf) + 0.4 * event(1.6 + 0.1 * squares)
    found = semblance(SPREAD, gather, gather, True)
    assert peak(found, found.before, 1.6)[0] == pytest.approx(100, abs=12)


@pytest.mark.parametrize("seabed", [0.15, 0.5, 1.2])
@pytest.mark.parametrize("traces", [slice(None), slice(12), slice(-12, None)], ids=str)
def test_nmo_is_told_by_the_first_arrivals_whatever_the_multiples_do(seabed, traces):
    spread = Spread(SPREAD.distances[traces], SPREAD.times)
    squares = (SPREAD.distances / SPREAD.distances.max()) ** 2
    recorded = hyperbola(seabed, 1500) + 0.9 * hyperbola(1.7, 4000) + 0.9 * hyperbola(1.9, 5000)
    corrected = hyperbola(seabed, np.inf) + sum(
        0.9 * event(seabed + late + 0.3 * squares) for late in (0.2, 0.4)
    )
    assert flatness(spread, recorded[traces]) < 0 < flatness(spread, corrected[traces])
