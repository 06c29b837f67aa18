"""A backtest's decisions as orders in shares and money, filled and valued by vectorbt."""

from typing import Any

import numpy as np
import pandas as pd

from ...datasets.errors import InputError
from ...strategies.compiled import Floats
from ..decisions import Decisions
from ..ledger import SMALLEST_HOLDING, Ledger
from ..market import Market
from ..settings import LEDGER_ONLY, Execution, Settings
from .sizing import Charges, beyond_cash, charges_for, size_orders

_USE_THE_LEDGER = "Only the ledger of weights can: run without execution, and use the result's own figures."


def order_portfolio(
    name: str, market: Market, decisions: Decisions, settings: Settings, periods: float
) -> Any:
    """The `vectorbt.Portfolio` of one strategy, from the bar of its first trade on."""
    _refuse_what_cannot_be_honoured(name, market, decisions, settings)
    vectorbt = _import_vectorbt()
    execution, charges = settings.execution or Execution(), charges_for(settings, market.assets)
    # vectorbt would skip an order at a missing price and never try again.
    quotes = pd.DataFrame(market.prices, index=market.dates, columns=list(market.assets)).ffill()
    close = quotes.iloc[decisions.rows[0] + settings.lag :]
    positions, sequence = _plan(close.to_numpy(), decisions, execution, charges)
    # Every option is given, because vectorbt's defaults are global settings that a notebook may have changed.
    return vectorbt.Portfolio.from_orders(
        close,
        positions,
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
        call_seq=sequence,
        max_orders=max(int(np.isfinite(positions).sum()), 1),
        fillna_close=True,
        # Its year is a global 365 days, so the bar is stretched until `periods` of them fill one.
        freq=pd.Timedelta(vectorbt.settings.returns["year_freq"]).as_unit("ns") / periods,
    )


def order_ledger(
    name: str, market: Market, decisions: Decisions, settings: Settings, periods: float
) -> Ledger:
    """The ledger of what vectorbt filled. Slippage counts as a cost."""
    portfolio = order_portfolio(name, market, decisions, settings, periods)
    bars = decisions.rows - decisions.rows[0]
    values, close = portfolio.value().to_numpy(), np.nan_to_num(portfolio.close.to_numpy())
    fills = portfolio.order_records
    quotes = close[fills["idx"], fills["col"]]
    lost = fills["fees"] + fills["size"] * np.abs(fills["price"] - quotes)
    costs = np.bincount(fills["idx"], lost, len(values))[bars]
    traded = np.bincount(fills["idx"], fills["size"] * quotes, len(values))[bars]
    weights = portfolio.assets().to_numpy()[bars] * close[bars] / values[bars, np.newaxis]
    before = values[bars] + costs
    # The first purchase's cost falls in the first return.
    returns = values[1:] / np.append(portfolio.init_cash, values[1:-1]) - 1
    holdings = (weights > SMALLEST_HOLDING).sum(axis=1, dtype=np.float64)
    return Ledger(returns, traded / before, costs / before, holdings, weights.sum(axis=1), None)


def _plan(close: Floats, decisions: Decisions, execution: Execution, charges: Charges) -> tuple[Floats, Any]:
    """Bars x assets: the shares to hold after each order (NaN is no order), and the columns in order of filling.

    Given weights, vectorbt would take all fees out of the last purchase. Its own ordering, meant to put sales
    first, stops at a NaN.
    """
    positions = np.full(close.shape, np.nan)
    sequence = np.tile(np.arange(close.shape[1]), (len(close), 1))
    held, cash = np.zeros(close.shape[1]), float(execution.capital)
    for decision in np.flatnonzero(~decisions.held):
        bar = decisions.rows[decision] - decisions.rows[0]
        # An asset that is not listed yet has no weight, so any price will do.
        prices = np.nan_to_num(close[bar], nan=1.0)
        weights = decisions.weights[decision]
        orders, outlays = size_orders(weights, prices, held, cash, charges, execution.whole_shares)
        held, cash = held + orders, max(cash - float(outlays.sum()), 0.0)
        positions[bar] = np.where(orders == 0, np.nan, held)
        sequence[bar] = np.argsort(outlays, kind="stable")
    return positions, sequence


def _refuse_what_cannot_be_honoured(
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


def _import_vectorbt() -> Any:
    try:
        import vectorbt
    except ImportError as error:
        raise InputError(
            f'Simulating orders needs vectorbt ({error}). In the checkout, run: pip install ".[vectorbt]"'
        ) from error
    return vectorbt
