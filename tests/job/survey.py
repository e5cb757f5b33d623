"""Small files and jobs for the tests. Every path is relative to the working folder."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from seisdemult.commands.run import run
from seisdemult.config.load import load_job
from seisdemult.execution.control import Stopped
from seisdemult.execution.local import LocalEngine
from seisdemult.outputs.targets import origin_file
from seisdemult.traces import new_file, open_traces

COMMAND = [sys.executable, "-m", "seisdemult"]
RUN = [*COMMAND, "run", "job.yaml"]
INPUTS = {"data.sgy", "template.sgy", "job.yaml"}
QUICK = {"method": "windowed", "windowed": {"norm": "l2", "window": 64, "traces": 5}}
DEFAULTS = {"method": "mlfbf", "windowed": {}}  # undoes QUICK


def arrays(traces, samples=96, seed=0):
    """Data that hold their template, shifted and scaled, and as much else."""
    template, rest = np.random.default_rng(seed).standard_normal((2, traces, samples), np.float32)
    return 0.8 * np.roll(template, 1, axis=1) + 0.3 * rest, template


def shot_fields(sizes):
    channels = np.concatenate([np.arange(size) for size in sizes])
    shots = np.repeat(101 + np.arange(len(sizes)), sizes)
    return {"fldr": shots, "tracf": channels + 1, "offset": 100 + 25 * channels}


def save(name, values, fields=None, interval=0.004, **form):
    Path(name).write_bytes(b"".join(new_file(values, interval, fields, **form)))


def values_of(name):
    with open_traces(str(name)) as reader:
        return reader.read(10**6).values


def write_config(**settings):
    output = {"primaries": "p.sgy", "multiples": "m.sgy"}
    config = {"input": "data.sgy", "templates": ["template.sgy"], "output": output}
    Path("job.yaml").write_text(json.dumps(config | QUICK | settings))


def stage(sizes=(20, 12, 30), samples=96, fields=None, **settings):
    """Write the data, the template and the config for shots of these sizes."""
    data, template = arrays(sum(sizes), samples)
    fields = shot_fields(sizes) | (fields or {})
    save("data.sgy", data, fields)
    save("template.sgy", template, fields)
    write_config(**settings)
    return data, template


def awkward_survey():
    """The sizes and fields of three records, each of two cables, two sensors and many delays."""
    traces = np.arange(3300)
    offsets = 100 + 25 * (traces // 2 % 275)
    fields = {"offset": offsets, "trid": 11 + traces % 2, "delrt": 4 * (traces // 2 % 7)}
    return {"sizes": [1100] * 3, "fields": fields}


def run_here(*overrides, overwrite=False, meter=lambda done, total: None):
    """Run the job in this process."""
    return run(load_job("job.yaml", overrides), "job.yaml", overwrite=overwrite, meter=meter)


def stop_after(traces, *overrides, **options):
    """Run the job until it has written this many traces, which takes whole spans."""

    def meter(done, _total):
        if done >= traces:
            raise Stopped(signal.SIGTERM)

    span_by_span = mock.patch.multiple(LocalEngine, task_seconds=0, progress=lambda *_: 0)
    with span_by_span, pytest.raises(Stopped):
        run_here(*overrides, meter=meter, **options)


def command(*arguments, **options):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, timeout=300, **options)


def names():
    """Those in the working folder, but for the records of origin beside finished outputs."""
    found = {path.name for path in Path().iterdir()}
    return found - {origin_file(Path(name)).name for name in found}


def take(*files):
    """The bytes of some files, which are then removed."""
    contents = [Path(name).read_bytes() for name in files]
    for name in files:
        Path(name).unlink()
        origin_file(Path(name)).unlink(missing_ok=True)
    return contents


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def rewrite(name, write):
    """Write a file again, and give it its old date, as `cp -p` would."""
    status = Path(name).stat()
    write()
    os.utime(name, ns=(status.st_atime_ns, status.st_mtime_ns))
