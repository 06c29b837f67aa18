"""The branch and bound of Barkhagen et al.: its Tables 1 and 2, and the proofs that go further."""

import time
from collections.abc import Iterator
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...reports.charts import Trace, chart
from ...reports.exhibits import Figure, Table, plain_table
from ...reports.pages.paper import Claim, Verdict
from ...strategies import KurtosisResult, minimize_kurtosis, portfolio_kurtosis
from ...strategies.kurtosis.search import KurtosisKeywords
from .claims import NOT_IN_THE_PAPER, Findings, Options, holds, unchecked
from .kurtosis_problems import LARGE, holds_equally, homogeneous

_LP1 = "LP1"
_LP2 = "LP2, 1 cut"
_MILP = "MILP"
_BERNSTEIN = "Bernstein"
_CUTS = (_LP2, "LP2, 2 cuts", "LP2, 3 cuts", "LP2, 4 cuts")
_BOUNDS: dict[str, KurtosisKeywords] = {
    _LP1: {"bound": "lp1"},
    **{name: KurtosisKeywords(bound="lp2", cuts=cuts) for cuts, name in enumerate(_CUTS, 1)},
    _MILP: {"bound": "milp"},
    _BERNSTEIN: {"bound": "bernstein"},
}
# Iterations and seconds, in the order of _BOUNDS.
_PUBLISHED = {
    3: [(159, 4), (119, 4), (96, 4), (95, 5), (92, 5), (47, 6)],
    4: [(1_551, 8), (1_762, 10), (1_358, 10), (1_254, 12), (1_264, 15), (1_068, 61)],
    5: [(48_254, 193), (35_943, 175), (33_374, 198), (30_824, 260), (29_041, 425), (28_179, 9_390)],
    6: [None, (620_000, 49_680)],
}
_MOST_POINTS = 300
# Equal weights on all 15 assets are only 0.03% above the optimum, so the usual 0.1% could not tell them apart.
_LARGE_TOL = 1e-4


class BoundRun(NamedTuple):
    result: KurtosisResult
    seconds: float

    @property
    def iterations(self) -> int:
        """The paper counts bisections, and each makes two simplices."""
        return self.result.nodes // 2


class _Effort(NamedTuple):
    iterations: int
    seconds: int


Runs = dict[tuple[int, str], BoundRun]


def papers_bounds(options: Options) -> Findings:
    runs = _run_bounds(options)
    largest = max(count for count, name in runs if name == _LP2)
    return Findings(
        [_certificate_claim(runs), *_order_claims(runs), *_effort_claims(runs)],
        [*(_convergence(runs, count) for count in sorted({3, largest})), _effort_table(runs)],
    )


def seven_assets(options: Options) -> Findings:
    result = _run(7, _BERNSTEIN, options.seed).result
    least = min(_equal_weights(7, held) for held in range(1, 8))
    claim = holds(
        "The Bernstein bound certifies an optimum of 7 assets",
        f"{NOT_IN_THE_PAPER}, which stops at 6 assets after 49,680 s",
        f"a gap of {result.gap:.2%}, after {result.nodes:,} simplices",
        result.certified and result.lower_bound <= least,
        tolerance="a gap of 0.1%, and no equal weights below the bound",
        if_so=Verdict.BEYOND,
    )
    return Findings([claim])


def large_proof(options: Options) -> Findings:
    claim = (
        f"A sum-of-squares bound proves that equal weights on {LARGE - 1} of {LARGE} assets are the global optimum, "
        f"to {_LARGE_TOL:.2%}"
    )
    published = f"{NOT_IN_THE_PAPER}, which could only search"
    if find_spec("scs") is None:
        because = "The proof needs SCS: pip install 'manybaskets[sos]'."
        return Findings([unchecked(claim, published, "not run", because=because)])
    # With one node, a proof that fails does not go on to a Bernstein search of hours.
    result = minimize_kurtosis(
        homogeneous(LARGE), "branch_and_bound", bound="sos", tol=_LARGE_TOL, max_nodes=1, seed=options.seed
    )
    optimum = _equal_weights(LARGE, LARGE - 1)
    runner_up = min(_equal_weights(LARGE, held) for held in (LARGE - 2, LARGE))
    proved = holds(
        claim,
        published,
        f"no portfolio is below {result.lower_bound:.5f}; these weights have {optimum:.5f}, and the next best equal "
        f"weights {runner_up:.5f}",
        holds_equally(result.weights, LARGE - 1)
        and 0 <= 1 - result.lower_bound / optimum <= _LARGE_TOL < 1 - optimum / runner_up,
        tolerance=f"a gap of {_LARGE_TOL:.2%}, which must be less than the lead over the next best",
        if_so=Verdict.BEYOND,
    )
    return Findings([proved])


def _equal_weights(count: int, held: int) -> float:
    return portfolio_kurtosis(np.arange(count) < held, homogeneous(count))


def _run_bounds(options: Options) -> Runs:
    """By assets and bound. Even `full` leaves out the runs that took the paper hours."""
    papers = [_LP1, *_CUTS, _MILP]
    wanted = {3: papers, 4: [], 5: [], 6: []}
    if options.full:
        wanted |= {4: papers, 5: [_LP1, _LP2]}
    minimize_kurtosis(homogeneous(3), "branch_and_bound")  # compiles
    return {
        (count, name): _run(count, name, options.seed)
        for count, names in wanted.items()
        for name in (*names, _BERNSTEIN)
    }


def _run(count: int, name: str, seed: int) -> BoundRun:
    moments = homogeneous(count)
    started = time.thread_time()
    result = minimize_kurtosis(moments, "branch_and_bound", seed=seed, threads=1, **_BOUNDS[name])
    return BoundRun(result, time.thread_time() - started)


def _published(count: int, name: str) -> _Effort | None:
    figures = dict(zip(_BOUNDS, _PUBLISHED.get(count, ()), strict=False)).get(name)
    return _Effort(*figures) if figures else None


def _certificate_claim(runs: Runs) -> Claim:
    papers = [
        (run.result, runs[count, _BERNSTEIN].result)
        for (count, name), run in runs.items()
        if name != _BERNSTEIN
    ]
    sound = sum(
        result.certified and result.lower_bound <= other.kurtosis and other.lower_bound <= result.kurtosis
        for result, other in papers
    )
    return holds(
        "Branch and bound converges to the global optimum with each of the paper's bounds",
        "converges",
        f"in {sound} of {len(papers)} runs",
        sound == len(papers),
        tolerance="a gap of 0.1%, in agreement with the Bernstein bound's certificate",
        if_so=Verdict.SUBSTITUTE,
    )


def _order_claims(runs: Runs) -> Iterator[Claim]:
    for claim, names in (
        (
            "Tighter bounds take fewer iterations: LP1, then LP2, then the MILP, on 3 assets",
            (_LP1, _LP2, _MILP),
        ),
        ("Each further cut of LP2 saves iterations, from 1 to 4 on 3 assets", _CUTS),
    ):
        ours = [runs[3, name].iterations for name in names]
        yield holds(
            claim,
            ", ".join(str(entry.iterations) for name in names if (entry := _published(3, name))),
            ", ".join(map(str, ours)),
            bool((np.diff(ours) < 0).all()),
            tolerance="fewer at each step",
            if_so=Verdict.SUBSTITUTE,
            if_not=(
                "Evenly spaced cuts do not include those of a smaller number, so more need not be tighter. "
                "The paper's own count rises from 3 cuts to 4 on 4 assets."
                if names == _CUTS
                else "The problem's correlation is ours."
            ),
        )


def _effort_claims(runs: Runs) -> Iterator[Claim]:
    for count in dict.fromkeys(count for count, name in runs if name != _BERNSTEIN):
        pairs = [
            (name, published.iterations, run.iterations)
            for (assets, name), run in runs.items()
            if assets == count and (published := _published(count, name))
        ]
        yield unchecked(
            f"Iterations to certify {count} assets (Table 1)",
            "; ".join(f"{name}: {theirs:,}" for name, theirs, _ in pairs),
            "; ".join(f"{name}: {ours:,}" for name, _, ours in pairs),
            because="A count belongs to one problem. Our copy of the paper lacks its correlation, and it simulates "
            "its moments.",
        )


def _effort_table(runs: Runs) -> Table:
    rows = []
    for count, name in dict.fromkeys((count, name) for count, _ in runs for name in _BOUNDS):
        published = _published(count, name)
        run = runs.get((count, name))
        if published or run:
            rows.append(
                {
                    "Problem and bound": f"{count} assets, {name}",
                    "Iterations, published": f"{published.iterations:,}" if published else "",
                    "Iterations, ours": f"{run.iterations:,}" if run else "",
                    "Seconds, published": f"{published.seconds:,}" if published else "",
                    "Seconds, ours": f"{run.seconds:.3f}" if run else "",
                }
            )
    caption = (
        "A blank was not run. The published times are from another machine, and ours are CPU time. "
        "Our search starts from GLD's answer."
    )
    return plain_table("Tables 1 and 2, with the Bernstein bound", caption, pd.DataFrame(rows))


def _convergence(runs: Runs, count: int) -> Figure:
    traces = []
    for name in (_LP1, _LP2, _BERNSTEIN, _MILP):
        if (count, name) in runs:
            history = runs[count, name].result.history.iloc[1:]
            shown = history.iloc[
                np.unique(np.geomspace(1, len(history), _MOST_POINTS).round().astype(int)) - 1
            ]
            style = "points" if name == _BERNSTEIN else "line"
            traces.append(Trace(name, shown["nodes"].tolist(), shown["lower_bound"].tolist(), style))
    least = runs[count, _BERNSTEIN].result.kurtosis
    last = max(trace.x[-1] for trace in traces)
    return chart(
        f"Convergence of the bounds, {count} assets",
        "As in the paper's Figures 6 to 8. The Bernstein search is depth first, and proves its bound all at once.",
        "Simplices examined",
        "Proven lower bound on kurtosis",
        [Trace("the minimum", [1, last], [least, least], "dashed"), *traces],
        log_x=True,
    )
