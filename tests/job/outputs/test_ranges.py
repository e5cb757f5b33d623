import os
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from seisdemult.outputs.ranges import PAGE, NotSharedError, Place, WrittenRange
from seisdemult.outputs.sinks import StagedFile

CONTENT = np.random.default_rng(0).bytes(9 * PAGE)


@pytest.fixture
def file():
    with closing(StagedFile("out", Path("out"), Path("out.partial"))) as staged:
        yield staged


def written(place, start, stop):
    with closing(WrittenRange(place, start)) as own:
        for offset in range(start, stop, 30_000):
            own.write(CONTENT[offset : min(offset + 30_000, stop)])
        return own.finish()


def test_no_page_has_two_writers_and_a_range_may_be_written_twice(file, monkeypatch):
    edges = [0, 100, 2 * PAGE, 2 * PAGE + 5, 5 * PAGE - 1, len(CONTENT)]
    events, pwrite = [], os.pwrite
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: events.append("sync"))
        patch.setattr(
            os, "pwrite", lambda *given: events.append((len(given[1]), given[2])) or pwrite(*given)
        )
        stretches = [written(Place.of(file), *edges[n : n + 2]) for n in range(5)[::-1]][::-1]
    assert events[-1] == "sync"
    assert events.count("sync") == 5
    writes = np.array([event for event in events if event != "sync"])
    assert not (writes % PAGE).any()
    assert all(len(one.head) < PAGE and len(one.tail) <= PAGE for one in stretches)
    for stretch in stretches:
        stretch.complete(file)
    assert written(Place.of(file), *edges[3:5]) == stretches[3]
    assert Path("out.partial").read_bytes() == CONTENT


def test_a_worker_writes_only_to_the_very_file(file):
    place = Place.of(file)
    Path("other").write_bytes(b"mine")
    for path in ("other", "missing"):
        with pytest.raises(NotSharedError, match=path):
            WrittenRange(place._replace(path=path), 0)
    assert Path("other").read_bytes() == b"mine"
    twin = Place("out", "other", Path("other").stat().st_ino)  # as on another disk, by chance
    with pytest.raises(NotSharedError, match="does not show here"):
        written(twin, 0, 2 * PAGE).complete(file)


def test_a_worker_of_a_killed_run_cannot_reach_the_next_run():
    file = StagedFile("out", Path("out"), Path("out.partial"))
    place = Place.of(file)
    with closing(WrittenRange(place, 0)) as survivor:
        file.close()
        with closing(StagedFile("out", file.final, file.working)) as later:
            later.start_afresh()
            survivor.write(CONTENT)
            assert not file.working.stat().st_size
            with pytest.raises(NotSharedError):
                WrittenRange(place, 0)
