import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from seisdemult.errors import ConfigError
from tests.job.survey import (
    INPUTS,
    RUN,
    command,
    names,
    run_here,
    stage,
    stop_after,
    take,
    wait_until,
    write_config,
)

QUICKEST = {"norm": "l2", "window": 64, "traces": 41}
OUTPUT = {"primaries": "p.sgy", "multiples": "m.sgy", "report": "r.json"}


def staged_with_result(sizes=(500, 500, 1500, 600, 500), fields=None):
    """By default there are four spans, and the third starts inside a gather."""
    stage(sizes, samples=32, fields=fields, output=OUTPUT, windowed=QUICKEST)
    run_here()
    return result()[0]


def result():
    """The outputs, less the times in the report, and the traces that were not done again."""
    *files, text = take("p.sgy", "m.sgy", "r.json")
    assert names() == INPUTS
    report = json.loads(text)
    return (files, report["gathers"], report["counts"]), report["time"]["resumed_after_traces"]


def alter(name, offset, keep_date=False):
    before, content = Path(name).stat(), bytearray(Path(name).read_bytes())
    content[offset] ^= 1
    Path(name).write_bytes(content)
    os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns + (0 if keep_date else 10**9)))


@pytest.mark.parametrize("stops", [[1], [1500], [1, 1500, 2500], [3600]])
def test_a_stopped_run_carries_on_inside_and_between_gathers(stops):
    expected = staged_with_result()
    for traces in stops:
        stop_after(traces, "workers=1")
        assert not names() & set(OUTPUT.values())
    run_here("workers=2", overwrite=True)
    found, kept = result()
    assert found == expected
    assert kept >= stops[-1]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_signal_while_waiting_on_a_pipe(start, number):
    expected, data = staged_with_result(), Path("data.sgy").read_bytes()
    process = start([*RUN, "--set", "input=-"], stdin=subprocess.PIPE)
    process.stdin.write(data[: len(data) * 3 // 4])
    process.stdin.flush()
    wait_until(Path("p.sgy.resume").exists)
    process.send_signal(number)
    assert process.wait(60) == (-number if number == signal.SIGKILL else 128 + number)
    assert b"Traceback" not in process.stderr.read()
    assert json.loads(Path("p.sgy.resume").read_text())["format_version"] == 1

    if number == signal.SIGKILL:
        other = data[:9000] + b"\1\2" + data[9002:]
        refused = command("run", "job.yaml", "--set", "input=-", input=other)
        assert (refused.returncode, b"inputs have changed" in refused.stderr) == (2, True)
    assert command("run", "job.yaml", "--set", "input=-", input=data).returncode == 0
    found, kept = result()
    assert found == expected
    assert kept > 0


def test_a_kill_at_every_step():
    stage(output=OUTPUT)
    steps = subprocess.check_output(
        [sys.executable, "-m", "tests.job.kill_everywhere"],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[3]), "OMP_NUM_THREADS": "1"},
    )
    assert all(int(count) > 15 for count in steps.split())


def test_a_failed_write_gives_status_4_and_can_be_resumed():
    expected = staged_with_result()
    limit = Path("data.sgy").stat().st_size // 2
    failed = command(
        "run",
        "job.yaml",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit,) * 2),
    )
    assert failed.returncode == 4
    assert b"cannot write p.sgy: File too large" in failed.stderr
    run_here()
    found, kept = result()
    assert found == expected
    assert kept > 0


def other_format():
    Path("p.sgy.resume").write_text('{"format_version": 2}')


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda: write_config(output=OUTPUT, windowed=QUICKEST, window={"end": "1 s"}),
            "the setting window.end",
        ),
        (lambda: alter("template.sgy", -1), "the file given as templates.0"),
        (other_format, "has format 2, not 1"),
        (lambda: Path("p.sgy.resume").write_text("[1"), "record is damaged"),
    ],
)
def test_a_changed_job_is_refused_or_started_again(change, message, caplog):
    staged_with_result([400] * 4)
    stop_after(100)
    change()
    left = {name: Path(name).read_bytes() for name in names()}
    with pytest.raises(ConfigError, match=message):
        run_here()
    assert {name: Path(name).read_bytes() for name in names()}.items() <= left.items()
    assert Path("m.sgy.partial").exists()
    run_here(overwrite=True)
    assert message in caplog.text
    restarted = result()
    run_here()
    assert restarted == result()


def test_a_change_that_hides_its_date_is_found():
    staged_with_result([400] * 4)
    stop_after(100)
    alter("template.sgy", 5001, keep_date=True)
    with pytest.raises(ConfigError, match="inputs have changed"):
        run_here()
    run_here(overwrite=True)
    assert result()[1] == 0


@pytest.mark.parametrize(
    "damage", [Path("m.sgy.partial").unlink, lambda: alter("m.sgy.partial", 5000)]
)
def test_damaged_working_files_are_not_trusted(damage, caplog):
    expected = staged_with_result([400] * 4)
    stop_after(100)
    damage()
    run_here()
    assert result() == (expected, 0)
    assert "cannot be resumed" in caplog.text
