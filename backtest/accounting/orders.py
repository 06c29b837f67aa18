"""A backtest's decisions as orders in shares and money, filled and valued by vectorbt."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...datasets.errors import InputError
from ...strategies.compiled import Flags, Floats, Ints
from ..decisions.decider import Decisions
from ..market.delistings import holders_prices
from ..market.prices import Market
from ..market.schedule import bars_per_year
from ..settings import LEDGER_ONLY, Execution, Settings
from .ledger import SMALLEST_HOLDING, Ledger
from .rebalancing import begin, fill, is_due, no_rebalance, quotes_for
from .sizing import beyond_cash, charges_for, size_orders

# vectorbt takes no price of 0, so worthless shares are kept at this one and never traded.
_WORTHLESS = 1e-100
_DUST = 1e-12  # the share of the value that rounding may leave after a total loss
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


def order_ledger(name: str, market: Market, decisions: Decisions, settings: Settings, start: int) -> Ledger:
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
    shares = portfolio.assets().to_numpy()
    weights = (shares * close)[plan.settled] / values[plan.settled, np.newaxis]
    measured = start - int(plan.ledger.bars[0])
    before = np.append(portfolio.init_cash, values[:-1])
    returns = values / before - 1
    for ruin in np.flatnonzero(values < _DUST * before)[:1]:
        returns[ruin:] = 0.0
        returns[ruin] = -1.0
    return plan.ledger._replace(
        returns=returns,
        traded=traded / (values + costs),
        costs=costs / (values + costs),
        holdings=(weights > SMALLEST_HOLDING).sum(axis=1, dtype=np.float64),
        invested=weights.sum(axis=1),
        cash=np.append(0.0, 1 - (shares * close).sum(axis=1)[:-1] / values[:-1]),
        gains=(shares[:-1] * np.diff(close, axis=0))[measured:].sum(axis=0) / values[measured],
        charges=np.array([-costs[measured + 1 :].sum() / values[measured]]),
    )


def _plan(market: Market, decisions: Decisions, settings: Settings) -> _Plan:
    account = OrderAccount(market, settings, decisions.rows)
    account.advance(decisions.weights, decisions.held, len(market.dates) - 1)
    return account.plan


class OrderAccount:
    """Sizes every order, bar by bar, as `Account` trades weights.

    Given weights, vectorbt would take all fees out of the last purchase, skip an order at a missing price for
    good, and stop putting sales first at a NaN.
    """

    def __init__(self, market: Market, settings: Settings, rows: Ints) -> None:
        self._trade_bars = rows + settings.lag
        self._start = self._bar = int(self._trade_bars[0])
        count = len(market.assets)
        prices = np.maximum(holders_prices(market, settings.delisting_return), _WORTHLESS)
        close = pd.DataFrame(prices, market.dates, pd.Index(market.assets)).iloc[self._start :]
        self.plan = _Plan(
            close=close,
            positions=np.full(close.shape, np.nan),
            sequence=np.tile(np.arange(count), (len(close), 1)),
            settled=self._trade_bars - self._start,
            ledger=Ledger.blank(self._start, len(market.dates), len(rows), count),
        )
        # An asset that is not listed yet has no weight, so any price will do.
        self._prices = np.nan_to_num(prices, nan=1.0)
        self._quotes = quotes_for(market, settings, rows)
        self._broker = _Broker(settings, market.assets)
        self._rebalance = no_rebalance(count)
        self._next = self._current = 0
        self._first: int | None = None
        self.weights = np.zeros(count)

    def advance(self, targets: Floats, held: Flags, bar: int) -> None:
        """Go on to the close of `bar`, trading the decisions so far: those that `targets` has a row for."""
        while self._bar <= bar:
            scheduled = self._next < len(self._trade_bars) and self._trade_bars[self._next] == self._bar
            if scheduled and self._next == len(targets):
                break
            if scheduled and not held[self._next]:
                self._begin(targets[self._next])
                self._trade()
            elif is_due(self._rebalance, self._quotes.closed[self._bar]):
                self._trade()
            self._next += scheduled
            self._bar += 1
        self.weights = self._broker.weights(self._prices[bar])

    def _begin(self, targets: Floats) -> None:
        quotes = self._quotes
        if self._first == self._current and self._rebalance.waiting.any():
            self._first = None
        self._current = self._next
        begin(self._rebalance, targets, quotes.dropped[self._current], quotes.last_bar, self._bar)
        has_stake = (self._broker.shares != 0) & (self._prices[self._bar] > _WORTHLESS)
        wanted = has_stake | (targets != 0)
        self.plan.ledger.delisted[self._current] = (self._bar > quotes.last_bar) & wanted

    def _trade(self) -> None:
        plan = self.plan
        at = self._bar - self._start
        prices = self._prices[self._bar]
        closed = self._quotes.closed[self._bar]
        weights = self._broker.weights(prices)
        fill(self._rebalance, weights, closed, self._quotes.last_bar, self._bar, 1.0, np.zeros(len(prices)))
        tradable = np.flatnonzero(~closed & (prices > _WORTHLESS))
        orders, outlays = self._broker.trade(weights, prices, tradable)
        if self._first is None and orders.any():
            self._first = self._current
        plan.positions[at] = np.where(orders == 0, np.nan, self._broker.shares)
        plan.sequence[at] = np.argsort(outlays, kind="stable")
        plan.settled[self._current] = at
        plan.ledger.first_purchase[at] = self._first == self._current
        plan.ledger.waited[self._current] |= self._rebalance.waiting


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
