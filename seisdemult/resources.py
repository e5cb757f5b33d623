"""The cores and the memory that this process may use, and keeping libraries from wasting them."""

import contextlib
import ctypes
import functools
import gc
import math
import os
import resource
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

from seisdemult.errors import ConfigError

# Those of SLURM, SGE, LSF and Torque. PBS Professional has none: its NCPUS is `ompthreads`.
_GRANTS = "SLURM_CPUS_PER_TASK", "NSLOTS", "LSB_DJOB_NUMPROC", "PBS_NUM_PPN"

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # glibc's names
_KEPT, _LARGEST_FROM_HEAP, _LARGEST_BETWEEN_THREADS = 64 << 20, 16 << 20, 2 << 20
_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000


def usable_cores() -> int:
    """The cores that CPU affinity allows, or fewer if a quota or a batch queue says so."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min(allowed or 1, cpu_quota(Path("/proc/self")), _cores_granted())))


def thread_count(workers: int | None) -> int:
    """The threads that a public function's `workers` asks for."""
    if workers is not None and workers < 1:
        raise ConfigError(f"workers is {workers}; expected 1 or more, or None for one on each core")
    return workers or usable_cores()


def _cores_granted() -> float:
    """A queue may grant a job a few cores, and yet leave it free to run on all of them."""
    values = (os.environ.get(name, "").strip() for name in _GRANTS)
    counts = [int(value) for value in values if value.isdecimal()]
    return min((count for count in counts if count > 0), default=math.inf)


@cache
def usable_memory() -> float:
    """The bytes that the machine has, or fewer if a control group or `ulimit -v` says so."""
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    ulimit, _ = resource.getrlimit(resource.RLIMIT_AS)
    address_space = math.inf if ulimit == resource.RLIM_INFINITY else ulimit
    return min(installed, address_space, memory_quota(Path("/proc/self")))


@cache
def hold_blas_to_one_thread() -> None:
    """Keep BLAS to one thread.

    Our own workers fill the cores, and its sums would round differently with each count of threads.
    """
    for library in ("OMP", "OPENBLAS", "MKL", "BLIS"):  # for those that are yet to load
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    if "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


def cpu_quota(process: Path) -> float:
    """The tightest quota, in cores, of the control groups above a process's /proc folder."""
    return min(map(_quota, _control_groups(process, "cpu")), default=math.inf)


def memory_quota(process: Path) -> float:
    """The tightest limit on memory, in bytes, of the control groups above a /proc folder."""
    return min(map(_memory_limit, _control_groups(process, "memory")), default=math.inf)


def _control_groups(process: Path, controller: str) -> Iterator[Path]:
    try:
        memberships = os.fsdecode((process / "cgroup").read_bytes()).splitlines()
        mounts = os.fsdecode((process / "mountinfo").read_bytes()).splitlines()
    except OSError:  # not Linux
        return
    groups = {}
    for line in memberships:
        _, controllers, group = line.split(":", 2)
        groups.update(dict.fromkeys(controllers.split(","), PurePosixPath(group)))
    for line in mounts:
        fields = line.split(" ")
        root, mount_point, kind, options = fields[3], fields[4], fields[-3], fields[-1]
        if kind == "cgroup2" or (kind == "cgroup" and controller in options.split(",")):
            member = groups.get(controller if kind == "cgroup" else "", PurePosixPath(root))
            # A container's mount shows only its own part of the tree.
            below = member.relative_to(root) if member.is_relative_to(root) else PurePosixPath()
            yield from (Path(mount_point, level) for level in (below, *below.parents))


def _quota(group: Path) -> float:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
        try:
            quota, period = " ".join((group / name).read_text() for name in names).split()
        except OSError:
            continue
        return math.inf if quota in ("max", "-1") else int(quota) / int(period)
    return math.inf


def _memory_limit(group: Path) -> float:
    for name in ("memory.max", "memory.limit_in_bytes"):  # versions 2 and 1
        try:
            limit = (group / name).read_text().strip()
        except OSError:
            continue
        return math.inf if limit == "max" else int(limit)
    return math.inf


@functools.cache
def tune_memory() -> None:
    """Keep freed arrays for the next gather, and look for cycles less often.

    glibc would give each back to the system, and faulting them in again takes a sixth of the time.
    """
    _keep_freed_arrays(_LARGEST_FROM_HEAP)
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)


@contextlib.contextmanager
def returning_large_arrays() -> Iterator[None]:
    """For a prediction: whole shots that pass between threads would fragment the heap."""
    _keep_freed_arrays(_LARGEST_BETWEEN_THREADS)
    try:
        yield
    finally:
        _keep_freed_arrays(_LARGEST_FROM_HEAP)


def _keep_freed_arrays(largest: int) -> None:
    """Have glibc keep freed arrays of up to so many bytes, and give larger ones back at once."""
    with contextlib.suppress(AttributeError, OSError):  # other C libraries need no such advice
        advise = ctypes.CDLL(None).mallopt
        advise(_M_TRIM_THRESHOLD, _KEPT)
        advise(_M_MMAP_THRESHOLD, largest)
