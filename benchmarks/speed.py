"""Measures speed, scaling and memory, side by side in one run. Leave the machine idle meanwhile.

python -m benchmarks.speed
"""

import argparse
import contextlib
import itertools
import platform
import re
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from unittest import mock

from seisdemult.cores import hold_blas_to_one_thread, usable_cores

hold_blas_to_one_thread()

import distributed  # noqa: E402
import numpy as np  # noqa: E402

from benchmarks.processes import command, run_job, write_job  # noqa: E402
from benchmarks.tables import print_table  # noqa: E402
from seisdemult import separate  # noqa: E402
from seisdemult.compiled import kernel, splat, total  # noqa: E402
from seisdemult.config.load import load_job  # noqa: E402
from seisdemult.job import work  # noqa: E402
from seisdemult.job.commands.run import run  # noqa: E402
from seisdemult.memory import tune_memory  # noqa: E402
from seisdemult.separation import mlfbf  # noqa: E402
from seisdemult.separation.matching import alignment, rounds  # noqa: E402
from seisdemult.solver import Bounds, FilterModel, Frame, solve  # noqa: E402
from seisdemult.synth import model_gather  # noqa: E402
from tests.solver import published  # noqa: E402

TRACES, SAMPLES, PUBLISHED_ITERATIONS = 64, 1024, 10_000
STAGES = {
    "Alignment and selection": (alignment.Aligner, "__init__", "align"),
    "Shaping": (rounds.Shaping, "improve"),
    "Smooth filters": (rounds.Surface, "fit"),
    "Lateral prediction": (rounds.Rounds, "_prediction_error"),
    "Trace-by-trace detail": (rounds.Rounds, "_add_detail"),
    "Noise and automatic beta": (mlfbf, "judge_sparsity"),
    "M+LFBF": (mlfbf, "solve"),
}


def best_seconds(task, repeats=3):
    def once():
        began = time.perf_counter()
        task()
        return time.perf_counter() - began

    return min(once() for _ in range(repeats))


def end_to_end(shot, times):
    return replace(
        shot, data=np.tile(shot.data, times), templates=[np.tile(shot.templates[0], times)]
    )


def seconds_a_trace(shots, **settings):
    def task():
        for shot in shots:
            separate(shot.data, shot.templates[:1], workers=1, **settings)

    return best_seconds(task) / sum(len(shot.data) for shot in shots)


def ours_and_windowed(shots):
    windows = {"window": 256, "traces": 45}
    return seconds_a_trace(shots), seconds_a_trace(shots, method="windowed", windowed=windows)


def stage_seconds(shots):
    """For each trace, in each stage of `separate`."""
    spent = Counter()

    def timed(stage, function):
        def wrapper(*arguments, **keywords):
            began = time.perf_counter()
            result = function(*arguments, **keywords)
            spent[stage] += time.perf_counter() - began
            return result

        return wrapper

    with contextlib.ExitStack() as stack:
        for stage, (owner, *names) in STAGES.items():
            for name in names:
                stack.enter_context(
                    mock.patch.object(owner, name, timed(stage, getattr(owner, name)))
                )
        for shot in shots * 3:
            timed("whole", separate)(shot.data, shot.templates[:1])
    spent["Weights, normal equations and the rest"] = 2 * spent["whole"] - spent.total()
    return {stage: spent[stage] / (3 * TRACES * len(shots)) for stage in spent if stage != "whole"}


def seconds_in_files(folder, shot):
    """The processor time of the job in `folder`, with a result at hand for every gather."""
    job = load_job(str(folder / "job.yaml"), ["workers=1"])
    result = separate(shot.data, shot.templates[:1])

    def at_once(**_):  # a Mock would keep every gather that it is called with
        return result

    with mock.patch.object(work, "separate", at_once):
        began = time.process_time()
        run(job, str(folder / "job.yaml"), overwrite=True, meter=lambda *_: None)
        return time.process_time() - began


def seconds_on_dask(folder):
    """The processor time of the run and of the scheduler, which is in this process."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        began = time.process_time()
        cost = run_job(folder, f"--scheduler={cluster.scheduler_address}")
        return cost.processor_seconds, time.process_time() - began


@kernel
def _multiply_and_add(count):
    """Six chains fill the pipelines, and still fit in the 16 registers of AVX2."""
    a, b, c, d, e, f = splat(1.0), splat(2.0), splat(3.0), splat(4.0), splat(5.0), splat(6.0)
    for _ in range(count):
        a, b, c = a * 0.99 + 0.5, b * 0.99 + 0.5, c * 0.99 + 0.5
        d, e, f = d * 0.99 + 0.5, e * 0.99 + 0.5, f * 0.99 + 0.5
    return total(a + b + c + d + e + f)


def iteration_costs(shot, quick):
    """The seconds of one compiled iteration and of one in NumPy, and the peak flop/s of a core."""
    frame, count = Frame("undecimated", "sym4", 4, SAMPLES), 10 if quick else 200
    beta = np.abs(frame.analyse(shot.primaries)).sum(axis=2)
    model = FilterModel(shot.templates[:1], [range(-1, 2)], 32)

    def compiled(iterations):
        terms = Bounds(1e-5, 10.0, beta)
        return lambda: solve(shot.data, model, frame, terms, max_iterations=iterations, tolerance=0)

    each = (best_seconds(compiled(2 * count)) - best_seconds(compiled(count))) / count / TRACES
    exact = FilterModel(shot.templates[:1], [range(-5, 6)], 1)
    iterates = published.iterates(shot.data[0], exact, frame, 1e-5, 10.0, beta[0], "l12")
    in_numpy = best_seconds(lambda: list(itertools.islice(iterates, count))) / count
    return each, in_numpy, 6 * 16 * 2 * 1e7 / best_seconds(lambda: _multiply_and_add(10_000_000))


def report_methods(shots, whole, in_memory, quick):
    ours, windowed = np.mean(in_memory, axis=0)
    each, in_numpy, peak = iteration_costs(shots[0], quick)
    costs = {
        "Defaults, file to file, two workers": whole,
        "Defaults, arrays, one core": ours,
        "Windowed L1 in NumPy, arrays, one core": windowed,
        "Published algorithm in NumPy, 10,000 iterations": in_numpy * PUBLISHED_ITERATIONS,
    }
    print_table(
        "Methods",
        ["Method", "Traces/s", "Over windowed L1"],
        [[name, f"{1 / cost:.4g}", f"{windowed / cost:.2g}"] for name, cost in costs.items()],
    )
    # Two transforms of 4 levels and two 8-tap filters; four passes over 3 taps at two knots; and
    # some 8 operations for each coefficient in the projections and 24 for each sample elsewhere.
    flops = SAMPLES * (2 * 4 * 2 * 8 * 2 + 4 * 3 * 2 * 2 + 5 * 8 + 24)
    print(f"One iteration: {each * 1e6:.1f} us compiled, {in_numpy * 1e6:.0f} us in NumPy.")
    print(f"{flops / each / 1e9:.0f} Gflop/s, of a measured peak of {peak / 1e9:.0f}.")


def processor():
    with contextlib.suppress(OSError, TypeError):
        return re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]
    return platform.machine()


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="only shows that it runs")
    quick = parser.parse_args(arguments).quick
    tune_memory()  # as the command does
    few, seeds = (1, [1]) if quick else (100, range(1, 7))
    print(f"{processor()}, {usable_cores()} cores; gathers of {TRACES} traces by {SAMPLES} samples")
    shots = [model_gather(seed, traces=TRACES, samples=SAMPLES) for seed in seeds]

    with tempfile.TemporaryDirectory() as name:
        folder, runs = Path(name), {}

        def on(workers, **variables):
            return run_job(folder, f"--workers={workers}", **variables)

        runs["`--help`"] = command(folder, "--help")
        write_job(folder, shots, 1)
        if not quick:
            runs["1 gather, with the first compile"] = on(2, NUMBA_CACHE_DIR=str(folder / "cache"))
            on(2)
        runs["1 gather"] = on(2)
        write_job(folder, shots, few)
        runs[f"{few:,} gathers, two workers"] = on(2)
        write_job(folder, shots, 10 * few)
        runs[f"{10 * few:,} gathers, one worker"] = alone = on(1)
        in_memory = [ours_and_windowed(shots)]  # before and after, as a shared machine drifts
        runs[f"{10 * few:,} gathers, two workers"] = paired = on(2)
        in_memory.append(ours_and_windowed(shots))
        in_files = seconds_in_files(folder, shots[0])
        client, scheduler = seconds_on_dask(folder)
        write_job(folder, [end_to_end(one, 10) for one in shots], few)
        runs[f"{few:,} gathers of traces ten times as long, one worker"] = on(1)
    print_table(
        "Whole processes",
        ["Run", "Seconds", "Peak MB"],
        [[name, f"{cost.seconds:.2f}", f"{cost.megabytes:.0f}"] for name, cost in runs.items()],
    )
    print(f"Two workers are {alone.seconds / paired.seconds:.2f} times as fast as one.")

    traces = 10 * few * TRACES
    report_methods(shots, paired.seconds / traces, in_memory, quick)
    stages = stage_seconds(shots)
    stages["Reading, checking and writing"] = in_files / traces
    print_table(
        "Stages",
        ["Stage", "Microseconds a trace", "Share"],
        [
            [name, f"{cost * 1e6:.0f}", f"{cost / sum(stages.values()):.0%}"]
            for name, cost in stages.items()
        ],
    )
    print(
        f"On Dask, a trace costs the run {client / traces * 1e6:.0f} us of processor time, and "
        f"the scheduler {scheduler / traces * 1e6:.0f} us."
    )

    def seconds_at_length(times):
        longer = [end_to_end(one, times) for one in shots]
        return best_seconds(
            lambda: [separate(one.data, one.templates) for one in longer], 1 if quick else 3
        )

    ratio = seconds_at_length(10) / seconds_at_length(1)
    print(f"Traces ten times as long take {ratio:.1f} times as long.")


if __name__ == "__main__":
    main()
