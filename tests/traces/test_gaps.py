"""Files with more in them than evenly spaced traces."""

import subprocess

import numpy as np
import pytest

from seisdemult.errors import DataError
from seisdemult.traces import Encoder, extent, gaps, open_traces, records
from seisdemult.traces.source import ByteSource
from tests.traces.forms import File, as_file, stanza, whole_numbers

VALUES = whole_numbers()
END = stanza("((SEG: EndText))")
TAILS = {
    "a few zeros": bytes(3),
    "zeros to a block": bytes(368),
    "zeros over several records": bytes(32768),
    "Ctrl-Z": b"\x1a",
    "line end": b"\r\n",
    "ones over whole records": b"\xff" * 1280,
    "EBCDIC blanks": b"\x40" * 700,
    "a word": b"EOF\n" + bytes(99),
    "an undeclared stanza": END,
}


def rewritten(block, trailer=b""):
    encoder = Encoder(block.layout, "segy")
    return encoder.head + encoder.encode(block, block.values) + encoder.trailer(trailer)


@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize(("traces", "su"), [(1, False), (3, True), (300, False)])
def test_padding_is_left_out_with_a_warning(read, tail, traces, su):
    values = whole_numbers(traces)
    reader, block, trailer = read(bytes(File(values, su=su)) + TAILS[tail])
    assert np.array_equal(block.values, values)
    assert trailer == b""
    (warning,) = reader.warnings
    assert f"the {len(TAILS[tail]):,} bytes after trace {traces} are taken for padding" in warning


def test_padding_after_a_trailer(read):
    file = File(VALUES).with_trailer(1, END)
    reader, block, trailer = read(bytes(file) + bytes(77))
    assert (len(block), trailer) == (9, END)
    assert "77 bytes" in reader.warnings[0]


@pytest.mark.parametrize("trailer", [b"", END])
@pytest.mark.parametrize("samples_too", [False, True])
def test_blank_last_traces_are_not_padding(read, trailer, samples_too):
    file = File(VALUES * (np.arange(9) < 7 if samples_too else np.ones(9))[:, None] + 0)
    file.headers[7][:] = file.headers[8][:] = bytes(240)
    reader, block, found = read(file.with_trailer(bool(trailer), trailer))
    assert (len(block), found, reader.warnings) == (9, trailer, [])


def untitled(file):
    file.head[:3200] = bytes(3200)
    return file


PARTS = {
    "plain": lambda f: f,
    "no text": untitled,
    "extended text": lambda f: f.with_text(-1, stanza("a"), END),
    "trailer": lambda f: f.with_trailer(-1, END),
    "counted trailer": lambda f: f.with_trailer(1, bytes(range(200)) * 16),
    "no trace count": lambda f: f.field(115, "H", 0),
    "no trace count, padded": lambda f: bytes(f.field(115, "H", 0)) + bytes(200),
    "padded": lambda f: bytes(f) + bytes(1001),
    "marked": lambda f: bytes(untitled(f)) + b"\x1a",
}


@pytest.mark.parametrize("form", PARTS)
@pytest.mark.parametrize(
    ("sizes", "samples"),
    # A head is as long as six records of 90 samples, and eight heads as 45 records of 100.
    [((300, 40), 100), ((1, 1, 2), 101), ((50, 7, 50), 90), ((20,) * 9, 100)],
)
def test_joined_files_are_read_as_one(read, form, sizes, samples):
    values = whole_numbers(sum(sizes), samples)
    parts = [PARTS[form](File(part)) for part in np.split(values, np.cumsum(sizes)[:-1])]
    reader, block, _ = read(b"".join(map(bytes, parts)))
    assert np.array_equal(block.values, values)
    assert reader.traces in (None, len(values))
    assert any("joined end to end" in text for text in reader.warnings)
    assert reader.range_obstacle


@pytest.mark.parametrize("tail", [tail for tail in TAILS if "whole records" not in tail])
@pytest.mark.parametrize("order", "<>")
def test_padded_su_files_are_joined_too(read, tail, order):
    values = whole_numbers(343)
    parts = [File(part, order=order, su=True) for part in np.split(values, [3, 303])]
    reader, block, _ = read(b"".join(bytes(part) + TAILS[tail] for part in parts))
    assert np.array_equal(block.values, values)
    assert "SU files joined end to end" in reader.warnings[0]


def test_su_padding_of_whole_records_that_no_probe_meets_is_refused(tmp_path):
    parts = [bytes(File(whole_numbers(traces), su=True)) for traces in (3, 340)]
    with (
        as_file(tmp_path, TAILS["ones over whole records"].join(parts)) as path,
        pytest.raises(DataError, match=r"after trace 3,.*pipe"),
    ):
        open_traces(path)


def test_an_su_file_of_another_length_is_not_joined(read):
    parts = [File(whole_numbers(9, samples), su=True) for samples in (100, 120)]
    with pytest.raises(DataError, match="truncated"):
        read(bytes(parts[0]) + bytes(256) + bytes(parts[1]))


def test_joined_files_lose_a_count_that_was_the_first_ones(read):
    part = bytes(File(VALUES).rev2().binary(3513, "Q", 9))
    assert rewritten(read(part + part)[1])[3512:3520] == bytes(8)
    part = bytes(File(whole_numbers(300)).rev2().binary(3513, "Q", 300))
    reader, block, _ = read(part + part)
    cleared = rewritten(block)[3512:3520] == bytes(8)
    assert cleared == reader.seekable != ("too low" in reader.warnings[0])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (File(whole_numbers(9, 120)), "byte 9,361, with sample count 120, not 100"),
        (File(VALUES, 1), "sample format code 1, not 5"),
        (File(VALUES, order="<"), "the other byte order"),
        (File(VALUES).binary(3217, "H", 4000), "interval 4000, not 2000"),
        (bytes(File(VALUES))[:-9], "truncated in trace 18,"),
    ],
    ids=range(5),
)
def test_joined_files_must_be_alike_and_whole(read, second, message):
    with pytest.raises(DataError, match=message):
        read(bytes(File(VALUES)) + bytes(second))


def test_a_joined_file_seeks_both_ways(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "_LANDMARK_BYTES", 9000)
    values = whole_numbers(200)
    content = b"".join(bytes(File(part)) for part in np.split(values, [30, 31, 150]))
    with as_file(tmp_path, content) as path, open_traces(path) as reader:
        for trace in (149, 30, 199, 0, 31, 500, 160):
            reader.seek(trace)
            assert np.array_equal(reader.read(3).values, values[trace : trace + 3])


def test_a_join_that_no_probe_can_see_is_refused_in_a_large_file(tmp_path, monkeypatch):
    monkeypatch.setattr(extent, "_MOST_SEARCHED", 0)
    part = bytes(File(whole_numbers(1500, 90)))
    content = part + part + part[3600:] * 9
    with (
        as_file(tmp_path, content) as path,
        open_traces(path) as reader,
        pytest.raises(DataError, match=r"after trace 1500.*pipe"),
    ):
        reader.read(2000)


@pytest.mark.parametrize("tail", [b"", bytes(5000)])
def test_a_plain_or_padded_file_is_opened_without_reading_it_through(tmp_path, monkeypatch, tail):
    counts, read = [], ByteSource.read

    def counted(*given):
        counts.append(len(raw := read(*given)))
        return raw

    monkeypatch.setattr(ByteSource, "read", counted)
    content = bytes(File(whole_numbers(1000, 2000))) + tail
    with as_file(tmp_path, content) as path, open_traces(path) as reader:
        assert (reader.traces, reader.range_obstacle) == (1000, None)
    assert sum(counts) < len(content) / 10


def with_own_extensions(counts, most, stated=True):
    file = File(whole_numbers(len(counts))).rev2().binary(3507, "I", most)
    for header, count in zip(file.headers, counts, strict=True):
        first = bytes(156) + (count * stated).to_bytes(2) + bytes(74) + b"SEG00001"
        header += first + (b"\7" * 232 + b"VENDOR01") * (count - 1) if count else b""
    return file


@pytest.mark.parametrize(
    ("counts", "most", "stated"),
    [
        ([1] * 9, 3, True),
        ([2] * 9, 300, True),
        ([1] * 9, 2, False),
        ([0] * 9, 2, False),
        ([3, 1, 1, 2, 1, 3, 3, 1, 2], 3, True),
        ([1] * 400 + [2] + [1] * 50, 2, True),
        ([2] * 400 + [1] * 11, 2, True),
    ],
)
def test_fewer_extensions_than_the_most_are_read_and_kept(read, counts, most, stated):
    file = with_own_extensions(counts, most, stated)
    reader, block, _ = read(file)
    assert np.array_equal(block.values, whole_numbers(len(counts)))
    assert rewritten(block) == bytes(file)
    assert f"allows {most} trace header extensions" in reader.warnings[0]
    assert bool(reader.range_obstacle) == (len(set(counts)) > 1 or not reader.seekable)


def with_empty_extensions(count, samples):
    file = File(whole_numbers(9, samples))
    for header in file.headers:
        header += bytes(240 * count)
    return file.rev2().binary(3507, "I", count)


def test_empty_extensions_are_not_taken_for_blank_traces(read):
    block = read(with_empty_extensions(3, 120))[1]  # a record is two of those without any
    assert np.array_equal(block.values, whole_numbers(9, 120))


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: with_empty_extensions(300, 700), "255"),
        (lambda: File(VALUES).with_extensions(256), "255"),
        (lambda: with_own_extensions([1] * 8 + [3], 2), "2"),
        (lambda: File(VALUES).with_text(10_001, bytes(range(200)) * 16 * 10_001), "10,000"),
        (lambda: File(VALUES).with_text(-1, stanza("a") * 10_001, END), "10,000"),
        (lambda: File(VALUES).with_text(-1, bytes(range(200)) * 16 * 1001, END), "1,000"),
        (lambda: File(VALUES).with_trailer(-1, END * 1001), "1,000"),
        (lambda: File(VALUES).with_trailer(10_001, b"\1" * 3200 * 10_001), "10,000"),
        (lambda: File(np.ones((2, 1_000_001)), 8).rev2().binary(3269, "I", 1_000_001), "1,000,000"),
    ],
)
def test_a_file_over_a_limit_is_told_the_limit(read, make, limit):
    with pytest.raises(DataError, match=f"the limit is {limit}\\. "):
        read(make())


def test_too_much_padding_is_told_the_limit(read, monkeypatch):
    monkeypatch.setattr(gaps, "MAX_PADDING", 5000)
    with pytest.raises(DataError, match=r"limit is 5,000.*head -c 9360"):
        read(bytes(File(VALUES)) + b"\xff" * 9999)


@pytest.mark.parametrize("first_swapped", [0, 3200])
def test_the_advice_for_swapped_pairs_restores_the_file(read, tmp_path, first_swapped):
    right = bytes(File(VALUES).rev2())
    pairs = np.frombuffer(right[first_swapped:], np.uint16).byteswap()
    (tmp_path / "FILE").write_bytes(right[:first_swapped] + pairs.tobytes())
    with pytest.raises(DataError, match="swapped in pairs") as refusal:
        read((tmp_path / "FILE").read_bytes())
    advice = str(refusal.value).split("`")[1]
    subprocess.run(["sh", "-c", advice], cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "NEW").read_bytes() == right
