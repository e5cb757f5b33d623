import io
import warnings

import numpy as np
import pytest

from seisdemult.errors import ConfigError, OutputError
from seisdemult.traces import Encoder, new_file
from seisdemult.traces.samples import decode, to_ibm
from tests.traces.forms import File, ibm_word, stanza, whole_numbers

with warnings.catch_warnings(action="ignore"):
    import obspy

VALUES = whole_numbers()
CHANGED = np.random.default_rng(2).normal(0, 50, VALUES.shape).astype(np.float32)


def written(block, values, format="segy", trailer=b"", **options):
    encoder = Encoder(block.layout, format, **options)
    records = encoder.encode(block, values)
    assert len(records) == len(block) * encoder.record_size
    return encoder.head + records + encoder.trailer(trailer)


def by_obspy(raw, format, order):
    stream = obspy.read(io.BytesIO(raw), format.upper(), byteorder=order)
    assert stream[0].stats.delta == 0.002
    return np.array([trace.data for trace in stream])


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("format", ["segy", "su"])
@pytest.mark.parametrize("source", [1, 2, 3, 5, "su"])
def test_obspy_reads_the_same_samples(block_of, source, format, order):
    file = File(VALUES, order=order, su=True) if source == "su" else File(VALUES, source, order)
    raw = written(block_of(file), CHANGED, format)
    rounding = 2**-21 if (source, format) == (1, "segy") else 0
    assert np.allclose(by_obspy(raw, format, order), CHANGED, rtol=rounding, atol=0)
    assert np.array_equal(block_of(raw).values, by_obspy(raw, format, order))


@pytest.mark.parametrize("code", [1, 3, 5, 6, 7])
def test_every_header_byte_is_kept(block_of, code):
    file = File(VALUES, code).with_extensions(1).with_text(1, stanza("a"))
    file.with_trailer(1, stanza("b")).binary(3221, "H", 0).binary(3401, "q", -5).field(233, "q", -9)
    raw = written(block_of(file), VALUES, trailer=file.trailer)
    if code in (3, 7):
        file.binary(3225, "H", 5).samples = File(VALUES).samples
    assert raw == bytes(file)


def test_su_gets_the_count_and_interval_and_loses_what_it_cannot_hold(block_of):
    file = File(VALUES).field(115, "I", 0).with_extensions(1).with_trailer(1, stanza("b"))
    assert written(block_of(file), VALUES, "su", file.trailer) == bytes(File(VALUES, su=True))


@pytest.mark.parametrize(
    ("code", "words"),
    [(1, [0x42010000, 0x40000000, 0x80000000, 0x7FFFFFFF]), (5, [0x7F800001, 0xFFC12345, 1, 0])],
)
def test_unchanged_samples_keep_their_bytes(block_of, code, words):
    file = File(np.ones((2, 4)), code)
    file.samples[1] = np.array(words, ">u4").tobytes()
    block = block_of(file)
    with np.errstate(invalid="ignore"):
        assert written(block, block.values - 0) == bytes(file)


def test_a_corrected_sample_format_is_labelled_rightly(block_of):
    block = block_of(File(VALUES).binary(3225, "H", 1), sample_format="ieee")
    assert written(block, block.values) == bytes(File(VALUES))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_ibm_floats_are_the_nearest(dtype):
    rng = np.random.default_rng(3)
    values = (rng.normal(size=2000) * 10 ** rng.uniform(-42, 37, 2000)).astype(dtype)
    assert to_ibm(values).tolist() == [ibm_word(value) for value in values.tolist()]


def test_ibm_floats_at_their_edges():
    words = to_ibm(np.array([[-118.625, 16 - 1e-9, -0.0, 1e-300, 16.0**-68]]))
    assert words.tolist() == [[0xC276A000, 0x42100000, 0, 0, 0x100]]
    assert decode(words.astype(">u4").view(np.uint8), "ibm", "big")[0, 4] == 16.0**-68


@pytest.mark.parametrize(("code", "value"), [(1, 1e76), (1, np.nan), (2, -1e39)])
def test_overflow_is_refused(block_of, code, value):
    values = VALUES.copy()
    values[4, 7] = value
    with pytest.raises(OutputError, match=r"p\.sgy: trace 5 reaches"):
        written(block_of(File(VALUES, code))[2:], values[2:], name="p.sgy")


def test_su_refuses_what_its_header_cannot_hold(block_of):
    block = block_of(File(VALUES), interval=62.5e-6)
    with pytest.raises(ConfigError, match=r"62\.5 us.*use SEG-Y"):
        Encoder(block.layout, "su")


def test_repeats_and_subsets_keep_a_declared_count_true(block_of):
    block = block_of(File(VALUES).rev2().binary(3513, "Q", 9))
    repeated = block_of(written(block, np.stack([VALUES, -VALUES], axis=1), repeat=2))
    assert repeated.layout.head[3512:3520] == (18).to_bytes(8)
    assert repeated.field("tracl")[:4].tolist() == [1, 1, 2, 2]
    assert np.array_equal(repeated.values[1::2], -VALUES)
    assert len(block_of(written(block[:3], VALUES[:3], subset=True))) == 3


def test_a_new_file(block_of):
    raw = b"".join(new_file(VALUES, 0.002, {"cdp": range(9)}, sample_format="ibm", text=["HELLO"]))
    assert np.array_equal(by_obspy(raw, "segy", ">"), VALUES)
    assert block_of(raw).field(21).tolist() == list(range(9))
    assert raw[:9].decode("cp037") == "C 1 HELLO"
    with pytest.raises(ValueError, match="2 bytes"):
        new_file(VALUES, 0.002, {"trid": 70_000})
