import shlex
import subprocess

from tests.job.engines.loopback import running
from tests.job.survey import command, run_here, stage, take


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
