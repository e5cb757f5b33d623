"""A batch through a real Slurm of one node, on loopback. `make test-slurm` runs this, as root.

The daemons get a key, ports and files of their own, and leave the machine's own Slurm alone.
"""

import json
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from seisdemult.synth import write_line
from tests.job.engines.loopback import listening
from tests.job.survey import command, wait_until

CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket={folder}/munge
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=test Nodes=localhost Default=YES State=UP
"""
# Slurm binds to the address of the machine's name, so the daemons are given the name localhost.
AS_LOCALHOST = ["unshare", "--uts", "sh", "-c", 'hostname localhost && exec "$@"', "sh"]


def free_ports(count):
    with ExitStack() as opened:
        servers = [
            opened.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [server.getsockname()[1] for server in servers]


def output_of(*words):
    return subprocess.run(words, capture_output=True, text=True).stdout.strip()


@pytest.fixture
def slurm(monkeypatch):
    missing = [one for one in ("slurmctld", "slurmd", "sbatch", "munged") if not shutil.which(one)]
    assert not missing, f"{missing} not found; install slurmctld, slurmd and slurm-client"
    assert not os.geteuid(), "Slurm's daemons need root"
    with ExitStack() as stack:
        folder = Path(
            stack.enter_context(tempfile.TemporaryDirectory())
        )  # a socket's path is short
        folder.chmod(0o755)

        def start(*words):
            log = stack.enter_context((folder / "log").open("a"))
            daemon = stack.enter_context(subprocess.Popen(words, stdout=log, stderr=log))
            stack.callback(daemon.terminate)
            return psutil.Process(daemon.pid)

        (folder / "key").touch(0o600)
        (folder / "key").write_bytes(os.urandom(128))
        files = {"key-file": "key", "socket": "munge", "pid-file": "pid", "seed-file": "seed"}
        start(
            "munged", "--foreground", *(f"--{key}={folder / name}" for key, name in files.items())
        )
        wait_until((folder / "munge").exists)
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, ports=free_ports(2)))
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        daemons = [start(*AS_LOCALHOST, name, "-D") for name in ("slurmctld", "slurmd")]
        wait_until(lambda: output_of("sinfo", "--noheader", "--format=%t") == "idle")
        assert {address.ip for one in daemons for address in listening(one)} == {"127.0.0.1"}
        stack.callback(wait_until, lambda: not output_of("squeue", "--noheader"))
        stack.callback(output_of, "scancel", "--partition=test")
        yield


@pytest.mark.usefixtures("slurm")
def test_a_batch_of_raw_lines_through_slurm_equals_a_local_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate("ab"):
        write_line(name, gathers=64, traces=20, samples=160, water_depth=120, seed=seed)
        Path(name, "data.sgy").rename(f"{name}.sgy")
    options = {"scheduler_options": {"host": "127.0.0.1"}, "log_directory": str(tmp_path / "logs")}
    options["worker_extra_args"] = ["--host", "127.0.0.1"]
    cluster = {"queue": "slurm", "jobs": 2, "cores": 1, "walltime": "00:10:00", "options": options}
    for place, machines in (("local", {}), ("queued", {"cluster": cluster})):
        job = {"templates": [{"predict": "srme"}], "output": {"primaries": place + "/{stem}.sgy"}}
        Path("job.yaml").write_text(json.dumps(job | machines))
        done = command("batch", "job.yaml", "a.sgy", "b.sgy", text=True)
        assert done.returncode == 0, done.stderr
    assert "on 2 slurm jobs" in done.stderr
    assert "This process" not in done.stderr  # the workers predicted, read and wrote by themselves
    for name in ("a.sgy", "b.sgy"):
        assert Path("queued", name).read_bytes() == Path("local", name).read_bytes()
    wait_until(lambda: not output_of("squeue", "--noheader"))  # the batch has cancelled its jobs
