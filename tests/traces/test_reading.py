import os

import numpy as np
import pytest

from seisdemult.traces import header_text, open_traces
from seisdemult.traces.library import SegyioSamples
from seisdemult.traces.samples import SAMPLE_FORMATS
from tests.traces.forms import ENDIAN, File, as_file, as_pipe, ibm_word, stanza, whole_numbers

VALUES = whole_numbers(signed=True)  # a record of 640 bytes, five to a block of text
END = "((SEG: EndText))"


def junk_in_unassigned_bytes(file):
    file.head[3260:3500] = bytes(range(240))
    file.head[3502:3600] = bytes(range(1, 99))
    return file.field(233, "q", -7)


def blank_header(file, trace):
    file.headers[trace][:] = bytes(240)
    return file


def ascii_text(file):
    file.head[:3200] = stanza("C 1 CLIENT", "ascii")
    return file


FORMS = {
    "ASCII": ascii_text,
    "junk": junk_in_unassigned_bytes,
    "junk that reads as rev 2": lambda f: f.binary(3261, "340s", b"\2" * 340),
    "junk text count": lambda f: f.binary(3505, "h", 1),
    "junk extension count": lambda f: f.binary(3507, "I", 2),
    "text": lambda f: f.with_text(2, stanza("a"), stanza("b")),
    "text of zeros": lambda f: f.with_text(1, bytes(3200)),
    "text, -1": lambda f: f.with_text(-1, stanza("a"), stanza(END)),
    "ASCII text, -1": lambda f: f.with_text(-1, stanza(END, "ascii")),
    "UTF-8 text, -1": lambda f: f.with_text(-1, "\xe9".encode() * 1600, stanza(END, "ascii")),
    "text and data, -1": lambda f: f.with_text(-1, bytes(range(200)) * 16, stanza(END)),
    "text and zeros, -1": lambda f: f.with_text(-1, stanza("a"), bytes(3200), stanza(END)),
    "text, -1, no end": lambda f: f.with_text(-1, stanza("a")),
    "text, -1, none": lambda f: f.with_text(-1),
    "text not counted": lambda f: f.with_text(0, stanza("a")),
    "first trace offset": lambda f: f.with_text(0, b"\1" * 77).rev2().binary(3521, "Q", 3677),
    "extensions, 4 bytes": lambda f: f.with_extensions(2),
    "extensions, 2 bytes": lambda f: f.with_extensions(1, "H").binary(3509, "H", 3),
    "extensions in rev 1": lambda f: f.with_extensions(1).binary(3501, "B", 1),
    "trailer": lambda f: f.with_trailer(2, stanza("a") + stanza(END)),
    "binary trailer": lambda f: f.with_trailer(1, bytes(range(200)) * 16),
    "trailer, -1": lambda f: f.with_trailer(-1, stanza("a") + stanza(END)),
    "trailer padded with zeros": lambda f: f.with_trailer(-1, END.encode().ljust(3200, b"\0")),
    "trailer, -1, none": lambda f: f.with_trailer(-1, b""),
    "trailer after a count": lambda f: f.with_trailer(-1, b"\1" * 3200).binary(3513, "Q", 9),
    "trailer that is not there": lambda f: f.with_trailer(1, b""),
    "no binary count": lambda f: f.binary(3221, "H", 0),
    "wrong binary count": lambda f: f.binary(3221, "H", 420),  # three records
    "no trace count": lambda f: f.field(115, "H", 0),
    "stale trace count": lambda f: f.field(115, "H", 462),
    "no binary interval": lambda f: f.binary(3217, "H", 0),
    "no trace interval": lambda f: f.field(117, "H", 0),
    "neither in the traces": lambda f: f.field(115, "I", 0),
    "blank first header": lambda f: blank_header(f, 0),
    "blank first header, no binary count": lambda f: blank_header(f, 0).binary(3221, "H", 0),
    "auxiliary first trace": lambda f: (
        f.field(29, "h", [5] + [1] * 8)
        .field(115, "H", [17] + [100] * 8)
        .field(117, "H", [250] + [2000] * 8)
    ),
    "blank second header": lambda f: blank_header(f, 1),
}


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_segy(read, form, order):
    file = FORMS[form](File(VALUES, order=order))
    reader, block, trailer = read(file)
    assert np.array_equal(block.values, VALUES)
    assert block.headers.tobytes() == b"".join(file.headers)
    assert (reader.layout.head, trailer) == (file.head, file.trailer)
    assert (reader.layout.endian, reader.layout.interval) == (ENDIAN[order], 0.002)
    assert not reader.warnings


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("name", SAMPLE_FORMATS)
def test_sample_formats(read, name, order):
    values = whole_numbers(signed=not name.startswith("u"))
    if name.endswith(("24", "32", "64")):
        values *= 65537
    reader, block, _ = read(File(values, SAMPLE_FORMATS[name].code, order))
    assert reader.layout.sample_format == name
    assert np.array_equal(block.values, values)


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("traces", [1, 2, 16])
@pytest.mark.parametrize("samples", [1, 4, 256, 1024, 1028, 40_000])
def test_su_in_either_order(read, samples, traces, order):
    values = whole_numbers(traces, samples)
    reader, block, _ = read(File(values, order=order, su=True))
    assert (reader.layout.format, reader.layout.endian) == ("su", ENDIAN[order])
    assert np.array_equal(block.values, values)


def test_su_whose_samples_look_like_a_binary_header(read):
    file = File(whole_numbers(6, 1000), su=True)
    first = bytearray(file.samples[0])
    first[2976:2988] = bytes.fromhex("0fa0 0000 0064 0000 0005 0000")
    file.samples[0] = first
    assert read(file)[0].layout.format == "su"


@pytest.mark.parametrize("samples", [40_000, 70_000])
def test_long_traces(read, samples):
    values = whole_numbers(3, samples)
    file = File(values, 3)
    if samples > 65535:
        file.rev2().binary(3269, "I", samples)
    assert np.array_equal(read(file)[1].values, values)


def test_unnormalised_ibm(read):
    file = File(VALUES, 1)
    file.samples[5] = np.array([ibm_word(v, 2) for v in VALUES[5].tolist()], ">u4").tobytes()
    assert np.array_equal(read(file)[1].values, VALUES)


@pytest.mark.parametrize(("code", "value"), [(1, 2.0**200), (1, 2.0**-200), (2, 2**24 + 1)])
def test_only_traces_that_need_double_precision_get_it(read, code, value):
    values = VALUES.copy()
    values[6, 3] = value
    block = read(File(values, code))[1]
    assert np.array_equal(block.values, values)
    assert (block[:6].values.dtype, block[6:].values.dtype) == (np.float32, np.float64)


def test_intervals_that_two_signed_bytes_cannot_hold(read):
    slow = File(VALUES).binary(3217, "H", 50_000).field(117, "H", 50_000)
    fine = File(VALUES).rev2().binary(3273, "d", 62.5).binary(3217, "H", 62).field(117, "H", 63)
    assert [read(file)[0].layout.interval for file in (slow, fine)] == [0.05, 62.5e-6]


def test_a_missing_interval_draws_a_warning_until_it_is_set(read):
    file = File(VALUES, su=True).field(117, "H", 0)
    assert "set templates.1.interval" in read(file, setting="templates.1")[0].warnings[0]
    reader = read(file, interval=0.001)[0]
    assert (reader.layout.interval, reader.warnings) == (0.001, [])


@pytest.mark.parametrize("scale", [1e-9, 1, 3e4])
@pytest.mark.parametrize(("true", "label"), [("ieee", "ibm"), ("ibm", "ieee"), ("ieee", "int32")])
def test_mislabelled_samples_draw_a_warning(read, true, label, scale):
    values = np.random.default_rng(1).laplace(0, scale, (9, 200))
    file = File(values, SAMPLE_FORMATS[true].code)
    assert not read(file)[0].warnings
    file.binary(3225, "H", SAMPLE_FORMATS[label].code)
    assert f"set input.sample_format to {true}" in read(file)[0].warnings[0]
    reader, block, _ = read(file, sample_format=true)
    assert np.allclose(block.values, values, rtol=1e-6, atol=0)
    assert not reader.warnings


def test_mislabelled_samples_are_seen_in_small_whole_numbers_and_after_dead_traces(tmp_path):
    values = np.random.default_rng(1).normal(0, 25, (900, 100)).round()
    values[:400] = 0
    with as_file(tmp_path, File(values).binary(3225, "H", 1)) as path, open_traces(path) as reader:
        assert "labelled IBM but look like IEEE" in reader.warnings[0]


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("samples", [100, 1024, 1028])
def test_su_whose_first_trace_is_blank(read, order, samples):
    values = whole_numbers(16, samples)
    values[0] = 0
    reader, block, _ = read(blank_header(File(values, order=order, su=True), 0))
    assert np.array_equal(block.values, values)
    assert reader.layout.interval == 0.002


def test_a_block_of_data_as_long_as_a_trace_is_not_taken_for_one(read):
    values = whole_numbers(9, 740)
    file = File(values).with_text(1, bytes(range(200)) * 16)
    assert np.array_equal(read(file)[1].values, values)


@pytest.mark.parametrize("order", "><")
def test_whole_numbers_alone_tell_the_byte_order(read, order):
    values = np.tile([3.0, 3 << 20], (4, 514))  # smoother in the wrong order, as denormals
    file = File(values, order=order, su=True).field(1, "16s", b"")
    assert np.array_equal(read(file)[1].values, values)


@pytest.mark.parametrize("encoding", ["ascii", "cp037"])
def test_the_textual_header_in_either_encoding(encoding):
    head = stanza("C 1 A@B\0C".ljust(80) + "C 2 <LINE>", encoding) + bytes(400)
    assert header_text(head) == "C 1 A@B C\nC 2 <LINE>"


def test_times_take_the_scalar_only_if_it_is_a_power_of_ten(block_of):
    file = File(VALUES[:4]).field(109, "h", 500).field(215, "h", [0, -10, 10, 4242])
    assert block_of(file).delays.tolist() == [0.5, 0.05, 5, 0.5]


def test_only_codes_of_other_things_than_seismic_data_are_not_live(block_of):
    file = File(VALUES).field(29, "h", [0, 1, 11, 14, 16448, 2, 3, 9, 21])
    assert block_of(file).live.tolist() == [True] * 5 + [False] * 4


@pytest.mark.parametrize("route", [as_file, as_pipe])
def test_seeking(tmp_path, route):
    values = whole_numbers(3000, 200)
    with route(tmp_path, File(values)) as path, open_traces(path) as reader:
        assert reader.traces == (3000 if route is as_file else None)
        reader.seek(2500)
        block = reader.read(3)[1:]
        assert (block.first, block.field("TRACL").tolist()) == (2501, [2502, 2503])
        assert np.array_equal(block.values, values[2501:2503])
        reader.seek(9999)
        assert (len(reader.read(5)), reader.position) == (0, 3000)


def test_a_long_stream_with_a_trailer(tmp_path):
    file = File(whole_numbers(4000, 740)).with_trailer(-1, stanza(END))
    with as_pipe(tmp_path, file) as path, open_traces(path) as reader:
        assert sum(len(reader.read(500)) for _ in range(9)) == 4000
        assert reader.trailer() == file.trailer


@pytest.mark.parametrize("name", ["línea 7", "a.su", os.fsdecode(b"\xff.sgy")])
def test_any_file_name(tmp_path, name):
    (tmp_path / name).write_bytes(bytes(File(VALUES)))
    with open_traces(str(tmp_path / name)) as reader:
        assert np.array_equal(reader.read(9).values, VALUES)


@pytest.mark.parametrize("file", [File(VALUES, 1), File(VALUES, 3, "<"), File(VALUES, su=True)])
def test_segyio_reads_ordinary_files(tmp_path, file):
    with as_file(tmp_path, file) as path, open_traces(path) as reader:
        samples = SegyioSamples.open(path, reader.layout, 9)
        assert np.array_equal(samples.read(0, reader.read(9).stored), VALUES)
        samples.close()
