"""Every claim can fail: it passes, then the code under it is broken or its figure is moved, and it differs.

A patch replaces only names that Python looks up. One that a kernel calls would be compiled into the cache.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import load_sample
from manybaskets.experiments.commands.reproduce import PAPERS
from manybaskets.experiments.reproduce import group_constraints as groups
from manybaskets.experiments.reproduce import hrp_utility as hrp
from manybaskets.experiments.reproduce import hvass, kurtosis
from manybaskets.experiments.reproduce import kurtosis_bounds as bounds
from manybaskets.experiments.reproduce import kurtosis_searches as searches
from manybaskets.experiments.reproduce import min_correlation as mca
from manybaskets.experiments.reproduce.claims import Options
from manybaskets.reports import write_reproductions
from manybaskets.reports.pages.paper import Verdict
from manybaskets.strategies import (
    Constrain,
    EqualWeight,
    MaxDiv,
    RiskParity,
    Window,
    minimize_kurtosis,
)

PASSES = {Verdict.REPRODUCED, Verdict.SUBSTITUTE, Verdict.BEYOND}
NEVER_CHECKED = {
    "It typically takes 6 or 7 iterations",
    "The two problems' utilities after 20,000 iterations, in basis points (Table 1)",
    "Both problems give their highest weight to the same security (exhibit 4)",
    "Of 5 assets, the number with which equal weights have the least kurtosis",
    "Iterations to certify 3 assets (Table 1)",
}


def put(owner, name, value):
    return lambda patch: patch.setattr(owner, name, value)


def wrap(owner, name, wrapper):
    """`wrapper` gets the present function, then its arguments."""

    def apply(patch):
        inner = getattr(owner, name)
        patch.setattr(owner, name, lambda *args, **keys: wrapper(inner, *args, **keys))

    return apply


def distort(owner, name, change):
    return wrap(owner, name, lambda inner, *args, **keys: change(inner(*args, **keys)))


def force(owner, name, **forced):
    return wrap(owner, name, lambda inner, *args, **keys: inner(*args, **keys | forced))


def change_history(owner, name, change):
    return distort(owner, name, lambda history: replace(history, weights=change(history.weights)))


class Mutation(NamedTuple):
    """`claims` is a pattern. `given` shrinks the part, and supplies figures that pass where the real ones do not."""

    part: Callable
    claims: str
    breaks: Callable
    given: tuple = ()


# Hvass


def halve_correlations(inner, weights, corr, *args):
    return inner(weights, (corr + np.eye(len(corr))) / 2, *args)


def iterations_that_grow(inner, weights, corr, tol):
    return inner(weights, corr, tol / len(weights) ** 3)


def hvass_times(sparse=lambda zeros: 4 * (1 - zeros), threads=lambda assets: 0.3 if assets > 200 else 2):
    def rows(*_):
        for assets in (50, 1000):
            for zeros in hvass._SPARSITIES:
                cpu = {"assets": assets, "sparsity": zeros, "dense_cpu": 1, "sparse_cpu": sparse(zeros)}
                yield cpu | {"dense": 1, "sparse": sparse(zeros), "dense, threads": threads(assets)}

    return put(hvass, "_time_the_forms", rows)


def wrong_on_threads(inner, *args, threads=1):
    return inner(*args) * (1 + 1e-9 * (threads > 1))


SMALL = (put(hvass, "_sizes", lambda *_, **__: [50, 50, 50, 400]),)
UNGROWING = (*SMALL, wrap(hvass, "random_problem", lambda inner, rng, n: one_block(*inner(rng, n))))
FOUR_CORES = (put(hvass, "cpu_count", lambda: 4), hvass_times())


def one_block(weights, corr):
    """Only the example's two assets are correlated, so the other assets add no iterations."""
    corr = np.eye(len(weights))
    corr[0, 1] = corr[1, 0] = 0.5
    return np.r_[0.09, 0.12, weights[2:]], corr


HVASS = [
    Mutation(hvass.example, ".", wrap(hvass, "diversify_history", halve_correlations)),
    Mutation(hvass.properties, "four criteria", distort(hvass, "full_exposure", np.abs)),
    Mutation(hvass.properties, "same weights", wrap(hvass, "diversify", wrong_on_threads)),
    Mutation(hvass.convergence, "converge", wrap(hvass, "diversify_history", halve_correlations), SMALL),
    Mutation(hvass.convergence, "No weight", change_history(hvass, "diversify_history", abs), SMALL),
    Mutation(
        hvass.convergence, "not depend", wrap(hvass, "diversify_history", iterations_that_grow), UNGROWING
    ),
    Mutation(hvass.speed, "sparse form", hvass_times(sparse=lambda zeros: 1.2 - zeros), FOUR_CORES),
    Mutation(hvass.speed, "sparse form", hvass_times(sparse=lambda _: 2), FOUR_CORES),
    Mutation(hvass.speed, "Threads", hvass_times(threads=lambda _: 0.3), FOUR_CORES),
    Mutation(hvass.speed, "Threads", hvass_times(threads=lambda n: 0.5 if n > 200 else 2), FOUR_CORES),
]

# Group constraints


def reconfigured(**changes):
    return wrap(
        Constrain, "history", lambda inner, step, weights: inner(Constrain(**dict(step) | changes), weights)
    )


def group_times(assets=1, groups_power=1):
    def table(_, counts, group_counts, trials):
        times = np.outer(np.power(counts, assets), np.power(group_counts, groups_power))
        # A fixed cost, behind which a fit over all sizes would hide the growth.
        return pd.DataFrame(times / times.max() + 0.001, counts, group_counts)

    return put(groups, "_time_by_size", table)


def with_last_row_twice(inner, step, weights):
    history = inner(step, weights)
    return replace(
        history, **{name: table.reindex([*table.index, 99]).ffill() for name, table in vars(history).items()}
    )


TIGHTER = dict.fromkeys("ABC", 0.04)
LINEAR = (group_times(), put(groups, "milliseconds", lambda _: 1.0))
SETTLED = (change_history(Constrain, "history", lambda weights: weights.iloc[:11]),)

GROUPS = [
    Mutation(groups.examples, "row . of|add up|fill all", reconfigured(max_long=TIGHTER, max_short=TIGHTER)),
    Mutation(groups.examples, "rows until", wrap(Constrain, "history", with_last_row_twice)),
    Mutation(groups.big_example, "every limit", change_history(Constrain, "history", lambda w: w * 1.001)),
    Mutation(
        groups.big_example, "a fifth", change_history(Constrain, "history", lambda w: w * 0 + w.iloc[0])
    ),
    Mutation(groups.big_example, "raise weights", reconfigured(max_iter=1)),
    Mutation(groups.big_example, "converged", put(Constrain, "history", Constrain.history), SETTLED),
    Mutation(groups.speed, "few milliseconds", put(groups, "milliseconds", lambda _: 11.0), LINEAR),
    Mutation(groups.speed, "number of assets", group_times(assets=1.3), LINEAR),
    Mutation(groups.speed, "number of groups", group_times(groups_power=1.3), LINEAR),
]

# HRP with utility


@cache
def eight_stocks(_):
    return Window(load_sample().pct_change().iloc[-1500:, :8]), "eight stocks"


def random_search_without_the_greedy_one(inner, window, *, split, search="paper", **keys):
    """The greedy search usually leaves no room, so this one stands for a poor greedy answer."""
    found = inner(window, split=split, search=search, **keys)
    if search != "paper":
        return found
    shortfall = 0.005 / np.log10(keys["iterations"])
    return replace(found, utility=found.utility * (1 - shortfall), greedy_utility=found.utility / 2)


def worse_unless_exhaustive(inner, window, search="paper", **keys):
    found = inner(window, search=search, **keys)
    return found if search == "exhaustive" else replace(found, utility=0.98 * found.utility)


def by_variance(inner, *args, **keys):
    return inner(*args, **keys | {"split": "variance"})


EIGHT = (put(hrp, "_load", eight_stocks), put(hrp, "_SEEDS", 1))
WITH_ROOM = (*EIGHT, wrap(hrp, "best_subset", random_search_without_the_greedy_one))

HRP = [
    Mutation(hrp.bisection, ".", force(hrp, "best_subset", risk_aversion=2)),
    Mutation(
        hrp.searches, "Problem 2 reaches|more diversified", wrap(hrp, "best_subset", by_variance), EIGHT
    ),
    Mutation(hrp.searches, "random search alone", wrap(hrp, "SearchSettings", by_variance), EIGHT),
    Mutation(hrp.searches, "best of all", wrap(hrp, "best_subset", worse_unless_exhaustive), EIGHT),
    Mutation(hrp.searches, "More iterations", force(hrp, "best_subset", iterations=100), WITH_ROOM),
    Mutation(hrp.capital, ".", force(hrp, "split_capital", preset="sb2_2018")),
]

# Minimum correlation


@cache
def sample_universes(inner=mca.run_universes):
    universes = inner(Options())
    return replace(
        universes, results=dict.fromkeys(("etf8", "dow17", "nasdaq70", "futures"), universes.sample)
    )


def ranks(table):
    return put(mca, "rank_across", lambda _: table)


AS_PUBLISHED = (put(mca, "run_universes", lambda _: sample_universes()), ranks(mca._PUBLISHED))
ORDERS = "The (best|worst|two best|order)"

MIN_CORRELATION = [
    Mutation(mca.risk_table, ".", distort(EqualWeight, "decide", lambda weights: weights * 1.001)),
    Mutation(mca.examples, ".", put(mca, "as_strategy", lambda _: EqualWeight())),
    Mutation(
        mca.backtests,
        "^(Mean Sharpe rank|Diversification efficiency) of",
        ranks(mca._PUBLISHED + 0.25),
        AS_PUBLISHED,
    ),
    Mutation(mca.backtests, ORDERS, ranks(7 - mca._PUBLISHED), AS_PUBLISHED),
    Mutation(mca.backtests, ORDERS, ranks(0 * mca._PUBLISHED + 3.5), AS_PUBLISHED),
]

# Kurtosis


def least_variance(inner, moments, **keys):
    return replace(inner(moments, **keys), weights=MaxDiv().decide(Window.from_moments(cov=moments.cov)))


def stuck_at_equal_weights(result):
    return replace(result, weights=np.full(len(result.weights), 1 / len(result.weights)))


def variance_for_kurtosis(weights, moments):
    return weights @ moments.cov @ weights / weights.sum() ** 2


def without_steps(inner, objective, ends, steps, *others):
    return inner(objective, ends, 0, *others)


def found_without_steps(inner, objective, steps, seed):
    return np.r_[np.full(14, 1 / 14), 0]


def nudged_gradient(inner, objective, weights, gradient, work):
    value = inner(objective, weights, gradient, work)
    gradient[0] += 1
    return value + weights[0]


def published_counts(inner, count, name, seed):
    """Bernstein's quick certificate in the place of each slow bound, with the paper's count."""
    run = inner(count, "Bernstein", seed)
    published = bounds._published(count, name)
    return run._replace(result=replace(run.result, nodes=2 * published.iterations)) if published else run


def ignoring_the_bound(run):
    return run._replace(result=replace(run.result, nodes=100))


def proof_of_15(gap):
    """The search's answer, with a bound this far below."""

    def prove(moments, *_, **__):
        found = minimize_kurtosis(moments)
        return replace(found, lower_bound=found.kurtosis * (1 - gap), certified=True)

    return put(bounds, "minimize_kurtosis", prove)


FEW_RUNS = (put(searches, "_SEEDS", 1), put(searches, "_STARTS", 2))
COUNTS = (wrap(bounds, "_run", published_counts),)
ONE_REAL_BOUND = (
    wrap(
        bounds,
        "_run",
        lambda inner, *run: inner(*run) if run[1] == "LP2, 1 cut" else published_counts(inner, *run),
    ),
)
PROVED = (put(bounds, "find_spec", lambda _: True), proof_of_15(5e-5))
TOO_HIGH = distort(
    bounds, "minimize_kurtosis", lambda result: replace(result, lower_bound=1.01 * result.lower_bound)
)
EVEN = np.full(3, 1 / 3)

KURTOSIS = [
    Mutation(
        kurtosis.toy_example,
        "under minimum kurtosis",
        distort(kurtosis, "minimize_kurtosis", stuck_at_equal_weights),
    ),
    Mutation(kurtosis.toy_example, "hedge", wrap(kurtosis, "minimize_kurtosis", least_variance)),
    Mutation(kurtosis.toy_example, "under maximum div|equations 9", put(MaxDiv, "decide", lambda *_: EVEN)),
    Mutation(
        kurtosis.toy_example, "under risk parity|equations 9", put(RiskParity, "decide", lambda *_: EVEN)
    ),
    Mutation(kurtosis.equal_weights, "Of 15", put(kurtosis, "portfolio_kurtosis", variance_for_kurtosis)),
    Mutation(searches.searches, "paper's GLD", wrap(searches, "follow_paths", without_steps), FEW_RUNS),
    Mutation(searches.searches, "paper's GLD", wrap(searches, "_papers_gld", found_without_steps), FEW_RUNS),
    Mutation(searches.searches, "interior-point", wrap(searches, "evaluate", nudged_gradient), FEW_RUNS),
    Mutation(
        searches.searches,
        "Our default",
        distort(searches, "minimize_kurtosis", stuck_at_equal_weights),
        FEW_RUNS,
    ),
    Mutation(
        bounds.papers_bounds, "converges", force(bounds, "minimize_kurtosis", max_nodes=9), ONE_REAL_BOUND
    ),
    Mutation(bounds.papers_bounds, "converges", TOO_HIGH, COUNTS),
    Mutation(
        bounds.papers_bounds, "Tighter|further cut", distort(bounds, "_run", ignoring_the_bound), COUNTS
    ),
    Mutation(bounds.seven_assets, ".", force(bounds, "minimize_kurtosis", max_nodes=1000)),
    Mutation(bounds.seven_assets, ".", TOO_HIGH),
    Mutation(bounds.large_proof, ".", proof_of_15(1e-3), PROVED),
    Mutation(bounds.large_proof, ".", TOO_HIGH, PROVED),
    Mutation(bounds.large_proof, ".", distort(bounds, "minimize_kurtosis", stuck_at_equal_weights), PROVED),
]

MUTATIONS = [*HVASS, *GROUPS, *HRP, *MIN_CORRELATION, *KURTOSIS]


@cache
def findings(part, patches):
    with pytest.MonkeyPatch.context() as patch:
        for apply in patches:
            apply(patch)
        return part(Options())


def verdicts(part, patches, pattern="."):
    claims = findings(part, patches).claims
    return {claim.claim: claim.verdict for claim in claims if re.search(pattern, claim.claim)}


@pytest.mark.parametrize("mutation", MUTATIONS, ids=lambda each: f"{each.part.__name__}: {each.claims}")
def test_a_claim_that_passes_differs_once_broken(mutation):
    before = verdicts(mutation.part, mutation.given, mutation.claims)
    assert before
    assert {claim: verdict for claim, verdict in before.items() if verdict not in PASSES} == {}
    after = verdicts(mutation.part, (*mutation.given, mutation.breaks), mutation.claims)
    assert after == dict.fromkeys(before, Verdict.DIFFERS)


@pytest.mark.parametrize("key", PAPERS)
def test_every_claim_has_a_mutation(key):
    for part in import_module(f"manybaskets.experiments.reproduce.{key.replace('-', '_')}").PAPER.parts:
        own = [mutation for mutation in MUTATIONS if mutation.part is part]
        assert own, part
        claims = {claim: verdict for each in own for claim, verdict in verdicts(part, each.given).items()}
        mutated = {claim for each in own for claim in verdicts(part, each.given, each.claims)}
        assert claims.keys() - mutated == claims.keys() & NEVER_CHECKED
        assert {claims[claim] for claim in claims.keys() - mutated} <= {Verdict.UNCHECKED}


def test_the_real_proof_of_15_assets_passes_and_differs_when_cut_short():
    pytest.importorskip("scs")
    assert list(verdicts(bounds.large_proof, ()).values()) == [Verdict.BEYOND]
    cut_short = (force(bounds, "minimize_kurtosis", max_iterations=3),)
    assert list(verdicts(bounds.large_proof, cut_short).values()) == [Verdict.DIFFERS]


def test_what_this_machine_lacks_cannot_be_checked():
    (proof,) = findings(bounds.large_proof, (put(bounds, "find_spec", lambda _: None),)).claims
    assert proof.verdict == Verdict.UNCHECKED
    assert "manybaskets[sos]" in proof.note
    two_cores = (*FOUR_CORES, put(hvass, "cpu_count", lambda: 2))
    assert list(verdicts(hvass.speed, two_cores, "Threads").values()) == [Verdict.UNCHECKED]


@pytest.mark.parametrize("part", [hvass.speed, groups.speed])
def test_the_real_timings_reach_a_verdict_and_a_chart(part):
    tiny = (
        put(hvass, "_sizes", lambda *_, **__: [20]),
        put(groups, "_FEW_SIZES", ((500, 600), (100, 120), 1)),
    )
    found = findings(part, tiny)
    assert not any("nan" in claim.ours for claim in found.claims)
    assert all(min(trace["y"]) > 0 for figure in found.exhibits for trace in figure.traces)


def test_the_pages_show_every_verdict(tmp_path):
    found = [
        findings(kurtosis.equal_weights, ()),
        findings(bounds.seven_assets, ()),
        findings(bounds.papers_bounds, (*COUNTS, TOO_HIGH)),
        findings(searches.searches, FEW_RUNS),
    ]
    paper = replace(kurtosis.PAPER, parts=[lambda _, each=each: each for each in found])
    write_reproductions([paper.reproduce(Options())], tmp_path)
    assert set(pd.read_csv(tmp_path / "claims.csv")["verdict"]) == set(Verdict)
    index = (tmp_path / "index.html").read_text("utf-8")
    assert "Branch and bound converges" in index
    assert "2 cannot be checked" in index
