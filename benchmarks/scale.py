"""Measures what a trace costs the workers, the run and the scheduler of a real Dask cluster.

python -m benchmarks.scale

The scheduler and two workers are processes of their own, on loopback. Only processor time counts,
but leave the machine idle: the timers of the scheduler and the run tick for as long as it lasts.
"""

import argparse
import os
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import psutil

from benchmarks.processes import run_job, write_job
from benchmarks.tables import print_table
from seisdemult.commands.run import run
from seisdemult.config.load import load_job
from seisdemult.execution.cluster import CALM_TIMERS
from seisdemult.resources import tune_memory
from seisdemult.synth import model_gather
from tests.job.engines.loopback import running

WORKERS = 2
WARMING_GATHERS = 45  # enough tasks for every worker to load its kernels
SURVEY_TRACES, CLUSTER_CORES = 100_000_000, 3200


class Costs(NamedTuple):
    """Processor seconds: for each trace, unless it says otherwise."""

    workers: float
    run: float
    scheduler: float
    start: float  # of a whole run process on one gather
    idle: float  # for each second, of an idle scheduler with Dask's own timers


@contextmanager
def cluster(settings):
    """The scheduler's address, its process, and those of the workers."""
    variables = {
        "DASK_" + key.upper().replace(".", "__").replace("-", "_"): str(value)
        for key, value in settings.items()
    }
    with (
        tempfile.TemporaryDirectory() as logs,
        mock.patch.dict(os.environ, variables),
        running(Path(logs)) as dask,
    ):
        workers = [psutil.Process(dask.add_worker().pid) for _ in range(WORKERS)]
        yield dask.address, psutil.Process(dask.processes[0].pid), workers


def cluster_costs(folder, shots, gathers):
    """The run is in this process, after one that has loaded all it needs, and writes a report."""
    config = str(folder / "job.yaml")
    with cluster({}) as (_, scheduler, _):
        before, pause = used(scheduler), 5 if gathers > WARMING_GATHERS else 0.5
        time.sleep(pause)
        idle = (used(scheduler) - before) / pause
    with cluster(CALM_TIMERS) as (address, scheduler, workers):

        def seconds():
            return np.array([sum(map(used, workers)), time.process_time(), used(scheduler)])

        def costs(count):
            write_job(folder, shots, count, report=True)
            job, before = load_job(config, [f"cluster.scheduler={address}"]), seconds()
            totals = run(job, config, overwrite=True, meter=lambda *_: None)
            return (seconds() - before) / totals.traces

        costs(min(gathers, WARMING_GATHERS))
        write_job(folder, shots, 1, report=True)
        start = run_job(folder, f"--scheduler={address}").processor_seconds
        return Costs(*costs(gathers), start, idle)


def used(process):
    times = process.cpu_times()
    return times.user + times.system


def report_cluster(costs):
    def row(name, seconds, cores):
        ratio = costs.workers / max(seconds, 1e-9)
        survey = seconds * SURVEY_TRACES / cores
        return [name, f"{seconds * 1e6:.1f}", f"{ratio:.0f}", f"{survey:.0f}"]

    print_table(
        "A cluster",
        ["Part", "Microseconds a trace", "Workers' time over this", "Seconds for the survey"],
        [
            row(f"The workers, on {CLUSTER_CORES:,} cores", costs.workers, CLUSTER_CORES),
            row("The run process", costs.run, 1),
            row("The scheduler", costs.scheduler, 1),
        ],
    )
    print(f"The survey has {SURVEY_TRACES:,} traces.")
    print(f"Apart from that, starting the run process takes {costs.start:.2f} s of processor time.")
    print(f"With Dask's own timers, an idle scheduler takes {costs.idle:.1%} of a core.")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--gathers", type=int, default=1000, help="of 64 traces by 1,024 samples")
    gathers = parser.parse_args().gathers
    tune_memory()  # as the command does
    shots = [model_gather(seed, traces=64, samples=1024) for seed in range(1, 7)]
    with tempfile.TemporaryDirectory() as name:
        report_cluster(cluster_costs(Path(name), shots, gathers))


if __name__ == "__main__":
    main()
