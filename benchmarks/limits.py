"""The whole backtest of minimum variance under a cap beside skfolio's, warm and on one core.

Our side is `run_backtest(...).summary()` over the whole history. On the sample, skfolio runs its own walk-forward. It
cannot take late listings, so on the 500 stocks it only fits windows that are handed to it, with no accounting. Unless
--whole is given it gets some of the dates, and both sides are compared by their time for one rebalance.
"""

import warnings

import numpy as np
from peers import WHOLE_SAMPLE, spread, windows_of
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import MeanRisk
from threadpoolctl import threadpool_limits
from timing import by_turns, parse_options, report

from manybaskets.backtest import run_backtest
from manybaskets.datasets import load_prices, load_sample
from manybaskets.strategies import Limits, MinVar


def ours(prices, cap, settings):
    result = run_backtest(prices, MinVar(limits=Limits(max_weight=cap)), jobs=1, **settings)
    result.summary()
    return result.weights["min_var"]


def require_no_worse(targets, windows, cap):
    """Speed counts only if the cap holds, and the variance is no higher than that of skfolio's weights."""
    assert targets.to_numpy().max() <= cap + 1e-9
    for window in windows:
        theirs = (window @ MeanRisk(max_weights=cap).fit(window).weights_).var()
        assert (window @ targets.loc[window.index[-1], window.columns]).var() <= theirs * (1 + 1e-6)


def compare(label, prices, cap, settings, *, rival, rival_dates, target, repeats):
    targets = ours(prices, cap, settings)
    require_no_worse(targets, windows_of(prices, spread(targets.index, 3), settings["lookback"]), cap)
    own, theirs = by_turns(lambda: ours(prices, cap, settings), rival, repeats=repeats)
    own /= len(targets)
    theirs /= rival_dates
    detail = (
        f"{own * 1e3:.3f} ms a rebalance on {len(targets):,} dates, {theirs * 1e3:.1f} ms on {rival_dates:,}"
    )
    report(f"{label}, min_var capped at {cap:.0%}", theirs / own, at_least=target, detail=detail)


def on_the_sample(bars, repeats):
    prices = load_sample()
    returns = prices.iloc[-bars:].pct_change().iloc[1:]
    splits = WalkForward(train_size=60, test_size=5)
    compare(
        "sample, weekly",
        prices,
        0.2,
        {"lookback": 60},
        rival=lambda: cross_val_predict(MeanRisk(max_weights=0.2), returns, cv=splits),
        rival_dates=splits.get_n_splits(returns),
        target=100,
        repeats=repeats,
    )


def on_many_stocks(prices, cap, lookback, most_dates, repeats):
    settings = {"lookback": lookback, "rebalance": "monthly"}
    windows = windows_of(prices, spread(ours(prices, cap, settings).index, most_dates), lookback)
    compare(
        f"{prices.shape[1]} stocks, monthly, lookback {lookback}",
        prices,
        cap,
        settings,
        rival=lambda: [MeanRisk(max_weights=cap).fit(window) for window in windows],
        rival_dates=len(windows),
        target=30,
        repeats=repeats,
    )


def main():
    options = parse_options(__doc__)
    warnings.simplefilter("ignore")
    repeats = 1 if options.quick or options.whole else 3
    with threadpool_limits(1):
        on_the_sample(WHOLE_SAMPLE if options.whole else 100 if options.quick else 1060, repeats)
        if not (file := options.data / "sp498.csv.gz").exists():
            print(f"Skipped the 500 stocks: {file} is not there.")
            return
        stocks = load_prices(file)
        if options.quick:
            stocks = stocks.iloc[-400:, :100]
        for lookback in (60, 252):
            on_many_stocks(
                stocks, 0.02, lookback, np.inf if options.whole else 2 if options.quick else 8, repeats
            )


if __name__ == "__main__":
    main()
