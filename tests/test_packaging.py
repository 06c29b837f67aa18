"""What a release ships: the packages and their data, the floors, the citation, the notebook and the site."""

import runpy
import shutil
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import nbformat
import pytest
import yaml

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
SETUP = PYPROJECT["tool"]["setuptools"]
FILES = [
    file
    for layer in SETUP["package-dir"].values()
    for file in (ROOT / layer).rglob("*")
    if file.is_file()
    and not any(part.startswith((".", "__pycache__")) for part in file.relative_to(ROOT).parts)
]


def test_every_folder_of_code_is_a_listed_package():
    folders = {file.parent.relative_to(ROOT) for file in FILES if file.suffix == ".py"}
    assert sorted(SETUP["packages"]) == sorted(".".join(["manybaskets", *each.parts]) for each in folders)
    assert {file.parent.name for file in ROOT.glob("*/__init__.py")} == set(SETUP["package-dir"].values())


def test_every_other_file_is_listed_as_package_data():
    listed = {
        file
        for package in SETUP["packages"]
        for pattern in (*SETUP["package-data"]["*"], *SETUP["package-data"].get(package, ()))
        for file in ROOT.joinpath(*package.split(".")[1:]).glob(pattern)
    }
    assert {file for file in FILES if file.suffix != ".py"} - listed == set()
    assert set(SETUP["package-data"]) <= {"*", *SETUP["packages"]}


def test_every_requirement_has_a_floor_to_pin():
    floors = runpy.run_path(str(ROOT / ".ci" / "floors.py"))["floors"]
    extras = PYPROJECT["project"]["optional-dependencies"]
    pins = dict(pin.split("==") for pin in floors(extras))
    listed = [*PYPROJECT["project"]["dependencies"], *(each for extra in extras.values() for each in extra)]
    assert set(pins) == {each.split(">=")[0] for each in listed if not each.startswith("manybaskets[")}
    assert all(
        any(f"{each},".startswith(f"{name}>={floor},") for each in listed) for name, floor in pins.items()
    )
    assert "quantstats" in " ".join(floors(["dev"]))
    assert "quantstats" not in " ".join(floors([]))


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == PYPROJECT["project"]["version"]


def test_the_notebook_runs_and_is_stored_without_outputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = nbformat.read(ROOT / "examples" / "momentum.ipynb", as_version=4)
    nbformat.validate(notebook)
    names = {}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert (cell.outputs, cell.execution_count) == ([], None)
            exec(cell.source, names)
    weights = names["result"].weights["winners, limited"]
    assert ((weights > 0.05 - 1e-9).sum(axis=1) == 8).all()
    assert weights.max(axis=None) == pytest.approx(0.2)
    assert weights[["CVX", "RRC", "XOM"]].sum(axis=1).max() == pytest.approx(0.3)
    assert "winners, limited" in Path("results/momentum/report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def package_page():
    return runpy.run_path(str(ROOT / "docs" / "site" / "reference.py"))["package_page"]


def test_the_reference_has_every_released_name(package_page):
    released = runpy.run_path(str(ROOT / "tests" / "release" / "recording.py"))["PACKAGES"]
    navigation = (ROOT / "mkdocs.yml").read_text(encoding="utf-8")
    for package in released:
        assert f"api/{package}.md" in navigation
        lines = package_page(f"manybaskets.{package}").splitlines()
        names = [line.strip("# `") for line in lines if line.startswith("## ")]
        assert sorted(names) == sorted(import_module(f"manybaskets.{package}").__all__)


def test_the_reference_describes_fields_and_members(package_page):
    backtest = import_module("manybaskets.backtest")
    entries = {each.split("`")[1]: each for each in package_page(backtest.__name__).split("\n## ")[1:]}
    for name in ("Settings", "run_backtest"):
        assert (
            f"`lag` int, default 0\n:   {backtest.Settings.model_fields['lag'].description}" in entries[name]
        )
    assert "### `BacktestResult.summary`" in entries["BacktestResult"]
    assert "model_dump" not in entries["Settings"]


def test_a_broken_link_or_anchor_fails_the_site(tmp_path):
    shutil.copytree(ROOT / "docs" / "site", tmp_path / "docs" / "site")
    shutil.copy(ROOT / "mkdocs.yml", tmp_path / "whole.yml")
    (tmp_path / "mkdocs.yml").write_text("INHERIT: whole.yml\nnav: [index.md, page.md]\n")
    (tmp_path / "README.md").write_text("# Home\n[good](docs/page.md#a-page) [bad](docs/page.md#gone)\n")
    (tmp_path / "docs" / "page.md").write_text("# A page\n[good](../README.md#home) [bad](lost.md)\n")
    built = subprocess.run(
        [sys.executable, "-m", "mkdocs", "build"], cwd=tmp_path, capture_output=True, text=True
    )
    assert built.returncode == 1
    assert "'#gone'" in built.stderr
    assert "'lost.md'" in built.stderr
    assert "Aborted with 2 warnings" in built.stdout + built.stderr
