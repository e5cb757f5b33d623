import errno
import fcntl
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from seisdemult.errors import ConfigError, OutputError
from tests.job.survey import INPUTS, RUN, names, run_here, stage, take, wait_until


def test_an_existing_output_is_kept_unless_overwritten():
    stage()
    Path("m.sgy").write_text("mine")
    with pytest.raises(OutputError, match=r"m\.sgy already exists\. Give --overwrite"):
        run_here()
    assert (Path("m.sgy").read_text(), names()) == ("mine", INPUTS | {"m.sgy"})
    run_here(overwrite=True)
    assert Path("m.sgy").stat().st_size == Path("data.sgy").stat().st_size


def test_an_output_that_appears_during_the_run_is_kept():
    stage()
    with pytest.raises(OutputError, match="already exists"):
        run_here(meter=lambda *_: Path("m.sgy").write_text("mine"))
    assert Path("m.sgy").read_text() == "mine"
    assert not Path("p.sgy").exists()


@pytest.mark.parametrize(
    ("link", "name", "output"),
    [
        (os.symlink, "link", "link"),
        (os.link, "link", "link"),
        (os.link, "x.sgy.partial", "x.sgy"),
        (os.symlink, "x.sgy.resume", "x.sgy"),
        (os.symlink, "link", "./template.sgy"),
        (os.symlink, "link", "job.yaml"),
        (os.symlink, "link", "../job/p.sgy"),
    ],
)
def test_no_output_replaces_an_input_or_another_output(link, name, output):
    stage()
    link("data.sgy", name)
    before = {one: Path(one).read_bytes() for one in names()}
    with pytest.raises(ConfigError, match="same file"):
        run_here(f"output.multiples={output}", overwrite=True)
    assert {one: Path(one).read_bytes() for one in names()} == before


def test_redirections_do_not_hide_an_input():
    stage()
    with Path("data.sgy").open("ab") as data:
        done = subprocess.run([*RUN, "--set", "output.noise=-"], stdout=data)
    assert done.returncode == 2
    with Path("data.sgy").open("rb") as data:
        settings = ["--set", "input=-", "--set", "output.noise=data.sgy", "--overwrite"]
        assert subprocess.run([*RUN, *settings], stdin=data).returncode == 2


def test_links_devices_and_long_names_as_outputs():
    stage()
    run_here()
    expected = take("p.sgy", "m.sgy")
    Path("link").symlink_to("elsewhere.sgy")
    long = "é" * 125 + ".sgy"
    run_here(
        "output.primaries=link",
        f"output.multiples={long}",
        f"output.noise={os.devnull}",
        f"output.report={os.devnull}",
    )
    assert take("elsewhere.sgy", long) == expected
    assert names() == INPUTS | {"link"}
    assert Path(os.devnull).is_char_device()


def test_one_missing_folder_is_made_but_not_two():
    stage()
    run_here("output.primaries=new/p.sgy", "output.multiples=new/m.sgy")
    assert {path.name for path in Path("new").glob("[!.]*")} == {"p.sgy", "m.sgy"}
    for path, message in (("a/b/p", "no folder"), ("new", "is a folder"), ("data.sgy/p", "Not a")):
        with pytest.raises(OutputError, match=message):
            run_here(f"output.primaries={path}")


def test_free_space_is_checked_first(monkeypatch):
    stage()
    free = 2 * Path("data.sgy").stat().st_size
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=free))
    with pytest.raises(OutputError, match=r"no space for p\.sgy, m\.sgy, n\.sgy"):
        run_here("output.noise=n.sgy")
    assert names() == INPUTS
    run_here()


def test_a_second_run_is_refused_until_the_first_dies(start):
    stage()
    first = start([*RUN, "--set", "input=-"], stdin=subprocess.PIPE)
    wait_until(Path("m.sgy.partial").exists)
    with pytest.raises(OutputError, match="another run is writing"):
        run_here("output.noise=n.sgy", overwrite=True)
    assert names() == INPUTS | {f"{one}.sgy.partial{end}" for one in "pm" for end in ("", ".lock")}
    first.kill()
    first.wait()
    run_here()
    assert names() == INPUTS | {"p.sgy", "m.sgy"}


@pytest.mark.parametrize("number", [errno.EWOULDBLOCK, errno.EACCES, errno.ENOLCK, 524])
def test_only_a_held_lock_means_another_run(monkeypatch, caplog, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    stage()
    monkeypatch.setattr(fcntl, "flock", flock)
    if number in (errno.EWOULDBLOCK, errno.EACCES):
        with pytest.raises(OutputError, match="another run is writing"):
            run_here()
    else:
        assert run_here().traces == 62
        assert "cannot lock p.sgy" in caplog.text
