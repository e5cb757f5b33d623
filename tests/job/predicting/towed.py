"""A small towed line over a dipping seabed, and its headers."""

from functools import cache
from pathlib import Path

import numpy as np

from seisdemult.traces import new_file, open_traces
from tests.prediction.wedge import INTERVAL, RECEIVER_DEPTH, SOURCE_DEPTH, snr, wedge

SHOTS = np.delete(np.arange(22), 9)
SOURCES, OFFSETS = 30.0 * SHOTS[:, None], -15.0 * np.arange(23, 3, -1)
SHOT, CHANNEL = np.indices((len(SHOTS), len(OFFSETS)))
INNER = slice(12, 17)
QUICK = ["--spreading", "line", "--workers", "1"]


@cache
def earth():
    return wedge(SOURCES, OFFSETS, 110, dip=4, samples=128, delay=0.04)


def fields(across=0, source_across=0, along=SOURCES, unit=1.0):
    """A line that heads 36.87 degrees east of north, in centimetres."""
    places = [along + 1j * source_across, along + OFFSETS + 1j * across]
    source, receiver = (100 * (431e3 + 6712e3j + one * (0.6 + 0.8j) / unit) for one in places)
    found = {"fldr": 500 + SHOTS[:, None], "tracf": CHANNEL + 1, "offset": -OFFSETS / unit}
    found |= {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}
    found |= {"sdepth": 10 * SOURCE_DEPTH / unit, "gelev": -10 * RECEIVER_DEPTH / unit}
    return found | {"scalco": -100, "scalel": -10, "delrt": 40}


def without(*names):
    return {name: value for name, value in fields().items() if name not in names}


def save(headers, data=None, shots=slice(None), feet=False, interval=INTERVAL, **form):
    data = (whole := earth().data if data is None else data)[shots]
    headers = {
        k: np.rint(np.broadcast_to(v, whole.shape[:2]))[shots].ravel() for k, v in headers.items()
    }
    head, records = new_file(data.reshape(-1, data.shape[-1]), interval, headers, **form)
    head = head[:3255] + b"\2" + head[3256:] if feet else head
    Path("data.sgy").write_bytes(head + records)


def read(name):
    with open_traces(name) as reader:
        return reader.read(10**6)


def score(found):
    return snr(earth().multiples[INNER], found[INNER])
