import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
import tracemalloc
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import pytest

import seisdemult
from seisdemult.config.cluster import Cluster
from seisdemult.errors import ConfigError
from seisdemult.job import plan
from seisdemult.job.engines import cluster, queues
from tests.job.outputs.test_resume import result, staged_with_result, stop_after
from tests.job.survey import INPUTS, RUN, command, names, run_here, stage, take, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# The scheduler may ask a killed worker for a result, and would keep trying for 30 s.
IMPATIENT = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s"}
ONE_TASK_AT_A_TIME = ["--nthreads", "1", "--no-nanny"]


class Dask:
    """A real scheduler and real workers, each a process, on loopback."""

    def __init__(self, folder, *options):
        self._folder, self._options, self.processes = folder, options, []
        card = folder / "scheduler.json"
        self._start("scheduler", "--port", "0", "--scheduler-file", card)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        self.address = json.loads(card.read_text())["address"]

    def add_worker(self, *options):
        log = self._start("worker", self.address, *ONE_TASK_AT_A_TIME, *options)
        wait_until(lambda: "Registered to" in log.read_text())
        return self.processes[-1]

    def _start(self, role, *options):
        log = self._folder / f"{len(self.processes)}.log"
        with log.open("w") as file:
            arguments = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options]
            arguments += [*LOOPBACK, *self._options]
            self.processes.append(
                subprocess.Popen(
                    arguments, cwd=self._folder, env=os.environ | IMPATIENT, stderr=file
                )
            )
        return log


@contextmanager
def running(folder, *options):
    dask = Dask(folder, *options)
    try:
        yield dask
    finally:
        for process in dask.processes:
            process.kill()
            process.wait()


def test_a_running_cluster_through_its_troubles(tmp_path, monkeypatch):
    """One cluster serves several stories, since it takes seconds to start."""
    expected = staged_with_result([100] * 12 + [400])
    with running(tmp_path) as dask:
        scheduler, doomed = dask.processes[0], dask.add_worker()
        dask.add_worker()
        on_cluster = f"cluster.scheduler={dask.address}"

        done = command("run", "job.yaml", "--scheduler", dask.address, "--quiet")
        assert (done.returncode, done.stderr) == (0, b"")
        assert result() == (expected, 0)

        stop_after(100)  # on threads
        run_here(on_cluster, meter=lambda done, _: done > 400 and doomed.kill())
        found, kept = result()
        assert (found, doomed.wait(), kept >= 100) == (expected, -9, True)

        with closing(cluster.DaskEngine(Cluster(scheduler=dask.address))) as engine:
            tracemalloc.start()
            for _ in range(40):
                assert engine.collect(engine.submit(partial(len, bytes(500_000))), 60) == 500_000
            held, _ = tracemalloc.get_traced_memory()
            tracemalloc.stop()
            assert held < 20 * 500_000, "finished tasks are kept"

        with monkeypatch.context() as patch:
            patch.setattr(seisdemult, "__version__", "9.9")
            with pytest.raises(ConfigError, match=r"has version .* expected version 9\.9"):
                run_here(on_cluster)
            patch.setattr(cluster.DaskEngine, "_check_versions", lambda _: None)  # a late joiner
            with pytest.raises(ConfigError, match=r"has version .* expected version 9\.9"):
                run_here(on_cluster)
        assert names() == INPUTS

        with pytest.raises(ConfigError, match="lost the Dask scheduler"):
            run_here(on_cluster, "cluster.timeout=2 s", meter=lambda n, _: n and scheduler.kill())
    run_here()
    found, kept = result()
    assert (found, kept > 0) == (expected, True)


def test_a_scheduler_in_a_thread_of_another_program():
    """As a notebook's LocalCluster is. Our imports must work outside the main thread."""
    stage()
    run_here()
    expected = take("p.sgy", "m.sgy")
    program = (
        "import distributed, subprocess, sys\n"
        "with distributed.LocalCluster(n_workers=1, processes=False, protocol='tcp',"
        " host='127.0.0.1', dashboard_address='127.0.0.1:0') as own:\n"
        "    subprocess.check_call([*sys.argv[1:], '--scheduler', own.scheduler_address])"
    )
    subprocess.run([sys.executable, "-c", program, *RUN], check=True, timeout=300)
    assert take("p.sgy", "m.sgy") == expected


@pytest.mark.parametrize("module", ["cluster", "queues"])
def test_dask_leaves_ctrl_c_to_us(module):
    """dask-jobqueue would make it end the run with status 0."""
    program = (
        "import signal; signal.signal(2, print);"
        f"import seisdemult.job.{module}; assert signal.getsignal(2) is print"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_tls(tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = shlex.split("openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -days 1")
    subprocess.run([*request, "-out", cert, "-keyout", key], check=True, capture_output=True)
    stage()
    run_here()
    expected = take("p.sgy", "m.sgy")
    with running(tmp_path, "--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key) as dask:
        dask.add_worker()
        assert dask.address.startswith("tls://")
        bare = ["--scheduler", dask.address, "--set", "cluster.timeout=0.5 s"]
        refused = command("run", "job.yaml", *bare, text=True)
        assert (refused.returncode, "cluster.tls" in refused.stderr) == (2, True)
        tls = f"cluster.tls={{ca_file: {cert}, cert: {cert}, key: {key}}}"
        run_here(f"cluster.scheduler={dask.address}", tls)
    assert take("p.sgy", "m.sgy") == expected


def test_an_unreachable_scheduler():
    stage(cluster={"timeout": "0.3 s"})
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = command("run", "job.yaml", "--scheduler", address, text=True)
    assert (done.returncode, names()) == (2, INPUTS)
    assert f"cannot reach a Dask scheduler at {address}" in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_without_dask_the_message_gives_the_install_command(monkeypatch):
    stage(cluster={"queue": "slurm"})
    monkeypatch.setattr(plan, "find_spec", lambda _: None)
    with pytest.raises(ConfigError, match=r'pip install "\.\[cluster\]"'):
        run_here()


@pytest.mark.parametrize(
    ("queue", "lines"),
    [
        ("slurm", ["#SBATCH -p long", "#SBATCH --cpus-per-task=16", "#SBATCH -t 02:30:00"]),
        ("pbs", ["#PBS -q long", "ncpus=16", "walltime=02:30:00"]),
        ("sge", ["#$ -q long", "h_rt=02:30:00"]),
        ("lsf", ["#BSUB -q long", "#BSUB -n 16", "#BSUB -W 02:30:00"]),
    ],
)
def test_job_scripts(queue, lines):
    options = {"job_script_prologue": ["module load python"], "death_timeout": "90"}
    options |= {"use_stdin": "true"} if queue == "lsf" else {}
    settings = Cluster(
        queue=queue, cores=16, walltime="02:30:00", partition="long", options=options
    )
    script = queues.job_script(settings)
    for line in (
        *lines,
        "module load python",
        "--nthreads 1",
        "--nworkers 16",
        "--death-timeout 90",
    ):
        assert line in script


def test_a_queue_runs_and_then_cancels_its_jobs(tmp_path, monkeypatch):
    """Stand-ins for sbatch and scancel run the real job script on this machine."""
    stage()
    run_here()
    expected = take("p.sgy", "m.sgy")
    sbatch, scancel = tmp_path / "sbatch", tmp_path / "scancel"
    sbatch.write_text("#!/bin/sh\necho 'invalid partition' >&2; exit 1\n")
    scancel.write_text(f"#!/bin/sh\necho $1 >> {tmp_path}/cancelled; kill -9 $1; exit 0\n")
    for tool in (sbatch, scancel):
        tool.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    options = {
        "scheduler_options": {"host": "127.0.0.1"},
        "nanny": False,
        "worker_extra_args": LOOPBACK,
        "python": f"exec {sys.executable}",
    }
    settings = "cluster=" + json.dumps({"queue": "slurm", "cores": 1, "options": options})
    refused = command("run", "job.yaml", "--set", settings, text=True)
    assert (refused.returncode, names()) == (2, INPUTS), refused.stderr
    assert "invalid partition" in refused.stderr
    assert "Traceback" not in refused.stderr

    sbatch.write_text('#!/bin/sh\nbash -c "$(cat $1)" >/dev/null 2>&1 &\necho Submitted $!\n')
    run_here(settings)
    assert take("p.sgy", "m.sgy") == expected
    assert Path(tmp_path, "cancelled").read_text().strip()


def test_memory_needs_a_unit():
    stage(cluster={"queue": "slurm", "memory": 4})
    with pytest.raises(ConfigError, match=r"cluster\.memory .* such as 16 GB"):
        run_here()
