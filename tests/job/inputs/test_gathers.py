import numpy as np
import pytest

from seisdemult.config.load import load_job
from seisdemult.errors import ConfigError
from seisdemult.inputs.cutting import cut_pieces
from seisdemult.inputs.files import Inputs
from tests.job.survey import stage

CABLE = 100 + 25 * np.arange(40)
SPLIT_SPREAD = 25 * np.arange(-20, 20) + 10


def sizes_of(offsets, *overrides, **fields):
    """The gathers that are found in one record."""
    offsets = np.rint(np.hstack(offsets))
    stage([len(offsets)], samples=4, fields={"offset": offsets, "tracf": 0} | fields)
    job = load_job("job.yaml", ["gather.key=fldr", *overrides])
    with Inputs(job) as inputs:
        pieces = [one for one in cut_pieces(inputs, job.gather) if one.ends_gather]
    return list(np.diff([0, *(one.at.trace + len(one.data) for one in pieces)]))


@pytest.mark.parametrize(
    "spreads",
    [
        [CABLE] * 4,
        [CABLE[::-1]] * 3,
        [-CABLE] * 3,
        [CABLE, CABLE[::-1]] * 2,
        [SPLIT_SPREAD] * 3,
        [np.hypot(SPLIT_SPREAD, line) for line in (900, 300, 300, 900)],
        [np.hypot(CABLE, 100 * side) for side in (-2, -1, 0, 1, 2)],
        [CABLE[start::5] for start in range(5)] * 3,
        [CABLE.repeat(4)] * 2,
        [100 + 12.5 * np.arange(648)] * 6,
        [25 * np.arange(-20, 20)] * 3,
        [25 * np.arange(-19, 21)] * 3,
        [25 * np.arange(20, -20, -1)] * 3,
    ],
    ids=range(13),
)
def test_a_record_is_split_between_its_cables_lines_or_cmps(spreads):
    expected = [len(spread) for spread in spreads]
    if spreads[1][0] == spreads[0][-1]:  # numbered to and fro: the near ends make a split spread
        expected = [40, 80, 40] if len(spreads) == 4 else expected
    assert sizes_of(spreads) == expected
    assert sizes_of(spreads, "gather.split=false") == [sum(expected)]


@pytest.mark.parametrize("seed", range(3))
def test_irregular_offsets_do_not_shatter_a_gather(seed):
    rng = np.random.default_rng(seed)
    long = 100.0 + 25 * np.arange(240)
    wrong = long.copy()
    wrong[[30, 90, 91, 150, 200]] = 0, 9e4, 7, 1, 99999
    for offsets in (
        SPLIT_SPREAD,
        np.abs(SPLIT_SPREAD),
        SPLIT_SPREAD[np.argsort(np.abs(SPLIT_SPREAD))],
        np.delete(long, np.r_[20:90, rng.choice(240, 60)]),
        long + rng.normal(0, 30, 240),
        rng.permutation(long),
        wrong,
        3000 + 20 * np.sin(np.arange(240) / 8),  # one channel of a feathered cable
    ):
        assert sizes_of([offsets]) == [len(offsets)]


def test_irregular_cmps_are_told_apart():
    rng = np.random.default_rng(0)
    cmps = [np.sort(rng.uniform(100, 3000, fold)) for fold in (30, 24, 41, 28)]
    assert sizes_of(cmps) == [30, 24, 41, 28]


def test_offsets_that_cycle_along_a_section_split_nothing():
    cycles = [CABLE[:8]] * 10
    assert sizes_of(cycles, cdp=np.arange(80) + 1) == [80]
    assert sizes_of(cycles, "gather.key=tracf", tracf=1) == [80]
    assert sizes_of([CABLE[:5]] * 10) == [50]


def test_channels_stand_in_for_offsets():
    assert sizes_of([np.zeros(60)], tracf=np.arange(60) % 30 + 1) == [30, 30]


def test_sensors_one_after_another_are_gathers_of_their_own():
    assert sizes_of([np.zeros(60)], trid=np.repeat([11, 12], 30)) == [30, 30]
    assert sizes_of([np.zeros(60)], trid=np.tile([11, 12], 30)) == [60]


@pytest.mark.parametrize("turn", [1, 4, 8, 20])
@pytest.mark.parametrize("cables", [1, 3])
def test_sensors_may_take_turns_of_several_channels(turn, cables):
    offsets = np.tile(CABLE.reshape(-1, turn), 2).ravel()
    codes = np.resize(np.repeat([15, 11], turn), 80 * cables)
    assert sizes_of([offsets] * cables, trid=codes) == [80] * cables


@pytest.mark.parametrize("heading", [0, 1, 4])
@pytest.mark.parametrize("sensors", [1, 2])
def test_coordinates_tell_cables_numbered_to_and_fro_from_a_split_spread(heading, sensors):
    def sizes(places):
        places = (np.hstack(places) * np.exp(1j * heading)).repeat(sensors)
        east, north = np.rint(places.real).astype(int), np.rint(places.imag).astype(int)
        fields = {"sx": 9000, "sy": 9000, "gx": 9000 + east, "gy": 9000 + north}
        found = sizes_of([np.abs(places)], trid=11 + np.arange(len(places)) % sensors, **fields)
        return [size / sensors for size in found]

    assert sizes([CABLE[:: (-1) ** k] + 100j * (k - 1.5) for k in range(4)]) == [40] * 4
    assert sizes([SPLIT_SPREAD + 50j]) == [40]
    assert sizes([CABLE[::-1], 1j * CABLE]) == [80]  # a line that bends at the source
    assert sizes([3000 + 300j * np.sin(np.arange(80) / 7.8)]) == [80]  # one swaying channel


@pytest.mark.parametrize("way", [1, -1])
def test_channels_tell_a_leap_to_the_next_cable_from_missing_traces(way):
    offsets, traces = np.hstack([CABLE + 1500 * k for k in range(3)])[::way], np.arange(120)
    assert sizes_of([offsets], tracf=traces + 1) == [40] * 3
    assert sizes_of([offsets], tracf=traces % 40 + 1) == [40] * 3
    assert sizes_of([offsets], tracf=offsets // 25) == [120]
    clusters = 300 * (traces // 12) + 5 * (traces % 12) + 100
    assert sizes_of([clusters[::way]], tracf=traces + 1) == [120]


def test_cables_that_no_offset_tells_apart_need_a_second_key():
    for cables in ([CABLE, CABLE + 3000], [CABLE[::-1], CABLE]):
        numbers = np.repeat([1, 2], 40)
        assert sizes_of(cables, ep=numbers) == [80]
        assert sizes_of(cables, "gather.key=[fldr, ep]", ep=numbers) == [40, 40]


@pytest.mark.parametrize("key", ["[fldr, ep]", "fldr, 17"])
def test_a_gather_ends_where_any_of_its_keys_changes(key):
    fields = {"fldr": np.repeat([1, 1, 2], 9), "ep": np.repeat([5, 6, 6], 9)}
    assert sizes_of([np.zeros(27)], f"gather.key={key}", **fields) == [9, 9, 9]
    for wrong in ("[fldr, nothing]", "[]", "[[fldr]]"):
        with pytest.raises(ConfigError, match=r"gather\.key"):
            sizes_of([np.zeros(27)], f"gather.key={wrong}")


def test_cmps_without_offsets_under_one_inline_are_known_by_their_crosslines():
    fields = {"fldr": 0, "tracf": 0, "offset": 0, "INLINE_3D": 7}
    stage([60], samples=4, fields=fields | {"CROSSLINE_3D": np.repeat([50, 51, 52], 20)})
    with Inputs(load_job("job.yaml", [])) as inputs:
        assert inputs.key.name == "CROSSLINE_3D"
