"""What a backtest assumed, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...backtest.market.calendars import USUAL_BARS_A_YEAR
from ..study import Study
from .wording import count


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
    # Release 0.1.0 stored no such key.
    if settings.get("on_missing_quote") == "last_quote":
        yield "an asset without a quote is traded at its last one"
    if orders := settings["execution"]:
        yield (
            f"orders in {'whole' if orders['whole_shares'] else 'fractional'} shares from a capital of "
            f"{orders['capital']:,.0f}, with a fee of {orders['fixed_fee']:g} and "
            f"{orders['slippage_bps']:g} bps of slippage"
        )
