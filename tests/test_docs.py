"""The manual's commands, code and experiment files, run as a reader would."""

import re
import shlex
import subprocess
from pathlib import Path

import pandas as pd
import pytest
import yaml

from manybaskets.experiments import run_experiment
from manybaskets.experiments.cli import main
from manybaskets.experiments.planning.plan import read_experiment
from manybaskets.strategies import STRATEGIES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Each fenced block's language, the file that it is to be saved as, and its text."""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def follow(page):
    names = {}
    for language, file, text in blocks(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "bash":
            for line in text.splitlines():
                run(*shlex.split(line, comments=True))


def run(program, *arguments):
    if program == "make":
        # For real, these would install everything and run this test.
        subprocess.run(["make", "--dry-run", "-C", ROOT, *arguments], check=True, capture_output=True)
        return
    assert program == "manybaskets"
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == 0


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known = dict(STRATEGIES)
    yield
    STRATEGIES.clear()
    STRATEGIES.update(known)


def test_the_readme(make_prices):
    make_prices(300).to_csv("prices.csv")
    follow(ROOT / "README.md")
    assert len(pd.read_csv("results/comparison/summary.csv")) == 13
    assert Path("results/prices/report.html").exists()


def test_the_tutorial_ends_with_a_report_and_a_trade_list():
    follow(ROOT / "docs" / "tutorial.md")
    assert "calm, capped" in Path("results/calm/report.html").read_text(encoding="utf-8")
    trades = pd.read_csv("trades.csv")
    assert trades["target"].max() <= 0.2 + 1e-12
    assert 99_000 < trades["after"] @ trades["price"] + trades["cost"].sum() <= 100_000


@pytest.mark.parametrize(
    "name", ["composition", "extending", "hrp", "kurtosis", "limits", "steps", "strategies", "trading"]
)
def test_the_code_of_a_reference_page_runs(name):
    assert any(language == "python" for language, _, _ in blocks(ROOT / "docs" / f"{name}.md"))
    follow(ROOT / "docs" / f"{name}.md")


@pytest.mark.parametrize(
    "name", ["composition", "experiments", "extending", "hrp", "kurtosis", "limits", "robustness", "trading"]
)
def test_the_yaml_of_a_reference_page_is_valid(name):
    Path("weights.csv").write_text("date,SPY\n2020-01-31,0.5\n")
    parts = [
        yaml.safe_load(text)
        for language, _, text in blocks(ROOT / "docs" / f"{name}.md")
        if language == "yaml"
    ]
    assert parts
    for part in parts:
        whole = {"datasets": {"stocks": {"sample": "sp500"}}, "strategies": ["mca"]} | part
        Path("part.yaml").write_text(yaml.safe_dump(whole))
        assert len(read_experiment(Path("part.yaml")).strategies) == len(whole["strategies"])


def test_each_recipe_runs(make_prices):
    prices = make_prices(700, 6).set_axis(["SPY", "QQQ", "EFA", "EEM", "TLT", "GLD"], axis=1)
    prices.set_axis(pd.bdate_range("2008-06-02", periods=700)).to_csv("etfs.csv")
    frame, *recipes = (yaml.safe_load(text) for _, _, text in blocks(ROOT / "docs" / "recipes.md"))
    assert len(recipes) == 6
    for recipe in recipes:
        summary = run_experiment(frame | recipe, "out", jobs=1, report=False).main("summary")
        assert summary["invested"].between(0.1, 1 + 1e-9).all()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
