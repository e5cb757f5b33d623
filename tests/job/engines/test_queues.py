import json
import os
import sys
from pathlib import Path

import pytest

from seisdemult.config.cluster import Cluster
from seisdemult.errors import ConfigError
from seisdemult.job.engines import queues
from tests.job.engines.loopback import LOOPBACK
from tests.job.survey import INPUTS, command, names, run_here, stage, take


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
