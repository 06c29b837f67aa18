from collections import Counter

import pandas as pd
import pytest

from manybaskets.backtest import run_backtest, run_grid, timing_luck
from manybaskets.datasets import InputError
from manybaskets.strategies import Strategy

CALLS = Counter()


class Power(Strategy):
    exponent: float = -1

    def allocate(self, window):
        CALLS[self.exponent, len(window.returns), window.date] += 1
        return window.std**self.exponent / (window.std**self.exponent).sum()


def sharpe(returns):
    return returns.mean() / returns.std() * 252**0.5


def test_cells_are_the_single_backtests_over_common_dates(make_prices):
    prices, grid = make_prices(300), {"lookback": [20, 90], "lag": [0, 2], "p.exponent": [-1, -2.5]}
    summary = run_grid(prices, {"p": Power(), "mca": "mca"}, grid, cost_bps=10).summary()
    assert summary.columns[:4].tolist() == ["strategy", *grid]
    assert len(summary) == 16
    first = run_backtest(prices, "mca", lookback=90, lag=2).returns.index[0]
    for _, row in summary.iterrows():
        strategy = Power(exponent=row["p.exponent"]) if row["strategy"] == "p" else "mca"
        alone = run_backtest(prices, strategy, lookback=row["lookback"], lag=row["lag"], cost_bps=10)
        assert row["sharpe"] == pytest.approx(sharpe(alone.returns.loc[first:].iloc[:, 0]), rel=1e-12)


def test_a_cost_a_lag_or_a_schedule_needs_no_new_weights(make_prices):
    CALLS.clear()
    grid = {"cost_bps": [0, 5], "lag": [0, 1], "rebalance": ["daily", "weekly", 7], "b.exponent": [-2, -3]}
    run_grid(make_prices(100), {"a": Power(), "b": Power()}, grid, jobs=1)
    assert len(CALLS) == 3 * 39
    assert set(CALLS.values()) == {1}


def test_a_repeated_backtest_is_one_trial(make_prices):
    result = run_grid(make_prices(400), {"p": Power(), "mca": "mca"}, {"p.exponent": [-1, -2, -3]})
    summary = result.summary()
    assert len(result.trials) == 4
    assert summary.loc[summary["strategy"] == "mca", "deflated_sharpe"].nunique() == 1
    assert summary["deflated_sharpe"].between(0, 1).all()
    assert 0 <= result.overfitting_probability() <= 1


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"lokback": [20]}, "grid.lokback: .*Did you mean 'lookback'"),
        ({"hrp.linkag": ["ward"]}, "Did you mean 'hrp.linkage'"),
        ({"hrp.linkage": ["single", "warde"]}, "grid.hrp.linkage: .*Did you mean 'ward'"),
        ({"lookback": [20, 1]}, "grid.lookback: .*greater than or equal to 2"),
        ({"lookback": 20}, "a list"),
        ({"lookback": [20, 20]}, "twice"),
        ({"lookback": range(2, 102), "cost_bps": range(21)}, "2,100 cells, and the limit is 2,000"),
    ],
)
def test_a_bad_grid_is_refused(make_prices, grid, message):
    with pytest.raises(InputError, match=message):
        run_grid(make_prices(), "hrp", grid)


@pytest.mark.parametrize(("rebalance", "offsets"), [("daily", 1), ("weekly", 5), ("monthly", 22), (3, 3)])
def test_timing_luck_tries_every_offset(make_prices, rebalance, offsets):
    prices = make_prices(262)
    table = timing_luck(prices, "min_var", rebalance=rebalance).set_index("offset")
    assert table.index.tolist() == list(range(offsets))
    assert table["sharpe"].nunique() == offsets
    alone = [
        run_backtest(prices, "min_var", rebalance=rebalance, rebalance_offset=k).returns
        for k in range(offsets)
    ]
    common = pd.concat(alone, axis=1, join="inner")
    assert table["sharpe"].tolist() == pytest.approx(sharpe(common).tolist(), rel=1e-12)


def test_a_key_leads_into_a_mapping(make_prices):
    prices = make_prices(120, 2)
    strategies = {"s": {"use": "fixed", "weights": {"A00": 0.5, "A01": 0.2}}}
    grid = run_grid(prices, strategies, {"s.weights.A01": [0.1, 0.4]}, jobs=1)
    assert grid.summary()["invested"].tolist() == pytest.approx([0.6, 0.9])
