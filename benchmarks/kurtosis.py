"""Minimum kurtosis: the Bernstein bound beside LP2, and the Langevin search beside SLSQP."""

import time

import numpy as np
from scipy.optimize import minimize
from timing import best_seconds, parse_options, report, seconds

from manybaskets.backtest import run_backtest
from manybaskets.backtest.parallel.workers import one_thread
from manybaskets.datasets import load_prices, load_sample
from manybaskets.experiments.reproduce.kurtosis_problems import homogeneous
from manybaskets.strategies import minimize_kurtosis


def bounds(count, lp2_nodes):
    """Where LP2 runs out of nodes, the ratio is a lower bound."""
    results = {}
    moments = homogeneous(count)

    def certify(bound, **options):
        results[bound] = minimize_kurtosis(moments, "branch_and_bound", bound=bound, **options)

    ours = best_seconds(lambda: certify("bernstein"))
    theirs = seconds(lambda: certify("lp2", max_nodes=lp2_nodes))
    assert results["bernstein"].certified
    nodes = " and ".join(f"{result.nodes:,}" for result in results.values())
    detail = f"{ours * 1e3:.1f} ms and {theirs:.0f} s; {nodes} nodes"
    if not results["lp2"].certified:
        detail += f"; LP2 was stopped at a gap of {results['lp2'].gap:.1%}, and --whole lets it finish"
    report(f"Bernstein over LP2, {count} assets", theirs / ours, at_least=1000, detail=detail)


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


def searches(windows, name):
    proofs = [minimize_kurtosis(returns, "branch_and_bound", tol=1e-5) for returns in windows]
    assert all(proof.certified for proof in proofs)
    floors = np.array([proof.lower_bound for proof in proofs])
    times = {}
    # The certificate starts from the search with seed 0, so the one that is judged takes other seeds.
    for method, search in {"GLD": gld, "SLSQP": slsqp}.items():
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


def main():
    options = parse_options(__doc__)
    has_etfs = (file := options.data / "etf8.csv.gz").exists()
    prices = load_prices(file) if has_etfs else load_sample().iloc[-5000:, :8]
    with one_thread():
        bounds(5, 500 if options.quick else 2_000_000 if options.whole else 30_000)
        searches(weekly_windows(prices)[:: 50 if options.quick else 1], "etf8" if has_etfs else "the sample")


if __name__ == "__main__":
    main()
