"""Whole backtests beside skfolio, Riskfolio-Lib, PyPortfolioOpt and bt, warm and on one core.

Our side is `run_backtest(...).summary()`. Each peer computes weights for windows that are handed to it, with no
accounting. bt, and on the sample skfolio, also run their own backtest. The rival is the faster of a peer's forms.

The history is cut into stretches, one a round. In each round our whole backtest runs once, and each form runs once on
dates of that stretch and is scaled to all of them. Both sides' times are means over the rounds, and every weight that
was timed is compared with ours.
"""

import sys
import time
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from peer_backtests import Timed, bt_backtest, walk_forward
from peer_weights import PEERS
from scipy.optimize import nnls
from threadpoolctl import threadpool_limits
from timing import by_turns, parse_options, report, seconds

from manybaskets.backtest import run_backtest
from manybaskets.datasets import load_prices, load_sample

KEYS = ("min_var", "max_div", "risk_parity", "hrp")
ALONE = "weights alone"
# General-purpose solvers stop this far from the exact weights.
TOLERANCE = 5e-3
# The sample's first windows have a flat series, which the peers' backtests and the plain loop do not leave out.
FLAT_WINDOWS = 2
WHOLE_SAMPLE = 8_301  # its bars without those


class Effort(NamedTuple):
    rounds: int
    budget: float  # seconds a round for a peer's weights, which are timed on one date at least
    rebalances: int | None  # a round, in a peer's own backtest; None is all


def ours(prices, key, **settings):
    result = run_backtest(prices, key, jobs=1, **settings)
    result.summary()
    return result


def returns_of(prices):
    return prices.ffill(limit=5).pct_change(fill_method=None).sort_index(axis=1)


def window_of(returns, date, lookback):
    window = returns.loc[:date].iloc[-lookback:].dropna(axis=1)
    return window.loc[:, window.std() > 0]


def windows_of(prices, dates, lookback):
    returns = returns_of(prices)
    return [window_of(returns, date, lookback) for date in dates]


def spread(items, count):
    """The middles of `count` equal stretches."""
    count = min(count, len(items))
    return items[((np.arange(count) + 0.5) * len(items) / count).astype(int)]


def in_covering_order(dates):
    """From the middle on, in steps of the golden ratio, so that however many are taken they cover the stretch."""
    positions = (0.5 + np.arange(2 * len(dates)) * (5**0.5 - 1) / 2) % 1 * len(dates)
    return dates[pd.unique(positions.astype(int))]


def weights_alone(weigh, returns, lookback, budget, dates):
    weights = {}
    took = 0.0
    for date in in_covering_order(dates):
        window = window_of(returns, date, lookback)
        started = time.perf_counter()
        values = weigh(window)
        took += time.perf_counter() - started
        weights[date] = pd.Series(values, window.columns)
        if took >= budget:
            break
    return Timed(took, pd.DataFrame(weights).T)


def own_backtest(backtest, prices, key, lookback, count, dates):
    """On `count` rebalances in the middle of the stretch."""
    first = max(len(dates) - (count or len(dates)), 0) // 2
    return backtest(prices, key, lookback, dates[first:][:count])


def forms_of(prices, returns, key, lookback, backtests, effort):
    """By peer and form, a function from dates to their time and weights."""
    for name, (weigh, keys) in PEERS.items():
        if key in keys:
            yield (name, ALONE), partial(weights_alone, partial(weigh, key), returns, lookback, effort.budget)
            if name in backtests:
                run = partial(own_backtest, backtests[name], prices, key, lookback, effort.rebalances)
                yield (name, "backtest"), run


def take_turns(own, forms, dates, rounds):
    """Our mean seconds, and each form's rounds. A form that fails in any round is named and left out."""
    own_seconds = []
    timed = {form: [] for form in forms}
    for stretch in np.array_split(np.arange(len(dates)), rounds):
        own_seconds.append(seconds(own))
        for form in list(timed):
            try:
                timed[form].append(forms[form](dates[stretch]))
            except Exception as error:
                print(f"  against {', '.join(form)}: fails, {type(error).__name__}: {str(error)[:80]}")
                del timed[form]
    return np.mean(own_seconds), timed


def agreement_of(weights, targets, returns, lookback):
    """Weights may differ only between near twins, such as a firm's two share classes, which the returns then show."""
    gaps = (weights - targets.loc[weights.index]).abs().max(axis=1)
    if gaps.max() < TOLERANCE:
        return True, f"weights agree to {gaps.max():.0e}"
    misses = []
    for date in gaps.index[gaps >= TOLERANCE]:
        window = window_of(returns, date, lookback)
        theirs, mine = (window @ table.loc[date, window.columns] for table in (weights, targets))
        misses.append((theirs - mine).std() / mine.std())
    same = np.max(misses) < TOLERANCE
    verdict = "agree to" if same else "DIFFER by"
    return (
        same,
        f"weights are up to {gaps.max():.0e} apart, and returns {verdict} {np.max(misses):.0e} of their risk",
    )


def compare(label, prices, key, settings, backtests, effort):
    """Prints each form's ratio and agreement. Returns each peer's least ratio, and whether all weights agreed."""
    own = partial(ours, prices, key, **settings)
    targets = own().weights[key]
    returns = returns_of(prices)
    lookback = settings["lookback"]
    forms = dict(forms_of(prices, returns, key, lookback, backtests, effort))
    print(f"{label}, {key}: {len(targets):,} rebalances")
    own_seconds, timed = take_turns(own, forms, targets.index[FLAT_WINDOWS:], effort.rounds)
    report("  ours", own_seconds * 1e3, unit="ms", detail=f"the mean of {effort.rounds} rounds")
    ratios = {}
    agreed = True
    for (name, form), rounds in timed.items():
        each = np.mean([run.seconds / len(run.weights) for run in rounds])
        weights = pd.concat([run.weights for run in rounds]).reindex(columns=targets.columns).fillna(0)
        same, agreement = agreement_of(weights, targets, returns, lookback)
        agreed &= same
        detail = f"{each * 1e3:.1f} ms each, on {len(weights)} dates; {agreement}"
        ratio = each * len(targets) / own_seconds
        report(f"  against {name}, {form}", ratio, detail=detail)
        if (name, form) == ("skfolio", "backtest"):
            report(f"  {key} against skfolio's backtest", ratio, at_least=500)
        ratios[name] = min(ratio, ratios.get(name, np.inf))
    return ratios, agreed


def report_fastest(key, ratios, at_least):
    fastest = min(ratios, key=ratios.__getitem__)
    report(f"  {key} against the fastest peer, {fastest}", ratios[fastest], at_least=at_least)


def plain_nnls_loop(returns, rows):
    target = np.append(np.zeros(60), 1)
    weights = []
    for row in rows:
        window = returns[row - 59 : row + 1]
        solution = nnls(np.vstack([window - window.mean(axis=0), np.ones(window.shape[1])]), target)[0]
        weights.append(solution / solution.sum())
    return np.array(weights)


def against_a_plain_loop(prices, repeats):
    own = partial(ours, prices, "min_var")
    targets = own().weights["min_var"]
    rows = prices.index.get_indexer(targets.index)
    loop = partial(plain_nnls_loop, prices.pct_change().to_numpy().copy(), rows)
    np.testing.assert_allclose(loop()[FLAT_WINDOWS:], targets.iloc[FLAT_WINDOWS:], atol=1e-8)
    theirs, mine = by_turns(loop, own, repeats=repeats)
    report("min_var against a plain loop over scipy's nnls, with no metrics", theirs / mine, at_least=1)


def on_the_sample(prices, effort):
    backtests = {"skfolio": walk_forward, "bt": bt_backtest}
    for key in KEYS:
        ratios, agreed = compare("sample, weekly", prices, key, {"lookback": 60}, backtests, effort)
        report(f"  {key} against skfolio's faster form", ratios["skfolio"], at_least=300)
        report_fastest(key, ratios, at_least=100)
        yield agreed


def on_500_stocks(prices, effort):
    for lookback in (60, 252):
        label = f"{prices.shape[1]} stocks, monthly, lookback {lookback}"
        settings = {"lookback": lookback, "rebalance": "monthly"}
        for key in KEYS:
            ratios, agreed = compare(label, prices, key, settings, {"bt": bt_backtest}, effort)
            report_fastest(key, ratios, at_least=30)
            yield agreed


def warm_the_peers(sample):
    """This also loads their libraries, which a limit on threads reaches only afterwards."""
    for weigh, keys in PEERS.values():
        for key in keys:
            weigh(key, sample.pct_change().iloc[-60:])
    for backtest in (walk_forward, bt_backtest):
        backtest(sample, "risk_parity", 60, sample.index[-10::5])


def main():
    options = parse_options(__doc__)
    warnings.simplefilter("ignore")
    if options.quick:
        small = large = Effort(rounds=1, budget=0, rebalances=3)
    elif options.whole:
        small = Effort(rounds=5, budget=1, rebalances=None)
        large = Effort(rounds=5, budget=5, rebalances=None)
    else:
        small = Effort(rounds=5, budget=0.2, rebalances=25)
        large = Effort(rounds=2, budget=0.5, rebalances=24)
    sample = load_sample()
    warm_the_peers(sample)
    with threadpool_limits(1):
        agreed = list(on_the_sample(sample, small))
        against_a_plain_loop(sample, 1 if options.quick else 7)
        if (file := options.data / "sp498.csv.gz").exists():
            agreed += on_500_stocks(load_prices(file).iloc[:, : 40 if options.quick else None], large)
        else:
            print(f"Skipped the 500 stocks: {file} is not there.")
    sys.exit(0 if all(agreed) else "A peer's weights differ from ours, so its ratio compares different work.")


if __name__ == "__main__":
    main()
