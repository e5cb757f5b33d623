import socket
import subprocess
import sys
import time
import tracemalloc
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

import seisdemult
from seisdemult.config.cluster import Cluster
from seisdemult.errors import ConfigError
from seisdemult.execution import cluster, plan
from tests.job.engines.loopback import running
from tests.job.outputs.test_resume import result, staged_with_result
from tests.job.survey import (
    INPUTS,
    RUN,
    awkward_survey,
    command,
    names,
    run_here,
    stage,
    stop_after,
    take,
    wait_until,
)


def test_a_running_cluster_through_its_troubles(tmp_path, monkeypatch):
    """One cluster serves several stories, since it takes seconds to start."""
    expected = staged_with_result(**awkward_survey())
    with running(tmp_path) as dask:
        scheduler, doomed = dask.processes[0], dask.add_worker()
        dask.add_worker()
        on_cluster = f"cluster.scheduler={dask.address}"

        done = command("run", "job.yaml", "--scheduler", dask.address, "--quiet")
        assert (done.returncode, done.stderr) == (0, b"")
        assert result() == (expected, 0)

        piped = ["--scheduler", dask.address, "--set", "input=-"]
        done = command("run", "job.yaml", *piped, input=Path("data.sgy").read_bytes())
        assert b"This process reads and writes every trace, since standard input" in done.stderr
        assert result() == (expected, 0)

        stop_after(100)  # on threads
        run_here(on_cluster, meter=lambda done, _: done > 1500 and doomed.kill())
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


def test_workers_that_are_all_paused_draw_a_warning(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(cluster, "_LONG_SILENCE", 0)
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE", "0.001")
    with running(tmp_path) as dask:
        dask.add_worker("--memory-limit", "2GB")
        with closing(cluster.DaskEngine(Cluster(scheduler=dask.address))) as engine:
            ticket = engine.submit(partial(time.sleep, 600))
            wait_until(lambda: engine.collect(ticket, 0.1) or "is paused" in caplog.text)
    assert "higher --memory-limit" in caplog.text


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
        f"import seisdemult.execution.{module}; assert signal.getsignal(2) is print"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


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
