"""The answer and its assumptions, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...backtest.market.calendars import USUAL_BARS_A_YEAR
from ...backtest.results.notices import gist
from ...backtest.results.ranks import is_ruined
from ...backtest.statistics import describe_significance
from ...backtest.statistics.sentences import in_words
from ..study import Study

_NO_RANKING = "No strategy took a risk, so there is no ranking."
_TOLD_BY_NOTES = ("wait", "delisted", "never_eligible", "unused_rows")
_TOLD_BY_GIST = ("note", "limit")
_MOST_GISTS = 3  # for one strategy


def answer(study: Study, dataset: str) -> list[str]:
    """What ranks first, whether that is luck, and what the reader must not overlook."""
    return [*_leaders(study, dataset), *_luck(study, dataset), *_cautions(study, dataset)]


def answer_across(study: Study) -> str:
    ranks = study.main("ranks")
    leaders = ranks.loc[ranks["sharpe_rank"] == ranks["sharpe_rank"].min()]
    if leaders.empty:
        return _NO_RANKING
    return (
        f"Across {len(study.datasets)} data sets, {_who(leaders['strategy'].tolist(), 'ranks', 'rank')} first by "
        f"Sharpe ratio, with a mean rank of {leaders['sharpe_rank'].iloc[0]:.2f}."
    )


def assumptions(study: Study, dataset: str) -> str:
    facts = study.datasets[dataset]
    settings = facts.settings
    rebalance = settings["rebalance"]
    lag = settings["lag"]
    rate = settings["cash_rate"]
    parts = [
        f"Windows of {settings['lookback']} returns",
        f"rebalanced {rebalance if isinstance(rebalance, str) else 'every ' + count(rebalance, 'bar')}",
        f"traded {count(lag, 'bar')} after the decision"
        if lag
        else "traded at the decision's own close (no lag)",
        f"costs of {settings['cost_bps']:g} bps" if settings["cost_bps"] else "no costs",
        "cash earns a dated series of rates"
        if isinstance(rate, Mapping)
        else f"cash earns {100 * rate:g}% a year",
        *_further_settings(settings),
        _bars_a_year(facts.periods_per_year, is_given=settings["periods_per_year"] is not None),
    ]
    cell = ", ".join(f"{key} = {label}" for key, label in study.main_cell.items())
    return (
        f"{count(facts.assets, 'asset')}, with returns from {facts.first_return} to {facts.last_return}. "
        f"{'; '.join(parts)}." + (f" This is the grid's cell {cell}." if cell else "")
    )


def count(number: float, noun: str) -> str:
    return f"{number:,g} {noun}{'' if number == 1 else 's'}"


def _bars_a_year(bars: float, *, is_given: bool) -> str:
    text = f"{count(round(bars, 2), 'bar')} a year"
    if bars in USUAL_BARS_A_YEAR:
        return text
    return f"{text}, as set" if is_given else f"{text}, not the usual figure but counted from the dates"


def _who(names: list[str], singular: str, plural: str) -> str:
    return f"{in_words(names)} {singular if len(names) == 1 else plural}"


def _leaders(study: Study, dataset: str) -> Iterator[str]:
    summary = study.main("summary", dataset)
    first = summary.loc[summary["sharpe_rank"] == summary["sharpe_rank"].min()]
    if first.empty:
        yield _NO_RANKING
        return
    ruined = is_ruined(summary["max_drawdown"])
    if ruined.all():
        yield "Every strategy lost everything, so none leads."
        return
    if ruined.any() and first["sharpe"].isna().all():
        yield "Every strategy that took a risk lost everything, so none leads."
        return
    names = first["strategy"].tolist()
    sharpe = first["sharpe"].iloc[0]
    if len(summary) == 1:
        yield f"{names[0]} has a Sharpe ratio of {sharpe:.3f}."
        return
    text = f"{_who(names, 'ranks', 'rank')} first, with a Sharpe ratio of {sharpe:.3f}."
    widest = summary.loc[summary["cdi_rank"] == summary["cdi_rank"].min(), "strategy"].tolist()
    if 0 < len(widest) < len(summary):
        text += f" {_who(widest, 'is', 'are')} the most diversified, by CDI rank."
    yield text


def _luck(study: Study, dataset: str) -> Iterator[str]:
    if "significance" in study.tables:
        yield from describe_significance(
            study.main("significance", dataset).set_index("strategy"), study.level
        )
    if "confidence_set" in study.tables:
        members = study.main("confidence_set", dataset)
        if names := members.loc[members["included"], "strategy"].tolist():
            which = "every strategy" if len(names) == len(members) else in_words(names)
            yield f"The {100 - 100 * study.level:g}% confidence set for the best holds {which}."
    facts = study.datasets[dataset]
    if facts.overfitting_probability is not None:
        yield (
            f"The grid tried {facts.trials:,} different backtests. The best on one half of the dates is not above the "
            f"median on the other half {facts.overfitting_probability:.0%} of the time "
            "(the probability of overfitting)."
        )


def _cautions(study: Study, dataset: str) -> Iterator[str]:
    shown = study.main("events", dataset)
    told, untold = _limit_gists(shown)
    for kind, events in told.groupby("kind", sort=False):
        yield from _describe_events(str(kind), events)
    for name, number in untold.items():
        yield f"{name} has {count(number, 'further remark')}. See events.csv."
    yield from study.notes("notes", dataset)
    yield from _other_cells(study, dataset)
    if moves := sum(study.main("findings", dataset)["kind"].isin(["spike", "split", "jump"])):
        yield f"The prices hold {count(moves, 'suspect move')}, listed in the report and in findings.csv."


def _limit_gists(events: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, int]]:
    """The events to tell, with a column `gist`, and how many of each strategy's gists that leaves out."""
    gists = []
    is_told = []
    places: dict[str, dict[tuple[str, str], int]] = {}
    for kind, name, detail in zip(events["kind"], events["strategy"], events["detail"], strict=True):
        if kind in _TOLD_BY_GIST:
            own = places.setdefault(name, {})
            gists.append(gist(detail))
            is_told.append(own.setdefault((kind, gists[-1]), len(own)) < _MOST_GISTS)
        else:
            gists.append("")
            is_told.append(True)
    untold = {name: len(own) - _MOST_GISTS for name, own in places.items() if len(own) > _MOST_GISTS}
    return events.assign(gist=gists).loc[is_told], untold


def _describe_events(kind: str, events: pd.DataFrame) -> Iterator[str]:
    if kind == "flat":
        assets = count(len(set(events["asset"])), "asset")
        yield f"Left out of some windows for a price that did not move: {assets}."
    elif kind not in _TOLD_BY_NOTES:
        for _, own in events.groupby(["strategy", "gist"], sort=False):
            yield _describe_own(kind, own["strategy"].iloc[0], own)


def _describe_own(kind: str, name: str, events: pd.DataFrame) -> str:
    """A kind without words of its own is told by the detail of its first event."""
    detail = f"{events['detail'].iloc[0].rstrip('.')}."
    match kind:
        case "held":
            return f"{name} failed, and kept its holdings, {_when(events)}."
        case "ruin":
            return f"{name} lost everything on {events['date'].min():%Y-%m-%d}."
        case _:
            return f"{name or events['asset'].iloc[0] or 'Every strategy'}, {_when(events)}: {detail}"


def _when(events: pd.DataFrame) -> str:
    dates = len(set(events["date"]))
    first = f"{events['date'].min():%Y-%m-%d}"
    return f"on {first}" if dates == 1 else f"on {count(dates, 'date')}, first on {first}"


def _other_cells(study: Study, dataset: str) -> Iterator[str]:
    def kinds(events: pd.DataFrame) -> pd.Series:
        return events["kind"].value_counts(sort=False).drop("flat", errors="ignore")

    elsewhere = kinds(study.all_cells("events", dataset)).sub(
        kinds(study.main("events", dataset)), fill_value=0
    )
    if counts := [
        f"{str(kind).replace('_', ' ')} {number:,.0f}" for kind, number in elsewhere.items() if number
    ]:
        yield f"Events in the grid's other cells: {', '.join(counts)}. See events.csv."
    if "notes" in study.tables and (
        others := set(study.all_cells("notes", dataset)["note"]) - set(study.notes("notes", dataset))
    ):
        yield f"The grid's other cells have {count(len(others), 'further note')}. See notes.csv."


def _further_settings(settings: Mapping[str, Any]) -> Iterator[str]:
    if own := settings["asset_cost_bps"]:
        yield f"costs of their own for {count(len(own), 'asset')}"
    if estimator := settings["covariance"]:
        yield f"covariance: {estimator.get('use') or estimator['object']}"
    for key in ("rebalance_offset", "borrow_bps", "no_trade_band", "max_turnover"):
        if settings[key]:
            yield f"{key}: {settings[key]:g}"
    # Release 0.1.0 stored no such key.
    if settings.get("on_missing_quote") == "last_quote":
        yield "an asset without a quote is traded at its last one"
    if orders := settings["execution"]:
        yield (
            f"orders in {'whole' if orders['whole_shares'] else 'fractional'} shares from a capital of "
            f"{orders['capital']:,.0f}, with a fee of {orders['fixed_fee']:g} and "
            f"{orders['slippage_bps']:g} bps of slippage"
        )
