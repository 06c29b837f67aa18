"""Martínez López et al. (2018): the two HRP problems, the subset search and the SIEFORE splits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...datasets import InputError, load_prices, load_sample
from ...reports.charts import Trace, chart
from ...reports.exhibits import Figure, Table, plain_table
from ...reports.pages.paper import Claim, Verdict
from ...strategies import SIEFORE_LIMITS, SubsetResult, Window, best_subset, split_capital
from ...strategies.compiled import Floats
from ...strategies.hierarchical.search import Incumbent, Objective, random_search
from ...strategies.hierarchical.settings import SearchSettings, Split
from .claims import NOT_IN_THE_PAPER, Findings, Options, Paper, holds, matches, unchecked

_FILE = "mexico21.csv.gz"
_FIRST_DAY = "2012-10-18"
_PAPER_DAY = "2018-05-28"
_PROBLEMS: dict[Split, str] = {"variance": "Problem 1", "utility": "Problem 2"}
_ITERATIONS = (100, 1000, 10_000, 20_000)
_SEEDS = 10
_TABLE_1 = {
    "variance": (2.025935e-05, 6.06737e-05, 0.0001776614, 0.0001690564),
    "utility": (0.0003004917, 0.0001655417, 0.0002509697, 0.0002494978),
}
_TABLE_2 = {
    "risky": (0.10, 0.30, 0.35, 0.45),
    "fibras": (0.05, 0.10, 0.10, 0.10),
    "foreign": (0.20, 0.20, 0.20, 0.20),
    "udibonos": (0.25, 0.25, 0.25, 0.25),
}
# The paper gives no returns. With any under which the unlimited sleeve pays least, every limit must bind.
_SLEEVES = {"risky": 0.12, "fibras": 0.09, "foreign": 0.10, "udibonos": 0.08, "other bonds": 0.07}
_SAME = 1e-15  # utilities closer than this differ by rounding alone


@dataclass(frozen=True)
class _Runs:
    """One problem's searches, at each of Table 1's numbers of iterations."""

    by_seed: list[list[SubsetResult]]  # the paper's method: the greedy search, then the random one
    random_alone: pd.DataFrame  # seeds x iterations: the utility without the greedy search
    random_weights: pd.Series  # one seed's, after the most iterations
    optimum: SubsetResult
    five_or_more: dict[str, SubsetResult]

    @property
    def whole(self) -> list[SubsetResult]:
        return self.by_seed[0]

    @property
    def utilities(self) -> Floats:
        """Seeds x iterations."""
        return np.array([[result.utility for result in row] for row in self.by_seed])

    @property
    def weights(self) -> Floats:
        """Seeds x assets, after the most iterations."""
        return np.array([row[-1].weights for row in self.by_seed])


def bisection(_: Options) -> Findings:
    variances = np.array([0.04, 0.09])
    means = np.array([0.05, 0.07])
    window = Window.from_moments(cov=np.diag(variances), mean=means)
    found = best_subset(window, split="utility", min_assets=2)
    claim = "Problem 2 splits two assets as equation 3 of exhibit 3 says"
    formula = (variances[::-1] + means - means[::-1]) / variances.sum()
    note = "For variances of 0.04 and 0.09, and means of 0.05 and 0.07."
    return Findings([matches(claim, formula, found.weights, 1e-12, note=note)])


def searches(options: Options) -> Findings:
    window, data = _load(options)
    runs: dict[Split, _Runs] = {split: _run(window, split, options) for split in _PROBLEMS}
    first, second = runs.values()
    return Findings(
        [
            _table_1_claim(first, second),
            *_utility_claims(first, second),
            *_weight_claims(first.weights, second.weights),
            _iterations_claim(runs),
            _optimum_claim(runs),
        ],
        [
            _table_1(runs),
            _iterations_chart(runs),
            _weights_chart("both searches", [run.whole[-1].weights for run in runs.values()]),
            _weights_chart("one random search alone", [run.random_weights for run in runs.values()]),
            _distance_table(runs),
        ],
        f"In their place: {data}, {len(window.returns):,} daily returns up to {window.date:%Y-%m-%d}.",
    )


def capital(_: Options) -> Findings:
    splits = pd.DataFrame(
        {preset[:3].upper(): split_capital(_SLEEVES, preset=preset).weights for preset in SIEFORE_LIMITS}
    )
    claim = matches(
        "For SB1 to SB4, the linear program fills the limits of Table 2 (sections 4 to 6)",
        list(_TABLE_2.values()),
        splits.loc[list(_TABLE_2)],
        1e-9,
        digits=".0%",
        note=f"In the order {', '.join(_TABLE_2)}. A sleeve without a limit, which pays least, takes the rest.",
    )
    return Findings([claim], [_splits_chart(splits)])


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
    seeds = range(options.seed, options.seed + _SEEDS * (10 if options.full else 1))
    # As in the paper, each number of iterations is a run of its own.
    alone = [[_random_alone(objective, count, seed) for count in _ITERATIONS] for seed in seeds]
    return _Runs(
        by_seed=[
            [best_subset(window, split=split, iterations=count, seed=seed + count) for count in _ITERATIONS]
            for seed in seeds
        ],
        random_alone=pd.DataFrame([[best.utility for best in row] for row in alone], columns=_ITERATIONS),
        random_weights=pd.Series(objective.weights(alone[0][-1].subset), index=window.assets),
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


def _table_1_claim(first: _Runs, second: _Runs) -> Claim:
    published = _TABLE_1["variance"][-1], _TABLE_1["utility"][-1]
    ours = first.whole[-1].utility, second.whole[-1].utility
    return unchecked(
        f"The two problems' utilities after {_ITERATIONS[-1]:,} iterations, in basis points (Table 1)",
        *(" and ".join(f"{utility * 1e4:.2f}" for utility in pair) for pair in (published, ours)),
        because="They belong to the paper's 22 securities, which are not available.",
    )


def _cause(first: Floats, second: Floats, otherwise: str) -> str:
    """From the weights of the two problems."""
    if np.count_nonzero((first + second).any(axis=0)) == 1:
        return "Both searches end with the same single asset, and one asset has nothing to bisect."
    return otherwise


def _utility_claims(first: _Runs, second: _Runs) -> list[Claim]:
    higher = (second.utilities - first.utilities).mean(axis=0) > _SAME
    higher_alone = (second.random_alone - first.random_alone).to_numpy().mean(axis=0) > _SAME
    tolerance = f"all four, as means of {len(first.by_seed)} seeds"
    cause = "Each bisection maximises its own utility, which need not raise that of the whole."
    return [
        holds(
            "Problem 2 reaches a higher utility than problem 1 at each number of iterations (Table 1)",
            "higher in 4 of 4",
            f"higher in {higher.sum()} of 4",
            bool(higher.all()),
            tolerance=tolerance,
            if_so=Verdict.SUBSTITUTE,
            if_not=_cause(first.weights, second.weights, cause),
        ),
        holds(
            "Under the random search alone, which holds many assets, problem 2 reaches the higher utility",
            NOT_IN_THE_PAPER,
            f"higher in {higher_alone.sum()} of 4",
            bool(higher_alone.all()),
            tolerance=tolerance,
            if_so=Verdict.BEYOND,
            if_not=cause,
        ),
    ]


def _weight_claims(first: Floats, second: Floats) -> list[Claim]:
    one, two = (float(np.mean(1 / (weights**2).sum(axis=1))) for weights in (first, second))
    same = np.count_nonzero(first.argmax(axis=1) == second.argmax(axis=1))
    cause = "The utility split moves weight towards the higher means, which here concentrates it."
    return [
        holds(
            "Problem 2's weights are more diversified than problem 1's (section 7)",
            "more diversified",
            f"{two:.2f} effective assets against {one:.2f}",
            two > one + 1e-9,
            tolerance=f"a higher 1 / sum(w^2), as a mean of {len(first)} seeds",
            if_so=Verdict.SUBSTITUTE,
            if_not=_cause(first, second, cause),
        ),
        unchecked(
            "Both problems give their highest weight to the same security (exhibit 4)",
            "the same",
            f"the same with {same} of {len(first)} seeds",
            because="The paper says so of one example on its own securities, and not of the method.",
        ),
    ]


def _iterations_claim(runs: dict[Split, _Runs]) -> Claim:
    claim = "More iterations of the random search make a better result more likely (section 7)"
    means = [run.utilities.mean(axis=0) for run in runs.values()]
    ours = "; ".join(f"{mean[0] * 1e4:.2f} to {mean[-1] * 1e4:.2f}" for mean in means) + " basis points a day"
    with_room = [
        mean
        for mean, run in zip(means, runs.values(), strict=True)
        if run.optimum.utility > run.whole[0].greedy_utility + _SAME
    ]
    if not with_room:
        because = "On these prices the greedy search finds the best subset, which leaves nothing to gain."
        return unchecked(claim, "rises", ours, because=because)
    return holds(
        claim,
        "rises",
        ours,
        all(mean[-1] > mean[0] + _SAME for mean in with_room),
        tolerance="a higher mean after the most iterations than the fewest, where the greedy search leaves room",
        if_so=Verdict.SUBSTITUTE,
        if_not="The random search draws about half of the assets, so it seldom meets a small subset.",
    )


def _optimum_claim(runs: dict[Split, _Runs]) -> Claim:
    misses = [max(_shortfall(row[-1], run.optimum) for row in run.by_seed) for run in runs.values()]
    return holds(
        "The subset found is the best of all, or close to it (section 7)",
        "best or close",
        " and ".join(f"{miss:.2%}" for miss in misses) + " below the exhaustive optimum",
        all(abs(miss) <= 0.01 for miss in misses),
        tolerance="1% of the optimum's utility, with every seed",
        if_so=Verdict.SUBSTITUTE,
        note="The paper had no exhaustive search to compare with.",
    )


def _shortfall(found: SubsetResult, optimum: SubsetResult) -> float:
    return (optimum.utility - found.utility) / abs(optimum.utility)


def _table_1(runs: dict[Split, _Runs]) -> Table:
    columns = {"Iterations": [f"{count:,}" for count in _ITERATIONS]}
    for split, run in runs.items():
        for kind, utilities in (
            ("published", _TABLE_1[split]),
            ("both searches", run.utilities.mean(axis=0)),
            ("random alone", run.random_alone.mean()),
        ):
            columns[f"{_PROBLEMS[split]}, {kind}"] = [f"{utility * 1e4:.3f}" for utility in utilities]
    caption = (
        "Utility in basis points a day, as means over seeds. The published columns are on other securities."
    )
    return plain_table("Table 1: utility by iterations", caption, pd.DataFrame(columns))


def _iterations_chart(runs: dict[Split, _Runs]) -> Figure:
    traces = []
    for split, run in runs.items():
        name = _PROBLEMS[split]
        traces.append(
            Trace(
                f"{name}, both searches", _ITERATIONS, (1e4 * run.utilities.mean(axis=0)).tolist(), "dashed"
            )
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


def _splits_chart(table: pd.DataFrame) -> Figure:
    traces = [
        Trace(str(sleeve), list(table.columns), row.tolist(), "bars") for sleeve, row in table.iterrows()
    ]
    assumed = ", ".join(f"{sleeve} {rate:.0%}" for sleeve, rate in _SLEEVES.items())
    caption = (
        f"Under the limits of 2018. The expected returns are assumed, as the paper gives none: {assumed}."
    )
    return chart(
        "The four SIEFORE splits", caption, "Fund", "Share of capital", traces, percent_y=True, stacked=True
    )


PAPER = Paper(
    key="hrp-utility",
    title="Hierarchical risk parity with utility",
    source="Martínez López, Zambrano Rosales, Soto Hernández and Herrera Tamez (2018), "
    "A proposal to build an efficient portfolio using HRP.",
    introduction="The paper searches for the subset of assets whose HRP weights have the highest "
    "utility, bisecting by variance (problem 1) or by utility (problem 2). Its 22 securities are not "
    "available, so its utilities cannot be matched, only its comparisons.",
    parts=(bisection, searches, capital),
)
