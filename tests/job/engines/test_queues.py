import json
import os
import re
import shlex
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import dask
import psutil
import pytest

from seisdemult.config.cluster import Cluster
from seisdemult.config.load import load_job
from seisdemult.errors import ConfigError
from seisdemult.execution import queues
from seisdemult.execution.job_options import JobOptions
from tests.job.engines.loopback import listening
from tests.job.survey import INPUTS, command, names, run_here, stage, take


def script_of(queue="slurm", **settings):
    return queues.job_script(Cluster(queue=queue, **settings))


def worker_arguments(script):
    """What the shell makes of the script's last line."""
    program = "printf '%s\\n' " + script.splitlines()[-1]
    variables = {"TMPDIR": "/fast disk", "HOME": "/home/me"}
    return subprocess.check_output(["/bin/sh", "-c", program], env=variables, text=True).split("\n")


@pytest.mark.parametrize(
    ("queue", "directives"),
    [
        ("slurm", ["-p long", "--cpus-per-task=32", "--mem=30G", "-t 02:29:30"]),
        ("pbs", ["-q long", "-l select=1:ncpus=32:mem=30GB", "-l walltime=02:29:30"]),
        ("sge", ["-q long", "-pe smp 32", "-l mem_free=954M", "-l h_rt=02:29:30", "-S /bin/bash"]),
        ("lsf", ["-q long", "-n 32", "-M 32000", "-W 02:30"]),
    ],
)
def test_job_scripts(queue, directives):
    options = {"job_script_prologue": ["module load python"], "death_timeout": "90"}
    options |= {"use_stdin": "true", "lsf_units": "mb"} if queue == "lsf" else {}
    script = script_of(queue, cores=32, walltime="02:29:30", partition="long", options=options)
    lines = script.splitlines()
    assert set(directives) <= {line.partition(" ")[2] for line in lines if line.startswith("#")}
    assert "module load python" in lines
    for words in ("--nthreads 1", "--nworkers 32", "--death-timeout 90", "--memory-limit 0.93GiB"):
        assert words in lines[-1]


def test_a_worker_of_a_job_never_pauses():
    [export] = [line for line in script_of().splitlines() if line.startswith("export")]
    name, value = export.removeprefix("export ").split("=")
    assert dask.config.collect_env({name: value})["distributed"]["worker"]["memory"] == {
        "pause": False
    }


@pytest.mark.parametrize(
    ("given", "asked"), [("210", "210"), ("3:30", "3:30"), ("0:59:1", "01:00")]
)
def test_lsf_s_time_limit(given, asked):
    assert f"#BSUB -W {asked}\n" in script_of("lsf", walltime=given)


def test_sge_s_slots_and_memory_give_way_to_the_user_s():
    options = {"job_extra_directives": "-pe threads 8", "resource_spec": "h_vmem=2G"}
    script = script_of("sge", options=options)
    assert (script.count("-pe "), "mem_free" in script) == (1, False)
    assert "#$ -pe shm 8\n" in script_of("sge", parallel_environment="shm")


def test_paths_reach_the_worker_whole(tmp_path, monkeypatch):
    odd = tmp_path / "it's a `folder`; (1)"
    odd.mkdir()
    (odd / "python").symlink_to(sys.executable)
    monkeypatch.setattr(sys, "executable", str(odd / "python"))
    options = {"local_directory": "$TMPDIR/a b;`c`", "worker_extra_args": ["--preload", "/a b.py"]}
    tls = {"ca_file": str(odd / "ca.pem"), "cert": str(odd / "both.pem")}
    words = worker_arguments(script_of(options=options, tls=tls))
    after = dict(pairwise(words))
    assert words[0] == str(odd / "python")
    assert (after["--local-directory"], after["--preload"]) == ("/fast disk/a b;`c`", "/a b.py")
    assert after["--tls-ca-file"] == tls["ca_file"]
    assert after["--tls-key"] == after["--tls-cert"] == tls["cert"]


@pytest.mark.parametrize("queue", ["slurm", "pbs", "sge", "lsf"])
@pytest.mark.parametrize("from_the_site", [False, True])
def test_the_folder_for_logs_is_quoted_and_is_not_made(queue, from_the_site, tmp_path):
    folder = str(tmp_path / "job logs")
    with dask.config.set({f"jobqueue.{queue}.log-directory": folder if from_the_site else None}):
        script = script_of(queue, options={} if from_the_site else {"log_directory": folder})
    logs = re.findall(r"^#\S+ -[eo] (.*)", script, re.MULTILINE)
    assert [shlex.split(path)[0].rpartition("/")[0] for path in logs] == [folder] * 2
    assert not Path(folder).exists()


def test_lists_of_lines_may_be_given_as_text():
    options = {"job_script_prologue": "module purge\nmodule load python\n"}
    options |= {"job_extra_directives": "--qos=low\n--exclusive", "job_directives_skip": "--mem"}
    lines = script_of(options=options).splitlines()
    assert {"module purge", "module load python", "#SBATCH --exclusive"} <= set(lines)
    assert "#SBATCH -n 1" in lines
    assert not any(line.startswith("#SBATCH --mem") for line in lines)


def test_the_site_s_configuration_applies():
    site = {"scheduler-options": {"interface": "ib0", "port": 9}, "job-script-prologue": ["ml py"]}
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()}):
        assert "\nml py\n" in script_of()
        plain = JobOptions(Cluster(queue="slurm")).for_scheduler()
        own = Cluster(queue="slurm", options={"scheduler_options": {"host": "127.0.0.1"}})
        changed = JobOptions(own).for_scheduler()
    assert plain == {"dashboard_address": None, "interface": "ib0", "port": 9}
    assert changed == {"dashboard_address": None, "host": "127.0.0.1", "port": 9}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"memory": "4"}, r"cluster\.memory .* such as 16 GB"),
        ({"memory": "8 GB", "cores": 32}, r"8 GB for 32 workers; expected at least 16 GB"),
        ({"partition": "long\ndate"}, r"partition is long\\ndate; expected one line"),
        ({"walltime": "1\ndate"}, "walltime .* one line"),
        ({"options": {"account": "a\ndate"}}, "account .* one line"),
        ({"options": {"log_directory": "a\ndate"}}, "one line"),
        ({"options": {"log_directory": 'a"b'}}, "without double quotes"),
        ({"tls": {"ca_file": "a\nb", "cert": "c"}}, "without a line break"),
    ],
)
def test_what_would_spoil_a_job_is_refused(settings, message):
    stage(cluster={"queue": "slurm", **settings})
    with pytest.raises(ConfigError, match=message):
        queues.job_script(load_job("job.yaml").cluster)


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
        "log_directory": str(tmp_path / "made" / "logs"),
        "worker_extra_args": ["--host", "127.0.0.1"],
        "python": f"exec {sys.executable}",
    }
    settings = "cluster=" + json.dumps({"queue": "slurm", "cores": 1, "options": options})
    for words in (["run", "job.yaml"], ["batch", "job.yaml", "data.sgy"]):
        refused = command(*words, "--set", settings, text=True)
        assert (refused.returncode, names()) == (2, INPUTS), refused.stderr
        assert "invalid partition" in refused.stderr
        assert "Traceback" not in refused.stderr

    start = 'bash -c "$(cat $1)" >/dev/null 2>&1 &'
    sbatch.write_text(f"#!/bin/sh\n{start}\necho $! > {tmp_path}/pid; echo Submitted $!\n")
    ports = set()

    def meter(done, _total):
        if done and not ports:  # so the worker has started
            family = [psutil.Process(), psutil.Process(int((tmp_path / "pid").read_text()))]
            ports.update(port for one in family for port in listening(one))

    before = listening(psutil.Process())
    run_here(settings, meter=meter)
    assert len(ports - before) == 2  # Dask's own, of the scheduler and of the worker
    assert (tmp_path / "made" / "logs").is_dir()
    assert take("p.sgy", "m.sgy") == expected
    assert Path(tmp_path, "cancelled").read_text().strip()


def test_a_dashboard_is_served_if_it_is_asked_for():
    options = {"scheduler_options": {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}}
    options["worker_extra_args"] = ["--dashboard-address", "127.0.0.1:0"]
    before = listening(psutil.Process())
    with queues.start_scheduler(Cluster(queue="slurm", options=options)) as scheduler:
        assert len(listening(psutil.Process()) - before) == 2
        assert "--worker-class" not in scheduler.job_script()
