"""Martínez López et al. (2018): the two HRP problems, the subset search and the SIEFORE splits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...datasets import InputError, load_prices, load_sample
from ...reports.charts import Trace, chart
from ...reports.exhibits import Figure, Table, plain_table
from ...reports.pages.paper import Claim, Reproduction
from ...strategies import SIEFORE_LIMITS, SubsetResult, Window, best_subset, split_capital
from ...strategies.hierarchical.search import Incumbent, Objective, random_search
from ...strategies.hierarchical.settings import SearchSettings, Split
from .claims import Options, holds, matches

_FILE = "mexico21.csv.gz"
_FIRST_DAY = "2012-10-18"
_PAPER_DAY = "2018-05-28"
_PROBLEMS: dict[Split, str] = {"variance": "Problem 1", "utility": "Problem 2"}
_ITERATIONS = (100, 1000, 10_000, 20_000)
_TABLE_1 = {
    "variance": (2.025935e-05, 6.06737e-05, 0.0001776614, 0.0001690564),
    "utility": (0.0003004917, 0.0001655417, 0.0002509697, 0.0002494978),
}
# The paper gives no returns for the other sleeves, so these only illustrate its linear program.
_SLEEVES = {"fibras": 0.09, "foreign": 0.10, "udibonos": 0.08, "other bonds": 0.07}
_SAME = 1e-15  # utilities closer than this differ by rounding alone


@dataclass(frozen=True)
class _Runs:
    """One problem's searches, at each of Table 1's numbers of iterations."""

    whole: list[SubsetResult]
    random_alone: pd.DataFrame  # seeds x iterations: the utility without the greedy search
    random_weights: pd.DataFrame  # seeds x assets: its weights after the most iterations
    optimum: SubsetResult
    five_or_more: dict[str, SubsetResult]


def reproduce(options: Options) -> Reproduction:
    window, data = _load(options)
    runs: dict[Split, _Runs] = {split: _run(window, split, options) for split in _PROBLEMS}
    first, second = runs.values()
    risky_return = float(second.whole[-1].weights.to_numpy() @ window.mean * window.periods_per_year)
    splits = {
        preset: split_capital({"risky": risky_return, **_SLEEVES}, preset=preset).weights
        for preset in SIEFORE_LIMITS
    }
    return Reproduction(
        key="hrp-utility",
        title="Hierarchical risk parity with utility",
        source="Martínez López, Zambrano Rosales, Soto Hernández and Herrera Tamez (2018), "
        "A proposal to build an efficient portfolio using HRP.",
        introduction="The paper searches for the subset of assets whose HRP weights have the highest "
        "utility, bisecting by variance (problem 1) or by utility (problem 2). Its 22 securities are not "
        "available, so its utilities cannot be matched, only its comparisons. "
        f"In their place: {data}, {len(window.returns):,} daily returns up to {window.date:%Y-%m-%d}.",
        claims=[
            *_utility_claims(first, second),
            *_weight_claims(first.random_weights, second.random_weights),
            *_search_claims(runs),
            _split_claim(splits, risky_return),
        ],
        exhibits=[
            _table_1(runs),
            _iterations_chart(runs),
            _weights_chart("both searches", [run.whole[-1].weights for run in runs.values()]),
            _weights_chart("one random search alone", [run.random_weights.iloc[0] for run in runs.values()]),
            _distance_table(runs),
            _splits_chart(splits, risky_return),
        ],
    )


def _load(options: Options) -> tuple[Window, str]:
    if options.data is not None and (options.data / _FILE).is_file():
        prices = load_prices(options.data / _FILE)
        data = f"Mexican stocks from {_FILE}"
    else:
        prices = load_sample()
        data = f"US stocks of the bundled sample (no {_FILE} was given)"
    returns = prices.loc[_FIRST_DAY:_PAPER_DAY].pct_change().iloc[1:].dropna(axis=1)
    returns = returns.loc[:, returns.max() > returns.min()].sort_index(axis=1)
    if returns.shape[1] < 5:
        raise InputError(f"{_FILE} needs five assets with every price from {_FIRST_DAY} to {_PAPER_DAY}.")
    return Window(returns), f"{returns.shape[1]} {data}"


def _run(window: Window, split: Split, options: Options) -> _Runs:
    objective = Objective(window, SearchSettings(split=split))
    seeds = range(options.seed, options.seed + (100 if options.full else 10))
    # As in the paper, each number of iterations is a run of its own.
    alone = [[_random_alone(objective, count, seed) for count in _ITERATIONS] for seed in seeds]
    return _Runs(
        whole=[best_subset(window, split=split, iterations=n, seed=options.seed + n) for n in _ITERATIONS],
        random_alone=pd.DataFrame([[best.utility for best in row] for row in alone], columns=_ITERATIONS),
        random_weights=pd.DataFrame(
            [objective.weights(row[-1].subset) for row in alone], columns=window.assets
        ),
        optimum=best_subset(window, split=split, search="exhaustive"),
        five_or_more={
            search: best_subset(
                window,
                split=split,
                search=search,
                min_assets=5,
                iterations=_ITERATIONS[-1],
                seed=options.seed,
            )
            for search in ("paper", "local", "exhaustive")
        },
    )


def _random_alone(objective: Objective, iterations: int, seed: int) -> Incumbent:
    best = Incumbent(np.ones(objective.count, np.bool_), -np.inf, 0)
    random_search(objective, range(1, objective.count + 1), best, iterations, seed + iterations)
    return best


def _utility_claims(first: _Runs, second: _Runs) -> list[Claim]:
    leads = np.array([two.utility - one.utility for one, two in zip(first.whole, second.whole, strict=True)])
    same_single = all(run.assets == first.whole[0].assets[:1] for run in (*first.whole, *second.whole))
    cause = "Each bisection maximises its own utility, which need not raise that of the whole."
    if same_single:
        cause = (
            f"Both searches end with {first.whole[0].assets[0]} alone, and one asset has nothing to bisect."
        )
    one = first.random_alone.mean()
    two = second.random_alone.mean()
    return [
        holds(
            "Problem 2 reaches a higher utility than problem 1 at each number of iterations (Table 1)",
            "higher in 4 of 4",
            f"higher in {np.count_nonzero(leads > _SAME)} of 4",
            bool((leads > _SAME).all()),
            tolerance="all four",
            substitute=True,
            if_not=cause,
        ),
        holds(
            "The same holds for the random search alone, which depends on the iterations as Table 1 does",
            "higher in 4 of 4",
            f"higher in {np.count_nonzero(two > one)} of 4",
            bool((two > one).all()),
            tolerance=f"all four, as means of {len(first.random_alone)} seeds",
            substitute=True,
        ),
    ]


def _weight_claims(first: pd.DataFrame, second: pd.DataFrame) -> list[Claim]:
    one, two = (float(np.mean(1 / (weights.to_numpy() ** 2).sum(axis=1))) for weights in (first, second))
    same = int(np.count_nonzero(first.to_numpy().argmax(axis=1) == second.to_numpy().argmax(axis=1)))
    note = "Judged on the random search alone, which holds many securities, as the paper's histograms do."
    return [
        holds(
            "Problem 2's weights are more diversified than problem 1's (exhibit 4)",
            "more diversified",
            f"{two:.1f} effective assets against {one:.1f}",
            two > one,
            tolerance=f"a higher 1 / sum(w^2), as a mean of {len(first)} seeds",
            if_not="The utility split moves weight towards the higher means, which here concentrates it.",
            note=note,
            substitute=True,
        ),
        holds(
            "Both problems give their highest weight to the same security (exhibit 4)",
            "the same",
            f"the same with {same} of {len(first)} seeds",
            2 * same > len(first),
            tolerance="most seeds",
            if_not="Nothing in the method makes this so: the paper saw it in one example.",
            note=note,
            substitute=True,
        ),
    ]


def _search_claims(runs: dict[Split, _Runs]) -> list[Claim]:
    means = [run.random_alone.mean().to_numpy() for run in runs.values()]
    gains = sum(run.whole[-1].improvements for run in runs.values())
    misses = [_shortfall(run.whole[-1], run.optimum) for run in runs.values()]
    return [
        holds(
            "More iterations of the random search make a better result more likely (section 7)",
            "rises",
            "; ".join(f"{mean[0] * 1e4:.2f} to {mean[-1] * 1e4:.2f}" for mean in means)
            + " basis points a day",
            all(bool((np.diff(mean) > 0).all()) for mean in means),
            tolerance="each problem's mean utility rises at each step",
            note=f"That is the random search alone. After the greedy search it made {gains} improvements.",
            substitute=True,
        ),
        holds(
            "The subset found is the best of all, or close to it (section 7)",
            "best or close",
            f"{misses[0]:.2%} and {misses[1]:.2%} below the exhaustive optimum",
            max(misses) <= 0.01,
            tolerance="1% of the optimum's utility",
            note="The paper could not check this; here every subset was weighed.",
            substitute=True,
        ),
    ]


def _shortfall(found: SubsetResult, optimum: SubsetResult) -> float:
    return (optimum.utility - found.utility) / abs(optimum.utility)


def _split_claim(splits: dict[str, pd.Series], risky_return: float) -> Claim:
    return matches(
        "SB1 to SB4 put as much in the risky portfolio as the law allows (section 4 and Table 2)",
        [0.10, 0.30, 0.35, 0.45],
        [weights["risky"] for weights in splits.values()],
        1e-9,
        digits=".0%",
        if_not=f"The risky portfolio's expected {risky_return:.1%} a year is below that of other sleeves.",
        note="The limits of SB1 to SB3 add up to less than 100%, so a sleeve without a limit takes the rest.",
        substitute=True,
    )


def _table_1(runs: dict[Split, _Runs]) -> Table:
    columns = {"Iterations": [f"{count:,}" for count in _ITERATIONS]}
    for split, run in runs.items():
        for kind, utilities in (
            ("published", _TABLE_1[split]),
            ("both searches", [result.utility for result in run.whole]),
            ("random alone", run.random_alone.mean()),
        ):
            columns[f"{_PROBLEMS[split]}, {kind}"] = [f"{utility * 1e4:.3f}" for utility in utilities]
    caption = "Utility in basis points a day. The published columns are on other securities."
    return plain_table("Table 1: utility by iterations", caption, pd.DataFrame(columns))


def _iterations_chart(runs: dict[Split, _Runs]) -> Figure:
    traces = []
    for split, run in runs.items():
        name = _PROBLEMS[split]
        traces.append(
            Trace(f"{name}, both searches", _ITERATIONS, [1e4 * r.utility for r in run.whole], "dashed")
        )
        traces.append(Trace(f"{name}, random alone", _ITERATIONS, (1e4 * run.random_alone.mean()).tolist()))
    caption = "The random search draws about half of the assets, so it seldom meets a small subset."
    return chart("Utility by iterations", caption, "Iterations", "Basis points a day", traces, log_x=True)


def _weights_chart(searches: str, weights: list[pd.Series]) -> Figure:
    traces = [
        Trace(name, list(held.index), held.tolist(), "bars")
        for name, held in zip(_PROBLEMS.values(), weights, strict=True)
    ]
    caption = f"The paper's exhibit 4, after {_ITERATIONS[-1]:,} iterations."
    return chart(f"Weights after {searches}", caption, "Security", "Weight", traces, percent_y=True)


def _distance_table(runs: dict[Split, _Runs]) -> Table:
    rows = [
        {
            "Problem": _PROBLEMS[split],
            "min_assets": fewest,
            "Search": search,
            "Subsets weighed": f"{found.evaluations:,}",
            "Assets held": len(found.assets),
            "Utility": f"{found.utility * 1e4:.3f}",
            "Below exhaustive": f"{_shortfall(found, results['exhaustive']):.2%}",
            "Gap to quadratic optimum": f"{found.gap * 1e4:.3f}",
        }
        for split, run in runs.items()
        for fewest, results in (
            (1, {"paper": run.whole[-1], "exhaustive": run.optimum}),
            (5, run.five_or_more),
        )
        for search, found in results.items()
    ]
    caption = "Utility and gap in basis points a day. The local and exhaustive searches are not in the paper."
    return plain_table("Distance from the exhaustive optimum", caption, pd.DataFrame(rows))


def _splits_chart(splits: dict[str, pd.Series], risky_return: float) -> Figure:
    table = pd.DataFrame(splits).rename(columns=lambda preset: preset[:3].upper())
    traces = [
        Trace(str(sleeve), list(table.columns), row.tolist(), "bars") for sleeve, row in table.iterrows()
    ]
    assumed = ", ".join(f"{sleeve} {rate:.0%}" for sleeve, rate in _SLEEVES.items())
    caption = (
        f"Under the limits of 2018. Problem 2's portfolio returned {risky_return:.1%} a year in the window "
        f"it was chosen on. The other expected returns are assumed, as the paper gives none: {assumed}."
    )
    return chart(
        "The four SIEFORE splits", caption, "Fund", "Share of capital", traces, percent_y=True, stacked=True
    )
