"""The disk cache, seen from fresh processes that run a kernel which calls into another package."""

import os
import subprocess
import sys

import pytest

from seisdemult.compiled import folder

INNER = "from seisdemult.compiled import subkernel\n@subkernel\ndef inner(x): return x + {}\n"
OUTER = """
import logging
import numpy as np
from other.inner import inner
from seisdemult.compiled import kernel

@kernel
def outer(x): return np.full(1, inner(x))

logging.basicConfig(level="INFO")
print(outer(1)[0], outer(0.5)[0])
"""


@pytest.fixture
def package(tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "inner.py").write_text(INNER.format(1))
    (tmp_path / "outer.py").write_text(OUTER)
    return tmp_path


def launch(package):
    settings = {**os.environ, "NUMBA_CACHE_DIR": str(package / "cache")}
    command = [sys.executable, "-B", package / "outer.py"]
    return subprocess.Popen(
        command, env=settings, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def outcome(process):
    printed, logged = process.communicate()
    return printed.split(), logged.count("Compiling")


def test_kernels_are_compiled_again_only_when_they_must_be(package):
    together = [outcome(process) for process in [launch(package), launch(package)]]
    assert [printed for printed, _ in together] == [["2", "1.5"]] * 2
    assert max(announced for _, announced in together) == 1

    (package / "no_kernels.py").write_text("pass")
    assert outcome(launch(package)) == (["2", "1.5"], 0)

    for file in (package / "cache").rglob("*.kernel"):
        file.write_bytes(file.read_bytes()[:-9])
    assert outcome(launch(package))[0] == ["2", "1.5"]

    (package / "other" / "inner.py").write_text(INNER.format(2))
    assert outcome(launch(package)) == (["3", "2.5"], 1)


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """Nothing can be made under a plain file, not even by root."""
    (tmp_path / "file").touch()
    monkeypatch.setattr(folder, "_BESIDE_THE_SOURCE", tmp_path / "file" / "install")
    monkeypatch.setattr(folder.tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file" / "home"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return tmp_path / f"seisdemult-{os.geteuid()}"


def choose_folder():
    return folder.writable_folder.__wrapped__()


def test_a_read_only_install_uses_the_home(read_only, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    assert choose_folder() == tmp_path / "home" / "seisdemult"


def test_without_a_home_the_folder_is_private(read_only):
    assert choose_folder() == read_only
    assert read_only.stat().st_mode & 0o777 == 0o700


def test_a_temporary_folder_that_others_can_fill_is_refused(read_only):
    read_only.mkdir()
    read_only.chmod(0o777)
    assert choose_folder() is None


def test_a_link_in_place_of_the_temporary_folder_is_refused(read_only, tmp_path):
    (tmp_path / "elsewhere").mkdir(mode=0o700)
    read_only.symlink_to(tmp_path / "elsewhere")
    assert choose_folder() is None


def test_an_unusable_numba_cache_dir_draws_a_warning(read_only, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    assert choose_folder() == read_only
    assert "NUMBA_CACHE_DIR" in caplog.text
