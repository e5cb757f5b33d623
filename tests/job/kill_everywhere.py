"""Kills a run just before each change that it makes to the folder, and then runs it again.

A program of its own, so that it can fork cheaply from a process that has no threads.
"""

import itertools
import os
import signal
import sys
from pathlib import Path

from tests.job.survey import INPUTS, names, run_here, take

OUTPUTS = ("p.sgy", "m.sgy")


def attempt(overwrite, fatal_step=None):
    """Whether a run in a child process reached its end."""
    if not (child := os.fork()):
        steps = itertools.count()

        def watch(event, arguments):
            writes = event == "open" and arguments[2] & os.O_CREAT
            removes = event == "os.remove" and os.path.lexists(arguments[0])
            changes = writes or removes or event in ("os.rename", "os.truncate")
            if changes and "__pycache__" not in str(arguments[0]) and next(steps) == fatal_step:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(watch)
        run_here(overwrite=overwrite)
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return status == 0


def main(overwrite):
    attempt(overwrite)
    *expected, _ = take(*OUTPUTS, "r.json")
    step = 0
    while True:
        for name in OUTPUTS if overwrite else ():
            Path(name).write_bytes(b"old")
        if attempt(overwrite, step):
            return step
        left = {name: Path(name).read_bytes() for name in OUTPUTS if Path(name).exists()}
        whole = [
            left[name] == new for name, new in zip(OUTPUTS, expected, strict=True) if name in left
        ]
        assert all(whole) or set(left.values()) == {b"old"}, step
        if names() != INPUTS | {*OUTPUTS, "r.json"}:
            assert attempt(overwrite)
        *found, report = take(*OUTPUTS, "r.json")
        assert (found, names()) == (expected, INPUTS), step
        assert report.count(b'"first_trace":') == 3
        step += 1


if __name__ == "__main__":
    run_here()  # loads all that a run imports on the way, once for all the children
    take(*OUTPUTS, "r.json")
    print(main(overwrite=False), main(overwrite=True))
