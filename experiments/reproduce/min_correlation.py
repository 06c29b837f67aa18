"""The claims of Varadi, Kapler, Bee and Rittenhouse (2012)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...backtest import BacktestResult, rank_across
from ...reports.charts import Trace, chart
from ...reports.exhibits import Figure, Table, plain_table
from ...reports.pages.paper import Claim, Verdict
from ...strategies import Window, as_strategy, risk_profile
from .claims import Findings, Options, Paper, holds, matches, unchecked
from .min_correlation_study import PAPERS_SIX, Universes, among_the_six, run_universes

_CORRELATIONS = (1, 0.75, 0.5, 0.25, 0, -0.25, -0.5, -0.75, -1)
# Portfolio risk in percent, by number of assets, for each of those correlations.
_RISK = {
    2: (10, 9.35, 8.66, 7.91, 7.07, 6.12, 5, 3.54, 0),
    5: (10, 8.94, 7.75, 6.32, 4.47, 0, 0, 0, 0),
    10: (10, 8.80, 7.42, 5.70, 3.16, 0, 0, 0, 0),
    20: (10, 8.73, 7.25, 5.36, 2.24, 0, 0, 0, 0),
    50: (10, 8.69, 7.14, 5.15, 1.41, 0, 0, 0, 0),
    100: (10, 8.67, 7.11, 5.07, 1, 0, 0, 0, 0),
    500: (10, 8.66, 7.08, 5.01, 0.45, 0, 0, 0, 0),
    1000: (10, 8.66, 7.07, 5.01, 0.32, 0, 0, 0, 0),
}
_EXAMPLES = {
    "min_var": ((1, 0, 0), 14),
    "max_div": ((0, 0.55, 0.45), 18.25),
    "mca": ((0.21, 0.31, 0.48), 17.78),
    "mca2": ((0.50, 0.30, 0.20), 15.83),
}
_PUBLISHED = pd.DataFrame(
    {
        "sharpe_rank": [1.75, 3, 2.25, 4.25, 4.25, 5.5],
        "diversification_efficiency": [1.75, 1.5, 5.75, 4.5, 2.75, 4.75],
    },
    index=PAPERS_SIX,
)
_MEASURES = {"sharpe_rank": "Mean Sharpe rank", "diversification_efficiency": "Diversification efficiency"}
_OTHER_DATA = (
    "The authors' price files are not available. Ours come from later vendors, with other futures contracts and "
    "fewer Nasdaq stocks, and one swap of neighbours in one universe moves a mean rank by 0.25."
)
_STORED = [
    "cagr",
    "volatility",
    "sharpe",
    "max_drawdown",
    "turnover",
    "diversification",
    "risk_dispersion",
    "cdi",
]


def risk_table(_: Options) -> Findings:
    risks = _risk_by_correlation()
    return Findings(list(_risk_claims(risks)), _risk_exhibits(risks))


def examples(_: Options) -> Findings:
    return Findings(list(_example_claims()))


def backtests(options: Options) -> Findings:
    universes = run_universes(options)
    summaries = {
        name: among_the_six(result) for name, result in (universes.results | universes.ranked).items()
    }
    ranks = rank_across({name: summaries[name] for name in universes.ranked})
    stored = (
        pd.concat(summaries, names=["dataset"]).loc[:, [*_STORED, "sharpe_rank", "cdi_rank"]].reset_index()
    )
    return Findings(
        claims=[*_rank_claims(ranks, universes.complete), *_order_claims(ranks, universes.complete)],
        setting=_setting(universes),
        exhibits=[
            _rank_table(ranks, universes),
            *(_summary_table(name, summary) for name, summary in summaries.items()),
            *(_growth_chart(name, result) for name, result in universes.ranked.items()),
            _extension(universes),
        ],
        downloads={"min-correlation-summary.csv": stored},
    )


def _setting(universes: Universes) -> str:
    if universes.complete:
        return (
            "The backtests use other vendors' prices for its four universes, and other futures contracts, up to "
            "August 2012, with a 60-day window and no costs."
        )
    used = (
        "the bundled sample of 20 US stocks" if "sample" in universes.ranked else ", ".join(universes.ranked)
    )
    return (
        f"Its universes {', '.join(universes.missing)} were not given, so the ranks rest on {used} as substitute data. "
        "Use --data DIR or --download for the paper's own."
    )


def _risk_by_correlation() -> pd.DataFrame:
    """Equal weights on assets of 10% risk. NaN where no such correlation matrix exists."""

    def risk(count: int, correlation: float) -> float:
        if correlation < -1 / (count - 1):
            return np.nan
        window = Window.from_moments(
            std=np.full(count, 10.0), corr=correlation + (1 - correlation) * np.eye(count)
        )
        return risk_profile(as_strategy("equal_weight").decide(window), window).volatility

    return pd.DataFrame(
        {each: [risk(count, each) for count in _RISK] for each in _CORRELATIONS}, index=list(_RISK)
    )


def _risk_claims(risks: pd.DataFrame) -> Iterator[Claim]:
    for count, published in _RISK.items():
        ours = risks.loc[count].dropna()
        impossible = "The paper prints 0 for lower correlations, which this many assets cannot all have."
        yield matches(
            f"Risk in % of {count} assets, at correlations from 1 down to {ours.index[-1]:g}",
            published[: len(ours)],
            ours,
            0.005,
            digits=".2f",
            note=impossible if len(ours) < len(published) else "",
        )


def _example_claims() -> Iterator[Claim]:
    window = Window.from_moments(std=[14, 18, 22], corr=[[1, 0.9, 0.85], [0.9, 1, 0.7], [0.85, 0.7, 1]])
    for key, (weights, risk) in _EXAMPLES.items():
        ours = as_strategy(key).decide(window)
        yield matches(f"Three-asset example: weights of {key}", weights, ours, 0.005, digits=".2f")
        yield matches(
            f"Three-asset example: risk of {key}",
            risk,
            risk_profile(ours, window).volatility,
            0.005,
            digits=".2f",
        )


def _rank_claims(ranks: pd.DataFrame, complete: bool) -> Iterator[Claim]:
    for column, measure in _MEASURES.items():
        for key in PAPERS_SIX:
            claim = f"{measure} of {key}"
            published = _PUBLISHED.loc[key, column]
            ours = ranks.loc[key, column]
            if complete:
                yield matches(
                    claim, published, ours, 0.125, digits=".2f", if_so=Verdict.SUBSTITUTE, if_not=_OTHER_DATA
                )
            else:
                because = "The published figure is a mean over four universes, which were not all given."
                yield unchecked(claim, f"{published:.2f}", f"{ours:.2f}", because=because)


def _order_claims(ranks: pd.DataFrame, complete: bool) -> Iterator[Claim]:
    for claim, column, places in (
        ("The best mean Sharpe rank", "sharpe_rank", slice(1)),
        ("The worst mean Sharpe rank", "sharpe_rank", slice(-1, None)),
        ("The two best in diversification efficiency", "diversification_efficiency", slice(2)),
        ("The order of diversification efficiency", "diversification_efficiency", slice(None)),
    ):
        published, ours = (
            table.loc[:, column].sort_values(kind="stable").iloc[places] for table in (_PUBLISHED, ranks)
        )
        tied = ranks[column].duplicated(keep=False).loc[ours.index].any()
        theirs, mine = (
            ", ".join(f"{key} {value:g}" for key, value in order.items()) for order in (published, ours)
        )
        yield holds(
            claim,
            theirs,
            mine,
            ours.index.equals(published.index) and not tied,
            tolerance="the same strategies in the same places, without a tie",
            if_so=Verdict.SUBSTITUTE,
            if_not=_OTHER_DATA if complete else "These are not the paper's universes.",
        )


def _risk_exhibits(risks: pd.DataFrame) -> list[Figure | Table]:
    caption = "Equal weights on assets that each have 10% risk, with one correlation for all pairs."
    rows = risks.map(lambda risk: "-" if np.isnan(risk) else f"{risk:.2f}%").rename(columns="{:g}".format)
    traces = [
        Trace(f"correlation {each:g}", list(_RISK), (risks[each] / 100).tolist())
        for each in _CORRELATIONS[:5]
    ]
    return [
        plain_table(
            "Risk by correlation",
            f"{caption} A dash marks an impossible case.",
            rows.reset_index(names="assets"),
        ),
        chart(
            "Risk by number of assets",
            caption,
            "assets",
            "portfolio risk",
            traces,
            log_x=True,
            percent_y=True,
        ),
    ]


def _rank_table(ranks: pd.DataFrame, universes: Universes) -> Table:
    columns = {
        f"{label}, {whose}": table.loc[ranks.index, column].map("{:.2f}".format)
        for column, label in (("sharpe_rank", "Sharpe rank"), ("diversification_efficiency", "Efficiency"))
        for whose, table in (("published", _PUBLISHED), ("ours", ranks))
    }
    caption = f"1 is best. Ours are means over: {', '.join(universes.ranked)}."
    return plain_table(
        "Sharpe rank and diversification efficiency",
        caption,
        pd.DataFrame(columns).reset_index(names="strategy"),
    )


def _summary_table(name: str, summary: pd.DataFrame) -> Table:
    formats = {
        "cagr": ("CAGR", "{:.1%}"),
        "volatility": ("Volatility", "{:.1%}"),
        "sharpe": ("Sharpe", "{:.3f}"),
        "max_drawdown": ("Max drawdown", "{:.1%}"),
        "diversification": ("D", "{:.3f}"),
        "risk_dispersion": ("RD", "{:.3f}"),
        "sharpe_rank": ("Sharpe rank", "{:g}"),
        "cdi_rank": ("CDI rank", "{:.2f}"),
    }
    rows = pd.DataFrame(
        {label: summary[column].map(form.format) for column, (label, form) in formats.items()}
    )
    return plain_table(f"Backtests: {name}", "Ranked among the paper's six strategies.", rows.reset_index())


def _growth_chart(name: str, result: BacktestResult) -> Figure:
    value = (1 + result.returns).cumprod().resample("ME").last()
    dates = pd.DatetimeIndex(value.index).strftime("%Y-%m-%d").tolist()
    traces = [Trace(key, dates, value[key].tolist(), "line") for key in PAPERS_SIX]
    return chart(f"Growth of 1: {name}", "At month ends, before costs.", "date", "value", traces, log_y=True)


def _extension(universes: Universes) -> Table:
    shown = ["risk_parity", "mca", "mca2"]
    summaries = {
        name: result.summary() for name, result in (universes.results | {"sample": universes.sample}).items()
    }
    cdi = pd.DataFrame({name: summary.loc[shown, "cdi"] for name, summary in summaries.items()}).T
    leads = cdi.index[cdi.idxmax(axis=1) == "risk_parity"]
    caption = (
        "Not in the paper. Equal risk contribution (risk_parity) has a risk dispersion of 1 by construction. "
        f"It has a higher CDI than both MCA variants on: {', '.join(leads) or 'none of these'}."
    )
    rows = cdi.map("{:.3f}".format).add_prefix("CDI of ").reset_index(names="universe")
    return plain_table("Extension: equal risk contribution", caption, rows)


PAPER = Paper(
    key="min-correlation",
    title="The Minimum Correlation Algorithm",
    source="Varadi, Kapler, Bee and Rittenhouse (2012)",
    introduction=(
        "Two heuristics weight assets by their correlations with the rest, and are ranked against four baselines. "
        "What the paper calls risk parity is inverse_vol here."
    ),
    parts=(risk_table, examples, backtests),
)
