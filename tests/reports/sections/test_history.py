import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.reports.sections.history import drawdowns, history
from manybaskets.reports.tabulation.drawdowns import worst_drawdowns
from manybaskets.reports.tabulation.results import study_of


def test_drawdowns_have_their_dates():
    days = pd.date_range("2020-01-01", periods=8)
    growth = {"a": [1, 0.9, 1, 2, 1.5, 1, 2.5, 2], "rising": range(1, 9), "ruined": [1, 2, 0, 0, 0, 0, 0, 0]}
    falls = worst_drawdowns(pd.DataFrame(growth, days, dtype=float))
    assert falls.round({"depth": 9}).to_numpy().tolist() == [
        ["a", -0.5, days[3], days[5], days[6], 3],
        ["a", -0.2, days[6], days[7], pd.NaT, 1],
        ["a", -0.1, days[0], days[1], days[2], 2],
        ["ruined", -1, days[1], days[2], pd.NaT, 6],
    ]


def test_the_deepest_drawdown_is_the_summarys(full_study):
    study, folder = full_study
    deepest = study.main("summary", "[all]*").set_index("strategy")["max_drawdown"]
    stored = study.main("drawdowns", "[all]*")
    for rows in (stored, drawdowns(study, "[all]*").rows):
        assert rows.groupby("strategy")["depth"].min().to_dict() == pytest.approx(
            deepest[deepest < 0].to_dict()
        )
    assert len(pd.read_csv(folder / "drawdowns.csv")) == len(study.tables["drawdowns"])


def test_at_equal_volatility_each_keeps_its_sharpe_ratio(make_prices):
    strategies = ["equal_weight", "min_var", {"use": "fixed", "weights": {"A00": 0.2}}]
    result = run_backtest(make_prices(300, 4), strategies, cash_rate=0.05)
    values = np.array(next(history(study_of(result), "prices", 1000)).switch.values).T
    excess = values[1:] / values[:-1] - 1 - result.cash_returns.to_numpy()[:, None]
    np.testing.assert_allclose(excess.std(axis=0, ddof=1), result.excess_returns["equal_weight"].std())
    np.testing.assert_allclose(
        excess.mean(axis=0) / excess.std(axis=0, ddof=1) * 252**0.5, result.summary()["sharpe"]
    )
