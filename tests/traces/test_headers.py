"""What trace headers mean: offsets, Extension 1, weighting factors and SU's own fields."""

import numpy as np
import pytest

from seisdemult.errors import DataError
from seisdemult.traces import Encoder, check_blocks, find_field, find_gather_key
from tests.traces.forms import File, whole_numbers

VALUES = whole_numbers()
SHOT, CHANNEL = np.divmod(np.arange(120), 20)


def located(sources, receivers, scalar=-100):
    """Shots with nothing but their coordinates, given as complex numbers."""
    file = (
        File(np.ones((len(sources), 8))).field(9, "i", 0).field(13, "i", 0).field(71, "h", scalar)
    )
    for byte, values in zip(
        (73, 77, 81, 85), (sources.real, sources.imag, receivers.real, receivers.imag), strict=True
    ):
        file.field(byte, "i", np.rint(values * -scalar).astype(int))
    return file


@pytest.mark.parametrize("azimuth", [0, 30, 90, 135, 180])
@pytest.mark.parametrize("nearest", [100, -240])
def test_offsets_and_gathers_come_from_coordinates(block_of, azimuth, nearest):
    along, offsets = np.exp(1j * np.radians(azimuth)), nearest + 25 * CHANNEL
    sources = 5e5 + 6e6j + 50 * SHOT * along
    block = block_of(located(sources, sources + offsets * along))
    assert any(np.allclose(block.offsets, sign * offsets, atol=0.02) for sign in (1, -1))
    key = block.field(find_gather_key(block))
    assert np.array_equal(np.diff(key) != 0, np.diff(SHOT) != 0)


@pytest.mark.parametrize(
    ("units", "start", "end"),
    [(2, 216_000, 216_036), (3, 60, 60.01), (4, 600_000, 600_036)],
)
def test_geographic_coordinates_give_metres(block_of, units, start, end):
    sources = np.full(2, start + 1j * start)
    file = located(sources, np.array([start + 1j * end, end + 1j * start])).field(89, "h", units)
    assert np.abs(block_of(file).offsets) == pytest.approx([1112, 556], rel=1e-3)


def test_offsets_are_not_derived_where_they_are_given_or_cannot_be(block_of):
    given = File(VALUES).field(37, "i", range(9)).field(73, "i", 500).field(81, "i", 900)
    assert block_of(given).offsets.tolist() == list(range(9))
    assert not block_of(File(VALUES).field(73, "i", range(9))).offsets.any()


@pytest.mark.parametrize("sensors", [2, 4])
def test_interleaved_sensors_do_not_hide_the_key(block_of, sensors):
    file = File(np.ones((120, 8))).field(21, "i", SHOT + 1).field(9, "i", CHANNEL // sensors + SHOT)
    file.field(29, "h", 11 + CHANNEL % sensors).field(37, "i", 100 + CHANNEL // sensors * 50)
    assert find_gather_key(block_of(file)) == find_field("cdp")


def extended(order=">"):
    return File(VALUES, order=order).field(9, "i", 0).field(13, "i", 0).with_extensions(1)


@pytest.mark.parametrize("order", "><")
def test_extension_1_overrides_the_standard_header_where_it_is_filled(block_of, order):
    file = extended(order).field(9, "i", 7).field(257, "q", [0] + [1 << 40] * 8)
    file.field(71, "h", -10).field(337, "d", 1234.56).field(369, "d", -12.5).field(393, "i", 3)
    block = block_of(file)
    assert block.field("fldr").tolist() == [7] + [1 << 40] * 8
    assert (block.real("sx")[0], block.field("sx")[0]) == (1234.56, 12346)
    assert (block.offsets[0], block.field("cable")[0]) == (-12.5, 3)


def test_a_vendors_extension_overrides_nothing(block_of):
    block = block_of(extended().field(257, "q", 5).field(393, "i", 3).field(473, "8s", b"VENDOR01"))
    assert not block.field("fldr").any()
    assert not block.field("cable").any()


@pytest.mark.parametrize(("byte", "kind"), [(257, "q"), (265, "q"), (337, "d")])
def test_shots_that_extension_1_shows_to_be_swapped_are_refused(block_of, byte, kind):
    data, template = (
        block_of(extended().field(byte, kind, np.repeat(shots, 3)))
        for shots in ([100, 200, 300], [100, 300, 200])
    )
    with pytest.raises(DataError, match="trace 4 has"):
        check_blocks(data, template, data_name="d", template_name="t", setting="templates.0")


@pytest.mark.parametrize("code", [2, 3, 7, 8])
@pytest.mark.parametrize("format", ["segy", "su"])
def test_the_weighting_factor_of_integers_is_applied_and_cleared(read, block_of, code, format):
    factors = np.array([0, 1, 2, 12, 30, -3, 0, 5, 5])
    block = read(File(VALUES, code).field(169, "h", factors))[1]
    assert np.array_equal(block.values, VALUES / 2.0 ** factors[:, None])
    encoder = Encoder(block.layout, format)
    output = block_of(encoder.head + encoder.encode(block, block.values))
    assert np.array_equal(output.values, block.values)
    assert not output.field(169).any()


def test_floats_and_absurd_factors_are_not_weighted(read):
    reader, block, _ = read(File(VALUES).field(169, "h", 3))
    assert np.array_equal(block.values, VALUES)
    reader, block, _ = read(File(VALUES, 3).field(169, "h", 16448))
    assert np.array_equal(block.values, VALUES)
    assert "read unweighted" in reader.warnings[0]


@pytest.mark.parametrize("code", [110, 118, 127])
def test_su_traces_that_are_not_in_time_are_refused(read, code):
    codes = [1] * 499 + [code]
    with pytest.raises(DataError, match=f"trace 500 has the identification code {code}"):
        read(File(whole_numbers(500), su=True).field(29, "h", codes))
    assert len(read(File(whole_numbers(500)).field(29, "h", codes))[1]) == 500


def test_sus_own_names(block_of):
    file = File(VALUES[:3], order="<", su=True).field(135, "h", 4).field(205, "i", 3)
    block = block_of(file.field(185, "f", 0.5).field(193, "f", [25, 0.1, 0.2]))
    assert [find_field(name).byte for name in ("d1", "f1", "d2", "f2")] == [181, 185, 189, 193]
    assert (block.field("stas")[0], block.field("ntr")[0], block.real("f1")[0]) == (4, 3, 0.5)
    assert block.field("f2")[0] == 25
    assert len(set(block.field("f2"))) == 3
