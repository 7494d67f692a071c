"""The layers, the public names, the datasets and the manual's examples."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import optsmooth

ROOT = Path(__file__).parents[1]
LAYERS = [
    "__init__ __main__",
    "accessor cli moved",
    "loading",
    "smoothing seasonal regression",
    "diagnostics datasets reconciliation",
    "plotting files",
    "frames",
    "storage",
    "calendar",
    "series",
    "statespace",
    "projection",
    "errors",
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names.split()}
SEASONAL_LAYERS = ["results", "fitting variation", "components", "fitted", "scales"]
SEASONAL_DEPTH = {name: at for at, names in enumerate(SEASONAL_LAYERS) for name in names.split()}


def imports(nodes):
    """The modules that are imported, for type checks too."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = ROOT.joinpath(*node.module.split("."), alias.name)
                is_module = inner.is_dir() or inner.with_suffix(".py").is_file()
                yield f"{node.module}.{alias.name}" if is_module else node.module
        else:
            yield from imports(ast.iter_child_nodes(node))


def test_imports_point_down_and_never_in_a_circle():
    graph = {}
    for path in (ROOT / "optsmooth").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        found = set(imports([ast.parse(path.read_text("utf-8"))]))
        graph[".".join(parts).removesuffix(".__init__")] = own = {
            name for name in found if name.startswith("optsmooth")
        }
        for name in own:
            layer = [*name.split("."), "__init__"][1]
            assert layer == parts[1] or DEPTH[layer] > DEPTH[parts[1]], f"{path} imports {name}"
            if parts[1] == layer == "seasonal" and (inner := name.split(".")[2]) != parts[2]:
                mine, theirs = (SEASONAL_DEPTH.get(each, -1) for each in (parts[2], inner))
                assert theirs > mine or theirs == mine == -1, f"{path} imports {name}"
        if parts[1] == "projection":
            assert {name.split(".")[0] for name in found} <= {
                "optsmooth",
                "numpy",
                "scipy",
                "numba",
                "highspy",
                "qdldl",
                *sys.stdlib_module_names,
            }
    TopologicalSorter(graph).prepare()


def test_heavy_libraries_wait_until_they_are_used():
    code = (
        "import sys, optsmooth; "
        "optsmooth.datasets.load('airline').optsmooth.adjust().optsmooth.smooth();"
        "print({'matplotlib', 'statsmodels', 'sklearn', 'cvxpy', 'polars'} & set(sys.modules))"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout
        == "set()\n"
    )


@pytest.mark.parametrize(
    "path",
    [
        "series.calendar.Holiday",
        "series.many.ResultSet",
        "series.files.read_series",
        "seasonal.results.forecast.Forecast",
        "loading.load",
    ],
)
def test_released_import_paths_still_work(path):
    module, name = f"optsmooth.{path}".rsplit(".", 1)
    code = f"from {module} import {name}; import {module}; assert {module}.{name} is {name}"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("module", [optsmooth, optsmooth.projection, optsmooth.diagnostics])
def test_public_names_are_documented(module):
    assert all(getattr(module, name).__doc__ for name in module.__all__)


@pytest.mark.parametrize("name", optsmooth.datasets.available())
def test_datasets_load_and_have_a_source(name):
    assert len(optsmooth.datasets.load(name).dropna()) > 20
    assert f"`{name}`" in (ROOT / "datasets" / "README.md").read_text("utf-8")


PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if "```python" in page.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "example"}
    for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S):
        exec(compile(block, page.name, "exec"), scope)
    assert len(scope) > 2
