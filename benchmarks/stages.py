"""Where a run's time goes, from file to file on one core, by sampling its stack."""

import signal
import time
from collections import Counter
from contextlib import contextmanager, nullcontext

from benchmarks.tables import print_table
from seisdemult.commands.run import Workers, run
from seisdemult.config.load import load_job

INTERVAL = 0.001  # seconds between samples
LEAST_SHARE = 0.015  # smaller stages are summed in one row
HELPERS = ("seisdemult.compiled", "seisdemult.separation.numerics")  # count as the caller
PACKAGES = {
    "seisdemult.job": "Reading, cutting, totals and writing",
    "seisdemult.traces": "Reading, cutting, totals and writing",
    "seisdemult.solver": "M+LFBF",
}


class InThisThread:
    """An engine that runs each task when its result is wanted, so that signals can sample it."""

    name, is_local, task_seconds = "this thread", True, 2.0

    def threads(self):
        return 1

    def submit(self, task):
        return task

    def collect(self, ticket, _timeout):
        return ticket()

    def drop(self, _ticket):
        """A task that is not collected never starts."""


def stage_of(frame):
    """The innermost module of the product that is not a helper, or its package."""
    while frame:
        module = frame.f_globals.get("__name__", "")
        if module.startswith("seisdemult.") and not module.startswith(HELPERS):
            own = f"`{module.removeprefix('seisdemult.separation.').replace('.', '/')}.py`"
            return PACKAGES.get(".".join(module.split(".")[:2]), own)
        frame = frame.f_back
    return None


@contextmanager
def sampling():
    """Gives the processor seconds of each stage.

    A signal waits for a compiled kernel to return, so each sample counts the time since the last.
    """
    spent, last = Counter(), time.process_time()

    def sample(_number, frame):
        nonlocal last
        before, last = last, time.process_time()
        spent[stage_of(frame)] += last - before

    earlier = signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, INTERVAL, INTERVAL)
    try:
        yield spent
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)


def report_stages(folder):
    """For the job in `folder`, whose kernels have been loaded."""
    config, workers = str(folder / "job.yaml"), Workers(lambda _: nullcontext(InThisThread()))
    job = load_job(config)
    with sampling() as spent:
        totals = run(job, config, overwrite=True, meter=lambda *_: None, workers=workers)
    whole = spent.total()
    stages = {key: own for key, own in spent.most_common() if key and own >= LEAST_SHARE * whole}
    stages["Smaller stages"] = whole - sum(stages.values())
    print_table(
        "Stages",
        ["Stage", "Microseconds a trace", "Share"],
        [
            [stage, f"{seconds / totals.traces * 1e6:.0f}", f"{seconds / whole:.0%}"]
            for stage, seconds in (stages | {"All": whole}).items()
        ],
    )
