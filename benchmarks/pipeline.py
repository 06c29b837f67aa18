"""Hvass diversification and group constraints beside InvestOps, at equal tolerance.

The rival is the fastest of InvestOps's forms, which is one without input checks. Ours always checks.
"""

from functools import partial

import numba
import numpy as np
import pandas as pd
from investops.diversify import diversify_weights
from investops.diversify_sparse import diversify_weights_sparse
from investops.group_constraints import GroupConstraints
from scipy import sparse
from timing import by_turns, parse_options, report

from manybaskets.experiments.reproduce import group_constraints, hvass
from manybaskets.strategies import Constrain, diversify

TOL = 1e-6


def compare(what, ours, rivals, repeats, at_least=None):
    """`rivals` are InvestOps's forms of the same work, by name."""
    for theirs in rivals.values():
        np.testing.assert_allclose(ours(), theirs(), rtol=0, atol=1e-9)
    mine, *others = by_turns(ours, *rivals.values(), repeats=repeats)
    times = ", ".join(f"{name} {other * 1e3:.3f} ms" for name, other in zip(rivals, others, strict=True))
    report(what, min(others) / mine, at_least=at_least, detail=f"ours {mine * 1e3:.3f} ms; InvestOps {times}")


def checked_or_not(theirs):
    return {"checked": theirs, "unchecked": partial(theirs, fix_input=False)}


def dense(count, repeats):
    rng = np.random.default_rng(0)
    market = rng.normal(size=(250, count)) + rng.normal(size=(250, 1))
    problems = {
        "long-short": hvass.random_problem(rng, count),
        # With one sign throughout, InvestOps never mispredicts its branch.
        "long-only": (np.full(count, 1 / count), np.corrcoef(market.T)),
    }
    most = numba.config.NUMBA_NUM_THREADS  # pyright: ignore[reportPrivateImportUsage, reportAttributeAccessIssue]
    numba.set_num_threads(min(2, most))
    for name, problem in problems.items():
        ours = partial(diversify, *problem, tol=TOL)
        theirs = partial(diversify_weights, *problem, tol=TOL)
        title = f"diversify, {count} assets, {name}"
        serial = checked_or_not(theirs)
        parallel = {f"parallel {form}": partial(work, parallel=True) for form, work in serial.items()}
        compare(title, ours, serial, repeats, 3)
        compare(f"{title}, 2 threads", partial(ours, threads=2), serial | parallel, repeats, 2)


def sparse_forms(count, repeats):
    for sparsity in (0.5, 0.9, 0.99):
        weights, corr = hvass.random_problem(np.random.default_rng(0), count, sparsity)
        upper = sparse.csr_array(np.triu(corr, 1))
        pairs = upper.tocoo()
        theirs = checked_or_not(
            partial(diversify_weights_sparse, weights, pairs.row, pairs.col, pairs.data, tol=TOL)
        )
        title = f"sparse, {count} assets, {sparsity:.0%} zeros"
        compare(title, partial(diversify, weights, upper, tol=TOL), theirs, repeats, 1)
        both = partial(diversify, weights, sparse.csr_array(corr), tol=TOL)
        compare(f"{title}, ours given both triangles", both, theirs, repeats)


def groups(count, group_count, repeats, at_least):
    weights, step = group_constraints.random_problem(np.random.default_rng(0), count, group_count)
    by_asset = {asset: [] for asset in weights.index}
    for group, members in step.groups.items():
        for asset in members:
            by_asset[asset].append(group)
    long, short = (
        pd.Series(limits, dtype=float).fillna(np.inf) for limits in (step.max_long, step.max_short)
    )
    set_up_ours = partial(Constrain, **dict(step))
    set_up_theirs = partial(GroupConstraints, list(by_asset), list(step.groups), by_asset, long, -short)

    def solve(solver):
        return solver.constrain_weights(weights, fix_input=False, tol=step.tol, max_iter=step.max_iter)

    title = f"constrain, {count} assets, {group_count} groups"
    compare(
        title,
        partial(step.adjust, weights),
        {"unchecked": partial(solve, set_up_theirs())},
        repeats,
        at_least,
    )
    with_set_up = {"unchecked": lambda: solve(set_up_theirs())}
    compare(f"{title}, with set-up", lambda: set_up_ours().adjust(weights), with_set_up, min(repeats, 3))


def main():
    shrink, repeats = (4, 2) if parse_options(__doc__).quick else (1, 25)
    dense(1000 // shrink, repeats)
    sparse_forms(1000 // shrink, repeats)
    groups(1000 // shrink, 20, repeats, at_least=5)
    groups(2000 // shrink, 500 // shrink, repeats, at_least=2)


if __name__ == "__main__":
    main()
