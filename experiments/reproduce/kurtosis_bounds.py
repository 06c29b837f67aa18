"""The branch and bound of Barkhagen et al.: its Tables 1 and 2, with the Bernstein bound beside them."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...reports.charts import Trace, chart
from ...reports.exhibits import Figure, Table, plain_table
from ...reports.pages.paper import Claim
from ...strategies import KurtosisResult, minimize_kurtosis
from .claims import Options, holds
from .kurtosis_problems import homogeneous

_LP1 = "LP1"
_LP2 = "LP2, 1 cut"
_MILP = "MILP"
_BERNSTEIN = "Bernstein"
_BOUNDS = {
    _LP1: {"bound": "lp1"},
    _LP2: {"bound": "lp2"},
    **{f"LP2, {cuts} cuts": {"bound": "lp2", "cuts": cuts} for cuts in (2, 3, 4)},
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


def run_bounds(options: Options) -> Runs:
    """By assets and bound. Even `full` leaves out the runs that took the paper hours."""
    linear = [name for name, keys in _BOUNDS.items() if keys["bound"] in ("lp1", "lp2")]
    wanted = {3: [*linear, _MILP], 4: [_LP1, _LP2], 5: [], 6: [], 7: []}
    if options.full:
        wanted |= {4: [*linear, _MILP], 5: [_LP1, _LP2]}
    minimize_kurtosis(homogeneous(3), "branch_and_bound")  # compiles
    return {
        (count, name): _run(count, name, options.seed)
        for count, names in wanted.items()
        for name in (*names, _BERNSTEIN)
    }


def _run(count: int, name: str, seed: int) -> BoundRun:
    moments = homogeneous(count)
    started = time.perf_counter()
    result = minimize_kurtosis(moments, "branch_and_bound", seed=seed, threads=1, **_BOUNDS[name])
    return BoundRun(result, time.perf_counter() - started)


def _published(count: int, name: str) -> _Effort | None:
    figures = dict(zip(_BOUNDS, _PUBLISHED.get(count, ()), strict=False)).get(name)
    return _Effort(*figures) if figures else None


def bound_claims(runs: Runs) -> Iterator[Claim]:
    for (count, name), run in runs.items():
        if name in (_LP1, _LP2, _MILP) and (published := _published(count, name)):
            yield holds(
                f"Iterations to certify {count} assets with the bound {name} (Table 1)",
                f"{published.iterations:,}",
                f"{run.iterations:,}",
                run.result.certified and 0.1 < run.iterations / published.iterations < 10,
                tolerance="the same order of magnitude",
                substitute=True,
            )
    lp1, lp2, milp = (runs[3, name].iterations for name in (_LP1, _LP2, _MILP))
    yield holds(
        "Tighter bounds take fewer iterations: LP1, then LP2, then the MILP, on 3 assets",
        ", ".join(str(entry.iterations) for name in (_LP1, _LP2, _MILP) if (entry := _published(3, name))),
        f"{lp1}, {lp2}, {milp}",
        lp1 > lp2 > milp,
        tolerance="the same order",
        substitute=True,
    )
    yield _certificate_claim(runs)


def _certificate_claim(runs: Runs) -> Claim:
    five = runs[5, _BERNSTEIN]
    seven = runs[7, _BERNSTEIN]
    held = np.count_nonzero(five.result.weights > 1e-6)
    return holds(
        "Branch and bound confirms that the optimum of 5 assets holds 4",
        "4, certified",
        f"{held}, with a gap of {five.result.gap:.2%}",
        bool(five.result.certified and held == 4),
        tolerance="a gap of 0.1%",
        note=(
            "With the Bernstein bound, which is not the paper's. The paper stopped at 6 assets, after 49,680 s; here "
            f"7 took {seven.seconds:.2g} s, to a gap of {seven.result.gap:.2%}."
        ),
    )


def bound_exhibits(runs: Runs) -> Iterator[Figure | Table]:
    largest = max(count for count, name in runs if name == _LP2)
    yield from (_convergence(runs, count) for count in (3, largest))
    yield _effort_table(runs)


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
    caption = "A blank was not run. The published times are from another machine. Our search starts from GLD's answer."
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
