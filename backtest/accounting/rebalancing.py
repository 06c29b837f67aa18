"""The rules of one rebalance, in weights: whether it trades, how far it goes, and what it does about closed assets."""

from typing import NamedTuple

import numpy as np

from ...strategies.compiled import Flags, Floats, kernel
from ...strategies.core.targets import SMALLEST_HOLDING
from .costs import Costs, trading_cost

# Turnover gets a note from this multiple of its limit.
NOTABLE_EXCESS = 1.01
_MOST_PASSES = 60
_ROUNDING = 1e-12


class OpenRebalance(NamedTuple):
    """The rebalance under way, by holding."""

    aim: Floats
    exits: Flags  # out of the universe, so sold in full whatever holds trades back
    first_purchase: Flags  # nothing holds that back either
    waiting: Flags  # closed when it was to be traded
    unfinished: Flags  # waiting, or bought only in part for that reason

    @staticmethod
    def before_any(count: int) -> "OpenRebalance":
        exits, first_purchase, waiting, unfinished = np.zeros((4, count), dtype=np.bool_)
        return OpenRebalance(np.zeros(count), exits, ~first_purchase, waiting, unfinished)


@kernel
def breaches_band(weights: Floats, aim: Floats, exempt: Flags, band: float) -> bool:
    """Whether a holding or the cash is that far from its target, or an exempt holding is off it at all."""
    cash = 0.0
    for i in range(len(weights)):
        gap = aim[i] - weights[i]
        cash -= gap
        if abs(gap) >= band or (exempt[i] and gap != 0):
            return True
    return abs(cash) >= band


@kernel
def allowed_step(weights: Floats, aim: Floats, exempt: Flags, max_turnover: float) -> float:
    """The share of the way to the targets that the limit on turnover allows."""
    turnover = 0.0
    for i in range(len(weights)):
        turnover += 0.0 if exempt[i] else abs(aim[i] - weights[i]) / 2
    return max_turnover / turnover if turnover > max_turnover else 1.0


@kernel
def fill(rebalance: OpenRebalance, weights: Floats, closed: Flags, step: float, costs: Costs) -> Floats:
    """Move the weights `step` of the way to the aim, where they can be traded. Returns the size of each trade.

    That point becomes the aim, so a trade that waits completes this step and takes no other.
    """
    wanted = rebalance.aim
    net = full_net = 0.0
    for i in range(len(weights)):
        full_net += wanted[i] * costs.paid[i]
        stepped = wanted[i]
        if step < 1 and not rebalance.exits[i]:
            stepped = weights[i] + step * (wanted[i] - weights[i])
        net += stepped * costs.paid[i]
        if not rebalance.first_purchase[i]:
            wanted[i] = stepped
    share = _affordable(weights, wanted, closed, max(net, full_net, 1.0), costs)
    sizes = np.zeros(len(weights))
    for i in range(len(weights)):
        change = wanted[i] - weights[i]
        is_cut = change * costs.paid[i] > 0 and share < 1 and not closed[i]
        rebalance.waiting[i] = closed[i] and rebalance.unfinished[i] and abs(change) > SMALLEST_HOLDING
        rebalance.unfinished[i] = rebalance.waiting[i] or is_cut
        if not closed[i]:
            new = weights[i] + share * change if is_cut else wanted[i]
            sizes[i] = abs(new - weights[i])
            weights[i] = new
    cost = trading_cost(costs, sizes)
    for i in range(len(weights)):
        # What was not traded paid nothing, so it is a larger part of what is left.
        if closed[i] and cost < 1:
            weights[i] /= 1 - cost
    return sizes


@kernel
def within_reach(
    weights: Floats, aim: Floats, exits: Flags, closed: Flags, step: float, costs: Costs
) -> Floats:
    """The weights that a trade would lead to. Nothing is changed."""
    reached, flags = weights.copy(), np.zeros((3, len(weights)), dtype=np.bool_)
    fill(OpenRebalance(aim.copy(), exits, flags[0], flags[1], flags[2]), reached, closed, step, costs)
    return reached


@kernel
def _affordable(weights: Floats, wanted: Floats, closed: Flags, most_invested: float, costs: Costs) -> float:
    """The share of each purchase that spends no more than this, while closed holdings stay as they are."""
    frozen = kept = purchases = 0.0
    for i in range(len(weights)):
        if closed[i]:
            frozen += weights[i] * costs.paid[i]
        else:
            kept += min(weights[i], wanted[i]) * costs.paid[i]
            purchases += max(wanted[i] - weights[i], 0.0) * costs.paid[i]
    share = 1.0
    if purchases == 0 or (frozen == 0 and kept + purchases <= most_invested + _ROUNDING):
        return share
    changes = np.zeros(len(weights))
    # The costs depend on the share, and the frozen holdings' weight on the costs.
    for _ in range(_MOST_PASSES):
        for i in range(len(weights)):
            if not closed[i]:
                change = wanted[i] - weights[i]
                changes[i] = change * (share if change * costs.paid[i] > 0 else 1.0)
        room = most_invested - kept - frozen / (1 - trading_cost(costs, changes))
        share, before = min(room / purchases, 1.0) if room > _ROUNDING else 0.0, share
        if share == before:
            break
    return share
