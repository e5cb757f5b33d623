import math
import os
import subprocess
import sys

import pytest

from seisdemult.resources import cpu_quota, memory_quota, usable_cores


def process_in(folder, membership, mount, files):
    (folder / "cgroup").write_text(membership + "\n")
    (folder / "mountinfo").write_text(mount.format(folder / "tree") + "\n")
    for name, content in files.items():
        path = folder / "tree" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content + "\n")
    return folder


V2 = "30 23 0:26 / {} rw shared:4 - cgroup2 cgroup2 rw"
V1 = "33 32 0:30 /docker/ab {} rw - cgroup cgroup rw,cpu,cpuacct"


@pytest.mark.parametrize(
    ("membership", "mount", "files", "cores"),
    [
        ("0::/job/step", V2, {"job/cpu.max": "150000 100000", "job/step/cpu.max": "max 1"}, 1.5),
        ("0::/job", V2, {"job/cpu.max": "max 100000", "other/cpu.max": "1 1"}, math.inf),
        (
            "3:cpu,cpuacct:/docker/ab",
            V1,
            {"cpu.cfs_quota_us": "300", "cpu.cfs_period_us": "100"},
            3,
        ),
        ("3:cpu:/docker/ab", V1, {"cpu.cfs_quota_us": "-1", "cpu.cfs_period_us": "1"}, math.inf),
    ],
)
def test_quota(tmp_path, membership, mount, files, cores):
    assert cpu_quota(process_in(tmp_path, membership, mount, files)) == cores


@pytest.mark.parametrize(
    ("membership", "mount", "files"),
    [
        ("0::/job/step", V2, {"job/memory.max": "4096", "job/step/memory.max": "max"}),
        (
            "3:cpu:/docker/ab/other\n4:memory:/docker/ab/job",
            V1.replace("cpu,cpuacct", "memory"),
            {"job/memory.limit_in_bytes": "4096", "other/memory.limit_in_bytes": "1"},
        ),
    ],
)
def test_memory_quota(tmp_path, membership, mount, files):
    assert memory_quota(process_in(tmp_path, membership, mount, files)) == 4096


def test_ulimit():
    code = (
        "import resource as r, seisdemult.resources as c; r.setrlimit(r.RLIMIT_AS, (2**28, 2**28));"
        "print(c.usable_memory())"
    )
    assert run_python(code) == str(2**28)


def run_python(code):
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    return subprocess.check_output([sys.executable, "-c", code], env=settings, text=True).strip()


@pytest.mark.parametrize(
    "name", ["SLURM_CPUS_PER_TASK", "NSLOTS", "LSB_DJOB_NUMPROC", "PBS_NUM_PPN"]
)
@pytest.mark.parametrize(("value", "expected"), [("3", 3), ("64", 16), ("", 16), ("0", 16)])
def test_a_queue_s_grant(monkeypatch, name, value, expected):
    monkeypatch.setattr(os, "environ", {name: value})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr("seisdemult.resources.cpu_quota", lambda _: math.inf)
    assert usable_cores() == expected


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity here")
def test_affinity():
    code = (
        "import os, seisdemult.resources as c;"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
        "print(c.usable_cores())"
    )
    assert run_python(code) == "1"


@pytest.mark.parametrize("first", ["import numpy", "pass"])
def test_blas_gets_one_thread_whenever_it_loads(first):
    code = (
        f"{first}; import seisdemult.resources as c; c.hold_blas_to_one_thread();"
        "import numpy, threadpoolctl as t; print({p['num_threads'] for p in t.threadpool_info()})"
    )
    assert run_python(code) == "{1}"


def test_the_threads_that_pbs_names_are_not_taken_for_its_cores(monkeypatch):
    cores = usable_cores()
    monkeypatch.setenv("NCPUS", "1")
    assert usable_cores() == cores
