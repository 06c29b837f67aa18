"""What a run does with the user's files, with folders of release 0.1.0, and when it cannot write."""

import errno
import json
import os
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

from manybaskets.datasets import InputError
from manybaskets.experiments import load_results, run_experiment
from manybaskets.reports.exports.csv_export import write_csv

VERSION_1 = Path(__file__).parents[1] / "results_version_1"
RECORD = ".manybaskets-files.json"
SMALL = {
    "datasets": {"mine": {"path": "prices.csv"}},
    "strategies": ["equal_weight"],
    "robustness": {"significance": False},
}


@pytest.fixture
def run(project, command):
    project("small.yaml", json.dumps(SMALL))
    return lambda *flags: command("run", "small.yaml", "--out", "out", "--no-cache", "--jobs", 1, *flags)


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def as_first_release(folder):
    shutil.copytree(VERSION_1, folder)
    Path(folder, RECORD).write_text(json.dumps(dict.fromkeys(contents(VERSION_1), "")))


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@contextmanager
def files_up_to(size):
    """Stands in for a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_edited_files_are_left_or_set_aside_and_the_run_says_so(run, project):
    run("--no-report", "--export", "md,tex")
    for name in ("summary.csv", "tables.md"):
        project(f"out/{name}", f"my {name}")
    said = run("--no-report").err
    assert "kept-1, to keep your changes: summary.csv" in said
    assert "tables.md was edited" in said
    assert contents("out/kept-1") == {"summary.csv": b"my summary.csv"}
    assert pd.read_csv("out/summary.csv")["strategy"].tolist() == ["equal_weight"]
    assert Path("out/tables.md").read_text() == "my tables.md"
    assert not Path("out/tables.tex").exists()
    assert "was edited" not in run("--no-report", "--export", "md").err
    assert contents("out/kept-2") == {"tables.md": b"my tables.md"}
    run("--no-report", "--export", "md")
    assert not Path("out/kept-3").exists()


def test_drawing_again_keeps_an_edited_report(run, project, command):
    run()
    project("out/report.html", "mine")
    assert command("report", "out").code == 0
    assert contents("out/kept-1") == {"report.html": b"mine"}


def test_the_users_folders_and_tables_stay_in_place(run, project):
    names = [".staged/a", ".committed/summary.csv", "tables/mine.parquet", "drawdowns.csv", "report.html"]
    for name in names:
        project(f"out/{name}", "mine")
    for _ in range(2):
        assert "drawdowns.csv is yours" in run("--no-report").err
        assert len(load_results("out").tables["drawdowns"])
    assert {contents("out")[name] for name in names} == {b"mine"}


@pytest.mark.parametrize(
    "name",
    ["tables", "tearsheets", "tearsheets/2-3.html", "tables.md", "weights.parquet/a", "tables/cash.parquet"],
)
def test_a_clash_is_refused_before_any_work(run, project, monkeypatch, name):
    monkeypatch.setattr("manybaskets.experiments.runner.tabulate", raising(AssertionError("work began")))
    project(f"out/{name}", "mine")
    outcome = run("--tearsheets", "--export", "md")
    assert outcome.code == 2
    assert f"{Path('out', name.removesuffix('/a'))} is not as" in outcome.err
    assert contents("out")[name] == b"mine"


def test_a_rerun_keeps_what_the_first_release_wrote(run):
    as_first_release("out")
    assert "Release 0.1.0" in run("--no-report").err
    assert contents("out/kept-1") == contents(VERSION_1)
    assert load_results("out").strategies == ("equal_weight",)
    assert not Path("out/timing_luck.csv").exists()


@pytest.mark.filterwarnings("ignore:Moved to")
@pytest.mark.parametrize("blocked", [False, True])
def test_a_move_that_the_first_release_left_half_done_is_finished(run, project, blocked):
    as_first_release("out/.committed")
    for name in ("manifest.json", "returns.parquet"):
        Path("out/.committed", name).rename(Path("out", name))
    if blocked:
        project("out/tables", "mine")
    assert len(load_results("out").tables["summary"]) == 8
    assert contents(VERSION_1).items() <= contents("out").items()
    assert contents("out/kept-1") == ({"tables": b"mine"} if blocked else {})
    assert not Path("out/.committed").exists()
    assert run("--no-report").code == 0


def test_a_failing_page_costs_neither_the_results_nor_the_other_pages(run, monkeypatch):
    monkeypatch.setattr("manybaskets.reports.pages.tearsheets._write_tearsheet", raising(KeyError("sheet")))
    monkeypatch.setattr("manybaskets.reports.exports.documents.latex_of", raising(MemoryError()))
    outcome = run("--tearsheets", "--export", "tex,md")
    assert outcome.code == 2
    assert "tearsheets: KeyError: 'sheet'" in outcome.err
    assert "tables.tex: MemoryError" in outcome.err
    assert load_results("out").strategies == ("equal_weight",)
    assert {"report.html", "tables.md"} <= contents("out").keys()
    assert not Path("out/tearsheets").exists()


def test_an_interruption_while_drawing_leaves_the_results(project, monkeypatch):
    monkeypatch.setattr("manybaskets.experiments.stored.pages.write_report", raising(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt):
        run_experiment(SMALL, "out", cache=False)
    assert load_results("out").strategies == ("equal_weight",)


def test_a_full_disk_is_named_and_costs_nothing_earlier(project):
    run_experiment(SMALL, "out", cache=False, report=False)
    write_csv(pd.DataFrame({"shares": [1]}), Path("out/trades.csv"))
    before = contents("out")
    with (
        files_up_to(500),
        pytest.raises(OSError, match=r"Cannot write out(/\w+\.parquet)?: File too") as full,
    ):
        run_experiment(SMALL, "out", cache=False)
    assert full.value.errno == errno.EFBIG
    with files_up_to(500), pytest.raises(OSError, match=r"Cannot write out/trades\.csv"):
        write_csv(pd.DataFrame({"shares": range(1000)}), Path("out/trades.csv"))
    assert contents("out") == before
    with files_up_to(2**20), pytest.raises(InputError, match=r"out/report\.html: File too large.*are saved"):
        run_experiment(SMALL, "out", cache=False)


@pytest.mark.skipif(sys.platform == "win32", reason="files are told apart by their inodes")
def test_every_file_is_on_the_disk_before_the_results_change(project, monkeypatch):
    flushed, missed, rename = set(), [], Path.rename

    def checked(source, target):
        missed.append([path for path in source.rglob("*") if path.stat().st_ino not in flushed])
        return rename(source, target)

    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.add(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(Path, "rename", checked)
    run_experiment(SMALL, "out", cache=False, report=False)
    assert missed == [[]]
