"""The words and tables agree with the ranks, and say what the rules did."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from manybaskets.experiments import run_experiment
from manybaskets.reports import print_study, write_report
from manybaskets.reports.sections import tables
from manybaskets.reports.sections.assumptions import assumptions
from manybaskets.reports.sections.holdings import trading_costs
from manybaskets.reports.sections.luck import luck
from manybaskets.reports.sections.opening import opening
from manybaskets.reports.sections.remarks import remarks


def answer(study, dataset):
    return [*opening(study, dataset), *remarks(study, dataset)]


def study_of(folder, prices, strategies, **more):
    prices.to_csv(folder / "prices.csv")
    experiment = {"datasets": {"d": {"path": str(folder / "prices.csv")}}, "strategies": strategies} | more
    return run_experiment(experiment, folder / "out", cache=False, jobs=1)


def fixed(name, **weights):
    return {"name": name, "use": "fixed", "weights": weights}


@pytest.fixture(scope="module")
def ruin(tmp_path_factory, make_prices):
    """Levered has by far the highest Sharpe ratio, and loses everything near the end."""
    prices = make_prices(500, 3)
    prices["A00"] *= 1.006 ** np.arange(500)
    prices.iloc[-10:, 0] *= 0.6
    strategies = [fixed("b", A01=1), fixed("c", A02=1), fixed("levered", A00=4)]
    checks = {"confidence_set": {"draws": 99}, "timing_luck": True, "resample": {"draws": 2, "years": 1.73}}
    folder = tmp_path_factory.mktemp("ruin")
    return study_of(folder, prices, strategies, grid={"cost_bps": [0, 5]}, robustness=checks)


def test_a_ruined_strategy_leads_no_sentence(ruin):
    assert ruin.main("summary", "d").set_index("strategy")["sharpe"].idxmax() == "levered"
    said = [sentence for sentence in answer(ruin, "d") if "levered" in sentence]
    assert said
    assert all("lost everything" in sentence or "diversified" in sentence for sentence in said)


def test_a_ruined_strategy_leads_no_table(ruin):
    sheets = {sheet.title: sheet for sheet in [tables.comparison(ruin, "d"), *luck(ruin, "d")]}
    for title in ("Ranking", "Tests of the Sharpe ratios", "Rebalance-timing luck", "Resampled backtests"):
        name, *figures = sheets[title].cells()[-1]
        assert name.text == "levered", title
        assert not any(cell.is_best for cell in figures), title
    assert set(sheets["Best of the grid"].rows["strategy"]) == {"b", "c"}
    assert [cell.text for cell in sheets["Sharpe ratio by cost_bps"].cells()[-1]] == ["levered", "", ""]
    assert "levered lost everything in 2 of 2 draws" in sheets["Resampled backtests"].caption
    assert trading_costs(ruin, "d").cells()[-1][-1].text == "ruined"


def test_nothing_leads_where_all_are_ruined(tmp_path, make_prices):
    prices = make_prices(150, 2)
    prices.iloc[-10:] *= 0.5
    study = study_of(tmp_path, prices, [fixed("a", A00=4), fixed("b", A01=4)], grid={"lag": [0, 1]})
    assert answer(study, "d")[0] == "Every strategy lost everything, so none leads."


def test_a_limit_is_told_by_its_own_detail(tmp_path, make_prices):
    prices = make_prices(120, 4)
    prices.iloc[:30, 0] = np.nan
    study = study_of(tmp_path, prices, [{"use": "hrp_utility", "min_assets": 4}])
    assert "Fewer assets are eligible than min_assets (4)" in " ".join(answer(study, "d"))
    assert "later step" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8").lower()


@pytest.mark.parametrize(("strategy", "asset"), [("b", ""), ("", "A01"), ("", "")])
def test_an_unknown_kind_of_event_is_shown(ruin, tmp_path, capsys, strategy, asset):
    event = {"kind": "new_kind", "strategy": strategy, "asset": asset, "detail": "Something odd."}
    events = ruin.tables["events"].head(1).assign(**event)
    study = replace(ruin, tables={**ruin.tables, "events": events})
    print_study(study)
    write_report(study, tmp_path)
    assert "Something odd." in capsys.readouterr().out
    assert "New kind" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_rules_that_changed_the_answer_are_stored_and_shown(tmp_path, make_prices, capsys):
    prices = make_prices(400, 4, freq="D")
    prices = prices.loc[prices.index.day_of_week != 6].copy()
    prices.loc["2020-06-06", "A00"] = prices.loc[:"2021-01-20", "A01"] = np.nan
    print_study(study := study_of(tmp_path, prices, ["mca"]))
    shown = " ".join(capsys.readouterr().out.split())
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    stored = " ".join(pd.read_csv(tmp_path / "out" / "notes.csv")["note"])
    for rule in ("fit no usual calendar", "first on 2020-06-06 (A00)", "A01 is never eligible"):
        assert [text.count(rule) for text in (shown, page, stored)] == [1, 1, 1], rule
    assert "bars a year, not the usual figure" in assumptions(study, "d")
    assert "Waits for a quote" in page
    old_rule = study_of(tmp_path, prices, ["mca"], backtest={"on_missing_quote": "last_quote"})
    assert "traded at its last one" in assumptions(old_rule, "d")


def test_each_gist_is_told_once_and_at_most_three_a_strategy(ruin):
    told = [
        ("note", "b", "Only 3 assets rose."),
        ("note", "b", "The solver stalled."),
        ("note", "b", "Only 12 assets rose."),
        ("limit", "b", "The cap was broken."),
        ("note", "b", "A fourth thing."),
        ("note", "c", "A fourth thing."),
    ]
    events = pd.concat([ruin.tables["events"].head(1)] * len(told), ignore_index=True)
    events[["kind", "strategy", "detail"]] = told
    events["date"] = pd.date_range("2021-01-01", periods=len(told))
    said = answer(replace(ruin, tables={**ruin.tables, "events": events}), "d")
    assert [sentence for sentence in said if sentence.startswith(("b, on", "c, on", "b has"))] == [
        "b, on 2 dates, first on 2021-01-01: Only 3 assets rose.",
        "b, on 2021-01-02: The solver stalled.",
        "c, on 2021-01-06: A fourth thing.",
        "b, on 2021-01-04: The cap was broken.",
        "b has 1 further remark. See events.csv.",
    ]
