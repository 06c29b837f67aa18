"""Whole backtests beside skfolio, Riskfolio-Lib, PyPortfolioOpt and bt, warm and on one core.

Our side is `run_backtest(...).summary()`. On the sample, skfolio runs its walk-forward and bt its backtest. Everywhere
else a peer only computes weights for windows that are handed to it, with no accounting. A peer that is timed on
some of the dates is scaled to all, and its line says so.
"""

import warnings
from functools import partial

import numpy as np
from peer_weights import PEERS, skfolio_model
from scipy.optimize import nnls
from threadpoolctl import threadpool_limits
from timing import best_seconds, parse_options, report, seconds

from manybaskets.backtest import run_backtest
from manybaskets.datasets import load_prices, load_sample

KEYS = ("min_var", "max_div", "risk_parity", "hrp")
# General-purpose solvers stop this far from the exact weights.
SAME_WEIGHTS = 5e-3


def ours(prices, key, **settings):
    result = run_backtest(prices, key, jobs=1, **settings)
    result.summary()
    return result


def windows_of(prices, dates, lookback):
    returns = prices.ffill(limit=5).pct_change(fill_method=None).sort_index(axis=1)
    windows = (returns.loc[:date].iloc[-lookback:].dropna(axis=1) for date in dates)
    return [window.loc[:, window.std() > 0] for window in windows]


def spread(items, count):
    """The middles of `count` equal stretches."""
    count = min(count, len(items))
    return items[((np.arange(count) + 0.5) * len(items) / count).astype(int)]


def walk_forward(prices, key):
    from skfolio.model_selection import WalkForward, cross_val_predict

    returns = prices.pct_change().iloc[1:]
    return len(cross_val_predict(skfolio_model(key), returns, cv=WalkForward(train_size=60, test_size=5)))


def bt_backtest(prices, key):
    import bt
    import pandas as pd

    weigh = bt.algos.WeighERC(
        lookback=pd.DateOffset(days=87), covar_method="standard", maximum_iterations=10_000
    )
    weekly = bt.algos.RunWeekly(run_on_end_of_period=True)
    algos = [bt.algos.RunAfterDays(61), weekly, bt.algos.SelectAll(), weigh, bt.algos.Rebalance()]
    bt.Backtest(bt.Strategy(key, algos), prices, integer_positions=False, progress_bar=False).run()
    return prices.index[61:].to_period("W").nunique()


def time_peer(name, key, prices, windows, whole_bars):
    """Seconds a rebalance, and how many rebalances were timed."""
    backtest = {"skfolio": walk_forward, "bt": bt_backtest}.get(name)
    if backtest and whole_bars:
        counts = []
        return seconds(lambda: counts.append(backtest(prices.iloc[-whole_bars:], key))) / counts[0], counts[0]
    return seconds(lambda: [PEERS[name][0](key, window) for window in windows]) / len(windows), len(windows)


def compare(label, prices, key, settings, *, dates, whole_bars=0):
    """Prints each peer's agreement and ratio, and returns the ratios."""
    targets = ours(prices, key, **settings).weights[key]
    windows = windows_of(prices, spread(targets.index, dates), settings["lookback"])
    own, ratios = best_seconds(partial(ours, prices, key, **settings), repeats=7 if whole_bars else 2), {}
    print(f"{label}, {key}: ours takes {own * 1e3:,.0f} ms for {len(targets):,} rebalances")
    for name, (weigh, keys) in PEERS.items():
        if key not in keys:
            continue
        try:
            checked = windows[:: max(1, len(windows) // (5 if whole_bars else 2))]
            gap = max(
                np.abs(weigh(key, w) - targets.loc[w.index[-1], w.columns].to_numpy()).max() for w in checked
            )
            each, timed = time_peer(name, key, prices, windows, whole_bars)
        except Exception as error:
            print(f"  {name} fails: {type(error).__name__}: {str(error)[:80]}")
            continue
        ratios[name] = each * len(targets) / own
        agreement = f"weights {'agree to' if gap < SAME_WEIGHTS else 'DIFFER by'} {gap:.0e}"
        report(
            f"  against {name}",
            ratios[name],
            detail=f"{agreement}; {each * 1e3:.1f} ms each, on {timed} dates",
        )
    return ratios


def plain_nnls_loop(returns, rows):
    target, weights = np.append(np.zeros(60), 1), []
    for row in rows:
        window = returns[row - 59 : row + 1]
        solution = nnls(np.vstack([window - window.mean(axis=0), np.ones(window.shape[1])]), target)[0]
        weights.append(solution / solution.sum())
    return np.array(weights)


def on_the_sample(dates, whole_bars):
    prices = load_sample()
    for key in KEYS:
        ratios = compare("sample, weekly", prices, key, {"lookback": 60}, dates=dates, whole_bars=whole_bars)
        report(f"  {key} against skfolio's walk-forward", ratios["skfolio"], at_least=300)
        report(
            f"  {key} against the fastest peer, {min(ratios, key=ratios.get)}",
            min(ratios.values()),
            at_least=100,
        )
    targets = ours(prices, "min_var").weights["min_var"]
    loop = partial(
        plain_nnls_loop, prices.pct_change().to_numpy().copy(), prices.index.get_indexer(targets.index)
    )
    np.testing.assert_allclose(loop(), targets, atol=1e-8)
    ratio = best_seconds(loop, 7) / best_seconds(partial(ours, prices, "min_var"), 7)
    report("min_var against a plain loop over scipy's nnls, with no metrics", ratio, at_least=1)


def on_500_stocks(file, dates):
    prices = load_prices(file)
    for lookback in (60, 252):
        for key in KEYS:
            settings = {"lookback": lookback, "rebalance": "monthly"}
            ratios = compare(f"sp498, monthly, lookback {lookback}", prices, key, settings, dates=dates)
            fastest = min(ratios, key=ratios.get)
            report(f"  {key} against the fastest peer, {fastest}", ratios[fastest], at_least=30)


def main():
    options = parse_options(__doc__)
    warnings.simplefilter("ignore")
    for weigh, keys in PEERS.values():  # the limit below reaches only libraries that are loaded
        weigh(keys[0], load_sample().pct_change().iloc[-60:])
    with threadpool_limits(1):
        on_the_sample(
            5 if options.quick else 100, 10_000 if options.whole else 100 if options.quick else 1060
        )
        if (file := options.data / "sp498.csv.gz").exists():
            on_500_stocks(file, 1 if options.quick else 4)
        else:
            print(f"Skipped the 500 stocks: {file} is not there.")


if __name__ == "__main__":
    main()
