"""The disk cache, seen from fresh processes that run a kernel which calls into another package."""

import functools
import os
import stat
import subprocess
import sys

import pytest

from seisdemult.compiled import folder

INNER = """
from other.constants import STEP
from seisdemult.compiled import subkernel

@subkernel
def inner(x): return x + STEP
"""
OUTER = """
import logging, sys
logging.basicConfig(level="INFO")
exec(sys.argv[1])
from other.inner import inner
from seisdemult.compiled import kernel

@kernel
def outer(x): return inner(x)

print(outer(1), outer(0.5))
"""
RIGHT = ["2", "1.5"]


@pytest.fixture
def package(tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "constants.py").write_text("STEP = 1")
    (tmp_path / "other" / "inner.py").write_text(INNER)
    (tmp_path / "outer.py").write_text(OUTER)
    return tmp_path


def launch(package, first=""):
    settings = {**os.environ, "NUMBA_CACHE_DIR": str(package / "cache")}
    command = [sys.executable, "-B", package / "outer.py", first]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=settings, text=True, umask=0, **pipes)


def outcome(process, word="Compiling"):
    printed, logged = process.communicate()
    return printed.split(), logged.count(word)


def test_kernels_are_compiled_again_only_when_they_must_be(package):
    together = [outcome(process) for process in [launch(package), launch(package)]]
    assert [printed for printed, _ in together] == [RIGHT] * 2
    assert max(announced for _, announced in together) == 1

    (package / "other" / "constants.py").write_text("UNUSED, STEP = 5, 1")
    assert outcome(launch(package)) == (RIGHT, 0)

    one, other = (package / "cache").rglob("*.kernel")
    other.write_bytes(one.read_bytes())
    one.write_bytes(one.read_bytes()[:-9])
    assert outcome(launch(package), "damaged") == (RIGHT, 1)

    (package / "other" / "constants.py").write_text("STEP = 2")
    assert outcome(launch(package)) == (["3", "2.5"], 1)


@pytest.mark.parametrize(
    "change",
    [
        "import numba.core.compiler as c; del c.CompileResult._reduce",
        "import numba; sys.modules['numba.core.sigutils'] = None",
        "import numba.core.codegen as c; del c.JITCodeLibrary",
    ],
)
def test_without_numba_s_private_api_kernels_still_run(package, change):
    assert outcome(launch(package, change), "lacks internals") == (RIGHT, 1)


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """Nothing can be made under a plain file, not even by root."""
    (tmp_path / "file").touch()
    monkeypatch.setattr(folder, "_BESIDE_THE_SOURCE", tmp_path / "file" / "install")
    monkeypatch.setattr(folder.tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file" / "home"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return tmp_path / f"seisdemult-{os.geteuid()}"


choose_folder = folder.writable_folder.__wrapped__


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


@pytest.fixture
def asked(read_only, tmp_path, monkeypatch):
    """The folder that NUMBA_CACHE_DIR leads to, with one file in it."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(folder, "writable_folder", functools.cache(choose_folder))
    (tmp_path / "seisdemult").mkdir(mode=0o755)
    folder.write_file(tmp_path / "seisdemult" / "a.kernel", b"code")
    return tmp_path / "seisdemult"


def test_a_read_only_cache_is_read_without_a_warning(asked, monkeypatch, caplog):
    monkeypatch.setattr(folder, "_can_fill", lambda _: False)  # root could write in any folder
    assert folder.read_file(next(folder.readable_folders()) / "a.kernel") == b"code"
    assert not caplog.text


@pytest.mark.parametrize("mode", [0o775, 0o757, 0o1777])
def test_a_folder_that_others_can_write_is_not_read(asked, read_only, mode, caplog):
    asked.chmod(mode)
    assert list(folder.readable_folders()) == [read_only]
    assert f"{asked} can be written by others" in caplog.text


def test_another_user_s_folder_is_not_trusted(asked, caplog):
    found = list(asked.stat())
    found[stat.ST_UID] = max(os.geteuid(), folder._INSTALLER) + 1
    assert not folder._is_trusted(asked, os.stat_result(found))
    assert "belongs to another user" in caplog.text


def test_only_a_plain_file_that_others_cannot_write_is_read(asked):
    (asked / "link").symlink_to("a.kernel")
    os.mkfifo(asked / "pipe")
    assert [folder.read_file(asked / name) for name in ("link", "pipe", ".")] == [None] * 3
    (asked / "a.kernel").chmod(0o666)
    assert folder.read_file(asked / "a.kernel") is None


def test_with_indices_checked_a_kernel_is_compiled_again_and_they_are(package, monkeypatch):
    """Or `make test-indices` could not fail."""
    (package / "other" / "inner.py").write_text(INNER.replace("x + STEP", "x[2]"))
    view = "import numpy; print(outer(numpy.arange(4)[:2]))"
    (package / "outer.py").write_text(OUTER.replace("print(outer(1), outer(0.5))", view))
    for checked, expected in (("0", (["2"], 0)), ("1", ([], 1))):
        monkeypatch.setenv("NUMBA_BOUNDSCHECK", checked)
        assert outcome(launch(package), "IndexError") == expected
