"""The peers' own backtests, on our dates and windows, so that their weights can be compared with ours."""

import time
from typing import NamedTuple

import numpy as np
import pandas as pd
from peer_weights import skfolio_model


class Timed(NamedTuple):
    seconds: float
    weights: pd.DataFrame  # dates x assets


def walk_forward(prices, key, lookback, dates):
    from skfolio.model_selection import cross_val_predict

    returns = prices.pct_change().iloc[1:].sort_index(axis=1)
    # A split needs a bar after its date.
    dates = dates[dates < returns.index[-1]]
    starts = returns.index.get_indexer(dates) + 1
    ends = [*starts[1:], starts[-1] + 1]
    splits = [
        (np.arange(start - lookback, start), np.arange(start, end))
        for start, end in zip(starts, ends, strict=True)
    ]
    started = time.perf_counter()
    portfolios = cross_val_predict(skfolio_model(key), returns, cv=splits)  # pyright: ignore[reportArgumentType]
    took = time.perf_counter() - started
    return Timed(took, pd.DataFrame([portfolio.weights for portfolio in portfolios], dates, returns.columns))


def bt_backtest(prices, key, lookback, dates):
    """Equal risk contribution. The weights are those that bt holds after each rebalance."""
    import bt

    rows = prices.index.get_indexer(dates)
    # bt measures its window in calendar days, so each bar becomes one day.
    days = pd.date_range("2000-01-01", periods=len(prices))
    table = prices.ffill().set_axis(days).iloc[rows[0] - lookback : rows[-1] + 1].dropna(axis=1, how="all")
    span = pd.DateOffset(days=lookback)
    due = set(days[rows])
    algos = [
        lambda target: target.now in due,
        bt.algos.SelectHasData(span, min_count=lookback + 1),
        bt.algos.WeighERC(lookback=span, covar_method="standard", maximum_iterations=10_000),
        bt.algos.Rebalance(),
    ]
    started = time.perf_counter()
    backtest = bt.Backtest(bt.Strategy(key, algos), table, integer_positions=False, progress_bar=False)
    backtest.run()
    took = time.perf_counter() - started
    return Timed(took, backtest.security_weights.loc[days[rows]].set_axis(dates))
