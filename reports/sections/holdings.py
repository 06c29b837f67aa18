"""What each strategy held, how diversified that was, and what it cost to trade."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from ...backtest.results.plotting import line_styles
from ...backtest.results.ranks import CDI_MIXES, cdi_ranks, is_ruined
from ...backtest.robustness.break_even import MOST_BPS, break_even_bps
from ..exhibits import Choice, Column, Figure, Table, heat_map
from ..study import Study
from .columns import columns
from .history import iso_dates, spaced
from .tables import ranked
from .wording import who

# Paler than the strategies' colours, so that an asset is not taken for one: Paul Tol's light scheme, and three more.
_ASSET_COLOURS = (
    *("#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#44BB99"),
    *("#BBCC33", "#AAAA00", "#8877BB", "#CC9966", "#5588AA", "#CC6677"),
)
_REST_COLOUR = "#DDDDDD"
_MOST_RISK_COLUMNS = 20
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross")


def holdings(study: Study, dataset: str, points: int) -> Iterator[Choice | Figure | Table]:
    summary = ranked(study, dataset)
    order = summary["strategy"].tolist()
    yield _weights(study, dataset, order, points)
    if len(shares := study.main("risk_shares", dataset)):
        yield _risk_contributions(shares, order)
    if summary["cdi"].notna().to_numpy().any():
        yield _two_kinds_of_diversification(study.main("summary", dataset), line_styles(study.strategies))
        ranks = cdi_ranks(summary["diversification"], summary["risk_dispersion"]).T
        table = pd.DataFrame(ranks, pd.Index(order, name="strategy"), [f"{mix:.0%}" for mix in CDI_MIXES])
        caption = "The rank by a mix of D and RD, headed by the weight on D; 1 is best."
        yield heat_map("CDI rank for each mix", caption, table, ".3g", "low")
    yield trading_costs(study, dataset)


def most_diversified(study: Study, dataset: str) -> Iterator[str]:
    summary = study.main("summary", dataset)
    widest = summary.loc[summary["cdi_rank"] == summary["cdi_rank"].min(), "strategy"].tolist()
    if 0 < len(widest) < len(summary):
        yield f"{who(widest, 'is', 'are')} the most diversified, by CDI rank."


def trading_costs(study: Study, dataset: str) -> Table:
    rival = study.benchmark_of(dataset)
    cash = study.main("cash", dataset)["return"].to_numpy()
    trades = study.main("trades", dataset)
    costs = break_even_bps(study.wide_returns(dataset), cash, trades, rival)
    shown: dict[Any, Any] = {
        name: "no edge" if np.isnan(bps) else f"over {MOST_BPS:,}" if np.isinf(bps) else bps
        for name, bps in costs.items()
    }
    if study.datasets[dataset].benchmark_has_own_dates:
        shown = dict.fromkeys(shown)
    rows = ranked(study, dataset)
    if ruined := rows.loc[is_ruined(rows["max_drawdown"]), "strategy"].tolist():
        # No Sharpe ratio is an edge to a portfolio that lost everything, or over one.
        shown = dict.fromkeys(shown) if rival in ruined else shown
        shown |= dict.fromkeys(ruined, "ruined")
    rows["bps"] = pd.Series(
        [None if name == rival else shown[name] for name in rows["strategy"]], rows.index, object
    )
    caption = (
        f"The cost, in basis points of what is traded, at which the Sharpe ratio falls to that of {rival}. Both pay "
        "it, in place of the backtest's own costs."
    )
    if study.datasets[dataset].benchmark_has_own_dates:
        caption += " It is blank, as the benchmark lacks many dates."
    headings = [*columns("strategy", "turnover"), Column("bps", "Edge is gone at (bps)", ",.1f")]
    return Table("Turnover and break-even cost", caption, rows, headings)


def _weights(study: Study, dataset: str, order: list[str], points: int) -> Choice:
    weights = study.main("weights", dataset)
    decisions = study.main("decisions", dataset)
    by_strategy = dict(iter(weights.groupby("strategy", sort=False)))
    decided = decisions.groupby("strategy", observed=True).indices
    options = {}
    thinned = False
    end = study.main("cash", dataset)["date"].iloc[-1]
    for name in order:
        dates = decisions["date"].iloc[decided.get(name, [])]
        thinned |= len(dates) > points
        own = by_strategy.get(name, weights.head(0))
        options[name] = _stacked(own, pd.DatetimeIndex(dates.iloc[spaced(len(dates), points)]), end)
    caption = (
        f"Targets, from which the holdings drift, with the {len(_ASSET_COLOURS)} largest assets named. "
        "What is missing from 100% is cash."
    )
    return Choice("Weights over time", caption + thinned * f" Drawn at {points} decision dates.", options)


def _stacked(weights: pd.DataFrame, dates: pd.DatetimeIndex, end: pd.Timestamp) -> Figure:
    """The last targets stand until the `end`, or a strategy that decides once would draw nothing."""
    rows = dates.get_indexer(pd.Index(weights["date"]))
    positions, assets = pd.factorize(weights["asset"], sort=True)
    values = weights["weight"].to_numpy()
    table = np.zeros((len(dates), len(assets)))
    table[rows[rows >= 0], positions[rows >= 0]] = values[rows >= 0]
    if len(dates) and end not in dates:
        table = np.vstack([table, table[-1]])
        dates = pd.DatetimeIndex([*dates, end])
    sizes = np.bincount(positions, np.abs(values), len(assets)).round(9)
    named, rest = np.split(np.argsort(-sizes, kind="stable"), [len(_ASSET_COLOURS)])
    parts = [
        (str(assets[i]), table[:, [i]], colour) for i, colour in zip(named, _ASSET_COLOURS, strict=False)
    ]
    parts.append((f"{len(rest):,} more", table[:, rest], _REST_COLOUR))
    traces = [
        {"name": name, "y": side.round(4), "stackgroup": group, "fillcolor": colour}
        | {"mode": "lines", "line": {"width": 0, "color": colour, "shape": "hv"}}
        for name, part, colour in parts
        for group, side in (("long", part.clip(min=0).sum(axis=1)), ("short", part.clip(max=0).sum(axis=1)))
        if side.any()
    ]
    layout = {
        "xaxis": {"type": "date"},
        "yaxis": {"tickformat": ".0%", "hoverformat": ".1%"},
        "hovermode": "x unified",
    }
    return Figure("", "", traces, layout, iso_dates(dates))


def _risk_contributions(shares: pd.DataFrame, order: list[str]) -> Table:
    table = shares.pivot(index="strategy", columns="asset", values="share").fillna(0).reindex(order)
    largest = table.iloc[:, np.argsort(-table.abs().mean().to_numpy(), kind="stable")]
    shown = largest.iloc[:, :_MOST_RISK_COLUMNS]
    rest = largest.iloc[:, _MOST_RISK_COLUMNS:]
    if rest.shape[1]:
        shown = pd.concat([shown, rest.sum(axis=1, min_count=1).rename(f"{rest.shape[1]:,} more")], axis=1)
    caption = "Each asset's share of the portfolio's variance, on average over the decisions."
    return heat_map("Risk contributions", caption, shown, ".1%" if rest.shape[1] else ".0%", "signed")


def _two_kinds_of_diversification(summary: pd.DataFrame, styles: dict[str, dict[str, str]]) -> Figure:
    traces = [
        {
            "name": row["strategy"],
            "x": [row["diversification"]],
            "y": [row["risk_dispersion"]],
            "mode": "markers",
        }
        | {
            "marker": {
                "color": styles[row["strategy"]]["color"],
                "size": 13,
                "symbol": symbol,
                "opacity": 0.85,
            }
        }
        for row, symbol in zip(summary.to_dict("records"), cycle(_SYMBOLS), strict=False)
    ]
    layout = {
        "xaxis": {"title": {"text": "D: volatility diversified away"}, "hoverformat": ".3f"},
        "yaxis": {"title": {"text": "RD: evenness of risk"}, "hoverformat": ".3f"},
    }
    caption = "The two sides of diversification. The top right is best."
    return Figure("D against RD", caption, traces, layout, of_strategies=True)
