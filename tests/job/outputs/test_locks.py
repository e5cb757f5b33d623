"""Locks, also by the rule of a Windows share."""

import errno
import fcntl
import os
from contextlib import closing
from pathlib import Path

import pytest

from seisdemult.errors import OutputError
from seisdemult.outputs.sinks import TemporarySink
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


def test_a_stale_lock_is_opened_again_and_never_done_without(monkeypatch, caplog):
    stage()
    flock, faults = fcntl.flock, [OSError(errno.ESTALE, "Stale file handle")] * 2

    def stale_at_first(*arguments):
        if faults:
            raise faults.pop()
        flock(*arguments)

    with Path("p.sgy.partial.lock").open("wb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        monkeypatch.setattr(fcntl, "flock", stale_at_first)
        with pytest.raises(OutputError, match="another run is writing"):
            run_here()
    faults += [OSError(errno.ESTALE, "Stale file handle")] * 1000
    with pytest.raises(OutputError, match="removed or stale"):
        run_here()
    assert "cannot lock" not in caplog.text


@pytest.fixture
def _smb(monkeypatch):
    """It has no files without names, and refuses a name that was unlinked while it is open."""
    real_open = os.open

    def opening(path, flags, *arguments, **options):
        if flags & os.O_TMPFILE == os.O_TMPFILE:
            raise OSError(errno.EOPNOTSUPP, "Operation not supported")
        links = {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}
        if f"{os.path.realpath(path).removesuffix(' (deleted)')} (deleted)" in links:
            raise PermissionError(errno.EACCES, "Delete pending")
        return real_open(path, flags, *arguments, **options)

    monkeypatch.setattr(os, "open", opening)


@pytest.mark.usefixtures("_smb")
def test_on_smb_a_run_starts_afresh_over_the_files_of_another():
    stage()
    Path("p.sgy.partial").write_text("left")
    run_here()
    assert names() == INPUTS | {"p.sgy", "m.sgy"}


@pytest.mark.usefixtures("_smb")
def test_on_smb_a_temporary_file_can_be_opened_again_and_is_then_removed():
    with closing(TemporarySink(Path())) as sink:
        sink.write(b"template")
        with open(sink.path, "rb", opener=os.open) as file:
            assert file.read() == b"template"
    assert not names()
