"""Every result can be shown."""

import html
import io
import re
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from manybaskets.backtest import run_grid
from manybaskets.experiments import run_experiment
from manybaskets.reports import export_tables, print_study, write_report
from manybaskets.reports.tabulation.results import study_of

from . import keys
from .trials import accepted, assume, law

ROBUSTNESS = {
    "significance": (0.9, lambda d: d.pick(False, {"draws": 199}, {"draws": 199})),
    "confidence_set": (0.3, lambda d: {"draws": 199}),
    "timing_luck": (0.1, keys.yes),
    "resample": (0.3, lambda d: {"draws": 3}),
    "walk_forward": (0.3, lambda d: {"years": 1}),
}


def shown(result):
    """The words of the terminal and of the report, once each export is drawn too."""
    with TemporaryDirectory() as folder, redirect_stdout(io.StringIO()) as terminal:
        print_study(result)
        write_report(result, folder)
        export_tables(result, folder, ["md", "tex", "xlsx"])
        page, *exports = (
            Path(folder, name).read_text("utf-8") for name in ("report.html", "tables.md", "tables.tex")
        )
        assert pd.read_excel(Path(folder, "tables.xlsx"), sheet_name=None)
    page = re.sub(r"<(script|style)\b.*?</\1>", " ", page, flags=re.S)
    page = html.unescape(re.sub(r"<[^>]*>", " ", page))
    texts = [" ".join(text.split()) for text in (terminal.getvalue(), page, *exports)]
    for text in texts:
        assert "first" in text
        assert re.findall(r".{0,60}\b(?:nan|NaN|NaT)\b.{0,60}", text) == []
    return texts[:2]


def assert_the_leader_is_true(text, study):
    """A benchmark that lacks many dates is compared on its own, and takes no part in the lead."""
    ((dataset, facts),) = study.datasets.items()
    summary = study.main("summary", dataset).set_index("strategy")
    if facts.benchmark_has_own_dates:
        summary = summary.drop(study.benchmark_of(dataset))
    sharpe = summary.loc[summary["max_drawdown"] > -1, "sharpe"].dropna()
    if sharpe.empty:
        assert re.search("there is no ranking|so none leads", text)
        return
    sentence = re.search(r"([^.]*) a Sharpe ratio of (-?\d+\.\d{3})", text)
    assert sentence[2] == f"{sharpe.max():z.3f}"
    assert re.search(rf"\b{sharpe.idxmax()}\b.* (ranks first|tie for first|leads?,|has)", sentence[1])


def draw_grid(d):
    key = d.pick(*[key for key in keys.SETTINGS if key != "execution"], "measure_from")
    values = [keys.SETTINGS[key][1](d) for _ in range(2)]
    assume(str(values[0]) != str(values[1]))
    return {key: values}


@law(cost=5)
def test_a_backtest(study, d):
    result = accepted(study.run)
    assert "first" in repr(result)
    assert len(result.plot().data) == len(result.returns.columns)
    for text in shown(result):
        assert_the_leader_is_true(text, study_of(result))
        for day in re.findall(r"(?:Returns start on|are measured from) ([\d-]{10})", text):
            assert pd.Timestamp(day) == result.returns.index[0]


@law(cost=10)
def test_a_grid(study, d):
    grid = draw_grid(d)
    _, page = shown(accepted(study.call, run_grid, grid))
    assert "measure_from" not in grid or not re.search("by measure_from.{0,40}Over common dates", page)


@law(cost=5)
def test_an_experiment_with_its_checks(study, d):
    experiment = study.experiment(robustness=d.keys(ROBUSTNESS), grid=draw_grid(d) if d.chance(0.4) else {})
    with TemporaryDirectory() as folder:
        stored = accepted(run_experiment, experiment, folder, jobs=1, cache=False, report=False)
        for text in shown(stored):
            assert_the_leader_is_true(text, stored)
