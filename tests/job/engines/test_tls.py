import shlex
import subprocess

import psutil

from seisdemult.config.cluster import Cluster
from seisdemult.execution import queues
from tests.job.engines.loopback import listening, running
from tests.job.survey import command, run_here, stage, take


def certificate(folder):
    cert, key = folder / "cert.pem", folder / "key.pem"
    request = shlex.split("openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -days 1")
    subprocess.run([*request, "-out", cert, "-keyout", key], check=True, capture_output=True)
    return cert, key


def test_tls(tmp_path):
    cert, key = certificate(tmp_path)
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


def test_a_queue_s_scheduler_starts_with_the_key_in_the_certificate(tmp_path):
    cert, key = certificate(tmp_path)
    both = tmp_path / "with key.pem"
    both.write_text(key.read_text() + cert.read_text())
    settings = Cluster(
        queue="slurm",
        tls={"ca_file": str(cert), "cert": str(both)},
        options={"scheduler_options": {"host": "127.0.0.1"}},
    )
    before = listening(psutil.Process())
    with queues.start_scheduler(settings) as scheduler:
        (opened,) = listening(psutil.Process()) - before
        assert scheduler.scheduler_address.endswith(f":{opened.port}")
        assert scheduler.scheduler_address.startswith("tls://127.0.0.1:")
        assert f"--tls-key '{both}'" in scheduler.job_script()
