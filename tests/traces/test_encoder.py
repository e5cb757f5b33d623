import io
import warnings

import numpy as np
import pytest
import segyio

from seisdemult.errors import ConfigError, OutputError
from seisdemult.traces import Encoder, new_file
from seisdemult.traces.samples import decode, to_ibm
from tests.traces.forms import ENDIAN, File, ibm_word, stanza, whole_numbers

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


@pytest.mark.parametrize(("order", "endian"), [(">", "little"), ("<", "big")])
@pytest.mark.parametrize("code", [1, 3, 5])
def test_segyio_reads_the_same_headers_in_the_other_byte_order(
    block_of, tmp_path, order, endian, code
):
    file, rng = File(VALUES, code, order), np.random.default_rng(4)
    file.head[3200:3216], file.head[3226:3260] = rng.bytes(16), rng.bytes(34)
    for header in file.headers:
        header[:114], header[118:168], header[170:] = rng.bytes(114), rng.bytes(50), rng.bytes(70)
    file.field(29, "h", 1)
    (tmp_path / "in").write_bytes(bytes(file))
    (tmp_path / "out").write_bytes(written(block_of(file), VALUES, endian=endian))
    with (
        segyio.open(tmp_path / "in", ignore_geometry=True, endian=ENDIAN[order]) as before,
        segyio.open(tmp_path / "out", ignore_geometry=True, endian=endian) as after,
    ):
        assert list(map(dict, after.header)) == list(map(dict, before.header))
        kept = [key for key in before.bin if int(key) < 3261 and int(key) != 3225]
        assert after.bin[kept] == before.bin[kept]
        assert after.text[0] == before.text[0]
        assert np.array_equal(after.trace.raw[:], VALUES)


def test_a_swapped_file_is_the_one_that_was_made_in_that_order(block_of):
    def segy(order):
        file = File(VALUES, order=order).with_extensions(1).with_text(1, stanza("a"))
        file.binary(3513, "Q", 9).binary(3273, "d", 2000.0)
        return file.field(257, "q", 1 << 40).field(337, "d", 0.1).field(397, "H", 1)

    def su(order):
        return File(VALUES, order=order, su=True).field(181, "f", 0.5).field(201, "f", 2.5)

    for make, format in ((segy, "segy"), (su, "su")):
        assert written(block_of(make(">")), VALUES, format, endian="little") == bytes(make("<"))
        assert written(block_of(make("<")), VALUES, format, endian="big") == bytes(make(">"))


def test_little_endian_segy_becomes_revision_2_without_its_junk(block_of):
    file = File(VALUES).binary(3261, "40s", b"\7" * 40).binary(3503, "30s", b"\7" * 30)
    raw = written(block_of(file), VALUES, endian="little")
    assert raw == bytes(File(VALUES, order="<").rev2().binary(3503, "H", 1))


@pytest.mark.parametrize(
    ("order", "su", "format", "endian", "advice"),
    [
        ("<", True, "segy", None, ["big"]),
        (">", False, "su", None, ["little"]),
        ("<", True, "segy", "little", []),
        (">", True, "segy", None, []),
        (">", True, "su", None, []),
    ],
)
def test_a_conversion_that_other_tools_refuse_says_so(block_of, order, su, format, endian, advice):
    encoder = Encoder(block_of(File(VALUES, order=order, su=su)).layout, format, endian=endian)
    assert [text.partition("set output.endian to ")[2] for text in encoder.warnings] == advice


def test_sus_own_bytes_stay_out_of_segy_but_the_delay_keeps_its_scalar(block_of):
    file = File(VALUES, su=True).field(181, "60s", b"\7" * 60).field(109, "h", 500)
    assert not block_of(written(block_of(file), VALUES)).headers[:, 180:].any()
    assert block_of(written(block_of(file.field(215, "h", -10)), VALUES)).delays[0] == 0.05


@pytest.mark.parametrize(
    ("su", "options", "ntr"), [(True, {}, 9), (True, {"subset": True}, 0), (False, {}, 0)]
)
def test_su_never_gets_a_stale_count_of_traces(block_of, su, options, ntr):
    block = block_of(File(VALUES, su=su).field(205, "i", 9))
    assert set(block_of(written(block, VALUES, "su", **options)).field("ntr")) == {ntr}
