"""Whole backtests beside skfolio, Riskfolio-Lib, PyPortfolioOpt and bt, warm and on one core.

Our side is `run_backtest(...).summary()`. Each peer computes weights for windows that are handed to it, with no
accounting. bt, and on the sample skfolio, also run their own backtest, which is then what the target is judged on. A
peer that is timed on some of the dates is scaled to all, and its line says so.
"""

import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from peer_weights import PEERS, skfolio_model
from scipy.optimize import nnls
from threadpoolctl import threadpool_limits
from timing import best_seconds, parse_options, report, seconds

from manybaskets.backtest import run_backtest
from manybaskets.datasets import load_prices, load_sample

KEYS = ("min_var", "max_div", "risk_parity", "hrp")
# General-purpose solvers stop this far from the exact weights.
SAME_WEIGHTS = 5e-3
# skfolio stops at a flat series. All but the first few bars give its walk-forward no window with one.
WHOLE_SAMPLE = 8_301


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


def walk_forward(prices, key, settings):
    from skfolio.model_selection import WalkForward, cross_val_predict

    returns = prices.pct_change().iloc[1:]
    splits = WalkForward(train_size=settings["lookback"], test_size=5)
    return len(cross_val_predict(skfolio_model(key), returns, cv=splits))


def bt_backtest(prices, key, settings):
    import bt

    lookback = settings["lookback"]
    monthly = settings.get("rebalance") == "monthly"
    span = pd.DateOffset(days=round(lookback * 365 / 252))
    algos = [
        bt.algos.RunAfterDays(lookback + 1),
        (bt.algos.RunMonthly if monthly else bt.algos.RunWeekly)(run_on_end_of_period=True),
        bt.algos.SelectHasData(span, min_count=lookback - 8)
        if prices.isna().any(axis=None)
        else bt.algos.SelectAll(),
        bt.algos.WeighERC(lookback=span, covar_method="standard", maximum_iterations=10_000),
        bt.algos.Rebalance(),
    ]
    bt.Backtest(bt.Strategy(key, algos), prices.ffill(), integer_positions=False, progress_bar=False).run()
    return prices.index[lookback + 1 :].to_period("M" if monthly else "W").nunique()


def time_weights(weigh, prices, dates, lookback, budget):
    """Seconds a window, and on how many: as many as fit the budget, spread over the history."""
    (probe,) = windows_of(prices, spread(dates, 1), lookback)
    windows = windows_of(prices, spread(dates, max(int(budget / seconds(lambda: weigh(probe))), 2)), lookback)
    return seconds(lambda: [weigh(window) for window in windows]) / len(windows), len(windows)


def time_backtest(backtest, prices):
    started = time.perf_counter()
    rebalances = backtest(prices)
    return (time.perf_counter() - started) / rebalances, rebalances


def compare(label, prices, key, settings, *, backtests, bars, budget):
    """Prints each peer's agreement and ratio, and returns the ratios. `backtests` run on the last `bars` bars."""
    targets = ours(prices, key, **settings).weights[key]
    lookback = settings["lookback"]
    own = best_seconds(partial(ours, prices, key, **settings), repeats=7)
    ratios = {}
    print(f"{label}, {key}: ours takes {own * 1e3:,.0f} ms for {len(targets):,} rebalances")
    checked = windows_of(prices, spread(targets.index, 2 if prices.shape[1] > 100 else 5), lookback)
    for name, (weigh, keys) in PEERS.items():
        if key not in keys:
            continue
        timers = {
            "weights alone": partial(
                time_weights, partial(weigh, key), prices, targets.index, lookback, budget
            )
        }
        if name in backtests:
            backtest = partial(backtests[name], key=key, settings=settings)
            timers["backtest"] = partial(time_backtest, backtest, prices.iloc[-bars:])
        for what, timer in timers.items():
            try:
                gap = max(
                    np.abs(weigh(key, w) - targets.loc[w.index[-1], w.columns].to_numpy()).max()
                    for w in checked
                )
                each, timed = timer()
            except Exception as error:
                print(f"  {name} fails on {what}: {type(error).__name__}: {str(error)[:80]}")
                continue
            ratios[name] = each * len(targets) / own
            agreement = "agree to" if gap < SAME_WEIGHTS else "DIFFER by"
            detail = f"weights {agreement} {gap:.0e}; {each * 1e3:.1f} ms each, on {timed} dates"
            report(f"  against {name}, {what}", ratios[name], detail=detail)
    return ratios


def plain_nnls_loop(returns, rows):
    target = np.append(np.zeros(60), 1)
    weights = []
    for row in rows:
        window = returns[row - 59 : row + 1]
        solution = nnls(np.vstack([window - window.mean(axis=0), np.ones(window.shape[1])]), target)[0]
        weights.append(solution / solution.sum())
    return np.array(weights)


def on_the_sample(bars, budget):
    prices = load_sample()
    backtests = {"skfolio": walk_forward, "bt": bt_backtest}
    for key in KEYS:
        ratios = compare(
            "sample, weekly", prices, key, {"lookback": 60}, backtests=backtests, bars=bars, budget=budget
        )
        report(f"  {key} against skfolio's walk-forward", ratios["skfolio"], at_least=300)
        report(
            f"  {key} against the fastest peer, {min(ratios, key=ratios.__getitem__)}",
            min(ratios.values()),
            at_least=100,
        )
    targets = ours(prices, "min_var").weights["min_var"]
    loop = partial(
        plain_nnls_loop, prices.pct_change().to_numpy().copy(), prices.index.get_indexer(targets.index)
    )
    # The first two windows have a flat series, which the plain loop does not leave out.
    np.testing.assert_allclose(loop()[2:], targets.iloc[2:], atol=1e-8)
    ratio = best_seconds(loop, 7) / best_seconds(partial(ours, prices, "min_var"), 7)
    report("min_var against a plain loop over scipy's nnls, with no metrics", ratio, at_least=1)


def on_500_stocks(prices, bars, budget):
    timing = {"backtests": {"bt": bt_backtest}, "bars": bars, "budget": budget}
    for lookback in (60, 252):
        for key in KEYS:
            settings = {"lookback": lookback, "rebalance": "monthly"}
            ratios = compare(
                f"{prices.shape[1]} stocks, monthly, lookback {lookback}", prices, key, settings, **timing
            )
            fastest = min(ratios, key=ratios.__getitem__)
            report(f"  {key} against the fastest peer, {fastest}", ratios[fastest], at_least=30)


def main():
    options = parse_options(__doc__)
    warnings.simplefilter("ignore")
    for weigh, keys in PEERS.values():  # the limit below reaches only libraries that are loaded
        weigh(keys[0], load_sample().pct_change().iloc[-60:])
    with threadpool_limits(1):
        on_the_sample(
            WHOLE_SAMPLE if options.whole else 100 if options.quick else 1060, 0 if options.quick else 2
        )
        if (file := options.data / "sp498.csv.gz").exists():
            stocks = load_prices(file)
            on_500_stocks(*((stocks.iloc[:, :40], 320, 0) if options.quick else (stocks, len(stocks), 12)))
        else:
            print(f"Skipped the 500 stocks: {file} is not there.")


if __name__ == "__main__":
    main()
