import os
import pty
import re
import signal
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner

from seisdemult.cli import console
from seisdemult.cli.commands import commands
from seisdemult.config.load import load_job
from seisdemult.errors import DataError, OutputError
from tests.job.survey import INPUTS, RUN, arrays, command, names, save, shot_fields, stage


@pytest.fixture
def printed(capfd):
    """Runs a command in this process, and gives its standard output."""

    def printed(*arguments):
        CliRunner().invoke(commands, arguments, catch_exceptions=False)
        return capfd.readouterr().out

    return printed


def test_help_loads_nothing_slow():
    arguments = [sys.executable, "-X", "importtime", "-m", "seisdemult", "run", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "--overwrite" in done.stdout
    assert not re.search("numpy|pydantic|yaml|tqdm", done.stderr)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["none.yaml"], 2, "cannot read the config none.yaml"),
        (["job.yaml", "--workers", "0"], 2, "workers is 0"),
        (["job.yaml", "--set", "input=none.sgy"], 3, "none.sgy: no such file"),
        (["job.yaml", "--set", "output.noise=a/b/c"], 4, "cannot write a/b/c"),
    ],
)
def test_a_fault_is_one_line_and_a_status(arguments, status, message):
    stage()
    done = command("run", *arguments, text=True)
    assert (done.returncode, done.stdout, names()) == (status, "", INPUTS)
    [line] = done.stderr.splitlines()
    assert message in line


def test_an_interrupt_while_the_command_loads_prints_nothing():
    script = """if True:
        import signal, sys
        from seisdemult.cli import main
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def interrupt(event, arguments):
            if event == "import" and arguments[0] == "click":
                signal.raise_signal(signal.SIGINT)
        sys.addaudithook(interrupt)
        main()
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stderr) == (-signal.SIGINT, b"")


def test_bad_usage_gives_status_2():
    done = command("run", "job.yaml", "--overwrit", text=True)
    assert (done.returncode, "--overwrite" in done.stderr) == (2, True)


def test_without_a_terminal_every_line_is_timestamped():
    stage()
    done = command("run", "job.yaml", text=True, env={"HOME": "/nonexistent"})
    assert (done.returncode, done.stdout) == (0, "")
    assert all(re.match(r"[\d-]{10} [\d:]{8} seis", line) for line in done.stderr.splitlines())
    assert re.search(r"62 traces in 3 gathers, [\d.]+ s.*\n.*Energy removed", done.stderr)


def test_a_terminal_gets_a_bar():
    stage()
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    subprocess.run(RUN, stderr=theirs, check=True)
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # how a terminal ends
        while chunk := os.read(ours, 4096):
            shown += chunk
    os.close(ours)
    assert re.search(rb"100%\|.*\| 62/62", shown)
    assert b"\nDone: 62 traces" in shown


def test_lines_of_progress_grow_rarer(monkeypatch, caplog):
    caplog.set_level("INFO", "seisdemult")
    now = 0
    monkeypatch.setattr(console.time, "monotonic", lambda: now)
    meter = console.Meter()
    for now in range(100):
        meter(10 * now, 4000)
    assert len(caplog.messages) == 4
    assert caplog.messages[-1] == "750 of 4,000 traces (19%), 10 traces/s, 0:05:25 left"


def test_check_reads_everything_and_writes_nothing(printed):
    stage([100, 400, 30], output={"primaries": "new/p.su"})
    text = printed("check", "job.yaml")
    assert "FieldRecord (bytes 9-12) from 101 to 103: 3 gathers of 30 to 400 traces" in text
    assert "new/p.su: SU, 0.3 MB" in text
    assert names() == INPUTS
    save("template.sgy", arrays(530)[1], shot_fields([100, 401, 29]))
    with pytest.raises(DataError, match="trace 501"):
        printed("check", "job.yaml")


@pytest.mark.parametrize("name", ["shots.sgy", "a: b #1 {$HOME} 'é'.su", "~", "new\nline"])
def test_init_writes_a_config_that_runs(printed, name):
    stage()
    Path("data.sgy").rename(name)
    Path("jobs").mkdir()
    Path("jobs/a.yaml").write_text(printed("init", name, "template.sgy"), encoding="utf-8")
    printed("init", name, "template.sgy", "-o", "b.yaml")
    with pytest.raises(OutputError, match="already exists"):
        printed("init", name, "template.sgy", "-o", "b.yaml")
    for config in ("jobs/a.yaml", "b.yaml"):
        printed("run", config, "--set", "method=windowed")
        job = load_job(config)
        assert Path(job.input.path).samefile(name)
        assert Path(job.output.primaries).stat().st_size == Path(name).stat().st_size


def test_the_settings_that_init_leaves_in_comments_are_valid(printed):
    stage()
    text = printed("init", "data.sgy", "template.sgy")
    Path("a.yaml").write_text(re.sub(r"(?m)^( *)# ( *[a-z]+:)", r"\1\2", text))
    job = load_job("a.yaml")
    assert (job.gather.select, job.window.start, job.output.qc) == (
        ["101"],
        "500 ms",
        "data_qc.html",
    )


def test_synth_writes_a_job_that_passes_its_check(printed):
    printed("synth", "line", "--gathers", "2", "--traces", "10", "--samples", "200")
    assert "2 gathers of 10 traces" in printed("check", "line/config.yaml")


def test_check_takes_the_options_of_run_and_shows_the_window(printed, caplog):
    stage(window={"start": {"header": "offset"}, "end": "0.9 s"})
    Path("p.sgy").touch()
    text = printed("check", "job.yaml", "--overwrite", "--workers", "3")
    assert re.search(r"window.start +0.100 s to 0.825 s .*\nwindow.end +0.900 s in", text)
    assert "3, on this machine" in text
    assert "needs --overwrite" not in caplog.text
