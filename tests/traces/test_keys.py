import numpy as np
import pytest

from seisdemult.errors import DataError
from seisdemult.traces import (
    check_blocks,
    find_field,
    find_gather_key,
    new_file,
)

N = np.arange(120)
GATHER, PLACE = N // 20 + 1, N % 20 + 1
SHOTS = {"fldr": GATHER, "tracf": PLACE, "offset": 25 * PLACE, "cdp": 4 * GATHER + PLACE}


def file_with(fields):
    return b"".join(new_file(np.ones((120, 8)), 0.004, fields))


@pytest.mark.parametrize(
    ("fields", "key"),
    [
        (SHOTS, "fldr"),
        (SHOTS | {"offset": 25 * PLACE - 260}, "fldr"),
        (SHOTS | {"offset": np.random.default_rng(0).integers(0, 999, 120)}, "fldr"),
        (SHOTS | {"cdp": 1}, "fldr"),
        ({"fldr": N // 4}, "fldr"),
        ({"fldr": 5, "offset": 25 * N, "cdp": N // 4}, "fldr"),
        ({"fldr": 5, "offset": 25 * N, "cdp": N // 10}, "fldr"),
        ({"fldr": 1, "ep": GATHER, "offset": PLACE}, "ep"),
        ({"sx": 50 * GATHER, "offset": PLACE}, "sx"),
        ({"fldr": GATHER + PLACE, "cdp": GATHER, "offset": -50 * PLACE}, "cdp"),
        ({"fldr": 1, "cdp": GATHER, "offset": 50 * PLACE}, "cdp"),
        ({"fldr": N, "cdp": N // 2, "offset": 100 + N % 2 * 50}, "cdp"),
        ({"fldr": N, "cdp": 1010, "offset": 50 * N}, "cdp"),
        ({"fldr": GATHER + PLACE, "cdp": N, "gx": GATHER, "offset": PLACE}, "gx"),
        ({"fldr": PLACE, "cdp": PLACE, "offset": 100 * GATHER}, "offset"),
        ({"fldr": 1, "cdp": N}, None),
        ({"fldr": N, "cdp": N, "tracf": 1}, None),
        ({}, None),
    ],
)
def test_gather_keys(block_of, fields, key):
    assert find_gather_key(block_of(file_with(fields))) == (key and find_field(key))


def test_auxiliary_traces_do_not_hide_the_key(block_of):
    fields = {"trid": N % 2 * 8 + 1, "fldr": GATHER * (1 - N % 2)}
    assert find_gather_key(block_of(file_with(fields))) == find_field("fldr")


@pytest.fixture
def check(block_of):
    def check(data, template, **options):
        blocks = block_of(file_with(data)), block_of(file_with(template))
        check_blocks(*blocks, data_name="d", template_name="t", setting="templates.0", **options)

    return check


@pytest.mark.parametrize(
    "template",
    [
        {},
        {"cdp": SHOTS["cdp"], "sx": N, "tracl": N + 500},
        SHOTS | {"fldr": GATHER + 1000},
        SHOTS | {"tracf": N + 1},
        SHOTS | {"offset": -25 * PLACE},
        SHOTS | {"offset": 82 * PLACE},
        SHOTS | {"trid": 1 + (N == 7), "fldr": GATHER + 9 * (N == 7), "delrt": N == 7},
    ],
)
def test_templates_in_the_same_order_pass(check, template):
    assert check(SHOTS, template) is None


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ({key: value[::-1] for key, value in SHOTS.items()}, "trace 1 has FieldRecord"),
        (SHOTS | {"offset": 25 * (21 - PLACE)}, "trace 1 has offset"),
        (SHOTS | {"fldr": GATHER + 1, "cdp": SHOTS["cdp"] + 4}, "trace 1 has FieldRecord"),
        ({"fldr": np.array([0, 1, 2, 4, 3, 5, 6])[GATHER]}, "trace 41 has FieldRecord"),
    ],
)
def test_templates_in_another_order_are_refused(check, template, message):
    with pytest.raises(DataError, match=rf"t: {message}.*templates\.0\.check_keys"):
        check(SHOTS, template)
    check(SHOTS, template, check_keys=False)


def test_coordinates_are_compared_with_their_scalars(check):
    data = {"sx": 10_004 + 250 * GATHER, "scalco": -10}
    check(data, {"sx": 1000 + 25 * GATHER, "scalco": 1})
    with pytest.raises(DataError, match="trace 1 has SourceX"):
        check(data, {"sx": 1025 + 25 * GATHER, "scalco": 1})


def test_a_vendors_floats_are_not_taken_for_line_numbers(check):
    floats = np.random.default_rng(0).random((2, 120), np.float32).view(np.int32)
    check(SHOTS | {"iline": floats[0]}, SHOTS | {"iline": floats[1]})
    with pytest.raises(DataError, match="INLINE_3D"):
        check(SHOTS | {"iline": 1 + GATHER}, SHOTS | {"iline": 9 - GATHER})


def test_a_blank_header_states_no_delay(check):
    check(SHOTS | {"delrt": 100}, {})
    for template in (SHOTS, {"delrt": 40}):
        with pytest.raises(DataError, match="expected 100 ms"):
            check(SHOTS | {"delrt": 100}, template)


def test_shuffled_sequence_numbers_tell_when_nothing_else_does(check):
    with pytest.raises(DataError, match="TRACE_SEQUENCE_LINE"):
        check({"tracl": N + 1}, {"tracl": 120 - N})


def test_delays_are_compared_as_times(check):
    check({"delrt": 100}, {"delrt": 1000, "ScalarTraceHeader": -10})
    with pytest.raises(DataError, match=r"trace 4 has a delay .* 8 ms; expected 0 ms"):
        check({}, {"delrt": 8 * (N == 3)}, check_keys=False)
    with pytest.raises(
        DataError, match="Sort it into the order"
    ):  # the delays follow from the order
        check({"fldr": N + 1, "delrt": N}, {"fldr": 120 - N, "delrt": 119 - N})
