"""What a backtest assumed, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...backtest.market.calendars import USUAL_BARS_A_YEAR
from ...backtest.statistics.sentences import in_words
from ..study import DatasetFacts, Study
from .wording import count, some


def assumptions(study: Study, dataset: str) -> str:
    facts = study.datasets[dataset]
    settings = facts.settings
    lag = settings["lag"]
    rate = settings["cash_rate"]
    parts = [
        f"Windows of {settings['lookback']} returns",
        _schedule(settings["rebalance"]),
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
        f"{'; '.join(parts)}.{''.join(_exceptions(facts))}"
        + (f" This is the grid's cell {cell}." if cell else "")
    )


def _schedule(rebalance: str | int) -> str:
    if rebalance == "never":
        return "bought once and held"
    return f"rebalanced {rebalance if isinstance(rebalance, str) else 'every ' + count(rebalance, 'bar')}"


def _exceptions(facts: DatasetFacts) -> Iterator[str]:
    """The strategies with a window or a schedule of their own, those alike together."""
    alike: dict[tuple[int | None, str | int | None], list[str]] = {}
    for name in dict.fromkeys([*facts.own_lookback, *facts.own_rebalance]):
        alike.setdefault((facts.own_lookback.get(name), facts.own_rebalance.get(name)), []).append(name)
    for (lookback, rebalance), names in alike.items():
        own = [f"windows of {lookback} returns"] if lookback else []
        own += [_schedule(rebalance)] if rebalance else []
        yield f" For {in_words(names)}: {', '.join(own)}."


def _bars_a_year(bars: float, *, is_given: bool) -> str:
    text = f"{count(round(bars, 2), 'bar')} a year"
    if bars in USUAL_BARS_A_YEAR:
        return text
    return f"{text}, as set" if is_given else f"{text}, not the usual figure but counted from the dates"


def _further_settings(settings: Mapping[str, Any]) -> Iterator[str]:
    if own := settings["asset_cost_bps"]:
        yield f"costs of their own for {count(len(own), 'asset')}"
    if estimator := settings["covariance"]:
        yield f"covariance: {estimator.get('use') or estimator['object']}"
    for key in ("rebalance_offset", "borrow_bps", "no_trade_band", "max_turnover"):
        if settings[key]:
            yield f"{key}: {settings[key]:g}"
    # Release 0.1.0 stored none of the keys that `get` reads.
    if first := settings.get("measure_from"):
        yield f"prices before {first} only warm up"
    if benchmark := settings.get("benchmark"):
        yield f"the benchmark is {benchmark}"
    if watched := settings.get("watch_only"):
        yield f"{some(watched)} only for strategies that name {'it' if len(watched) == 1 else 'them'}"
    if closes := settings.get("bars_close"):
        yield f"bars_close: {closes}"
    if (futures := settings.get("futures")) and not settings["execution"]:
        yield f"the capital behind {count(len(futures), 'futures contract')} counts as cash"
    if settings.get("members"):
        yield "an asset is eligible only while it is a member"
    if isinstance(last := settings.get("delisting_return"), Mapping):
        yield "delisted assets return what is set for each"
    elif last:
        yield f"a delisted asset returns {100 * last:g}%"
    if settings.get("on_missing_quote") == "last_quote":
        yield "an asset without a quote is traded at its last one"
    if orders := settings["execution"]:
        yield (
            f"orders in {'whole' if orders['whole_shares'] else 'fractional'} shares from a capital of "
            f"{orders['capital']:,.0f}, with a fee of {orders['fixed_fee']:g} and "
            f"{orders['slippage_bps']:g} bps of slippage"
        )
