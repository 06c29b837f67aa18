"""The page on studies with their own schedules, a benchmark asset and a changing universe."""

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.experiments import save_results
from manybaskets.reports import export_tables
from manybaskets.reports.sections.assumptions import assumptions
from manybaskets.reports.sections.contributions import all_contributions, contributions_by_strategy
from manybaskets.reports.sections.findings import members
from manybaskets.reports.sections.history import history
from manybaskets.reports.sections.holdings import holdings
from manybaskets.reports.sections.opening import opening
from manybaskets.reports.sections.remarks import remarks
from manybaskets.reports.tabulation.results import study_of

pytestmark = pytest.mark.filterwarnings("ignore::manybaskets.backtest.BacktestWarning")


@pytest.fixture(scope="module")
def mixed(tmp_path_factory, make_prices):
    prices = make_prices(200, 16, freq="W-FRI").rename(columns={"A01": "Cash", "A02": "costs"})
    strategies = [
        "equal_weight",
        {"name": "slow", "use": "inverse_vol", "lookback": 30, "rebalance": "yearly"},
        {"name": "kind", "use": "fixed", "weights": {"Cash": 0.5}, "lookback": 10},
    ]
    settings = {
        "benchmark": "A00",
        "watch_only": ["A00"],
        "measure_from": 2022,
        "cost_bps": 20,
        "cash_rate": 0.03,
    }
    result = run_backtest(prices, strategies, lookback=10, **settings)
    folder = tmp_path_factory.mktemp("mixed")
    return result, save_results(result, folder), folder


def test_the_assumptions_name_each_exception(mixed):
    text = assumptions(mixed[1], "prices")
    assert (
        "prices before 2022-01-01 only warm up; the benchmark is A00; A00 only for strategies that name it"
        in text
    )
    assert text.endswith("For slow: windows of 30 returns, rebalanced yearly. For A00: bought once and held.")


def test_the_contributions_shown_add_up_to_the_total_return(mixed):
    result, study, folder = mixed
    totals = (1 + result.returns).prod() - 1
    (choice,) = contributions_by_strategy(study, "prices")
    (exported,) = all_contributions(study, "prices")
    assert choice.options["equal_weight"].rows["Source"].tolist()[-4:] == [
        "3 more",
        "Cash",
        "Costs",
        "Total return",
    ]
    for position, name in enumerate(choice.options, 1):
        shown = choice.options[name].rows["contribution"].tolist()
        for *parts, total in (shown, [row[position].value for row in exported.cells()]):
            assert [sum(parts), total] == pytest.approx([totals[name]] * 2, abs=1e-12)
    stored = pd.read_csv(folder / "contributions.csv").groupby("strategy")["contribution"].sum()
    assert stored.to_dict() == pytest.approx(totals.to_dict())


def test_the_charts_span_the_measured_dates(mixed):
    _, study, _ = mixed
    assert next(history(study, "prices", 50)).x[0] == "2021-12-31"
    held = next(holdings(study, "prices", 50)).options["A00"]
    assert held.x[0] < held.x[-1] == study.datasets["prices"].last_return
    assert held.traces[0]["y"].tolist() == [1, 1]


def test_the_figures_against_a_benchmark_appear_only_with_one(mixed, full_study, tmp_path):
    for study, has_them in ((mixed[1], True), (full_study[0], False)):
        export_tables(study, tmp_path, ["md"])
        assert ("Information ratio" in (tmp_path / "tables.md").read_text("utf-8")) is has_them


def test_the_opening_tells_of_survivors_and_of_members_without_prices(make_prices):
    prices = make_prices(220, 14, freq="W-FRI")
    prices.iloc[:40, 2:] = np.nan
    study = study_of(run_backtest(prices, "equal_weight", lookback=10))
    assert opening(study, "prices")[-1].startswith("The prices look like those of survivors")
    assert "12 of 14 assets list late" in " ".join(remarks(study, "prices"))

    spells = pd.DataFrame({"asset": prices.columns, "start": "2000-01-01", "end": None})
    study = study_of(run_backtest(prices, "equal_weight", lookback=10, members=spells, delisting_return=-0.3))
    assert opening(study, "prices")[-1] == (
        "The prices look like those of survivors, which flatters every return, and cover at worst 2 of the 14 "
        "members, in 2020."
    )
    assert [cell.text for cell in next(members(study, "prices")).cells()[0]] == ["2020", "14", "2", "14%"]
    assert "only while it is a member; a delisted asset returns -30%" in assumptions(study, "prices")
