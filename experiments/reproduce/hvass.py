"""Reproduces Pedersen (2022), "Fast Portfolio Diversification"."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from joblib import cpu_count

from ...reports.charts import Trace, chart
from ...reports.exhibits import Figure, Table, plain_table
from ...reports.pages.paper import Claim
from ...strategies import DiversifyHistory, diversify, diversify_history, full_exposure
from ...strategies.compiled import Floats
from .claims import Findings, Options, Paper, holds, matches, unchecked
from .stopwatch import TIMINGS_VARY, milliseconds

_WEIGHTS = np.array([0.09, 0.12])
_CORR = np.array([[1, 0.5], [0.5, 1]])
_PRECISIONS = (1e-3, 1e-6, 1e-9)
_SPARSITIES = (0.0, 0.5, 0.8, 0.9, 0.95, 0.99)
_SERIAL = "dense"
_PARALLEL = "dense, threads"
_SPARSE = "sparse"
_PAPERS_CORES = 4
_PAPERS_GAIN = 2.5


def example(_: Options) -> Findings:
    history = diversify_history(_WEIGHTS, _CORR)
    return Findings(list(_example_claims(history)), [_example_table(history)])


def properties(options: Options) -> Findings:
    return Findings([_criteria_claim(options), _forms_claim(options)])


def convergence(options: Options) -> Findings:
    runs = pd.DataFrame(_solve_at_random(options))
    iterations = runs.pivot_table("iterations", "assets", "tol", aggfunc="median")
    return Findings(
        [*_convergence_claims(runs), *_iteration_claims(iterations)], [_iteration_chart(iterations)]
    )


def speed(options: Options) -> Findings:
    threads = min(_PAPERS_CORES, cpu_count())
    times = pd.DataFrame(_time_the_forms(options, threads)).pivot_table(index=["assets", "sparsity"])
    return Findings(
        [_sparse_claim(times), _threads_claim(times, threads)], list(_time_charts(times, threads))
    )


def random_problem(rng: np.random.Generator, count: int, sparsity: float = 0.0) -> tuple[Floats, Floats]:
    """Long and short weights, and correlations of which the share `sparsity` is zero."""
    upper = np.triu(rng.normal(0, 0.2, (count, count)).clip(-1, 1), 1)
    if sparsity:
        upper[rng.random((count, count)) < sparsity] = 0
    return rng.normal(0, 0.04, count), upper + upper.T + np.eye(count)


def _sizes(options: Options, trials: int) -> list[int]:
    """The number of assets in each trial."""
    if options.full:
        return np.repeat((50, 100, 200, 500, 1000, 2000), 100).tolist()
    return np.repeat((50, 200, 1000), trials).tolist()


def _equation_5(weights: Floats, corr: Floats) -> Floats:
    """As the paper writes it, so that our kernels are not their own judge."""
    products = np.outer(weights, weights) * corr
    return np.sign(weights) * np.sqrt(np.abs(products * corr).sum(axis=1, where=products > 0))


def _solve_at_random(options: Options) -> Iterator[dict]:
    rng = np.random.default_rng(options.seed)
    for count in _sizes(options, trials=9):
        weights, corr = random_problem(rng, count)
        for tol in _PRECISIONS:
            rows = diversify_history(weights, corr, tol).weights.to_numpy()
            yield {
                "assets": count,
                "tol": tol,
                "iterations": len(rows) - 1,
                "gap": np.abs(_equation_5(rows[-1], corr) - weights).max() / tol,
                "grown": np.sum((np.abs(rows[-1]) > np.abs(weights)) | (rows[-1] * weights < 0)),
            }


def _forms(weights: Floats, corr: Floats, threads: int) -> dict[str, Callable[[], Floats | pd.Series]]:
    from scipy.sparse import csr_array

    return {
        _SERIAL: partial(diversify, weights, corr),
        _PARALLEL: partial(diversify, weights, corr, threads=threads),
        _SPARSE: partial(diversify, weights, csr_array(np.triu(corr, 1))),
    }


def _time_the_forms(options: Options, threads: int) -> Iterator[dict]:
    """Milliseconds by the clock on the wall, which threads need; the two serial forms also in CPU time."""
    rng = np.random.default_rng(options.seed)
    for count in _sizes(options, trials=3):
        for sparsity in _SPARSITIES:
            forms = _forms(*random_problem(rng, count, sparsity), threads)
            yield {
                "assets": count,
                "sparsity": sparsity,
                "dense_cpu": milliseconds(forms[_SERIAL]),
                "sparse_cpu": milliseconds(forms[_SPARSE]),
                **{name: milliseconds(form, time.perf_counter) for name, form in forms.items()},
            }


def _example_claims(history: DiversifyHistory) -> Iterator[Claim]:
    weights = history.weights.to_numpy()
    exposures = history.exposures.to_numpy()
    for claim, published, ours in (
        ("Full exposures in iteration 1 (equation 20)", [0.104, 0.131], exposures[0]),
        ("Weights in iteration 2 (equation 21)", [0.078, 0.11], weights[1]),
        ("Full exposures in iteration 2 (equation 22)", [0.091, 0.119], exposures[1]),
        ("Weights in iteration 3 (equation 23)", [0.077, 0.111], weights[2]),
    ):
        yield matches(claim, published, ours, 5e-4, digits=".1%")
    yield matches("Final weights of the example", [0.0772, 0.1107], weights[-1], 5e-5, digits=".2%")


def _criteria_claim(options: Options) -> Claim:
    rng = np.random.default_rng(options.seed)
    weights, corr = random_problem(rng, 200)
    weights[::10] = 0
    exposures = np.asarray(full_exposure(weights, corr))
    met = [
        not exposures[weights == 0].any(),
        np.allclose(full_exposure(weights, np.eye(len(weights))), weights, rtol=1e-12, atol=0),
        (np.abs(exposures) >= np.abs(weights)).all(),
        (np.sign(exposures) == np.sign(weights)).all(),
    ]
    return holds(
        "The full exposure meets the four criteria of equation 4",
        "all four",
        f"{sum(met)} of them, on {len(weights)} long, short and empty positions",
        all(met),
        tolerance="rounding",
    )


def _forms_claim(options: Options) -> Claim:
    rng = np.random.default_rng(options.seed)
    problems = (random_problem(rng, 500, sparsity) for sparsity in _SPARSITIES)
    results = [[form() for form in _forms(*problem, _PAPERS_CORES).values()] for problem in problems]
    difference = np.ptp(np.array(results), axis=1).max()
    return holds(
        "The dense, parallel and sparse forms give the same weights",
        "the same",
        f"the largest difference in {len(results)} problems is {difference:.1e}",
        bool(difference <= 1e-12),
        tolerance="1e-12",
    )


def _convergence_claims(runs: pd.DataFrame) -> Iterator[Claim]:
    gap = runs["gap"].to_numpy().max()
    grown = runs["grown"].sum()
    yield holds(
        "Full exposures converge to the original weights, on matrices that need not be positive definite",
        "always",
        f"the largest gap in {len(runs)} runs is {gap:.2f} times the precision",
        bool(gap < 1),
        tolerance="within the precision, by a plain statement of equation 5",
    )
    yield holds(
        "No weight grows or changes sign (equation 15)",
        "none",
        f"{grown} of {runs['assets'].sum():,} weights",
        bool(grown == 0),
        tolerance="exact",
    )


def _iteration_claims(iterations: pd.DataFrame) -> Iterator[Claim]:
    medians = "; ".join(
        f"{', '.join(map('{:g}'.format, iterations[tol]))} at a precision of {tol:g}" for tol in _PRECISIONS
    )
    ours = f"for {', '.join(map(str, iterations.index))} assets: {medians}"
    yield unchecked(
        "It typically takes 6 or 7 iterations",
        "6 or 7",
        ours,
        because="The count depends on the precision and on the size of the weights, and the paper gives neither.",
    )
    yield holds(
        "The number of iterations does not depend on the number of assets",
        "no dependence",
        ours,
        bool(np.ptp(iterations.to_numpy(), axis=0).max() <= 1),
        tolerance="medians within 1 of each other, at each precision",
        if_not="More assets of the same size start further from their targets, so the count grows slowly.",
    )


def _sparse_claim(times: pd.DataFrame) -> Claim:
    largest = times.index.get_level_values("assets").max()
    gains = (times["dense_cpu"] / times["sparse_cpu"]).loc[largest]
    return holds(
        "The sparse form is faster only when most correlations are zero",
        "only at very high sparsity",
        ", ".join(f"{gain:.2f} times as fast with {share:.0%} zeros" for share, gain in gains.items()),
        bool(gains.loc[:0.5].max() < 1 < gains.iloc[-1]),
        tolerance=f"slower up to 50% zeros and faster with {_SPARSITIES[-1]:.0%}, in CPU time at {largest} assets",
        if_not=f"Our sparse form reads and checks only one triangle of the matrix. {TIMINGS_VARY}",
    )


def _threads_claim(times: pd.DataFrame, threads: int) -> Claim:
    gains = (times[_SERIAL] / times[_PARALLEL]).groupby(level="assets").median()
    few = gains.iloc[0]
    many = gains.iloc[-1]
    claim = "Threads pay only above about 200 assets, and give 2.5 to 3 times the speed at 1,000 to 2,000"
    published = f"2.5 to 3 times, on {_PAPERS_CORES} cores"
    ours = f"{few:.2f} times at {gains.index[0]} assets and {many:.2f} at {gains.index[-1]}, on {threads} threads"
    if threads < _PAPERS_CORES:
        return unchecked(claim, published, ours, because="This machine has fewer cores than the paper's.")
    return holds(
        claim,
        published,
        ours,
        bool(few < 1.1 and many >= _PAPERS_GAIN),
        tolerance=f"under 1.1 times on the smallest problem, and {_PAPERS_GAIN} or more on the largest",
        if_not=(
            "Our serial form is vectorised and reads each pair once, so an iteration leaves little work to "
            "set against the cost of waking threads. Other programs on the machine also lower the gain."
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
                for form in (_SERIAL, _PARALLEL, _SPARSE)
            ],
            log_y=True,
        )


PAPER = Paper(
    key="hvass",
    title="Hvass diversification",
    source="M. E. H. Pedersen (2022), Fast Portfolio Diversification",
    introduction=(
        "Correlated positions add to each other's exposure. The method shrinks all weights until each "
        "full exposure equals the weight first wanted. The paper does not say how it drew its random "
        "problems. Ours have normal weights with a standard deviation of 4%, and normal correlations "
        "with one of 0.2."
    ),
    parts=(example, properties, convergence, speed),
)
