"""From target weights to orders that the cash can pay for. Simulations and trade lists share it."""

from typing import NamedTuple

import numpy as np

from ...strategies.compiled import Flags, Floats, kernel
from ...strategies.core.targets import SMALLEST_HOLDING
from ..settings import Settings
from .costs import cost_rates

# An amount this small, as a share of the portfolio's value, is rounding error.
_ROUNDING = 1e-14
# Enough to narrow a budget down to its last binary digit.
_HALVINGS = 54
# Two sums of squares this close, relatively, are a tie.
_SAME_ERROR = 1e-9
# Taking this part of a share off a target rounds its order down, and leaves a whole order as it is.
_UNDER_HALF = 0.5 - 1e-9
# Printing a weight to four places moves it by up to this much.
_MISPRINT = 5e-5
# The excess over 100% that is put down to rounding however few the weights, as in 16.7 + 16.7 + 66.7.
_ROUNDED_TOTAL = 1e-3


class Charges(NamedTuple):
    """What an order costs: each asset's fee as a fraction of the fill, a fee in money, and slippage."""

    rates: Floats
    fixed_fee: float
    slippage: float


class _Portfolio(NamedTuple):
    prices: Floats
    held: Floats
    cash: float
    charges: Charges


def charges_for(settings: Settings, assets: tuple[str, ...]) -> Charges:
    rates, execution = cost_rates(settings, assets), settings.execution
    if execution is None:
        return Charges(rates, 0.0, 0.0)
    return Charges(rates, float(execution.fixed_fee), execution.slippage_bps / 10_000)


def beyond_cash(weights: Floats, assets: tuple[str, ...]) -> str | None:
    """Why these targets need a margin account, if they do. Rounding and a solver's dust do not count."""
    if weights.min() < -_MISPRINT:
        return f"is short {assets[int(weights.argmin())]!r} by {-100 * weights.min():.6g}%"
    allowance = max(_ROUNDED_TOTAL, _MISPRINT * np.count_nonzero(weights > SMALLEST_HOLDING))
    if weights.sum() > 1 + allowance + SMALLEST_HOLDING:
        return f"invests {100 * weights.sum():.7g}% of the portfolio"
    return None


def size_quoted_orders(
    weights: Floats, prices: Floats, held: Floats, cash: float, charges: Charges, whole: bool, quoted: Flags
) -> tuple[Floats, Floats]:
    """`size_orders` beside holdings that are not quoted, and stay at their weights. Only the rest can pay."""
    orders, outlays = np.zeros((2, len(prices)))
    if quoted.any() and (free := 1 - weights[~quoted].sum()) > 0:
        own = charges._replace(rates=charges.rates[quoted])
        orders[quoted], outlays[quoted] = size_orders(
            weights[quoted] / free, prices[quoted], held[quoted], cash, own, whole
        )
    return orders, outlays


@kernel
def within_cash(weights: Floats) -> Floats:
    """The weights without the shorts and the excess over 100% that `beyond_cash` lets pass."""
    longs = np.maximum(weights, 0.0)
    return longs / max(longs.sum(), 1.0)


@kernel
def size_orders(
    weights: Floats, prices: Floats, held: Floats, cash: float, charges: Charges, whole: bool
) -> tuple[Floats, Floats]:
    """The shares to buy (or sell, if negative) of each asset, and the cash that each order takes.

    The weights apply to the budget `B = value - costs(B)`, so every position bears its part of the costs.
    """
    weights = within_cash(weights)
    account = _Portfolio(prices, held, cash, charges)
    orders, outlays = np.zeros(len(held)), np.zeros(len(held))
    value = _value_after(account, orders, outlays)
    if whole:
        # The costs are known only once the orders are.
        _size_whole(value, weights, account, orders, outlays)
        reserve = _size_whole(_value_after(account, orders, outlays), weights, account, orders, outlays)
        _drop_harmful(weights, reserve, account, orders, outlays)
    elif _size_exactly(value, weights, account, orders, outlays) < -_ROUNDING * value and orders.any():
        budget, step = 0.0, value
        for _ in range(_HALVINGS):
            step /= 2
            if _size_exactly(budget + step, weights, account, orders, outlays) >= 0:
                budget += step
        _size_exactly(budget, weights, account, orders, outlays)
    return orders, outlays


@kernel
def _value_after(account: _Portfolio, orders: Floats, outlays: Floats) -> float:
    value = account.cash
    for i in range(len(orders)):
        value += (account.held[i] + orders[i]) * account.prices[i] - outlays[i]
    return value


@kernel
def _size_exactly(
    budget: float, weights: Floats, account: _Portfolio, orders: Floats, outlays: Floats
) -> float:
    """Fill in fractional orders for one budget. Returns the cash left beyond its own target."""
    prices, held, cash, charges = account
    for i in range(len(held)):
        order = budget * weights[i] / prices[i] - held[i]
        if weights[i] > 0 and abs(order) * prices[i] <= _ROUNDING * budget:
            order = 0.0
        orders[i], outlays[i] = _placed(order, prices[i], charges.rates[i], charges)
        cash -= outlays[i]
    return cash - max(1 - weights.sum(), 0.0) * budget


@kernel
def _size_whole(
    budget: float, weights: Floats, account: _Portfolio, orders: Floats, outlays: Floats
) -> float:
    """Fill in whole orders with a small sum of squared misses. Returns the cash that they leave untouched."""
    targets = budget * weights
    raised = account.cash
    for i in range(len(targets)):
        _, outlay = _nearest(targets[i], i, account)
        raised -= min(outlay, 0.0)
    # Purchases leave the cash target alone, but no asset is sold away from its own target to fill it.
    reserve = min(max(1 - weights.sum(), 0.0) * budget, raised) - _ROUNDING * budget
    spendable = account.cash - reserve
    error = _fit(targets, -account.held, spendable, account, orders, outlays)
    previous = np.inf
    while error < previous:
        previous = error
        error = _undo_a_sale(error, targets, spendable, account, orders, outlays)
    return reserve


@kernel
def _undo_a_sale(
    error: float, targets: Floats, spendable: float, account: _Portfolio, orders: Floats, outlays: Floats
) -> float:
    """Size again without a sale that harms its asset, or without all such, if that lowers `error`, which it returns."""
    other_orders, other_outlays = orders.copy(), outlays.copy()
    harmless = np.minimum(orders, 0.0)
    for i in range(len(targets)):
        if not _harms(orders[i], targets[i], i, account):
            continue
        least = np.minimum(orders, 0.0)
        least[i] = harmless[i] = 0.0
        if _fit(targets, least, spendable, account, other_orders, other_outlays) < error * (1 - _SAME_ERROR):
            return _fit(targets, least, spendable, account, orders, outlays)
    if _fit(targets, harmless, spendable, account, other_orders, other_outlays) < error * (1 - _SAME_ERROR):
        return _fit(targets, harmless, spendable, account, orders, outlays)
    return error


@kernel
def _fit(
    targets: Floats, least: Floats, spendable: float, account: _Portfolio, orders: Floats, outlays: Floats
) -> float:
    """Fill in the nearest orders that the cash allows, none below `least`. Returns the sum of squared misses."""
    cut = 0.0
    if _aim_below(cut, targets, least, account, orders, outlays) > spendable:
        cut = step = targets.max() + account.prices.max()
        for _ in range(_HALVINGS):
            step /= 2
            if _aim_below(cut - step, targets, least, account, orders, outlays) <= spendable:
                cut -= step
        spare = spendable - _aim_below(cut, targets, least, account, orders, outlays)
        if spare < 0:
            return np.inf
        _spend(spare, cut, targets, account, orders, outlays)
    error = 0.0
    for i in range(len(targets)):
        error += _miss(orders[i], targets[i], i, account) ** 2
    return error


@kernel
def _aim_below(
    cut: float, targets: Floats, least: Floats, account: _Portfolio, orders: Floats, outlays: Floats
) -> float:
    """Fill in the orders nearest to each target less a cut. Returns the cash that they take.

    As `cut` grows, one order after another is rounded down. Only once all are does every target give up more.
    """
    beyond_rounding = max(cut - account.prices.max() / 2, 0.0) if cut else 0.0
    for i in range(len(targets)):
        own_cut = min(cut, _UNDER_HALF * account.prices[i]) + beyond_rounding
        orders[i], outlays[i] = _nearest(targets[i] - own_cut, i, account)
        if orders[i] < least[i]:
            orders[i], outlays[i] = _placed(
                least[i], account.prices[i], account.charges.rates[i], account.charges
            )
    return outlays.sum()


@kernel
def _spend(
    spare: float, cut: float, targets: Floats, account: _Portfolio, orders: Floats, outlays: Floats
) -> None:
    """Give back as much of the cut as `spare` pays for, first where the squared miss falls most for the money."""
    gains = np.empty(len(targets))
    for i in range(len(targets)):
        gains[i] = 2 * _miss(orders[i], targets[i], i, account) - account.prices[i]
    for _ in range(len(targets)):
        i = int(gains.argmax())
        gains[i] = -np.inf
        own_cut = step = cut
        for _ in range(_HALVINGS):
            order, outlay = _nearest(targets[i] - (own_cut - step), i, account)
            if outlay - outlays[i] <= spare:
                own_cut -= step
                if order > orders[i]:
                    spare -= outlay - outlays[i]
                    orders[i], outlays[i] = order, outlay
                if own_cut == 0:
                    break
            step /= 2


@kernel
def _drop_harmful(
    weights: Floats, reserve: float, account: _Portfolio, orders: Floats, outlays: Floats
) -> None:
    """Drop each order that harms its asset at the final costs, unless the purchases need its proceeds."""
    dropped = True
    while dropped:
        dropped = False
        budget = _value_after(account, orders, outlays)
        spare = account.cash - outlays.sum() - min(reserve, max(1 - weights.sum(), 0.0) * budget)
        for i in range(len(orders)):
            is_needed = orders[i] < 0 and spare + outlays[i] < 0
            if not is_needed and _harms(orders[i], budget * weights[i], i, account):
                orders[i] = outlays[i] = 0.0
                dropped = True
                break


@kernel
def _nearest(target: float, i: int, account: _Portfolio) -> tuple[float, float]:
    """The order, in whole shares or for the whole holding, that brings asset `i` nearest to a value; and its outlay."""
    exact = max(target, 0.0) / account.prices[i] - account.held[i]
    below = max(np.floor(exact), -account.held[i])
    above = np.floor(exact) + 1
    middle = (below + above) / 2
    # A tie goes to the smaller order.
    order = above if exact > middle or (exact == middle and exact < 0) else below
    return _placed(order, account.prices[i], account.charges.rates[i], account.charges)


@kernel
def _miss(order: float, target: float, i: int, account: _Portfolio) -> float:
    """How far below its target value the order leaves asset `i`."""
    return target - (account.held[i] + order) * account.prices[i]


@kernel
def _harms(order: float, target: float, i: int, account: _Portfolio) -> bool:
    return abs(_miss(order, target, i, account)) > abs(_miss(0.0, target, i, account))


@kernel
def _placed(order: float, price: float, rate: float, charges: Charges) -> tuple[float, float]:
    """The order and the cash that it takes. One that is worth no more than the fixed fee is not placed."""
    fill = order * price * (1 + charges.slippage if order > 0 else 1 - charges.slippage)
    before_fixed_fee = fill + abs(fill) * rate
    if min(abs(fill), abs(before_fixed_fee)) <= charges.fixed_fee:
        return 0.0, 0.0
    return order, before_fixed_fee + charges.fixed_fee
