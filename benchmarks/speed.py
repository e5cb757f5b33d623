"""Measures speed, scaling and memory, side by side in one run. Leave the machine idle meanwhile.

python -m benchmarks.speed
"""

import argparse
import contextlib
import functools
import itertools
import platform
import re
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from seisdemult.resources import hold_blas_to_one_thread, usable_cores

hold_blas_to_one_thread()

import numpy as np  # noqa: E402

from benchmarks.cases import together  # noqa: E402
from benchmarks.processes import command, run_job, write_job  # noqa: E402
from benchmarks.scale import cluster_costs, report_cluster  # noqa: E402
from benchmarks.stages import report_stages  # noqa: E402
from benchmarks.tables import print_table  # noqa: E402
from seisdemult.compiled import kernel, splat, total  # noqa: E402
from seisdemult.resources import tune_memory  # noqa: E402
from seisdemult.solver import Bounds, FilterModel, Frame, solve  # noqa: E402
from seisdemult.synth import model_gather  # noqa: E402
from tests.solver import published  # noqa: E402

TRACES, SAMPLES, PUBLISHED_ITERATIONS = 64, 1024, 10_000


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


def seconds_a_trace(shots, repeats=3, **settings):
    gathers = [(shot.data, shot.templates[0]) for shot in shots]
    traces = sum(len(shot.data) for shot in shots)
    return best_seconds(lambda: together(gathers, **settings), repeats) / traces


def ours_and_windowed(shots):
    windows = {"window": 256, "traces": 45}
    return seconds_a_trace(shots), seconds_a_trace(shots, method="windowed", windowed=windows)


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


def whole_processes(folder, shots, few, quick):
    """The costs of the command, by the description of each run. The last job has 10 `few`."""

    def on(workers, **variables):
        return run_job(folder, f"--workers={workers}", **variables)

    on = functools.cache(on) if quick else on  # every job is of the same kind
    runs = {"`--help`": command(folder, "--help")}
    write_job(folder, shots, 1)
    if not quick:
        runs["1 gather, with the first compile"] = on(2, NUMBA_CACHE_DIR=str(folder / "cache"))
    runs["1 gather"] = on(2)
    write_job(folder, [end_to_end(one, 10) for one in shots], max(few // 10, 1))
    runs[f"{max(few // 10, 1)} gathers of traces ten times as long, one worker"] = on(1)
    write_job(folder, shots, few)
    runs[f"{few:,} gathers, one worker"] = on(1)
    runs[f"{few:,} gathers, two workers"] = on(2)
    write_job(folder, shots, 10 * few)
    runs[f"{10 * few:,} gathers, two workers"] = on(2)
    return runs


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
    seconds_a_trace(shots[:1], repeats=1)  # fills the cache of kernels

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        in_memory = [ours_and_windowed(shots)]  # before and after, as a shared machine drifts
        runs = whole_processes(folder, shots, few, quick)
        in_memory.append(ours_and_windowed(shots))
        print_table(
            "Whole processes",
            ["Run", "Seconds", "Peak MB"],
            [[run, f"{cost.seconds:.2f}", f"{cost.megabytes:.0f}"] for run, cost in runs.items()],
        )
        *_, alone, _, longest = (cost.seconds - runs["1 gather"].seconds for cost in runs.values())
        if not quick:
            ratio = alone / (few - 1) / (longest / (10 * few - 1))
            print(f"After the first gather, two workers are {ratio:.2f} times as fast as one.")
        longest += runs["1 gather"].seconds
        report_methods(shots, longest / (10 * few * TRACES), in_memory, quick)

        write_job(folder, shots, few)
        report_stages(folder)
        longer = seconds_a_trace([end_to_end(one, 10) for one in shots[:2]], repeats=1)
        ratio = longer / seconds_a_trace(shots[:2])
        print(f"Traces ten times as long take {ratio:.1f} times as long.")
        report_cluster(cluster_costs(folder, shots, 10 * few))


if __name__ == "__main__":
    main()
