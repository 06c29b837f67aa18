import html
import json
import re

import numpy as np
import openpyxl
import pytest

from manybaskets.experiments import run_experiment
from manybaskets.reports import export_tables, print_study, write_report
from manybaskets.reports.sections.history import history
from manybaskets.reports.sections.holdings import holdings


def run(folder, prices, strategies, **keys):
    prices.to_csv(folder / "prices.csv")
    experiment = {
        "datasets": {"mine": {"path": str(folder / "prices.csv")}},
        "strategies": strategies,
        **keys,
    }
    return run_experiment(experiment, folder, cache=False, jobs=1)


def text_of(page):
    return html.unescape(re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page.read_text("utf-8"), flags=re.S))


def test_the_page_states_its_assumptions_and_what_happened(full_study):
    text = text_of(full_study[1] / "report.html")
    for expected in [
        "Windows of 60 returns; rebalanced weekly; traded 1 bar after the decision; costs of 5 bps; cash earns 2%",
        "252 bars a year",
        "failed, and kept its holdings, on 6 dates, first on 2020-03-27",
        "Across 2 data sets",
        "probability of overfitting",
        "Sharpe ratio by lookback",
        "Sharpe ratio in every cell",
        "Distribution of ranks",
        "Model confidence set",
        "Rebalance-timing luck",
        "Flat assets",
        "spike",
    ]:
        assert expected in text


def test_thinned_charts_keep_the_end_the_worst_and_the_whole_portfolio(full_study):
    study, _ = full_study
    summary, returns = study.main("summary", "[all]*"), study.wide_returns("[all]*")
    growth, falls, *_ = history(study, "[all]*", 20)
    assert len(growth.x) == 20
    assert [trace["y"][0] for trace in growth.traces] == [1] * 6
    assert [trace["y"][-1] for trace in growth.traces] == pytest.approx((1 + returns).prod().tolist())
    assert [trace["y"].min() for trace in falls.traces] == pytest.approx(summary["max_drawdown"].tolist())
    stacked = next(holdings(study, "[all]*", 20)).options["equal_weight"].traces
    assert stacked[-1]["name"] == "3 more"
    np.testing.assert_allclose(sum(trace["y"] for trace in stacked), 1, atol=1e-3)


def test_the_exports_keep_names_as_text(full_study, names, tmp_path):
    study, _ = full_study
    export_tables(study, tmp_path, ["md", "tex", "xlsx"])
    markdown, latex = ((tmp_path / f"tables.{kind}").read_text("utf-8") for kind in ("md", "tex"))
    assert r"| a\|b\_c \& \$5% {{7\*7}} \\x |" in markdown
    assert not re.search(r"(?<!\\)<", markdown)
    assert r"a\textbar{}b\_c \& \$5\% \{\{7{*}7\}\} \textbackslash{}x & " in latex
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"s", "n"}
    sharpe = {row[0]: row[2] for row in book["4 Ranking"].iter_rows(min_row=4, values_only=True)}
    expected = study.main("summary", "[all]*").set_index("strategy")["sharpe"]
    assert sharpe[names[1]] == pytest.approx(expected[names[1]], rel=1e-14)
    assert sharpe["7203"] is None


def test_the_terminal_fits_100_columns_and_obeys_no_name(full_study, capsys):
    print_study(full_study[0])
    printed = capsys.readouterr().out
    assert "[all]*" in printed
    assert "\x1b" not in printed
    assert max(map(len, printed.splitlines())) <= 100


def test_tear_sheets_are_linked_escaped_and_whole(tmp_path, make_prices, names):
    strategies = [{"name": names[0] + "{{metrics}}", "use": "mca"}, {"use": "fixed", "weights": {"A00": 0}}]
    study = run(tmp_path, make_prices(80, freq="W"), strategies, backtest={"lookback": 10})
    write_report(study, tmp_path, tearsheets=True)
    assert re.findall(r'href="(tearsheets/[^"]*)"', (tmp_path / "report.html").read_text("utf-8")) == [
        "tearsheets/1-1.html"
    ]
    sheet = tmp_path / "tearsheets" / "1-1.html"
    assert "<img" not in sheet.read_text("utf-8")
    assert "favicon" not in sheet.read_text("utf-8")
    text, ours = " ".join(text_of(sheet).split()), study.main("summary").iloc[0]
    assert names[0] + "{{metrics}} on mine" in text
    assert f"Sharpe {ours['sharpe']:.2f}".rstrip("0") in text
    assert f"Volatility (ann.) {ours['volatility']:.2%}"[:-2] in text


@pytest.mark.parametrize(
    ("bars", "assets", "weights", "expected"),
    [
        (64, 3, {"A00": 1}, "no ranking"),
        (75, 1, {"A00": 1}, "too few returns"),
        (200, 3, {"A00": -19}, "fixed lost everything"),
        (200, 3, {"A00": 0}, "no Sharpe ratio to test: fixed"),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:weights. 19 is read as")
def test_odd_results_still_get_a_page(tmp_path, make_prices, bars, assets, weights, expected):
    prices = make_prices(bars, assets)
    prices.iloc[100:, 0] *= 1.1
    study = run(tmp_path, prices, ["mca", {"use": "fixed", "weights": weights}])
    export_tables(study, tmp_path, ["md", "tex", "xlsx"])
    assert expected in text_of(tmp_path / "report.html")


def test_14_strategies_on_500_assets_stay_small_and_keep_their_colours(tmp_path, make_prices):
    strategies = [
        {"name": f"s{k}", "use": "inverse_vol", "then": [{"scale": {"gross": 1 - k / 20}}]} for k in range(14)
    ]
    run(tmp_path, make_prices(1500, 500), strategies, backtest={"rebalance": "quarterly"})
    page = (tmp_path / "report.html").read_text("utf-8")
    assert len(page.encode()) < 7e6
    figures = [json.loads(text) for text in re.findall(r'application/json">(.*?)</script>', page)]
    pairs = {
        (trace["name"], (trace.get("line") or trace["marker"])["color"])
        for figure in figures
        for trace in figure["traces"]
        if trace["name"].startswith("s")
    }
    assert len(pairs) == len({colour for _, colour in pairs}) == 14
