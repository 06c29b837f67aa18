"""Reproduces Pedersen (2022), "Portfolio Group Constraints"."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from ...reports.charts import Trace, TraceStyle, chart
from ...reports.exhibits import Figure, Table, plain_table
from ...reports.pages.paper import Claim
from ...strategies import Constrain, ConstrainHistory
from ...strategies.compiled import Floats
from .claims import Findings, Options, Paper, holds, matches
from .stopwatch import TIMINGS_VARY, milliseconds

_ASSETS = ("1", "2", "3", "4")
_GROUPS = {"A": ("1", "2"), "B": ("2", "3"), "C": ("3", "4")}
_LIMITS = {"A": 0.05, "B": 0.1, "C": 0.2}
_INF = np.inf
# Each row of the paper's tables: the weights in percent, then two blocks with a value for each group.
_LONG_TABLE = (
    (5, 10, 15, 20, 15, 25, 35, 0.33, 0.4, 0.57),
    (1.67, 3.33, 6, 11.43, 5, 9.33, 17.43, 1, 1.07, 1.15),
    (1.67, 3.33, 6.43, 13.11, 5, 9.76, 19.54, 1, 1.02, 1.02),
    (1.67, 3.33, 6.58, 13.42, 5, 9.91, 20, 1, 1.01, 1),
    (1.67, 3.33, 6.58, 13.42, 5, 9.91, 20, 1, 1.01, 1),
)
_MIXED_TABLE = (
    (-5, -10, 15, 20, _INF, 0.67, 0.57, 0.33, 1, _INF),
    (-1.67, -3.33, 8.57, 11.43, _INF, 1.17, 1, 1, 3, _INF),
    (-1.67, -3.33, 8.57, 11.43, _INF, 1.17, 1, 1, 3, _INF),
)
_MISPRINT = (
    "The paper prints 20% for group B's sum, but its weights add up to 25%, which its ratio of 0.4 uses."
)
_PAPER_ASSETS = (50, 100, 250, 500, 750, 1000, 1250, 1500, 1750, 2000)
_PAPER_GROUPS = (1, 10, 50, 100, 200, 300, 400, 500)
_FEW_SIZES = ((50, 500, 1000, 2000), (1, 10, 100, 500), 3)


def examples(_: Options) -> Findings:
    long = _long_table()
    mixed = _mixed_table()
    return Findings(
        [
            *_table_claims("Long-only example", _LONG_TABLE, long, _MISPRINT),
            *_alternative_claims(long),
            *_table_claims("Long-short example", _MIXED_TABLE, mixed),
        ],
        [_shown("Long-only example", long), _shown("Long-short example", mixed)],
    )


def big_example(options: Options) -> Findings:
    weights, step = random_problem(np.random.default_rng(options.seed), 1000, 20)
    history = step.history(weights)
    kept = (history.weights / weights).to_numpy()
    ratios = _group_ratios(history.weights, step)
    return Findings(
        [*_first_iteration_claims(kept, ratios), *_later_iteration_claims(kept, ratios)],
        list(_convergence_charts(history)),
    )


def speed(options: Options) -> Findings:
    rng = np.random.default_rng(options.seed)
    weights, step = random_problem(rng, 1000, 20)
    times = _time_by_size(rng, *((_PAPER_ASSETS, _PAPER_GROUPS, 100) if options.full else _FEW_SIZES))
    return Findings(
        list(_timing_claims(times, milliseconds(partial(step.adjust, weights)))),
        [
            _time_chart(times, "assets", "groups", figure=1),
            _time_chart(times.T, "groups", "assets", figure=2),
        ],
    )


def random_problem(rng: np.random.Generator, count: int, group_count: int) -> tuple[pd.Series, Constrain]:
    """Section 5.1: each asset is in 1 to all of the groups, and one limit in twenty is off."""
    assets = np.array([f"asset {i}" for i in range(count)], dtype=object)
    names = [f"group {g}" for g in range(group_count)]
    order = rng.permuted(np.tile(np.arange(group_count), (count, 1)), axis=1)
    is_member = order < rng.integers(1, group_count + 1, (count, 1))
    longs, shorts = np.where(
        rng.random((2, group_count)) < 0.05, np.inf, rng.uniform(0.05, 0.2, (2, group_count))
    )
    step = Constrain(
        groups={name: tuple(assets[is_member[:, g]]) for g, name in enumerate(names)},
        max_long=dict(zip(names, longs, strict=True)),
        max_short=dict(zip(names, shorts, strict=True)),
        tol=1e-6,
        max_iter=30,
    )
    return pd.Series(rng.normal(0, 0.005, count), index=assets), step


def _example(percents: Sequence[float]) -> ConstrainHistory:
    step = Constrain.model_validate({"groups": _GROUPS, "max_long": _LIMITS, "max_short": _LIMITS})
    return step.history(pd.Series(percents, index=list(_ASSETS)) / 100)


def _side_by_side(history: ConstrainHistory, blocks: dict[str, pd.DataFrame]) -> pd.DataFrame:
    blocks = {"Weight {} (%)": history.weights * 100, **blocks}
    return pd.concat([table.rename(columns=title.format) for title, table in blocks.items()], axis=1)


def _long_table() -> pd.DataFrame:
    history = _example(_LONG_TABLE[0][: len(_ASSETS)])
    return _side_by_side(history, {"Sum {} (%)": history.long_sums * 100, "Ratio {}": history.long_ratios})


def _mixed_table() -> pd.DataFrame:
    history = _example(_MIXED_TABLE[0][: len(_ASSETS)])
    return _side_by_side(
        history, {"Long ratio {}": history.long_ratios, "Short ratio {}": history.short_ratios}
    )


def _table_claims(
    title: str, published: Sequence[Sequence[float]], ours: pd.DataFrame, first_note: str = ""
) -> Iterator[Claim]:
    rows = ours.to_numpy()
    yield matches(f"{title}: rows until convergence", len(published), len(rows), 0)
    for k, row in enumerate(published):
        note = "" if k else first_note
        yield matches(
            f"{title}: row {k + 1} of the table", row, rows[k : k + 1], 0.005, digits=".2f", note=note
        )


def _alternative_claims(long: pd.DataFrame) -> Iterator[Claim]:
    total = long.to_numpy()[-1, : len(_ASSETS)].sum() / 100
    yield matches("Long-only example: the weights add up to 25%", 0.25, total, 5e-5, digits=".2%")
    sums = _example((5, 0, 10, 10)).long_sums.to_numpy()[-1]
    claim = "Long-only example: weights of 5%, 0%, 10% and 10% fill all three groups (equation 16)"
    yield matches(claim, [0.05, 0.1, 0.2], sums, 5e-5, digits=".2%")


def _group_ratios(weights: pd.DataFrame, step: Constrain) -> Floats:
    """Equation 4 by iteration, for each limit that is on. From the weights, so the step is not its own judge."""
    ratios = [
        limit / (sign * weights.loc[:, list(step.groups[str(group)])].to_numpy()).clip(min=0).sum(axis=1)
        for sign, limits in ((1, step.max_long), (-1, step.max_short))
        for group, limit in pd.Series(limits, dtype=float).items()
        if np.isfinite(limit)
    ]
    return np.column_stack(ratios)


def _first_iteration_claims(kept: Floats, ratios: Floats) -> Iterator[Claim]:
    """`kept` is each weight over its original, by iteration."""
    yield holds(
        "1,000 assets: every limit holds from the first iteration on",
        "all group ratios are at least 1",
        f"the least is {ratios[1:].min():.6f}, from {ratios[0].min():.3f} at the start",
        bool(ratios[0].min() < 1 - 1e-12 <= ratios[1:].min()),
        tolerance="1e-12",
    )
    yield holds(
        "1,000 assets: the first iteration cuts most weights to below a fifth",
        "most weight ratios are below 0.2",
        f"{np.mean(kept[1] < 0.2):.0%} are",
        bool(np.mean(kept[1] < 0.2) > 0.5),
        tolerance="more than half",
    )


def _later_iteration_claims(kept: Floats, ratios: Floats) -> Iterator[Claim]:
    means = kept.mean(axis=1)
    yield holds(
        "1,000 assets: later iterations raise weights again, never above the originals",
        "weight ratios rise, up to 1",
        f"their mean goes from {means[1]:.3f} to {means[-1]:.3f}; the largest is {kept[1:].max():.3f}",
        bool(means[-1] > means[1] and np.diff(kept[1:], axis=0).min() >= -1e-12 and kept.max() <= 1),
        tolerance="no ratio falls by more than 1e-12",
    )
    settled = np.mean(ratios[:11][-1] <= 1.01 * ratios[-1])
    yield holds(
        "1,000 assets: most group ratios have converged after about 10 iterations",
        "most",
        f"{settled:.0%} are within 1% of their final value",
        bool(settled > 0.5),
        tolerance="more than half",
        if_not=(
            "The paper judges by eye, from a plot that ends at 20 iterations. After 10, the median ratio is "
            f"{np.median(ratios[:11][-1] / ratios[-1]) - 1:.1%} above the value on which it ends, "
            f"after {len(ratios) - 1}."
        ),
    )


def _time_by_size(
    rng: np.random.Generator, counts: Sequence[int], group_counts: Sequence[int], trials: int
) -> pd.DataFrame:
    """Mean milliseconds, assets x groups. As in the paper, the set-up of the groups is not timed."""
    means = []
    for count, group_count in product(counts, group_counts):
        problems = (random_problem(rng, count, group_count) for _ in range(trials))
        means.append(np.mean([milliseconds(partial(step.adjust, weights)) for weights, step in problems]))
    return pd.DataFrame(np.reshape(means, (len(counts), -1)), pd.Index(counts), pd.Index(group_counts))


def _timing_claims(times: pd.DataFrame, big_example: float) -> Iterator[Claim]:
    yield holds(
        "A portfolio of 1,000 assets takes a few milliseconds",
        "a few milliseconds",
        f"{big_example:.2f} ms of CPU time, with 20 groups",
        big_example <= 10,
        tolerance="at most 10 ms",
        if_not=TIMINGS_VARY,
    )
    # Fixed costs flatten the curve at small sizes, and would hide a steeper growth.
    for what, line in (("assets", times.iloc[:, -1].loc[500:]), ("groups", times.iloc[-1].loc[100:])):
        power = np.polyfit(np.log(line.index.to_numpy()), np.log(line.to_numpy()), 1)[0]
        yield holds(
            f"Time grows at most linearly with the number of {what}",
            "roughly linear, or less",
            f"as its power {power:.2f}, from {line.index[0]} to {line.index[-1]} {what}",
            bool(power <= 1.1),
            tolerance="a fitted power of at most 1.1, in CPU time",
            if_not=TIMINGS_VARY,
        )


def _shown(title: str, table: pd.DataFrame) -> Table:
    caption = "Limits of 5%, 10% and 20% on A = {1, 2}, B = {2, 3} and C = {3, 4}. A ratio is limit over sum."
    return plain_table(title, caption, table.map("{:.2f}".format).reset_index(names="Iteration"))


def _convergence_charts(history: ConstrainHistory) -> Iterator[Figure]:
    iterations = list(range(len(history.weights)))
    weight_ratios = history.weights / history.weights.iloc[0]
    panels: tuple[tuple[str, str, str, pd.DataFrame, TraceStyle], ...] = (
        ("Weight ratios", "assets", "Weight over original weight", weight_ratios, "faint"),
        ("Long group ratios", "groups", "Limit over sum", history.long_ratios, "line"),
        ("Short group ratios", "groups", "Limit over sum", history.short_ratios, "line"),
    )
    for title, name, label, table, style in panels:
        lines = [line.tolist() for line in table.to_numpy().T if np.isfinite(line).all()]
        yield chart(
            f"{title}, 1,000 assets in 20 groups",
            f"The paper's Figure 3, with a line for each of {len(lines):,} {name}. Iteration 0 is the input.",
            "Iteration",
            label,
            [Trace(name, iterations, line, style) for line in lines],
        )


def _time_chart(times: pd.DataFrame, along: str, across: str, figure: int) -> Figure:
    return chart(
        f"Time against {along}",
        f"The paper's Figure {figure}, measured in this run: the mean CPU time over random problems, without set-up.",
        along.capitalize(),
        "Milliseconds",
        [Trace(f"{across}: {size}", times.index.tolist(), times[size].tolist()) for size in times.columns],
    )


PAPER = Paper(
    key="group-constraints",
    title="Group constraints",
    source="M. E. H. Pedersen (2022), Portfolio Group Constraints",
    introduction=(
        "The method shrinks weights until no group is above its long or short limit, where an asset may be "
        "in many groups. The random problems follow the paper's section 5.1, with our own random numbers."
    ),
    parts=(examples, big_example, speed),
)
