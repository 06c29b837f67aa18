"""What trading and holding cost, and what cash earns. An account is given them as one model."""

from typing import NamedTuple, TypeVar

import numpy as np

from ...strategies.compiled import Floats, kernel, vector_kernel
from ...strategies.core.tables import DatedRows
from ..market.calendars import accrued, years_per_bar
from ..market.prices import Market
from ..settings import Settings

Amounts = TypeVar("Amounts", float, Floats)


class Costs(NamedTuple):
    trading: Floats  # by holding, for each unit bought or sold
    paid: Floats  # by holding: 1, or 0 for a futures contract, which takes no cash and borrows no shares
    cash: Floats  # by bar: the return on cash
    borrow: Floats  # by bar: the fee on shorts


def costs_of(market: Market, settings: Settings, holdings: tuple[str, ...]) -> Costs:
    paid = np.array([float(name not in settings.futures) for name in holdings])
    borrow = np.zeros(len(market.dates))
    if settings.borrow_bps:
        borrow += settings.borrow_bps / 10_000 * years_per_bar(market.dates, settings.periods_per_year)
    return Costs(cost_rates(settings, holdings), paid, cash_returns(market, settings), borrow)


def cost_rates(settings: Settings, assets: tuple[str, ...]) -> Floats:
    """Each asset's cost, as a fraction of what is traded."""
    return np.array([settings.asset_cost_bps.get(asset, settings.cost_bps) / 10_000 for asset in assets])


def cash_returns(market: Market, settings: Settings) -> Floats:
    """What cash earns on each bar, at the rate that was known on the bar before, or 0 if none was."""
    rate = settings.cash_rate
    if not rate:
        return np.zeros(len(market.dates))
    if isinstance(rate, DatedRows):
        known = market.as_of(np.arange(len(market.dates))).to_numpy()
        rows = np.searchsorted(rate.dates.to_numpy(), known, side="right")
        rate = np.append(0.0, rate.values[:, 0])[np.append(0, rows[:-1])]
    return accrued(np.asarray(rate), years_per_bar(market.dates, settings.periods_per_year))


def lacks_rate(market: Market, rate: DatedRows, bar: int) -> bool:
    """Whether the series begins too late for the return after this bar."""
    return bool(rate.dates.to_numpy()[0] > market.as_of(np.array([bar])).to_numpy()[0])


@kernel
def trading_cost(costs: Costs, changes: Floats) -> float:
    """Of these changes of the weights, as a share of the value before them."""
    cost = 0.0
    for i in range(len(changes)):
        cost += abs(changes[i]) * costs.trading[i]
    return cost


@vector_kernel
def financing(costs: Costs, weights: Floats, bar: int) -> tuple[float, float]:
    """The share in cash over a bar, and the fee for shorts."""
    net = short = 0.0
    for i in range(len(weights)):
        net += weights[i] * costs.paid[i]
        short += max(-weights[i], 0.0) * costs.paid[i]
    return 1 - net, short * costs.borrow[bar]


def after_cost(returns: Amounts, costs: Amounts) -> Amounts:
    """A trade at a bar's close multiplies the value by `1 - cost`, down to nothing."""
    return np.maximum(returns - (1 + returns) * costs, -1.0)  # pyright: ignore[reportReturnType]


def before_cost(returns: Floats, costs: Floats) -> Floats:
    """The returns that `after_cost` was given."""
    return np.divide(returns + costs, 1 - costs, out=np.full(np.shape(returns), -1.0), where=costs < 1)
