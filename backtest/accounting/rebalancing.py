"""One rebalance, in weights of the portfolio's value: how far it goes, and what it does about closed assets.

Both ledgers follow these rules.
"""

from typing import NamedTuple

import numpy as np

from ...strategies.compiled import Flags, Floats, Ints, kernel
from ..market.delistings import worthless_from
from ..market.members import former_members
from ..market.prices import UNQUOTED, Market
from ..settings import Settings

_MOST_PASSES = 60


class Quotes(NamedTuple):
    """When each holding can be traded."""

    closed: Flags  # bars x holdings: no quote now, so a trade waits
    last_bar: Ints  # after which it is delisted
    dropped: Flags  # decisions x holdings: out of the universe, so sold in full whatever holds trades back


class OpenRebalance(NamedTuple):
    """The rebalance under way."""

    aim: Floats
    exits: Flags  # sold in full
    waiting: Flags  # closed when it was to be traded
    unfinished: Flags  # waiting, or bought only in part for that reason


def quotes_for(market: Market, settings: Settings, rows: Ints, fixed_rates: int = 0) -> Quotes:
    bars, count = market.prices.shape
    extra = ((0, 0), (0, fixed_rates))
    is_unquoted = market.statuses(settings.lookback)[rows] == UNQUOTED
    dropped = np.pad(is_unquoted | former_members(market, settings, rows), extra)
    last_bar = np.full(count + fixed_rates, bars)
    last_bar[:count] = worthless_from(market, settings.delisting_return) - 1
    if settings.on_missing_quote == "last_quote":
        return Quotes(np.zeros((bars, count + fixed_rates), dtype=np.bool_), last_bar, dropped)
    last_bar[:count] = np.minimum(last_bar[:count], market.last_quoted)
    return Quotes(np.pad(market.closed, extra) if fixed_rates else market.closed, last_bar, dropped)


def no_rebalance(count: int) -> OpenRebalance:
    return OpenRebalance(np.zeros(count), *np.zeros((3, count), dtype=np.bool_))


@kernel
def begin(rebalance: OpenRebalance, targets: Floats, dropped: Flags, last_bar: Ints, bar: int) -> None:
    """Replace the rebalance under way. What is delisted is not bought."""
    for i in range(len(targets)):
        delisted = bar > last_bar[i]
        rebalance.aim[i] = 0.0 if delisted else targets[i]
        rebalance.exits[i] = delisted or (dropped[i] and targets[i] == 0)
        rebalance.waiting[i] = False
        rebalance.unfinished[i] = True


@kernel
def allowed_step(weights: Floats, targets: Floats, exits: Flags, band: float, max_turnover: float) -> float:
    """The share of the way to the targets that the band and the turnover limit allow."""
    widest = turnover = 0.0
    must_trade = False
    for i in range(len(weights)):
        if exits[i]:
            must_trade = must_trade or weights[i] != 0
        else:
            widest = max(widest, abs(targets[i] - weights[i]))
            turnover += abs(targets[i] - weights[i]) / 2
    if widest < band and not must_trade:
        return 0.0
    return max_turnover / turnover if turnover > max_turnover else 1.0


@kernel
def is_due(rebalance: OpenRebalance, closed: Flags) -> bool:
    """Whether an asset that was waited for is quoted again."""
    for i in range(len(closed)):  # noqa: SIM110, as Numba has no generators
        if rebalance.waiting[i] and not closed[i]:
            return True
    return False


@kernel
def fill(
    rebalance: OpenRebalance,
    weights: Floats,
    closed: Flags,
    last_bar: Ints,
    bar: int,
    step: float,
    costs: Floats,
) -> tuple[float, float, float]:
    """Move the weights `step` of the way to the aim, where they can be traded.

    Returns the amount traded, the part of it that counts against the turnover limit, and the cost.
    """
    wanted = np.empty(len(weights))
    for i in range(len(weights)):
        if bar > last_bar[i]:
            rebalance.aim[i] = 0.0
            rebalance.exits[i] = True
        aim = rebalance.aim[i]
        wanted[i] = aim if step == 1 or rebalance.exits[i] else weights[i] + step * (aim - weights[i])
    share = _affordable(weights, wanted, closed, costs)
    traded = limited = cost = 0.0
    for i in range(len(weights)):
        change = wanted[i] - weights[i]
        rebalance.waiting[i] = closed[i] and rebalance.unfinished[i] and change != 0
        rebalance.unfinished[i] = rebalance.waiting[i] or (not closed[i] and change > 0 and share < 1)
        if not closed[i]:
            new = weights[i] + share * change if change > 0 and share < 1 else wanted[i]
            size = abs(new - weights[i])
            traded += size
            limited += 0.0 if rebalance.exits[i] else size
            cost += size * costs[i]
            weights[i] = new
    for i in range(len(weights)):
        # What was not traded paid nothing, so it is a larger part of what is left.
        if closed[i] and cost < 1:
            weights[i] /= 1 - cost
    return traded, limited, cost


@kernel
def _affordable(weights: Floats, wanted: Floats, closed: Flags, costs: Floats) -> float:
    """The share of each purchase that borrows no more than the targets do, while closed holdings stay as they are."""
    frozen = kept = purchases = net_wanted = sale_costs = purchase_costs = 0.0
    any_closed = False
    for i in range(len(weights)):
        change = wanted[i] - weights[i]
        net_wanted += wanted[i]
        if closed[i]:
            any_closed = any_closed or weights[i] != 0 or change != 0
            frozen += weights[i]
        elif change > 0:
            kept += weights[i]
            purchases += change
            purchase_costs += change * costs[i]
        else:
            kept += wanted[i]
            sale_costs -= change * costs[i]
    share = 1.0
    # The costs depend on the share, and the frozen holdings' weight on the costs.
    for _ in range(_MOST_PASSES if any_closed and purchases > 0 else 0):
        room = max(net_wanted, 1.0) - kept - frozen / (1 - sale_costs - share * purchase_costs)
        share, before = min(max(room / purchases, 0.0), 1.0), share
        if share == before:
            break
    return share
