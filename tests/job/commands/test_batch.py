import signal
from pathlib import Path

import pytest

from seisdemult.commands import batch as batches
from seisdemult.commands.run import run
from seisdemult.config.load import load_job, load_pattern
from seisdemult.errors import ConfigError
from seisdemult.execution.control import Stopped
from seisdemult.execution.local import LocalEngine
from tests.job.survey import arrays, command, names, save, shot_fields, take, wait_until

CONFIG = """
templates: {stem}_srme.sgy
output: {primaries: {stem}_p.sgy, report: "{stem}.json"}
method: windowed
windowed: {norm: l2, window: 64, traces: 41}
workers: 1
"""


def stage_lines(**gathers):
    Path("job.yaml").write_text(CONFIG)
    for seed, (name, count) in enumerate(gathers.items()):
        for end, values in zip((".sgy", "_srme.sgy"), arrays(50 * count, 32, seed), strict=True):
            save(name + end, values, shot_fields([50] * count))


def batch(*paths, overrides=(), overwrite=False, update=False, meter=lambda *_: None):
    pattern = load_pattern("job.yaml", overrides)
    files = batches.batch(
        pattern, "job.yaml", paths, overwrite=overwrite, update=update, meter=meter
    )
    return {file.path: f"{file.outcome} {file.note}".strip() for file in files}


def alone(name, *overrides):
    job = load_job("job.yaml", [f"input={name}.sgy", *overrides])
    run(job, "job.yaml", overwrite=False, meter=lambda *_: None)


def test_one_engine_serves_all_files_and_cron_picks_up_new_ones(monkeypatch):
    engines = []
    monkeypatch.setattr(
        batches, "start_engine", lambda *_: engines.append(LocalEngine(1)) or engines[-1]
    )
    stage_lines(a=2, b=30, c=1)
    assert batch("a.sgy", "b.sgy", "./a.sgy") == {"a.sgy": "done", "b.sgy": "done"}
    assert len(engines) == 1
    found = batch(*sorted(name for name in names() if name.endswith(".sgy")))
    assert (found["a.sgy"], found["c.sgy"]) == ("skipped finished", "done")
    assert found["b_p.sgy"] == "skipped it is output.primaries of b.sgy"
    assert found["c_srme.sgy"] == "skipped it is templates.0 of c.sgy"
    assert set(batch("a.sgy", "b.sgy").values()) == {"skipped finished"}
    assert len(engines) == 2
    assert batch("a.sgy", overwrite=True) == {"a.sgy": "done"}
    together, _ = take("b_p.sgy", "b.json")
    alone("b")
    assert take("b_p.sgy") == [together]


def test_a_bad_file_is_reported_and_stops_no_other():
    stage_lines(a=1, b=1, c=1)
    Path("b_srme.sgy").unlink()
    done = command("batch", "job.yaml", "a.sgy", "b.sgy", "c.sgy", "--quiet", text=True)
    header, *rows = (line.split() for line in done.stdout.splitlines())
    assert (done.returncode, header[:3]) == (3, ["File", "Result", "Traces"])
    assert [row[1:3] for row in rows] == [["done", "50"], ["failed", "-"], ["done", "50"]]
    assert "b_srme.sgy: no such file" in " ".join(rows[1])
    assert "error: b.sgy: b_srme.sgy: no such file" in done.stderr


def test_a_trial_does_not_pass_for_a_finished_file():
    stage_lines(a=3)
    alone("a", "gather.select=101-102")
    assert "stale, since this has changed: the setting gather.select" in batch("a.sgy")["a.sgy"]


def test_no_two_files_share_an_output():
    stage_lines(a=1, b=1)
    with pytest.raises(ConfigError, match=r"output\.noise is n\.sgy, the same for every file"):
        batch("a.sgy", "b.sgy", overrides=["output.noise=n.sgy"])
    Path("a.su").write_bytes(Path("b.sgy").read_bytes())
    assert "would have the names of those of a.sgy" in batch("a.sgy", "a.su")["a.su"]
    for source in ("-", "{stem}.sgy"):
        with pytest.raises(ConfigError, match="name of the input file"):
            load_job("job.yaml", [f"input={source}"])


def test_a_stopped_batch_keeps_its_work(monkeypatch):
    stage_lines(a=30)
    collect, taken = LocalEngine.collect, []

    def only_one_task(engine, ticket, timeout):
        taken[:] = taken or [ticket]
        return collect(engine, ticket, timeout) if ticket is taken[0] else None

    def meter(*_):
        wait_until(Path("a_p.sgy.resume").exists)
        raise Stopped(signal.SIGTERM)

    with monkeypatch.context() as patch:
        patch.setattr(LocalEngine, "collect", only_one_task)
        with pytest.raises(Stopped):
            batch("a.sgy", meter=meter)
    assert batch("a.sgy") == {"a.sgy": "done"}
    assert '"resumed_after_traces": 950' in Path("a.json").read_text()
