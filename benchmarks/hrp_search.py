"""The subset search: subsets a second beside PyPortfolioOpt, and how often each search finds the optimum."""

import numpy as np
import pandas as pd
from pypfopt import HRPOpt
from timing import best_seconds, parse_options, report, seconds

from manybaskets.datasets import load_sample
from manybaskets.strategies import Window, best_subset
from manybaskets.strategies.hierarchical.search import Objective
from manybaskets.strategies.hierarchical.settings import SearchSettings


def peer_utility(returns):
    weights = pd.Series(HRPOpt(returns).optimize()).loc[returns.columns].to_numpy()
    portfolio = returns.to_numpy() @ weights
    return portfolio.mean() - portfolio.var(ddof=1) / 2


def throughput(returns, quick):
    """Both sides weigh random subsets of the 20 assets by the variance split, on one core."""
    subsets = np.random.default_rng(0).random((2_000 if quick else 200_000, returns.shape[1])) > 0.5
    subsets = subsets[subsets.sum(axis=1) >= 2]
    frames = [returns.loc[:, subset] for subset in subsets[: 5 if quick else 200]]

    def ours():
        return Objective(Window(returns), SearchSettings(split="variance")).utilities(subsets)

    def theirs():
        return [peer_utility(frame) for frame in frames]

    np.testing.assert_allclose(ours()[: len(frames)], theirs(), rtol=0, atol=1e-14)
    our_rate = len(subsets) / best_seconds(ours, 3)
    their_rate = len(frames) / best_seconds(theirs, 3)
    detail = f"{our_rate:,.0f} against {their_rate:,.0f} a second"
    report("subsets a second, over a loop on HRPOpt", our_rate / their_rate, at_least=1000, detail=detail)


def every_subset(count):
    generator = np.random.default_rng(0)
    window = Window(0.01 * (generator.normal(size=(252, count)) + generator.normal(size=(252, 1))))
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


def main():
    options = parse_options(__doc__)
    returns = load_sample().pct_change().iloc[1:]
    throughput(returns.tail(252), options.quick)
    every_subset(16 if options.quick else 22)
    for bars in (60, 252):
        hit_rates(returns, bars, 5 if options.quick else 200, options.seed)


if __name__ == "__main__":
    main()
