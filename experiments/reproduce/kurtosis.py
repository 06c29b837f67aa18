"""Reproduces Barkhagen et al., "Optimising portfolio diversification and dimensionality"."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...reports.charts import Trace, chart
from ...reports.exhibits import Figure
from ...reports.pages.paper import Claim, Reproduction
from ...strategies import MaxDiv, RiskParity, Window, minimize_kurtosis, portfolio_kurtosis
from ...strategies.compiled import Floats, Ints
from ...strategies.kurtosis.local import FINE, FINE_ITERATIONS, polish
from ...strategies.kurtosis.problem import Problem
from .claims import Options, holds, matches
from .kurtosis_bounds import bound_claims, bound_exhibits, run_bounds
from .kurtosis_problems import CORRELATIONS, homogeneous, toy

_TOY_CORRELATIONS = (-0.9, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 0.9, 0.9999)
_KURTOSIS = "minimum kurtosis"
_PARITY = "risk parity"
_DIVERSIFIED = "maximum diversification"
_THIRD = 2  # the position of the toy example's independent asset
_PAPERS_NOISE = {5: 0.06, 15: 0.1}


def reproduce(options: Options) -> Reproduction:
    third = pd.DataFrame(
        [_third_weights(each, options.seed) for each in _TOY_CORRELATIONS], _TOY_CORRELATIONS
    )
    curves = {count: _equal_weight_kurtosis(count) for count in _PAPERS_NOISE}
    starts = 1_000 if options.full else 100
    held = {
        "a local solver": _held_by_local_solver(starts, options.seed),
        "GLD, one path": _held_by_gld(15, starts, options.seed, paths=1),
        "GLD, defaults": _held_by_gld(15, starts, options.seed),
    }
    runs = run_bounds(options)
    return Reproduction(
        key="kurtosis",
        title="Minimum kurtosis and dimensionality",
        source="Barkhagen et al., Optimising portfolio diversification and dimensionality",
        introduction=(
            "A portfolio is as diversified as its tails are thin, but kurtosis has many local minima. The test "
            "problems have symmetric NIG margins of kurtosis 6 and one correlation for all pairs: "
            f"{', '.join(f'{value:g} for {count} assets' for count, value in CORRELATIONS.items())}. Only the last is "
            "known to be the paper's. The paper simulates its co-moments, and ours are exact, by quadrature."
        ),
        claims=[*_toy_claims(third), *_search_claims(curves, held, options), *bound_claims(runs)],
        exhibits=[_toy_chart(third), _curve_chart(curves), _held_chart(held), *bound_exhibits(runs)],
    )


def _third_weights(correlation: float, seed: int) -> dict[str, float]:
    moments = toy(correlation)
    window = Window.from_moments(cov=moments.cov)
    return {
        _KURTOSIS: float(np.asarray(minimize_kurtosis(moments, seed=seed).weights)[_THIRD]),
        _PARITY: RiskParity().decide(window)[_THIRD],
        _DIVERSIFIED: MaxDiv().decide(window)[_THIRD],
    }


def _equal_weight_kurtosis(count: int) -> Floats:
    moments = homogeneous(count)
    return np.array([portfolio_kurtosis(np.arange(count) <= last, moments) for last in range(count)])


def _held_by_local_solver(starts: int, seed: int) -> Ints:
    objective = Problem.of(homogeneous(15)).objective
    points = np.random.default_rng(seed).dirichlet(np.ones(15), starts)
    for point in points:
        polish(objective, point, FINE, FINE_ITERATIONS)
    return np.count_nonzero(points > 1e-6, axis=1)


def _held_by_gld(count: int, runs: int, seed: int, **settings: float) -> Ints:
    results = (
        minimize_kurtosis(homogeneous(count), "gld", seed=seed + run, threads=1, **settings)
        for run in range(runs)
    )
    return np.array([np.count_nonzero(result.weights > 1e-6) for result in results])


def _toy_claims(third: pd.DataFrame) -> Iterator[Claim]:
    correlations = third.index.to_numpy()
    duplicates = third.iloc[-1]
    for method, limit in ((_KURTOSIS, 0.5), (_DIVERSIFIED, 0.5), (_PARITY, 2**0.5 - 1)):
        claim = f"Toy example: the third asset's weight under {method}, as the other two become duplicates"
        yield matches(claim, limit, duplicates[method], 1e-3, digits=".3f")
    formulas = np.c_[
        np.sqrt(1 + correlations) / (2 + np.sqrt(1 + correlations)), (1 + correlations) / (3 + correlations)
    ]
    miss = np.abs(third.loc[:, [_PARITY, _DIVERSIFIED]].to_numpy() - formulas).max()
    yield holds(
        "Risk parity and maximum diversification follow equations 9 and 10",
        "closed forms",
        f"the largest difference at {len(third)} correlations is {miss:.0e}",
        bool(miss < 1e-9),
        tolerance="1e-9",
    )
    hedged = third.loc[correlations < 0]
    yield holds(
        "Where two assets hedge each other, minimum kurtosis keeps more of the third than maximum diversification",
        "more",
        f"{hedged[_KURTOSIS].iloc[0]:.1%} against {hedged[_DIVERSIFIED].iloc[0]:.1%} at {correlations[0]:g}",
        bool((hedged[_KURTOSIS] > hedged[_DIVERSIFIED]).all()),
        tolerance="at each negative correlation drawn",
    )


def _search_claims(curves: dict[int, Floats], held: dict[str, Ints], options: Options) -> Iterator[Claim]:
    for count, curve in curves.items():
        claim = f"Of {count} assets, the number with which equal weights have the least kurtosis"
        yield matches(claim, count - 1, curve.argmin() + 1, 0)
        found = _held_by_gld(count, 10, options.seed, noise=_PAPERS_NOISE[count], steps=1_000, paths=8)
        yield holds(
            f"GLD finds that optimum, with equal weights on {count - 1} of {count} assets",
            "found",
            f"found with {np.count_nonzero(found == count - 1)} of {len(found)} seeds",
            bool((found == count - 1).all()),
            tolerance="with every seed",
            note=(
                "At the paper's step and noise, with 8 paths of 1,000 steps. Our search ends with moves that add, drop "
                "and swap assets, which the paper's does not have."
            ),
        )
    local = held["a local solver"]
    yield holds(
        "From random starts, a local solver misses the optimum of 15 assets",
        "always; it holds all 15",
        f"in {np.count_nonzero(local != 14)} of {len(local)} starts; it holds {local.min()} to {local.max()}",
        bool(np.mean(local != 14) >= 0.95),
        tolerance="in 95% of the starts",
        if_not="The paper's solver is an interior-point one, and ours projects onto the faces of the simplex.",
        note="Ours stops on too few assets, where the paper's interior-point solver stops on too many.",
    )


def _toy_chart(third: pd.DataFrame) -> Figure:
    return chart(
        "The toy example",
        "The paper's Figure 1. A fair method gives the third asset one half once the other two are the same.",
        "Correlation of the first two assets",
        "Weight of the third",
        [Trace(method, third.index.tolist(), third[method].tolist()) for method in third.columns],
        percent_y=True,
    )


def _curve_chart(curves: dict[int, Floats]) -> Figure:
    traces = [
        Trace(f"correlation {CORRELATIONS[count]:g}", list(range(1, count + 1)), curve.tolist())
        for count, curve in curves.items()
    ]
    caption = "The paper's Figure 9. With the last asset the hedge is so tight that the tails grow again."
    return chart("Kurtosis of equal weights", caption, "Assets held", "Kurtosis", traces)


def _held_chart(held: dict[str, Ints]) -> Figure:
    sizes = list(range(min(counts.min() for counts in held.values()), 16))
    traces = [
        Trace(name, sizes, [float(np.mean(counts == size)) for size in sizes], "bars")
        for name, counts in held.items()
    ]
    caption = "Where each search ends on the problem of 15 assets. The optimum holds 14."
    return chart(
        "GLD against local search", caption, "Assets held", "Share of the runs", traces, percent_y=True
    )
