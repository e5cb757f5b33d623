"""The processes of the local engine, really started and really killed."""

import fcntl
import functools
import os
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest

from seisdemult.execution.child import Child, can_fork
from seisdemult.execution.local import LocalEngine


@pytest.fixture
def busy_engine():
    """An engine whose own thread is taken, so that the next task goes to a process."""
    begun, release = threading.Event(), threading.Event()
    with closing(LocalEngine(2)) as engine:
        engine.submit(lambda: (begun.set(), release.wait()))
        begun.wait()
        yield engine
        release.set()


def test_a_lone_task_starts_no_process():
    with closing(LocalEngine(4)) as engine:
        assert engine.submit(os.getpid).future.result() == os.getpid()


def test_an_error_in_a_process_is_raised_here(busy_engine):
    with pytest.raises(ValueError, match="In a worker process"):
        busy_engine.submit(functools.partial(int, "x")).future.result()


def test_a_process_tells_of_its_progress(busy_engine):
    code = (
        "from seisdemult.execution.control import task_listener as one; one.get()(3); one.get()(4)"
    )
    ticket = busy_engine.submit(functools.partial(exec, code))
    ticket.future.result()
    assert busy_engine.progress([ticket]) == 7


def test_a_killed_process_loses_nothing(busy_engine, caplog):
    child = busy_engine.submit(os.getpid).future.result()
    assert child != os.getpid()
    os.kill(child, 9)
    assert busy_engine.submit(os.getpid).future.result() == os.getpid()
    assert "ended with status -9" in caplog.text


def test_a_process_is_ended_with_its_engine():
    child = Child()
    pid = child.run(os.getpid)
    child.end()
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_a_busy_process_ends_when_its_parent_is_killed(start):
    code = (
        "import functools, os; from seisdemult.execution.child import Child;"
        "Child().run(functools.partial(exec, 'import os, time;"
        ' os.write(2, b"busy"); time.sleep(600)\'))'
    )
    parent = start([sys.executable, "-c", code], stdin=subprocess.DEVNULL)
    assert parent.stderr.read(4) == b"busy"
    parent.kill()
    assert parent.communicate(timeout=60)[1] == b""  # the child held that pipe too


FORKED = """
import fcntl, os, threading, time
from seisdemult.execution.local import LocalEngine

def work():
    os.write(2, b"copied")  # a new Python could not unpickle this function
    time.sleep(600)

lock = open("lock", "w")
fcntl.flock(lock, fcntl.LOCK_EX)
engine, begun = LocalEngine(3, tasks=2), threading.Event()
engine.submit(lambda: (begun.set(), time.sleep(600)))
begun.wait()
lock.close()
os.close(1)
engine.submit(work).future.result()
"""


def test_a_forked_process_holds_none_of_its_parents_files_and_ends_with_it(start):
    parent = start([sys.executable, "-c", FORKED], stdout=subprocess.PIPE)
    assert parent.stderr.read(6) == b"copied"
    assert parent.stdout.read() == b""
    with Path("lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    parent.kill()
    assert parent.communicate(timeout=60)[1] == b""


def test_a_process_with_other_threads_is_not_forked(busy_engine):
    assert not can_fork()
