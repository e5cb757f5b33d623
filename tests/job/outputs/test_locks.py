"""Locks, also by the rule of a Windows share."""

import errno
import fcntl
import os
from pathlib import Path

import pytest

from seisdemult.errors import OutputError
from tests.job.survey import INPUTS, names, run_here, stage, stop_after, take


def test_outputs_work_where_a_lock_forbids_other_descriptors(monkeypatch):
    stage([400] * 6, workers=1, output={"primaries": "p.sgy", "report": "r.json"})
    run_here()
    expected, _ = take("p.sgy", "r.json")
    holders, locked, flock, close = {}, [], fcntl.flock, os.close

    def locking(file, operation):
        flock(file, operation)
        descriptor = file if isinstance(file, int) else file.fileno()
        holders.pop(descriptor, None)
        if operation & fcntl.LOCK_EX:
            holders[descriptor] = os.fstat(descriptor).st_ino
            locked.append(descriptor)

    def mandatory(call):
        def checked(descriptor, *arguments):
            inode = os.fstat(descriptor).st_ino
            if any(held == inode and other != descriptor for other, held in holders.copy().items()):
                raise PermissionError(errno.EACCES, "Permission denied")
            return call(descriptor, *arguments)

        return checked

    monkeypatch.setattr(fcntl, "flock", locking)
    monkeypatch.setattr(os, "close", lambda one: (holders.pop(one, None), close(one)))
    for name in ("write", "pwrite", "pread", "ftruncate"):
        monkeypatch.setattr(os, name, mandatory(getattr(os, name)))
    stop_after(1)
    run_here()
    assert locked
    assert (take("p.sgy", "r.json")[0], names()) == (expected, INPUTS)


@pytest.mark.parametrize("held", ["m.sgy.partial.lock", "m.sgy.partial"], ids=["now", "0.2.0"])
def test_a_run_that_holds_the_lock_is_left_alone(held):
    stage()
    with Path(held).open("wb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        with pytest.raises(OutputError, match=r"another run is writing m\.sgy"):
            run_here(overwrite=True)
    assert names() == INPUTS | {held}
