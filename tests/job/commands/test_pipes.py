import os
import shlex
import signal
import subprocess
from pathlib import Path

import pytest

from tests.job.survey import INPUTS, RUN, command, names, run_here, save, shot_fields, stage, take

PIPED = ["--set", "input=-", "--set", "output={subtracted: '-'}"]


@pytest.mark.parametrize("form", ["su", "segy"])
def test_standard_input_to_standard_output(form):
    data, _ = stage([100] * 4, output={"subtracted": f"d.{form}"})
    save("data.sgy", data, shot_fields([100] * 4), format=form, endian="little")
    run_here()
    done = command("run", "job.yaml", *PIPED, "--quiet", input=Path("data.sgy").read_bytes())
    assert (done.returncode, [done.stdout], done.stderr) == (0, take(f"d.{form}"), b"")
    assert names() == INPUTS


def test_named_pipes_and_process_substitution():
    stage([100] * 4, templates=["template.sgy"] * 2)
    run_here()
    expected = take("p.sgy", "m.sgy")
    os.mkfifo("in")
    os.mkfifo("out")
    script = f"""
        cat template.sgy > in & cat out > copy &
        {shlex.join(RUN)} --set templates.0=in --set templates.1=<(cat template.sgy) \\
            --set output.multiples=out && wait
    """
    subprocess.run(["bash", "-c", script], check=True, timeout=120)
    assert take("p.sgy", "copy") == expected
    assert Path("out").is_fifo()


def test_data_and_template_from_one_tee():
    stage([300] * 2, samples=1000, templates=["data.sgy"], output={"multiples": "m.sgy"})
    run_here()
    expected = take("m.sgy")
    os.mkfifo("data")
    os.mkfifo("template")
    script = f"""
        timeout 100 tee template data < data.sgy > /dev/null &
        exec {shlex.join(RUN)} --set input=data --set templates=template
    """
    subprocess.run(["bash", "-c", script], check=True, timeout=100)
    assert take("m.sgy") == expected


@pytest.mark.parametrize("number", [signal.SIGPIPE, signal.SIGTERM])
def test_a_reader_that_leaves_or_stalls(start, number):
    stage([100] * 9)
    process = start([*RUN, "--set", "output.noise=-", "--quiet"], stdout=subprocess.PIPE)
    process.stdout.read(5000)
    if number == signal.SIGPIPE:
        process.stdout.close()
    else:
        process.terminate()
    assert process.wait(60) == 128 + number
    assert (process.stderr.read() == b"") == (number == signal.SIGPIPE)
    assert names() == INPUTS


@pytest.mark.parametrize(("missing", "message"), [(10, b"trace 400"), (624, b"expected 399")])
def test_a_stream_that_ends_early_leaves_no_output(missing, message):
    stage([100] * 4)
    data = Path("data.sgy").read_bytes()[:-missing]
    done = command("run", "job.yaml", "--set", "input=-", input=data)
    assert done.returncode == 3
    assert message in done.stderr
    assert names() == INPUTS
