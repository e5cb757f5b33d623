"""Imports point one way."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import seisdemult

ROOT = Path(seisdemult.__file__).parent
ANYWHERE = {"arrays", "errors", "resampling", "screening", "version", "waveforms", "wording"}
BELOW_INPUTS = {"traces", "separation", "prediction", "config", "resources"}
MAY_IMPORT = {
    "__init__": {"separation", "prediction"},
    "__main__": {"cli"},
    "cli": {"commands", "execution", "outputs", "synth", "config", "resources"},
    "commands": {"execution", "outputs", "report", "inputs", "qc", *BELOW_INPUTS},
    "execution": {"outputs", "report", "inputs", "qc", *BELOW_INPUTS},
    "outputs": {"report", "inputs", "separation", "traces", "config"},
    "report": {"inputs", "qc", "separation", "traces", "config"},
    "inputs": BELOW_INPUTS,
    "qc": {"separation", "traces"},
    "synth": {"traces", "prediction", "separation", "compiled"},
    "prediction": {"compiled", "resources"},
    "separation": {"solver", "compiled", "config", "resources"},
    "solver": {"compiled"},
    **{leaf: set() for leaf in ("traces", "config", "compiled", "resources", *ANYWHERE)},
}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in ROOT.rglob("*.py")}


def imported(path):
    """The package's modules that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in names:
            if name.startswith("seisdemult."):
                inner = name.removeprefix("seisdemult.")
                yield inner if inner in MODULES else inner.rpartition(".")[0] or "__init__"


@pytest.mark.parametrize("package", sorted({name.partition(".")[0] for name in MODULES}))
def test_a_package_imports_only_those_below_it(package):
    own = [path for name, path in MODULES.items() if name.partition(".")[0] == package]
    used = {name.partition(".")[0] for path in own for name in imported(path)}
    assert used - {package} <= MAY_IMPORT[package] | ANYWHERE


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: set(imported(path)) - {name} for name, path in MODULES.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(MODULES)


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, seisdemult; print(*{'numpy', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize("method", ["srme", "radon", "geometry"])
def test_the_methods_of_prediction_share_only_the_geometry(method):
    paths = [path for name, path in MODULES.items() if name.startswith(f"prediction.{method}.")]
    used = {name.split(".")[1] for path in paths for name in imported(path) if name.count(".") > 1}
    assert paths
    assert used <= {method, "geometry"}
