"""Minimum kurtosis: what the bounds prove and how fast, and the Langevin search beside SLSQP."""

import time

import numpy as np
from scipy.optimize import minimize
from sections import run_sections
from timing import report

from manybaskets.backtest import run_backtest
from manybaskets.backtest.parallel.workers import one_thread
from manybaskets.datasets import load_prices, load_sample
from manybaskets.experiments.reproduce.kurtosis_problems import homogeneous
from manybaskets.strategies import minimize_kurtosis


def bounds(options):
    """Both bounds are our own, so this is no race. LP2 takes minutes, and runs only with --whole."""
    moments = homogeneous(5)
    minimize_kurtosis(homogeneous(3), "branch_and_bound")
    for bound in ("bernstein", "lp2") if options.whole else ("bernstein",):
        result, elapsed = timed_proof(moments, bound=bound)
        assert result.certified
        report(f"the 5-asset problem by {bound}", elapsed * 1e3, unit="ms", detail=f"{result.nodes:,} nodes")


def timed_proof(returns, **settings):
    started = time.perf_counter()
    result = minimize_kurtosis(returns, "branch_and_bound", **settings)
    return result, time.perf_counter() - started


def random_windows(returns, assets, count, seed):
    """Of 60 and 252 returns by turns, on random dates, each of random assets whose returns are whole and vary."""
    generator = np.random.default_rng(seed)
    windows = []
    while len(windows) < count:
        bars = (60, 252)[len(windows) % 2]
        end = generator.integers(bars, len(returns))
        past = returns.iloc[end - bars : end].dropna(axis=1)
        if len(varying := past.columns[past.std() > 0]) >= assets:
            windows.append(past[generator.choice(varying, assets, replace=False)])
    return windows


def prove_windows(windows, at_least=None):
    """With `max_nodes=1` the Bernstein search cannot help."""
    timed_proof(windows[0].iloc[:, :3], bound="sos")
    results, times = zip(
        *(timed_proof(returns, bound="sos", max_nodes=1) for returns in windows), strict=True
    )
    which = f"{len(windows)} windows of {windows[0].shape[1]} stocks"
    certified = [result.certified for result in results]
    detail = f"{sum(certified)}; the widest gap is {max(result.gap for result in results):.3%}"
    report(
        f"certified to 0.1% by sos, {which}",
        100 * np.mean(certified),
        at_least=at_least,
        unit="%",
        detail=detail,
    )
    excesses = np.array([result.history["kurtosis"].iloc[0] / result.kurtosis - 1 for result in results])
    found = np.logical_and(certified, excesses < 1e-6)
    detail = f"{found.sum()}; at worst it was {excesses.max():.3%} above"
    report("  GLD had already found the certified portfolio", 100 * found.mean(), unit="%", detail=detail)
    detail = f"from {min(times):.2f} to {max(times):.2f} s; {sum(times):.0f} s in all"
    report("  median time", np.median(times), unit="s", detail=detail)


def large_problem(options):
    """The paper's problem of 15 assets. Equal weights on all are 0.028% above the optimum."""
    moments = homogeneous(15)
    timed_proof(homogeneous(3), bound="sos")
    for tol in (1e-3,) if options.quick else (1e-3, 1e-4, 1e-5):
        result, elapsed = timed_proof(moments, bound="sos", tol=tol, max_nodes=1)
        held = np.count_nonzero(result.weights)
        detail = f"{result.lower_bound:.6f} to {result.kurtosis:.6f}, holding {held}; {elapsed:.1f} s"
        report("gap on the 15-asset problem", 1e6 * result.gap, at_most=1e6 * tol, unit="ppm", detail=detail)


def proofs(options):
    returns = load_sample().pct_change().iloc[1:]
    prove_windows(random_windows(returns, 20, 2 if options.quick else 40, options.seed), at_least=95)


def sizes(options):
    """The times for 20 assets are those of `proofs`."""
    returns = load_sample().pct_change().iloc[1:]
    prove_windows(random_windows(returns, 12, 2 if options.quick else 10, options.seed))
    if not (file := options.data / "sp498.csv.gz").exists():
        print(f"30 stocks: skipped, without {file}")
    elif not options.quick:
        returns = load_prices(file).pct_change(fill_method=None).iloc[1:]
        prove_windows(random_windows(returns, 30, 10 if options.whole else 2, options.seed))


def gld(returns, seed):
    return minimize_kurtosis(returns, seed=seed).kurtosis


def slsqp(returns, seed):
    centred = returns - returns.mean(axis=0)

    def value_and_gradient(weights):
        portfolio = centred @ weights
        variance = np.mean(portfolio * portfolio)
        cubes = portfolio * portfolio * portfolio
        fourth = np.mean(cubes * portfolio)
        gradient = 4 * (cubes / variance**2 - fourth * portfolio / variance**3) @ centred / len(centred)
        return fourth / variance**2, gradient

    count = returns.shape[1]
    budget = {"type": "eq", "fun": lambda weights: weights.sum() - 1, "jac": np.ones_like}
    return min(
        minimize(
            value_and_gradient, start, jac=True, method="SLSQP", bounds=[(0, 1)] * count, constraints=budget
        ).fun
        for start in np.random.default_rng(seed).dirichlet(np.ones(count), 20)
    )


def weekly_windows(prices):
    windows = []
    run_backtest(prices, lambda window: windows.append(window.returns) or window.std * 0, jobs=1)
    return [returns for returns in windows if returns.shape[1] > 1]


def searches(options):
    has_etfs = (file := options.data / "etf8.csv.gz").exists()
    name = "etf8" if has_etfs else "the sample"
    prices = load_prices(file) if has_etfs else load_sample().iloc[-5000:, :8]
    windows = weekly_windows(prices)[:: 50 if options.quick else 1]
    results = [minimize_kurtosis(returns, "branch_and_bound", tol=1e-5) for returns in windows]
    assert all(result.certified for result in results)
    floors = np.array([result.lower_bound for result in results])
    times = {}
    # The certificate starts from the search with seed 0, so the one that is judged takes other seeds.
    for method, search in {"GLD": gld, "SLSQP": slsqp}.items():
        search(windows[0], 0)
        started = time.perf_counter()
        found = np.array([search(returns, seed) for seed, returns in enumerate(windows, 1)])
        times[method] = time.perf_counter() - started
        report(
            f"{method} within 0.1% of the proven bound, {len(windows):,} windows of {name}",
            100 * np.mean(found <= floors * 1.001),
            at_least=99 if method == "GLD" else None,
            unit="%",
            detail=f"{times[method] / len(windows) * 1e3:.2f} ms a window",
        )
    report("GLD over SLSQP from 20 starts", times["SLSQP"] / times["GLD"], at_least=10)


if __name__ == "__main__":
    with one_thread():
        run_sections(__doc__, bounds, searches, large_problem, proofs, sizes)
