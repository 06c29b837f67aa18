"""A backtest's decisions as orders in shares and money, filled and valued by vectorbt."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...datasets.errors import InputError
from ...strategies.compiled import Floats, Ints
from ..decisions.decider import Decisions
from ..market.prices import Market
from ..market.schedule import bars_per_year
from ..settings import LEDGER_ONLY, Execution, Settings
from .ledger import SMALLEST_HOLDING, Ledger
from .rebalancing import begin, fill, is_due, no_rebalance, quotes_for
from .sizing import beyond_cash, charges_for, size_orders

_USE_THE_LEDGER = "Only the ledger of weights can: run without execution, and use the result's own figures."


class _Plan(NamedTuple):
    """The orders, from the bar of the first trade on."""

    close: pd.DataFrame
    positions: Floats  # bars x assets: the shares to hold after each order; NaN is no order
    sequence: Ints  # bars x assets: the columns in order of filling
    settled: Ints  # by decision: the bar of its last order
    ledger: Ledger  # with the waits and the first purchase filled in


def order_portfolio(
    name: str, market: Market, decisions: Decisions, settings: Settings, periods: float
) -> Any:
    """The `vectorbt.Portfolio` of one strategy, from the bar of its first trade on."""
    refuse_what_cannot_be_honoured(name, market, decisions, settings)
    return _portfolio(_plan(market, decisions, settings), settings, periods)


def _portfolio(plan: _Plan, settings: Settings, periods: float) -> Any:
    vectorbt = import_vectorbt()
    execution = settings.execution or Execution()
    charges = charges_for(settings, tuple(plan.close.columns))
    # Every option is given, because vectorbt's defaults are global settings that a notebook may have changed.
    return vectorbt.Portfolio.from_orders(
        plan.close,
        plan.positions,
        size_type="targetamount",
        direction="longonly",
        fees=charges.rates[np.newaxis],
        fixed_fees=charges.fixed_fee,
        slippage=charges.slippage,
        min_size=0.0,
        max_size=np.inf,
        size_granularity=1.0 if execution.whole_shares else np.nan,
        reject_prob=0.0,
        lock_cash=False,
        allow_partial=True,
        raise_reject=False,
        init_cash=float(execution.capital),
        cash_sharing=True,
        call_seq=plan.sequence,
        max_orders=max(int(np.isfinite(plan.positions).sum()), 1),
        fillna_close=True,
        # Its year is a global 365 days, so the bar is stretched until `periods` of them fill one.
        freq=pd.Timedelta(vectorbt.settings.returns["year_freq"]).as_unit("ns") / periods,
    )


def order_ledger(name: str, market: Market, decisions: Decisions, settings: Settings) -> Ledger:
    """The ledger of what vectorbt filled. Slippage counts as a cost."""
    refuse_what_cannot_be_honoured(name, market, decisions, settings)
    plan = _plan(market, decisions, settings)
    portfolio = _portfolio(plan, settings, bars_per_year(market.dates, settings))
    values = portfolio.value().to_numpy()
    close = np.nan_to_num(portfolio.close.to_numpy())
    fills = portfolio.order_records
    quotes = close[fills["idx"], fills["col"]]
    lost = fills["fees"] + fills["size"] * np.abs(fills["price"] - quotes)
    costs = np.bincount(fills["idx"], lost, len(values))
    traded = np.bincount(fills["idx"], fills["size"] * quotes, len(values))
    weights = (portfolio.assets().to_numpy() * close)[plan.settled] / values[plan.settled, np.newaxis]
    return plan.ledger._replace(
        returns=values / np.append(portfolio.init_cash, values[:-1]) - 1,
        traded=traded / (values + costs),
        costs=costs / (values + costs),
        holdings=(weights > SMALLEST_HOLDING).sum(axis=1, dtype=np.float64),
        invested=weights.sum(axis=1),
    )


def _plan(market: Market, decisions: Decisions, settings: Settings) -> _Plan:
    """Size every order here.

    Given weights, vectorbt would take all fees out of the last purchase, skip an order at a missing price for
    good, and stop putting sales first at a NaN.
    """
    trade_bars = decisions.rows + settings.lag
    start, count = int(trade_bars[0]), len(market.assets)
    close = pd.DataFrame(market.prices, index=market.dates, columns=list(market.assets)).ffill().iloc[start:]
    plan = _Plan(
        close=close,
        positions=np.full(close.shape, np.nan),
        sequence=np.tile(np.arange(count), (len(close), 1)),
        settled=trade_bars - start,
        ledger=Ledger.blank(start, len(market.dates), len(trade_bars), count),
    )
    # An asset that is not listed yet has no weight, so any price will do.
    prices = np.nan_to_num(close.to_numpy(), nan=1.0)
    quotes = quotes_for(market, settings, decisions.rows)
    scheduled = {int(trade_bars[decision]): decision for decision in np.flatnonzero(~decisions.held)}
    broker = _Broker(settings, market.assets)
    rebalance = no_rebalance(count)
    current, first = 0, None
    for at, bar in enumerate(range(start, len(market.dates))):
        if bar in scheduled:
            first = None if first == current and rebalance.waiting.any() else first
            current = scheduled[bar]
            targets = decisions.weights[current]
            begin(rebalance, targets, quotes.dropped[current], quotes.last_bar, bar)
            plan.ledger.delisted[current] = (bar > quotes.last_bar) & ((broker.shares != 0) | (targets != 0))
        elif not is_due(rebalance, quotes.closed[bar]):
            continue
        weights = broker.weights(prices[at])
        fill(rebalance, weights, quotes.closed[bar], quotes.last_bar, bar, 1.0, np.zeros(count))
        orders, outlays = broker.trade(weights, prices[at], np.flatnonzero(~quotes.closed[bar]))
        first = current if first is None and orders.any() else first
        plan.positions[at] = np.where(orders == 0, np.nan, broker.shares)
        plan.sequence[at] = np.argsort(outlays, kind="stable")
        plan.settled[current] = at
        plan.ledger.first_purchase[at] = first == current
        plan.ledger.waited[current] |= rebalance.waiting
    return plan


class _Broker:
    """Shares and cash, as the orders so far leave them."""

    def __init__(self, settings: Settings, assets: tuple[str, ...]) -> None:
        self._execution = settings.execution or Execution()
        self._charges = charges_for(settings, assets)
        self._cash = float(self._execution.capital)
        self.shares = np.zeros(len(assets))

    def weights(self, prices: Floats) -> Floats:
        return self.shares * prices / (self._cash + self.shares @ prices)

    def trade(self, weights: Floats, prices: Floats, quoted: Ints) -> tuple[Floats, Floats]:
        """The orders and their outlays. Only the cash and the quoted holdings can pay."""
        orders, outlays = np.zeros((2, len(prices)))
        free = 1 - np.delete(weights, quoted).sum()
        if len(quoted) and free > 0:
            orders[quoted], outlays[quoted] = size_orders(
                weights[quoted] / free,
                prices[quoted],
                self.shares[quoted],
                self._cash,
                self._charges._replace(rates=self._charges.rates[quoted]),
                self._execution.whole_shares,
            )
        self.shares += orders
        self._cash = max(self._cash - float(outlays.sum()), 0.0)
        return orders, outlays


def refuse_what_cannot_be_honoured(
    name: str, market: Market, decisions: Decisions, settings: Settings
) -> None:
    for key in LEDGER_ONLY:
        if getattr(settings, key):
            raise InputError(f"vectorbt cannot honour {key}. Run the backtest without it first.")
    if decisions.weights.shape[1] > len(market.assets):
        raise InputError(
            f"Strategy {name!r} has a fixed-rate sleeve, which vectorbt cannot hold. {_USE_THE_LEDGER}"
        )
    for row, weights in zip(decisions.rows, decisions.weights, strict=True):
        if problem := beyond_cash(weights, market.assets):
            raise InputError(
                f"Strategy {name!r} {problem} on {market.dates[row]:%Y-%m-%d}, and the vectorbt engine "
                f"cannot borrow money or shares. {_USE_THE_LEDGER}"
            )


def import_vectorbt() -> Any:
    try:
        import vectorbt
    except ImportError as error:
        raise InputError(
            f'Simulating orders needs vectorbt ({error}). In the checkout, run: pip install ".[vectorbt]"'
        ) from error
    return vectorbt
