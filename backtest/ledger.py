"""The accounting: drift, trades, costs, cash and shorts, in weights of the portfolio's value."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..datasets.errors import InputError
from ..strategies.compiled import Flags, Floats, Ints, kernel, vector_kernel
from ..strategies.tables import DatedRows
from .decisions import Decisions
from .market import UNQUOTED, Market
from .settings import Settings

# Solvers leave dust; a smaller weight is traded like any other but not counted as a holding.
SMALLEST_HOLDING = 1e-6


@dataclass(frozen=True)
class Ledger:
    """`returns` has one entry for each bar after the first trade. The other arrays have one for each decision."""

    returns: Floats
    traded: Floats  # bought plus sold, as a share of the value before the trade
    costs: Floats  # as a share of the same value
    holdings: Floats  # how many, after the trade; NaN once ruined
    invested: Floats  # longs plus shorts, after the trade; NaN once ruined
    ruined_on: int | None  # the bar on which the value reached zero


def keep_ledger(
    market: Market, decisions: Decisions, settings: Settings, periods: float, fixed_rates: Mapping[str, float]
) -> Ledger:
    """Trade each decision's targets `lag` bars later, and let the holdings drift in between."""
    returns = market.returns
    unquoted = market.statuses(settings.lookback)[decisions.rows] == UNQUOTED
    if fixed_rates:
        rates = per_bar(np.array(list(fixed_rates.values()), dtype=np.float64), periods)
        returns = np.hstack([returns, np.tile(rates, (len(returns), 1))])
        returns.setflags(write=False)
        unquoted = np.pad(unquoted, ((0, 0), (0, len(rates))))
    trade_rows = decisions.rows + settings.lag
    path, trades, ruined_on = _run(
        returns,
        cash_returns(market, settings, periods, int(trade_rows[0])),
        trade_rows,
        decisions.weights,
        decisions.held,
        unquoted,
        cost_rates(settings, (*market.assets, *fixed_rates)),
        settings.borrow_bps / 10_000 / periods,
        float(settings.no_trade_band),
        float(settings.max_turnover or np.inf),
    )
    return Ledger(path, trades[0], trades[1], trades[2], trades[3], None if ruined_on < 0 else ruined_on)


def cost_rates(settings: Settings, assets: tuple[str, ...]) -> Floats:
    """Each asset's cost, as a fraction of what is traded."""
    return np.array([settings.asset_cost_bps.get(asset, settings.cost_bps) / 10_000 for asset in assets])


def per_bar(yearly: Floats, periods: float) -> Floats:
    """The return per bar that compounds to a yearly rate."""
    return np.expm1(np.log1p(yearly) / periods)


def cash_returns(market: Market, settings: Settings, periods: float, start: int) -> Floats:
    """What cash earns on each bar after `start`, at the rate that was known on the bar before."""
    rate = settings.cash_rate
    if not isinstance(rate, DatedRows):
        return np.full(len(market.dates) - start - 1, per_bar(np.array([rate]), periods)[0])
    latest = np.searchsorted(rate.dates.to_numpy(), market.dates.to_numpy()[start:-1], side="right") - 1
    if latest[0] < 0:
        raise InputError(
            f"cash_rate starts on {rate.dates[0]:%Y-%m-%d}, after the first trade on {market.dates[start]:%Y-%m-%d}. "
            "Bring earlier rates, or start the prices later."
        )
    return per_bar(rate.values[latest, 0], periods)


@kernel
def _run(
    returns: Floats,
    cash: Floats,
    trade_rows: Ints,
    targets: Floats,
    held: Flags,
    unquoted: Flags,
    costs: Floats,
    borrow: float,
    band: float,
    max_turnover: float,
) -> tuple[Floats, Floats, int]:
    start = trade_rows[0]
    weights, path, trades = np.zeros(len(costs)), np.zeros(len(cash)), np.zeros((4, len(trade_rows)))
    decision, bought = 0, False
    for t in range(start, len(returns)):
        bar = max(t - start - 1, 0)  # the first purchase's cost falls in the first return
        if t > start:
            gain = _drift(weights, returns[t], float(cash[bar]), borrow)
            path[bar] += gain + path[bar] * gain
        if path[bar] > -1 and decision < len(trade_rows) and trade_rows[decision] == t:
            if not held[decision]:
                step = (
                    _step(weights, targets[decision], unquoted[decision], band, max_turnover)
                    if bought
                    else 1.0
                )
                trades[0, decision], trades[1, decision] = _trade(
                    weights, targets[decision], unquoted[decision], step, costs
                )
                path[bar] -= (1 + path[bar]) * trades[1, decision]
                bought = bought or trades[0, decision] > 0
            for weight in weights:
                trades[2, decision] += abs(weight) > SMALLEST_HOLDING
                trades[3, decision] += abs(weight)
            decision += 1
        if path[bar] <= -1:
            path[bar] = -1.0
            for later in range(decision, len(trade_rows)):
                trades[2, later] = trades[3, later] = np.nan
            return path, trades, start + 1 + bar
    return path, trades, -1


@vector_kernel
def _drift(weights: Floats, returns: Floats, cash: float, borrow: float) -> float:
    """Move the weights through one bar, and return what the portfolio made."""
    gain, net, short = 0.0, 0.0, 0.0
    for i in range(len(weights)):
        gain += weights[i] * returns[i]
        net += weights[i]
        short += -weights[i] if weights[i] < 0 else 0.0
    gain += (1 - net) * cash - short * borrow
    for i in range(len(weights)):
        weights[i] *= (1 + returns[i]) / (1 + gain)
    return gain


@kernel
def _step(weights: Floats, targets: Floats, unquoted: Flags, band: float, max_turnover: float) -> float:
    """The share of the way to the targets that the band and the turnover limit allow."""
    widest, turnover, exits = 0.0, 0.0, False
    for i in range(len(weights)):
        if unquoted[i]:
            exits = exits or weights[i] != 0
        else:
            widest = max(widest, abs(targets[i] - weights[i]))
            turnover += abs(targets[i] - weights[i]) / 2
    if widest < band and not exits:
        return 0.0
    return max_turnover / turnover if turnover > max_turnover else 1.0


@kernel
def _trade(
    weights: Floats, targets: Floats, unquoted: Flags, step: float, costs: Floats
) -> tuple[float, float]:
    """Move `step` of the way to the targets; what has stopped trading is sold in full. Returns amount and cost."""
    traded, cost = 0.0, 0.0
    for i in range(len(weights)):
        new = targets[i] if step == 1 or unquoted[i] else weights[i] + step * (targets[i] - weights[i])
        traded += abs(new - weights[i])
        cost += abs(new - weights[i]) * costs[i]
        weights[i] = new
    return traded, cost
