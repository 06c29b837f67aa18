"""The sections on the walk-forward test and on the factors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from manybaskets.experiments import run_experiment
from manybaskets.reports import export_tables, print_study
from manybaskets.reports.sections.factors import factor_tables, factors_answer
from manybaskets.reports.sections.luck import luck
from manybaskets.reports.sections.walk_forward import (
    walk_forward_answer,
    walk_forward_growth,
    walk_forward_tables,
)


@pytest.fixture(scope="module")
def checked(tmp_path_factory, make_prices):
    """Star is the market plus 1% a week, and so wins every year."""
    folder = tmp_path_factory.mktemp("checked")
    prices = make_prices(330, 3, freq="W-FRI")
    market = prices["A00"].pct_change().fillna(0)
    noise = np.random.default_rng(1).normal(0, 0.002, len(market))
    prices["A01"] = (1.01 + market + noise).cumprod()
    pd.DataFrame({"<Mkt>": market, "t": prices["A02"].pct_change().fillna(0)}).to_csv(folder / "mine.csv")
    experiment = {
        "datasets": {"d": prices},
        "backtest": {"lookback": 10, "cost_bps": 10},
        "strategies": ["equal_weight", "mca", {"name": "star", "use": "fixed", "weights": {"A01": 1}}],
        "grid": {"lookback": [10, 20], "lag": [0, 1]},
        "robustness": {"walk_forward": {"years": 2}, "factors": {"path": str(folder / "mine.csv")}},
    }
    return run_experiment(experiment, folder / "out", cache=False, jobs=1), folder / "out"


def test_the_walk_forward_words_chart_and_picks_agree(checked):
    study, _ = checked
    sharpe = study.tables["walk_forward"].set_index("record")["sharpe"]
    (said,) = walk_forward_answer(study, "d")
    assert said.startswith(
        f"Holding each year the best of the last 2 years had a Sharpe ratio of {sharpe['walk_forward']:.3f}, "
        f"where the benchmark had a Sharpe ratio of {sharpe['benchmark']:.3f}. That is better by more than luck. "
        "The best in hindsight, star (lookback = 10, lag = 0), had"
    )
    _, picks = walk_forward_tables(study, "d")
    assert set(picks.rows["pick"]) == {"star (lookback = 10, lag = 0)"}
    (figure,) = walk_forward_growth(study, "d", 30)
    assert figure.traces[0]["y"][-1] == pytest.approx((1 + picks.rows["held_return"]).prod())
    assert figure.traces[2]["y"][-1] == pytest.approx((1 + picks.rows["benchmark_return"]).prod())


def test_the_factor_table_finds_the_planted_alpha(checked):
    study, _ = checked
    (table,) = factor_tables(study, "d")
    assert [column.label for column in table.columns] == [
        "Strategy",
        "Alpha",
        "t",
        "<Mkt>",
        "t",
        "t",
        "t",
        "R2",
    ]
    name, alpha, _, market, _, other, *_ = table.cells()[0]
    assert name.text == "star"
    assert [alpha.value, market.value, other.value] == pytest.approx([0.52, 1, 0], abs=0.04)
    assert "star" in next(factors_answer(study, "d")).partition("a positive alpha")[0]


def test_every_output_has_them(checked, tmp_path, capsys):
    study, folder = checked
    export_tables(study, tmp_path, ["md", "tex", "xlsx"])
    print_study(study)
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 100
    for text in (
        printed,
        (tmp_path / "tables.md").read_text("utf-8"),
        (folder / "report.html").read_text("utf-8"),
    ):
        for title in ("Walk-forward record", "Walk-forward picks", "Factor regression"):
            assert title in text


def test_a_strategy_that_one_cell_lacks_leaves_a_blank(checked):
    study, _ = checked
    cells = study.tables["summary"]
    own = cells.loc[cells["strategy"] == "mca"]
    fewer = replace(study, tables={**study.tables, "summary": cells.drop(index=own.index[1])})
    maps = next(each for each in luck(fewer, "d") if each.title == "Sharpe ratio in every cell")
    values = [cell.value for row in maps.options["mca"].cells() for cell in row[1:]]
    assert values == [own["sharpe"].iloc[0], None, *own["sharpe"].iloc[2:]]


def test_an_alpha_that_is_only_the_gap_to_rf_is_not_announced(tmp_path, make_prices):
    prices = make_prices(330, 2, freq="W-FRI")
    market = prices["A00"].pct_change().fillna(0)
    noise = np.random.default_rng(1).normal(0, 0.0005, len(market))
    prices["A00"] = (1 + market + noise - noise[11:].mean()).cumprod()
    prices["A01"] = (1.005 + market + noise).cumprod()
    pd.DataFrame({"Mkt": market - 0.001, "RF": 0.001}).to_csv(tmp_path / "mine.csv")
    mixes = {"twice": {"A00": 2}, "half": {"A00": 0.5}, "star": {"A01": 1}}
    experiment = {
        "datasets": {"d": prices},
        "backtest": {"lookback": 10},
        "strategies": [{"name": name, "use": "fixed", "weights": mix} for name, mix in mixes.items()],
        "robustness": {"significance": False, "factors": {"path": str(tmp_path / "mine.csv")}},
    }
    study = run_experiment(experiment, tmp_path / "out", cache=False, jobs=1, report=False)
    assert (study.tables["factors"]["p_value"] < 0.001).all()
    assert next(factors_answer(study, "d")) == (
        "Allowing for Mkt, star has a positive alpha beyond luck, at the 5% level, each tested on its own. "
        "That leaves out the yearly alpha that comes only of the gap between the backtest's cash rate and RF: "
        "+5.20% for twice and -2.60% for half."
    )
    _, gaps = factor_tables(study, "d")
    assert gaps.rows["net_alpha"].tolist() == pytest.approx([0, 0], abs=0.001)
