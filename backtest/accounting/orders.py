"""A backtest's decisions as orders in shares and money, filled and valued by vectorbt."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...datasets.errors import InputError
from ...strategies.compiled import Floats
from ...strategies.core.targets import SMALLEST_HOLDING
from ..decisions.decider import Decisions
from ..market.delistings import holders_prices
from ..market.prices import Market
from ..market.schedule import bars_per_year
from ..settings import LEDGER_ONLY, Execution, Settings
from .account import Account
from .ledger import Ledger
from .sizing import beyond_cash, charges_for, size_quoted_orders

# vectorbt takes no price of 0, so worthless shares are kept at this one and never traded.
_WORTHLESS = 1e-100
_DUST = 1e-12  # the share of the value that rounding may leave after a total loss
_USE_THE_LEDGER = "Only the ledger of weights can: run without execution, and use the result's own figures."


class OrderAccount(Account):
    """Sizes each of the account's trades as orders, and goes on from what they bought. vectorbt keeps the books.

    Given weights, vectorbt would take all fees out of the last purchase, skip an order at a missing price for
    good, and stop putting sales first at a NaN.
    """

    def __init__(
        self, market: Market, settings: Settings, decisions: Decisions, fixed_rates: Mapping[str, float]
    ) -> None:
        self._market = market
        self._execution = settings.execution or Execution()
        self._charges = charges_for(settings, market.assets)
        self._periods = bars_per_year(market.dates, settings)
        self._start = int(decisions.rows[0]) + settings.lag
        self._closes = np.maximum(holders_prices(market, settings.delisting_return), _WORTHLESS)
        # The orders pay their own costs, and pay for a contract as for a share.
        free = settings.model_copy(update={"cost_bps": 0.0, "asset_cost_bps": {}, "futures": ()})
        super().__init__(market, free, decisions, fixed_rates)

    def _open(self, decision: int) -> None:
        super()._open(decision)
        self._cash = float(self._execution.capital)
        self._shares = np.zeros(len(self._market.assets))
        self._has_bought = False
        self._filled = -1  # the last bar with orders
        self._positions = np.full(self._closes.shape, np.nan)  # the shares after each order; NaN is no order
        self._sequence = np.tile(np.arange(len(self._shares)), (len(self._closes), 1))  # in order of filling
        self._first_purchases = np.zeros(self._closes.shape, dtype=np.bool_)

    def advance(self, bar: int, decisions: int) -> None:
        for each in range(self.clock.bar, bar + 1):
            # A decision that follows a trade must see what the orders bought.
            for made in (self.clock.decided, decisions):
                super().advance(each, made)
                if each > self._filled and not np.isnan(self.ledger.steps[each]):
                    self._fill(each)

    def _fill(self, bar: int) -> None:
        # An asset that is not listed yet has no weight, so any price will do.
        prices = np.nan_to_num(self._closes[bar], nan=1.0)
        wanted = self.weights[: len(prices)]
        self._filled = bar
        if self._is_a_part_in_debt(wanted, prices):
            self._hold_without_orders(wanted, prices)
            return
        quoted = ~self._quotes.closed[bar, : len(prices)] & (prices > _WORTHLESS)
        orders, outlays = size_quoted_orders(
            wanted, prices, self._shares, self._cash, self._charges, self._execution.whole_shares, quoted
        )
        self._shares += orders
        self._cash = max(self._cash - float(outlays.sum()), 0.0)
        values = np.where(prices > _WORTHLESS, self._shares * prices, 0.0)
        wanted[:] = values / (self._cash + values.sum() or 1.0)
        self._positions[bar] = np.where(orders == 0, np.nan, self._shares)
        self._sequence[bar] = np.argsort(outlays, kind="stable")
        self._first_purchases[bar] = self.rebalance.first_purchase[: len(prices)]
        self._has_bought |= bool(orders.any())
        self.clock = self.clock._replace(has_bought=self._has_bought)

    def _is_a_part_in_debt(self, wanted: Floats, prices: Floats) -> bool:
        """A part may owe shares or money, before or after a trade, where its whole nets that away."""
        if not len(self.mandate.whole_ordered):
            return False
        held = np.append(self._shares * prices, self._cash)
        owes = held.min() < -SMALLEST_HOLDING * held.sum()
        return bool(owes or min(wanted.min(), 1 - wanted.sum()) < -SMALLEST_HOLDING)

    def _hold_without_orders(self, wanted: Floats, prices: Floats) -> None:
        value = self._cash + float(self._shares @ prices)
        self._shares = wanted * value / prices
        self._cash = value * (1 - float(wanted.sum()))
        self._has_bought = True

    def portfolio(self, periods: float) -> Any:
        """The `vectorbt.Portfolio` of all orders, from the bar of the first trade on."""
        vectorbt = import_vectorbt()
        super().close()
        closes = pd.DataFrame(self._closes, self._market.dates, pd.Index(self._market.assets))
        # Every option is given, because vectorbt's defaults are global settings that a notebook may have changed.
        return vectorbt.Portfolio.from_orders(
            closes.iloc[self._start :],
            self._positions[self._start :],
            size_type="targetamount",
            direction="longonly",
            fees=self._charges.rates[np.newaxis],
            fixed_fees=self._charges.fixed_fee,
            slippage=self._charges.slippage,
            min_size=0.0,
            max_size=np.inf,
            size_granularity=1.0 if self._execution.whole_shares else np.nan,
            reject_prob=0.0,
            lock_cash=False,
            allow_partial=True,
            raise_reject=False,
            init_cash=float(self._execution.capital),
            cash_sharing=True,
            call_seq=self._sequence[self._start :],
            max_orders=max(int(np.isfinite(self._positions).sum()), 1),
            fillna_close=True,
            # Its year is a global 365 days, so the bar is stretched until `periods` of them fill one.
            freq=pd.Timedelta(vectorbt.settings.returns["year_freq"]).as_unit("ns") / periods,
        )

    def close(self) -> Ledger:
        """With every amount as vectorbt filled and valued it. Slippage counts as a cost."""
        portfolio = self.portfolio(self._periods)
        values = portfolio.value().to_numpy()
        closes = np.nan_to_num(portfolio.close.to_numpy())
        fills = portfolio.order_records
        bars, columns = fills["idx"], fills["col"]
        amounts = fills["size"] * closes[bars, columns]
        slipped = fills["size"] * np.abs(fills["price"] - closes[bars, columns])
        costs = np.bincount(bars, fills["fees"] + slipped, len(values))
        before = np.append(portfolio.init_cash, values[:-1])
        end = int(np.argmax(np.append(values < _DUST * before, True)))

        def entered(shares_of_value: Floats) -> Floats:
            whole = np.zeros((len(self._closes), *shares_of_value.shape[1:]))
            whole[self._start : self._start + end] = shares_of_value[:end]
            return whole

        def of_value(sizes: Floats) -> Floats:
            return entered(np.bincount(bars, sizes, len(values)) / (values + costs))

        returns = entered(values / before - 1)
        returns[self._start + end :][:1] = -1.0
        positions = np.where(closes > _WORTHLESS, portfolio.assets().to_numpy() * closes, 0.0)
        holdings = entered(positions / values[:, np.newaxis])
        return self.ledger._replace(
            returns=returns,
            holdings=holdings,
            cash=np.append(0.0, 1 - holdings[:-1].sum(axis=1)),
            traded=of_value(amounts),
            rebalanced=of_value(amounts * ~self._first_purchases[self._start + bars, columns]),
            costs=entered(costs / (values + costs)),
        )


def open_account(
    market: Market, settings: Settings, decisions: Decisions, fixed_rates: Mapping[str, float]
) -> Account:
    kind = Account if settings.execution is None else OrderAccount
    return kind(market, settings, decisions, fixed_rates)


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
