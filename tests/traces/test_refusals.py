import gzip
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisdemult.errors import ConfigError, DataError
from seisdemult.traces import find_field, open_traces
from tests.traces.forms import File, as_file, as_pipe, read_all, stanza, whole_numbers

VALUES = whole_numbers()


@pytest.mark.parametrize("su", [False, True])
@pytest.mark.parametrize(("lost", "trace"), [(1, 9), (500, 9), (641, 8), (7 * 640 + 10, 2)])
def test_truncation_names_the_trace(read, su, lost, trace):
    with pytest.raises(DataError, match=f"truncated in trace {trace},"):
        read(bytes(File(VALUES, su=su))[:-lost])


def test_truncation_is_not_blamed_on_a_blank_first_header(read):
    file = File(VALUES)
    file.headers[0][:] = bytes(240)
    with pytest.raises(DataError, match="truncated in trace 9,"):
        read(bytes(file)[:-10])


def test_truncation_in_the_first_trace(read):
    with pytest.raises(DataError, match="truncated in trace 1,"):
        read(bytes(File(VALUES))[:4000])


def test_truncation_between_traces_is_seen_if_the_count_is_given(read):
    with pytest.raises(DataError, match=r"truncated after trace 9.*12 traces"):
        read(File(VALUES).rev2().binary(3513, "Q", 12))


@pytest.mark.parametrize("su", [False, True])
@pytest.mark.parametrize("length", [60, 101, 260])  # 260 keeps the size a multiple of the record
@pytest.mark.parametrize("trace", [2, 3, 700, 3000])
def test_varying_length_names_the_trace(read, su, length, trace):
    traces = list(whole_numbers(3000))
    traces[trace - 1] = np.ones(length)
    with pytest.raises(DataError, match=f"trace {trace} gives {length} samples; expected 100"):
        read(File(traces, su=su))


@pytest.mark.parametrize("file", [File(VALUES[:3], su=True), File(VALUES).field(115, "H", 0)])
def test_a_count_that_spans_three_traces_is_not_believed(read, file):
    raw, place = bytearray(bytes(file)), 3220 if file.head else 114
    raw[place : place + 2] = (420).to_bytes(2)
    with pytest.raises(DataError):
        read(raw)


def test_the_samples_setting_overrules_wrong_headers(read):
    file = File(VALUES).binary(3221, "H", 0).field(115, "H", range(9))
    with pytest.raises(DataError, match=r"input\.samples"):
        read(file)
    assert np.array_equal(read(file, samples=100)[1].values, VALUES)


@pytest.mark.parametrize(
    "wrong", [{"samples": 180}, {"endian": "little"}, {"format": "su"}, {"sample_format": "int8"}]
)
def test_a_setting_that_the_content_contradicts_is_refused(read, wrong):
    with pytest.raises(DataError):
        read(File(VALUES), **wrong)


@pytest.mark.parametrize(
    ("file", "message", "setting"),
    [
        (File(VALUES).binary(3217, "H", 4000), "4000 us .* but 2000", {"interval": 0.002}),
        (File(VALUES).field(117, "H", [2000] * 8 + [1]), "trace 9 .* 1 us", {"interval": 0.002}),
        (File(VALUES).binary(3225, "H", 0), "format code .* is 0", {"sample_format": "ieee"}),
        (File(VALUES).binary(3225, "H", 4), "obsolete", {"sample_format": "ieee"}),
        (
            File(np.zeros((9, 257)), su=True).field(1, "16s", b""),
            "either byte order",
            {"endian": "big"},
        ),
    ],
)
def test_a_doubt_names_the_setting_that_settles_it(read, file, message, setting):
    with pytest.raises(DataError, match=rf"{message}.*templates\.0\.{next(iter(setting))}"):
        read(file, setting="templates.0")
    assert len(read(file, **setting)[1]) == 9


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"input: shots.sgy\n" * 999, "neither SEG-Y nor SU"),
        (bytes(9999), "neither SEG-Y nor SU"),
        (np.random.default_rng(0).bytes(999_999), "neither SEG-Y nor SU"),
        (gzip.compress(bytes(File(VALUES))), "compressed"),
        (File(VALUES).head, "before the samples of trace 1"),
        (File(VALUES).rev2().binary(3297, "I", 0x02010403), "swapped in pairs"),
        (b"   1SY1.0RECORD".ljust(128) + bytes(File(VALUES)), "tape label"),
    ],
    ids=range(8),
)
def test_other_content(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_paths_that_cannot_be_read(tmp_path):
    with pytest.raises(DataError, match="absent: no such file"):
        open_traces(str(tmp_path / "absent"))
    with pytest.raises(DataError, match="cannot be read: Is a directory"):
        open_traces(str(tmp_path))


def test_a_file_that_shrinks_while_it_is_read(tmp_path):
    with as_file(tmp_path, File(VALUES)) as path, open_traces(path) as reader:
        os.truncate(path, 5000)
        with pytest.raises(DataError, match="cut short"):
            reader.read(9)


def test_fields_by_any_name():
    assert {find_field(key) for key in ("FLDR", "fieldrecord", 9, "9")} == {find_field("fldr")}
    assert (find_field("trid").size, find_field(235).size) == (2, 4)
    with pytest.raises(ConfigError, match="did you mean FieldRecord"):
        find_field("field_record")
    for byte in (0, 10, 239, -3):
        with pytest.raises(ConfigError, match=f"byte {byte};"):
            find_field(byte)


INTACT = [
    File(VALUES),
    File(VALUES, 3, "<"),
    File(VALUES[:1]),
    File(VALUES).field(115, "H", 0),
    File(VALUES).binary(3221, "H", 0).rev2(),
    File(VALUES).with_extensions(1).with_text(1, stanza("a")).with_trailer(1, stanza("b")),
    File(VALUES, su=True),
    File(VALUES[:3], order="<", su=True),
]
# The bytes that decide the layout, from 0, in the file's head and in a trace header.
IN_HEAD = [3216, 3220, 3224, 3268, 3270, 3296, 3500, 3504, 3506, 3508, 3518, 3526, 3528, 3530]
IN_TRACE = [114, 116]
SMALL = st.sampled_from([0, 1, 2, 3, 5, 6, 8, 20, 40, 160, 260, 420, 4240, 6800, 65535])


@st.composite
def damaged(draw):
    file = INTACT[draw(st.integers(0, len(INTACT) - 1))]
    raw = bytearray(bytes(file))
    if file.head and draw(st.booleans()):
        place = draw(st.sampled_from(IN_HEAD) | st.integers(0, 3598))
    else:
        trace = draw(st.integers(0, min(len(file.headers) - 1, 2)))
        place = len(file.head) + trace * (len(file.headers[0]) + len(file.samples[0]))
        place += draw(st.sampled_from(IN_TRACE) | st.integers(0, 238))
    number = draw(SMALL | st.integers(0, 65535))
    raw[place : place + 2] = number.to_bytes(2, draw(st.sampled_from(["big", "little"])))
    return file, bytes(raw)


@settings(max_examples=800, derandomize=True, deadline=None, database=None)
@given(damaged(), st.sampled_from([as_file, as_pipe]))
def test_damage_to_a_header_gives_the_right_traces_or_a_refusal(tmp_path_factory, case, route):
    file, raw = case
    try:
        reader, block, _ = read_all(route, tmp_path_factory.getbasetemp(), raw)
    except DataError:
        return
    assert block.stored.tobytes() == b"".join(file.samples)
    # Another format of the same size is a valid file, which only a guess could doubt.
    if raw[3224:3226] == bytes(file)[3224:3226]:
        assert np.array_equal(block.values, VALUES[: len(file.samples)]), reader.layout
