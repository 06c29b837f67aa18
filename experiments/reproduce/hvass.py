"""Reproduces Pedersen (2022), "Fast Portfolio Diversification"."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from joblib import cpu_count

from ...reports.charts import Trace, chart
from ...reports.exhibits import Figure, Table, plain_table
from ...reports.pages.paper import Claim, Reproduction
from ...strategies import DiversifyHistory, diversify, diversify_history, full_exposure
from ...strategies.compiled import Floats
from .claims import Options, holds, matches
from .stopwatch import TIMINGS_VARY, milliseconds

_WEIGHTS = np.array([0.09, 0.12])
_CORR = np.array([[1, 0.5], [0.5, 1]])
_PRECISIONS = (1e-3, 1e-6, 1e-9)
_SPARSITIES = (0.0, 0.5, 0.8, 0.9, 0.95, 0.99)
_SERIAL = "dense"
_PARALLEL = "dense, threads"
_SPARSE = "sparse"


def reproduce(options: Options) -> Reproduction:
    rng = np.random.default_rng(options.seed)
    threads = min(4, cpu_count())
    sizes = (50, 100, 200, 500, 1000, 2000) if options.full else (50, 200, 1000)
    history = diversify_history(_WEIGHTS, _CORR)
    runs = pd.DataFrame(_solve_at_random(rng, sizes, trials=100 if options.full else 9))
    iterations = runs.pivot_table("iterations", "assets", "tol", aggfunc="median")
    times = pd.DataFrame(_time_the_forms(rng, sizes, 100 if options.full else 3, threads))
    mean_times = times.pivot_table([_SERIAL, _PARALLEL, _SPARSE], ["assets", "sparsity"])
    return Reproduction(
        key="hvass",
        title="Hvass diversification",
        source="M. E. H. Pedersen (2022), Fast Portfolio Diversification",
        introduction=(
            "Correlated positions add to each other's exposure. The method shrinks all weights until each "
            "full exposure equals the weight first wanted. The paper does not say how it drew its random "
            "problems. Ours have normal weights with a standard deviation of 4%, and normal correlations "
            "with one of 0.2."
        ),
        claims=[
            *_example_claims(history),
            *_property_claims(runs, times),
            *_iteration_claims(iterations),
            *_timing_claims(mean_times, threads),
        ],
        exhibits=[_example_table(history), _iteration_chart(iterations), *_time_charts(mean_times, threads)],
    )


def random_problem(rng: np.random.Generator, count: int, sparsity: float = 0.0) -> tuple[Floats, Floats]:
    """Long and short weights, and correlations of which the share `sparsity` is zero."""
    upper = np.triu(rng.normal(0, 0.2, (count, count)).clip(-1, 1), 1)
    if sparsity:
        upper[rng.random((count, count)) < sparsity] = 0
    return rng.normal(0, 0.04, count), upper + upper.T + np.eye(count)


def _solve_at_random(rng: np.random.Generator, sizes: Sequence[int], trials: int) -> Iterator[dict]:
    for count in np.repeat(sizes, trials).tolist():
        weights, corr = random_problem(rng, count)
        for tol in _PRECISIONS:
            rows = diversify_history(weights, corr, tol).weights.to_numpy()
            yield {
                "assets": count,
                "tol": tol,
                "iterations": len(rows) - 1,
                "gap": np.abs(full_exposure(rows[-1], corr) - weights).max() / tol,
                "grown": np.sum((np.abs(rows[-1]) > np.abs(weights)) | (rows[-1] * weights < 0)),
            }


def _time_the_forms(
    rng: np.random.Generator, sizes: Sequence[int], trials: int, threads: int
) -> Iterator[dict]:
    from scipy.sparse import csr_array

    for count in np.repeat(sizes, trials).tolist():
        for sparsity in _SPARSITIES:
            weights, corr = random_problem(rng, count, sparsity)
            forms = {
                _SERIAL: partial(diversify, weights, corr),
                _PARALLEL: partial(diversify, weights, corr, threads=threads),
                _SPARSE: partial(diversify, weights, csr_array(np.triu(corr, 1))),
            }
            difference = np.ptp([form() for form in forms.values()], axis=0).max()
            times = {name: milliseconds(form, repeats=2) for name, form in forms.items()}
            yield {"assets": count, "sparsity": sparsity, "difference": difference, **times}


def _example_claims(history: DiversifyHistory) -> Iterator[Claim]:
    weights = history.weights.to_numpy()
    exposures = history.exposures.to_numpy()
    for claim, published, ours in (
        ("Simplified exposures of 9% and 12% (equations 1 and 2)", [0.15, 0.165], _CORR @ _WEIGHTS),
        ("Weights under the simplified exposure (equation 3)", [0.04, 0.1], np.linalg.solve(_CORR, _WEIGHTS)),
        ("Full exposures in iteration 1 (equation 20)", [0.104, 0.131], exposures[0]),
        ("Weights in iteration 2 (equation 21)", [0.078, 0.11], weights[1]),
        ("Full exposures in iteration 2 (equation 22)", [0.091, 0.119], exposures[1]),
        ("Weights in iteration 3 (equation 23)", [0.077, 0.111], weights[2]),
    ):
        yield matches(claim, published, ours, 5e-4, digits=".1%")
    yield matches("Final weights of the example", [0.0772, 0.1107], weights[-1], 5e-5, digits=".2%")


def _property_claims(runs: pd.DataFrame, times: pd.DataFrame) -> Iterator[Claim]:
    gap = runs.gap.max()
    grown = runs.grown.sum()
    difference = times.difference.max()
    yield holds(
        "Full exposures converge to the original weights, on matrices that need not be positive definite",
        "always",
        f"the largest gap in {len(runs)} runs is {gap:.2f} times the precision",
        bool(gap < 1),
        tolerance="within the precision",
    )
    yield holds(
        "No weight grows or changes sign (equation 15)",
        "none",
        f"{grown} of {runs.assets.sum():,} weights",
        bool(grown == 0),
        tolerance="exact",
    )
    yield holds(
        "The dense, parallel and sparse forms give the same weights",
        "the same",
        f"the largest difference in {len(times)} problems is {difference:.1e}",
        bool(difference <= 1e-12),
        tolerance="1e-12",
    )


def _iteration_claims(iterations: pd.DataFrame) -> Iterator[Claim]:
    medians = iterations.to_numpy()[:, iterations.columns.tolist().index(_PRECISIONS[0])]
    note = f"This is at a precision of {_PRECISIONS[0]:g}, the default of its author's code."
    cause = "The count depends on the precision and on the size of the weights, and the paper gives neither."
    yield matches(
        "It typically takes 6 or 7 iterations", 6.5, np.median(medians), 0.5, if_not=cause, note=note
    )
    yield holds(
        "The number of iterations does not depend on the number of assets",
        "no dependence",
        "; ".join(
            f"{median:g} at {count} assets" for count, median in zip(iterations.index, medians, strict=True)
        ),
        bool(np.ptp(medians) <= 2),
        tolerance="medians within 2 of each other",
        if_not="More assets of the same size start further from their targets, so the count grows slowly.",
        note=note,
    )


def _timing_claims(times: pd.DataFrame, threads: int) -> Iterator[Claim]:
    sizes = times.index.get_level_values("assets")
    smallest = sizes.min()
    largest = sizes.max()
    sparse_gain = times[_SERIAL] / times[_SPARSE]
    thread_gain = times[_SERIAL] / times[_PARALLEL]
    full = sparse_gain.loc[largest, _SPARSITIES[0]]
    empty = sparse_gain.loc[largest, _SPARSITIES[-1]]
    yield holds(
        "The sparse form is faster only when most correlations are zero",
        "only at very high sparsity",
        f"{full:.2f} times the dense speed with no zeros, and {empty:.2f} with {_SPARSITIES[-1]:.0%}",
        bool(full < 1 < empty),
        tolerance=f"slower with no zeros and faster with {_SPARSITIES[-1]:.0%}, at {largest} assets",
        if_not=TIMINGS_VARY,
    )
    few = thread_gain.loc[smallest].median()
    many = thread_gain.loc[largest].median()
    yield holds(
        "Threads pay only above about 200 assets, and give 2.5 to 3 times the speed at 1,000 to 2,000",
        "2.5 to 3 times, on 4 cores",
        f"{few:.2f} times at {smallest} assets and {many:.2f} at {largest}, on {threads} threads",
        bool(few < 1.25 and many >= 0.625 * threads > 1),
        tolerance="no gain on the smallest problem; on the largest, the paper's 0.625 a core or more",
        if_not=(
            "Our serial form is vectorised and reads each pair once, so an iteration leaves little work to "
            f"set against the cost of waking threads. {TIMINGS_VARY}"
        ),
    )


def _example_table(history: DiversifyHistory) -> Table:
    columns = {
        f"{what} {asset}": [f"{value:.4%}" for value in table[position]]
        for what, table in (("Weight", history.weights), ("Full exposure", history.exposures))
        for position, asset in enumerate("AB")
    }
    return plain_table(
        "The worked example by iteration",
        "Two assets with a correlation of 0.5, and wanted weights of 9% and 12%.",
        pd.DataFrame({"Iteration": history.weights.index, **columns}),
    )


def _iteration_chart(iterations: pd.DataFrame) -> Figure:
    return chart(
        "Iterations against assets",
        "The median over random long-short problems, at three precisions.",
        "Assets",
        "Iterations",
        [
            Trace(f"precision {tol:g}", iterations.index.tolist(), iterations[tol].tolist())
            for tol in _PRECISIONS
        ],
        log_x=True,
    )


def _time_charts(times: pd.DataFrame, threads: int) -> Iterator[Figure]:
    for count, rows in times.groupby(level="assets"):
        yield chart(
            f"Time against sparsity, {count} assets",
            f"The paper's Figure 2, measured in this run with the input checks, and up to {threads} threads.",
            "Correlations that are zero (%)",
            "Milliseconds",
            [
                Trace(form, [100 * share for share in _SPARSITIES], rows[form].tolist())
                for form in times.columns
            ],
            log_y=True,
        )
