"""Measures the command as a whole process, with its children."""

import contextlib
import itertools
import os
import subprocess
import sys
import threading
import time
from typing import NamedTuple

import numpy as np
import psutil

from seisdemult.traces import new_file


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float


def write_job(folder, shots, gathers, report=False):
    with (folder / "data.sgy").open("wb") as data, (folder / "srme.sgy").open("wb") as srme:
        for number, shot in zip(range(gathers), itertools.cycle(shots)):
            fields = {"fldr": number + 1, "offset": np.rint(shot.offsets)}
            for file, values in ((data, shot.data), (srme, shot.templates[0])):
                head, records = new_file(values, shot.interval, fields)
                file.write(records if number else head + records)
    outputs = "{primaries: p.sgy, multiples: m.sgy" + ", report: report.json" * report + "}"
    (folder / "job.yaml").write_text(f"input: data.sgy\ntemplates: [srme.sgy]\noutput: {outputs}\n")


def run_job(folder, *options, **variables):
    return command(folder, "run", "job.yaml", "--quiet", "--overwrite", *options, **variables)


def command(folder, *arguments, **variables):
    """Memory is the largest sum of the resident sets, so shared libraries count in each process."""
    began, ended, sizes = time.perf_counter(), threading.Event(), [0]
    process = psutil.Popen(
        [sys.executable, "-m", "seisdemult", *arguments],
        cwd=folder,
        env=os.environ | variables,
        stdout=subprocess.DEVNULL,
    )

    def watch():
        while not ended.wait(0.05):
            with contextlib.suppress(psutil.Error):
                sizes.append(sum(one.memory_info().rss for one in (process, *process.children())))

    threading.Thread(target=watch, daemon=True).start()
    _, status, usage = os.wait4(process.pid, 0)
    ended.set()
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"seisdemult {' '.join(arguments)} failed")
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, max(sizes) / 1e6)
