"""Builds SEG-Y and SU bytes without the package's own writer, and reads them back with it."""

import math
import os
import struct
import threading
from contextlib import contextmanager, suppress

import numpy as np

from seisdemult.traces import Block, open_traces

KINDS = {
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}
ENDIAN = {">": "big", "<": "little"}


def whole_numbers(traces=9, samples=100, signed=True):
    """Values that every sample format holds exactly."""
    return np.random.default_rng(0).integers(-120 * signed, 120, (traces, samples)).astype(float)


def ibm_word(value, spare_digits=0):
    if value == 0:
        return 0
    power = math.floor(math.log2(abs(value)) / 4) + 1 + spare_digits
    return (value < 0) << 31 | (power + 64) << 24 | round(abs(value) * 16.0 ** (6 - power))


def sample_bytes(trace, code, order):
    if code == 1:
        return np.array([ibm_word(float(value)) for value in trace], order + "u4").tobytes()
    if code in (7, 15):
        return b"".join(int(v).to_bytes(3, ENDIAN[order], signed=code == 7) for v in trace)
    return np.asarray(trace).astype(order + KINDS[code]).tobytes()


def stanza(text, encoding="cp037"):
    return text.ljust(3200).encode(encoding)


class File:
    """The parts of a file, any of which a test may alter."""

    def __init__(self, values, code=5, order=">", su=False):
        self.order, self.trailer = order, b""
        self.head = bytearray(b"" if su else stanza("C 1 CLIENT") + bytes(400))
        self.headers = [bytearray(240) for _ in values]
        self.samples = [sample_bytes(trace, code, order) for trace in values]
        count = len(values[0]) % 65536
        if not su:
            self.binary(3217, "H", 2000).binary(3221, "H", count).binary(3225, "H", code)
        numbers = range(1, len(values) + 1)
        self.field(1, "i", numbers).field(9, "i", 7).field(13, "i", numbers).field(29, "h", 1)
        self.field(115, "H", [len(trace) % 65536 for trace in values]).field(117, "H", 2000)

    def binary(self, byte, kind, value):
        struct.pack_into(self.order + kind, self.head, byte - 1, value)
        return self

    def field(self, byte, kind, values):
        for header, value in zip(
            self.headers, np.broadcast_to(values, len(self.headers)), strict=True
        ):
            struct.pack_into(self.order + kind, header, byte - 1, value)
        return self

    def rev2(self):
        return self.binary(3501, "B", 2).binary(3297, "I", 0x01020304)

    def with_text(self, count, *blocks):
        self.head += b"".join(blocks)
        return self.binary(3501, "B", self.head[3500] or 1).binary(3505, "h", count)

    def with_extensions(self, count, kind="I"):
        for header in self.headers:
            header += (bytes(232) + b"SEG00001") * count
        return self.rev2().binary(3507, kind, count)

    def with_trailer(self, count, trailer):
        self.trailer = trailer
        return self.rev2().binary(3529, "i", count)

    def __bytes__(self):
        records = (h + s for h, s in zip(self.headers, self.samples, strict=True))
        return b"".join([self.head, *records, self.trailer])


@contextmanager
def as_file(folder, content):
    (folder / "traces").write_bytes(bytes(content))
    yield str(folder / "traces")


@contextmanager
def as_pipe(_folder, content):
    reading, writing = os.pipe()

    def feed():
        with suppress(BrokenPipeError), os.fdopen(writing, "wb") as pipe:
            pipe.write(bytes(content))

    feeder = threading.Thread(target=feed)
    feeder.start()
    try:
        yield f"/dev/fd/{reading}"
    finally:
        os.close(reading)
        feeder.join()


def read_all(route, folder, content, **settings):
    """The closed reader, all the traces and the trailer."""
    with route(folder, content) as path, open_traces(path, **settings) as reader:
        blocks = [reader.read(4)]
        while len(blocks[-1]):
            blocks.append(reader.read(4))
        return reader, Block.join(blocks), reader.trailer()
