"""From target weights to orders that the cash can pay for. Simulations and trade lists share it."""

from typing import NamedTuple

import numpy as np

from ...strategies.compiled import Floats, kernel
from ..ledger import SMALLEST_HOLDING, cost_rates
from ..settings import Settings

# An amount this small, as a share of the portfolio's value, is rounding error.
_ROUNDING = 1e-14
# Enough to narrow a budget down to its last binary digit.
_HALVINGS = 54


class Charges(NamedTuple):
    """What an order costs: each asset's fee as a fraction of the fill, a fee in money, and slippage."""

    rates: Floats
    fixed_fee: float
    slippage: float


def charges_for(settings: Settings, assets: tuple[str, ...]) -> Charges:
    rates, execution = cost_rates(settings, assets), settings.execution
    if execution is None:
        return Charges(rates, 0.0, 0.0)
    return Charges(rates, float(execution.fixed_fee), execution.slippage_bps / 10_000)


def beyond_cash(weights: Floats, assets: tuple[str, ...]) -> str | None:
    """Why these targets need a margin account, if they do. A solver's dust does not count."""
    if weights.min() < -SMALLEST_HOLDING:
        return f"is short {assets[int(weights.argmin())]!r} by {-100 * weights.min():.6g}%"
    if weights.sum() > 1 + SMALLEST_HOLDING:
        return f"invests {100 * weights.sum():.7g}% of the portfolio"
    return None


@kernel
def size_orders(
    weights: Floats, prices: Floats, held: Floats, cash: float, charges: Charges, whole: bool
) -> tuple[Floats, Floats]:
    """The shares to buy (or sell, if negative) of each asset, and the cash that each order takes.

    The weights apply to the budget `B = value - costs(B)`, so every position bears its part of the costs.
    """
    weights, value = np.maximum(weights, 0.0), cash
    for i in range(len(held)):
        value += held[i] * prices[i]
    orders, outlays = np.zeros(len(held)), np.zeros(len(held))
    rounding, budget = _ROUNDING * value, value
    if _aim(budget, weights, prices, held, cash, charges, False, orders, outlays) < -rounding:
        budget, step = 0.0, value
        for _ in range(_HALVINGS):
            step /= 2
            if _aim(budget + step, weights, prices, held, cash, charges, False, orders, outlays) >= 0:
                budget += step
    spare = _aim(budget, weights, prices, held, cash, charges, whole, orders, outlays)
    if whole:
        _round_up(budget, weights, prices, held, spare + rounding, charges, orders, outlays)
    return orders, outlays


@kernel
def _aim(
    budget: float,
    weights: Floats,
    prices: Floats,
    held: Floats,
    cash: float,
    charges: Charges,
    whole: bool,
    orders: Floats,
    outlays: Floats,
) -> float:
    """Fill in the orders for one budget, rounded down if `whole`. Returns the cash left beyond its own target."""
    invested = 0.0
    for i in range(len(held)):
        order = budget * weights[i] / prices[i] - held[i]
        if whole:
            order = max(np.floor(order), -held[i])
        if weights[i] > 0 and abs(order) * prices[i] <= _ROUNDING * budget:
            order = 0.0
        orders[i], outlays[i] = _placed(order, prices[i], charges.rates[i], charges)
        cash -= outlays[i]
        invested += weights[i]
    return cash - max(1 - invested, 0.0) * budget


@kernel
def _round_up(
    budget: float,
    weights: Floats,
    prices: Floats,
    held: Floats,
    spare: float,
    charges: Charges,
    orders: Floats,
    outlays: Floats,
) -> None:
    """Spend the remainder on one more share each, first where the squared error falls most for the money."""
    gains = np.empty(len(held))
    for i in range(len(held)):
        gap = budget * weights[i] - (held[i] + orders[i]) * prices[i]
        gains[i] = 2 * gap - prices[i] if gap > min(SMALLEST_HOLDING * budget, prices[i] / 2) else -np.inf
    for _ in range(len(held)):
        best = 0
        for i in range(len(held)):
            best = i if gains[i] > gains[best] else best
        if gains[best] == -np.inf:
            return
        gains[best] = -np.inf
        order, outlay = _placed(np.floor(orders[best]) + 1, prices[best], charges.rates[best], charges)
        if outlay - outlays[best] <= spare:
            spare -= outlay - outlays[best]
            orders[best], outlays[best] = order, outlay


@kernel
def _placed(order: float, price: float, rate: float, charges: Charges) -> tuple[float, float]:
    """The order and the cash that it takes. One that is worth no more than the fixed fee is not placed."""
    fill = order * price * (1 + charges.slippage if order > 0 else 1 - charges.slippage)
    before_fixed_fee = fill + abs(fill) * rate
    if min(abs(fill), abs(before_fixed_fee)) <= charges.fixed_fee:
        return 0.0, 0.0
    return order, before_fixed_fee + charges.fixed_fee
