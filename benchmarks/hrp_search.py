"""The subset search: subsets a second beside PyPortfolioOpt, and how often each search finds the optimum."""

import numpy as np
import pandas as pd
from pypfopt import HRPOpt
from sections import run_sections
from timing import by_turns, report, seconds

from manybaskets.datasets import load_prices, load_sample
from manybaskets.strategies import Hrp, HrpUtility, Window, best_subset
from manybaskets.strategies.hierarchical.search import Objective
from manybaskets.strategies.hierarchical.settings import SearchSettings

PATIENT = {"greedy_patience": 5, "iterations": 0}


def sample_returns():
    return load_sample().pct_change().iloc[1:]


def peer_utility(returns):
    weights = pd.Series(HRPOpt(returns).optimize()).loc[returns.columns].to_numpy()
    portfolio = returns.to_numpy() @ weights
    return portfolio.mean() - portfolio.var(ddof=1) / 2


def throughput(options):
    """Both sides weigh random subsets of the 20 assets by the variance split, on one core."""
    returns = sample_returns().tail(252)
    subsets = np.random.default_rng(0).random((2_000 if options.quick else 200_000, returns.shape[1])) > 0.5
    subsets = subsets[subsets.sum(axis=1) >= 2]
    frames = [returns.loc[:, subset] for subset in subsets[: 5 if options.quick else 200]]

    def ours():
        return Objective(Window(returns), SearchSettings(split="variance")).utilities(subsets)

    def theirs():
        return [peer_utility(frame) for frame in frames]

    np.testing.assert_allclose(ours()[: len(frames)], theirs(), rtol=0, atol=1e-14)
    our_seconds, their_seconds = by_turns(ours, theirs, repeats=3)
    our_rate = len(subsets) / our_seconds
    their_rate = len(frames) / their_seconds
    detail = f"{our_rate:,.0f} against {their_rate:,.0f} a second"
    report("subsets a second, over a loop on HRPOpt", our_rate / their_rate, at_least=1000, detail=detail)


def every_subset(options):
    count = 16 if options.quick else 22
    generator = np.random.default_rng(0)
    window = Window(0.01 * (generator.normal(size=(252, count)) + generator.normal(size=(252, 1))))
    best_subset(window, iterations=0)
    results = []
    alone = seconds(lambda: results.append(best_subset(window, search="exhaustive", threads=1)))
    together = seconds(lambda: results.append(best_subset(window, search="exhaustive")))
    assert results[0].weights.equals(results[1].weights)
    report(f"all {2**count - 1:,} subsets of {count} assets, one core", alone, unit="s")
    report("the same on every core", together, unit="s")


def random_windows(returns, bars, count, seed):
    """Windows on random dates, each of 16 random assets among those whose returns vary."""
    generator = np.random.default_rng(seed)
    for end in generator.choice(np.arange(bars, len(returns)), count, replace=False):
        past = returns.iloc[end - bars : end]
        yield Window(past[generator.choice(past.columns[past.std() > 0], 16, replace=False)])


def hit_rates(returns, bars, count, seed):
    hits = {"paper": 0, "local": 0}
    tried = {"paper": 0, "local": 0}
    for window in random_windows(returns, bars, count, seed):
        optimum = best_subset(window, search="exhaustive", min_assets=5).utility
        for search in hits:
            found = best_subset(window, search=search, min_assets=5)
            assert found.utility <= optimum
            hits[search] += found.utility == optimum
            tried[search] += found.evaluations
    for search, target in (("paper", None), ("local", 95)):
        what = f"optimum found by search: {search}, {count} windows of {bars} returns"
        detail = f"{tried[search] / count:,.0f} subsets a window"
        report(what, 100 * hits[search] / count, at_least=target, unit="%", detail=detail)


def optima(options):
    for bars in (60, 252):
        hit_rates(sample_returns(), bars, 5 if options.quick else 200, options.seed)


def stock_prices(options):
    if (file := options.data / "sp498.csv.gz").exists():
        return load_prices(file)
    print(f"hundreds of stocks: skipped, without {file}")
    return None


def stock_windows(prices, count, seed):
    """Tables of 60 and 252 returns by turns, on random dates, of the stocks whose returns are whole and vary."""
    returns = prices.pct_change(fill_method=None).iloc[1:]
    ends = np.random.default_rng(seed).choice(np.arange(252, len(returns)), count, replace=False)
    for turn, end in enumerate(ends):
        past = returns.iloc[end - (60, 252)[turn % 2] : end].dropna(axis=1)
        yield past.loc[:, past.std() > 0]


def patience_time(options):
    """The decisions alone: each window's moments are ready, so the work that both share does not flatter."""
    if (prices := stock_prices(options)) is None:
        return
    windows = [Window(past) for past in stock_windows(prices, 4 if options.quick else 60, options.seed)]

    def deciding(strategy):
        return lambda: [strategy.decide(window) for window in windows]

    search, plain = by_turns(deciding(HrpUtility(**PATIENT)), deciding(Hrp()), repeats=3)
    detail = f"{search / len(windows) * 1e3:.1f} ms and {plain / len(windows) * 1e3:.1f} ms a date"
    report("hrp_utility with greedy_patience over hrp, sp498", search / plain, at_most=30, detail=detail)


def patience_hits(options):
    if (prices := stock_prices(options)) is None:
        return
    count = 10 if options.quick else 400
    hits = stops = 0
    for seed, past in enumerate(stock_windows(prices, count, options.seed)):
        window = Window(past.sample(100, axis=1, random_state=seed))
        paper = best_subset(window)
        hits += best_subset(window, **PATIENT).utility == paper.utility
        stops += paper.evaluations < 100 * 101 // 2
    which = f"{count} windows of 100 stocks"
    report(f"the paper's utility with greedy_patience, {which}", 100 * hits / count, at_least=99, unit="%")
    report("  the paper's search stops at the bound", 100 * stops / count, unit="%")


if __name__ == "__main__":
    run_sections(__doc__, throughput, every_subset, optima, patience_time, patience_hits)
