"""The accounting: drift, trades, costs, cash and shorts, in weights of the portfolio's value."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...datasets.errors import InputError
from ...strategies.compiled import Flags, Floats, Ints, kernel, vector_kernel
from ...strategies.core.tables import DatedRows
from ..market.calendars import as_of_dates, years_per_bar
from ..market.delistings import holders_returns
from ..market.prices import Market
from ..settings import Settings
from .rebalancing import OpenRebalance, Quotes, allowed_step, begin, fill, is_due, no_rebalance, quotes_for

# Solvers leave dust; a smaller weight is traded like any other but not counted as a holding.
SMALLEST_HOLDING = 1e-6


class Ledger(NamedTuple):
    """What became of one strategy's decisions."""

    # One entry for each bar from the first trade on.
    bars: Ints
    returns: Floats  # the first is the first purchase's cost
    traded: Floats  # bought plus sold, as a share of the value before the trade
    costs: Floats  # as a share of the same value
    first_purchase: Flags
    cash: Floats  # the share in cash over the bar; negative for a loan
    # One entry for each decision.
    holdings: Floats  # how many, after the trade; NaN once ruined
    invested: Floats  # longs plus shorts, after the trade; NaN once ruined
    waited: Flags  # by asset: its trade waited for a quote
    delisted: Flags  # by asset: sold at its last quote, or wanted and not bought
    # What was gained after the measured start, for each unit held then. Each of the last two has one entry.
    gains: Floats  # by holding
    interest: Floats
    charges: Floats  # for trades and shorts; negative

    @staticmethod
    def blank(start: int, bars: int, decisions: int, holdings: int) -> "Ledger":
        return Ledger(
            bars=np.arange(start, bars),
            returns=np.zeros(bars - start),
            traded=np.zeros(bars - start),
            costs=np.zeros(bars - start),
            first_purchase=np.zeros(bars - start, dtype=np.bool_),
            cash=np.zeros(bars - start),
            holdings=np.full(decisions, np.nan),
            invested=np.full(decisions, np.nan),
            waited=np.zeros((decisions, holdings), dtype=np.bool_),
            delisted=np.zeros((decisions, holdings), dtype=np.bool_),
            gains=np.zeros(holdings),
            interest=np.zeros(1),
            charges=np.zeros(1),
        )

    @property
    def ruined_on(self) -> int | None:
        """The bar on which the value reached zero."""
        lost = np.flatnonzero(self.returns <= -1)
        return int(self.bars[max(lost[0], 1)]) if len(lost) else None

    def returns_after(self, start: int, opening_cost: float) -> Floats:
        """The first of them bears the opening cost, and any ruin that came before."""
        skipped = start - int(self.bars[0])
        returns = self.returns[skipped + 1 :].copy()
        if (self.returns[: skipped + 1] <= -1).any():
            returns[0] = -1
        else:
            returns[0] -= opening_cost * (1 + returns[0])
        return returns


class _Rules(NamedTuple):
    returns: Floats  # bars x holdings
    cash: Floats  # by bar, as is `borrow`
    borrow: Floats
    costs: Floats  # by holding
    band: float
    max_turnover: float
    trade_bars: Ints
    measured_after: int


class _Progress(NamedTuple):
    bar: int  # up to which the weights have drifted
    decision: int  # the next to trade
    current: int  # the one under way
    first: int  # the one that made the first purchase, or -1
    turnover_left: float
    value: float  # for each unit held at the measured start


class Account:
    """Trades each decision's targets `lag` bars later, and lets the holdings drift in between."""

    def __init__(
        self,
        market: Market,
        settings: Settings,
        rows: Ints,
        fixed_rates: Mapping[str, float],
        measured_after: int = 0,
    ) -> None:
        start = int(rows[0]) + settings.lag
        accrues = fixed_rates or settings.cash_rate or settings.borrow_bps
        years = (
            years_per_bar(market.dates, settings.periods_per_year) if accrues else np.zeros(len(market.dates))
        )
        returns = holders_returns(market, settings.delisting_return)
        if fixed_rates:
            rates = np.array(list(fixed_rates.values()), dtype=np.float64)
            returns = np.hstack([returns, accrued(rates, years[:, np.newaxis])])
            returns.setflags(write=False)
        self._rules = _Rules(
            returns=returns,
            cash=np.pad(cash_returns(market, settings, start, years), (start + 1, 0)),
            borrow=settings.borrow_bps / 10_000 * years,
            costs=cost_rates(settings, (*market.assets, *fixed_rates)),
            band=float(settings.no_trade_band),
            max_turnover=float(settings.max_turnover or np.inf),
            trade_bars=rows + settings.lag,
            measured_after=max(measured_after, start),
        )
        self._quotes = quotes_for(market, settings, rows, len(fixed_rates))
        self._rebalance = no_rebalance(returns.shape[1])
        self._progress = _Progress(start, 0, 0, -1, np.inf, 1.0)
        self.weights = np.zeros(returns.shape[1])
        self.ledger = Ledger.blank(start, len(returns), len(rows), returns.shape[1])

    def advance(self, targets: Floats, held: Flags, bar: int) -> None:
        """Go on to the close of `bar`, trading the decisions so far: those that `targets` has a row for."""
        self._progress = _run(
            self._rules,
            self._quotes,
            targets,
            held,
            bar,
            self._progress,
            self._rebalance,
            self.weights,
            self.ledger,
        )


def cost_rates(settings: Settings, assets: tuple[str, ...]) -> Floats:
    """Each asset's cost, as a fraction of what is traded."""
    return np.array([settings.asset_cost_bps.get(asset, settings.cost_bps) / 10_000 for asset in assets])


def accrued(yearly: Floats, years: Floats) -> Floats:
    """The return that compounds to a yearly rate, over this much time."""
    return np.expm1(np.log1p(yearly) * years)


def cash_returns(market: Market, settings: Settings, start: int, years: Floats | None = None) -> Floats:
    """What cash earns on each bar after `start`, at the rate that was known on the bar before."""
    rate = settings.cash_rate
    if not rate:
        return np.zeros(len(market.dates) - start - 1)
    if years is None:
        years = years_per_bar(market.dates, settings.periods_per_year)
    if not isinstance(rate, DatedRows):
        return accrued(np.array([rate]), years[start + 1 :])
    known = as_of_dates(market.dates, np.arange(start, len(market.dates) - 1))
    latest = np.searchsorted(rate.dates.to_numpy(), known.to_numpy(), side="right") - 1
    if latest[0] < 0:
        raise InputError(
            f"cash_rate starts on {rate.dates[0]:%Y-%m-%d}, after the first trade on {market.dates[start]:%Y-%m-%d}. "
            "Bring earlier rates, or start the prices later."
        )
    return accrued(rate.values[latest, 0], years[start + 1 :])


@kernel
def _run(
    rules: _Rules,
    quotes: Quotes,
    targets: Floats,
    held: Flags,
    stop: int,
    progress: _Progress,
    rebalance: OpenRebalance,
    weights: Floats,
    ledger: Ledger,
) -> _Progress:
    bar, decision, current, first, turnover_left, value = progress
    start = ledger.bars[0]
    waits = _note_waits(rebalance.waiting, ledger.waited[current])
    gains = ledger.gains
    while bar <= stop and ledger.returns[bar - start] > -1:
        at = bar - start
        scheduled = decision < len(rules.trade_bars) and rules.trade_bars[decision] == bar
        if scheduled and decision == len(targets):
            break
        step = 0.0
        trades = False
        if scheduled and not held[decision]:
            # A first purchase that is still waiting goes on with the newer targets.
            first = -1 if first == current and waits else first
            current = decision
            begin(rebalance, targets[current], quotes.dropped[current], quotes.last_bar, bar)
            for i in range(len(weights)):
                ledger.delisted[current, i] = bar > quotes.last_bar[i] and (
                    weights[i] != 0 or targets[current, i] != 0
                )
            turnover_left = rules.max_turnover if first >= 0 else np.inf
            band = rules.band if first >= 0 else 0.0
            step = allowed_step(weights, rebalance.aim, rebalance.exits, band, turnover_left)
            trades = step > 0
            waits = False
        elif waits and is_due(rebalance, quotes.closed[bar]):
            step = allowed_step(weights, rebalance.aim, rebalance.exits, 0.0, turnover_left)
            trades = True
        if trades:
            traded, limited, cost = fill(
                rebalance, weights, quotes.closed[bar], quotes.last_bar, bar, step, rules.costs
            )
            turnover_left = max(turnover_left - limited / 2, 0.0)
            first = current if first < 0 and traded > 0 else first
            ledger.traded[at] = traded
            ledger.costs[at] = cost
            ledger.first_purchase[at] = first == current
            ledger.returns[at] -= (1 + ledger.returns[at]) * cost
            if bar > rules.measured_after:
                ledger.charges[0] -= value * min(cost, 1.0)
                value *= 1 - cost
            waits = _note_waits(rebalance.waiting, ledger.waited[current])
            _count_holdings(weights, ledger, current)
        if scheduled:
            _count_holdings(weights, ledger, decision)
            decision += 1
        if bar == stop or ledger.returns[at] <= -1:
            break
        bar += 1
        stake = value if bar > rules.measured_after else 0.0
        gain, cash, fee = _drift(
            weights, rules.returns[bar], rules.cash[bar], rules.borrow[bar], stake, gains
        )
        ledger.returns[at + 1] = gain
        ledger.cash[at + 1] = cash
        ledger.interest[0] += _share_borne(gain) * stake * cash * rules.cash[bar]
        ledger.charges[0] -= _share_borne(gain) * stake * fee
        value += stake * gain
    if ledger.returns[bar - start] <= -1:
        ledger.returns[bar - start] = -1.0
        for i in range(len(weights)):
            weights[i] = 0.0
    return _Progress(bar, decision, current, first, turnover_left, value)


@kernel
def _note_waits(waiting: Flags, waited: Flags) -> bool:
    any_waiting = False
    for i in range(len(waiting)):
        waited[i] |= waiting[i]
        any_waiting |= waiting[i]
    return any_waiting


@kernel
def _count_holdings(weights: Floats, ledger: Ledger, decision: int) -> None:
    count = invested = 0.0
    for weight in weights:
        count += abs(weight) > SMALLEST_HOLDING
        invested += abs(weight)
    ledger.holdings[decision] = count
    ledger.invested[decision] = invested


@kernel
def _share_borne(gain: float) -> float:
    """A portfolio loses no more than it has."""
    return 1.0 if gain >= -1 else -1 / gain


@vector_kernel
def _drift(
    weights: Floats, returns: Floats, cash: float, borrow: float, stake: float, gains: Floats
) -> tuple[float, float, float]:
    """Move the weights through one bar, and add what each made on `stake` to `gains`.

    Returns the portfolio's return, its share in cash, and the fee for shorts.
    """
    gain = net = short = 0.0
    for i in range(len(weights)):
        gain += weights[i] * returns[i]
        net += weights[i]
        short += -weights[i] if weights[i] < 0 else 0.0
    gain += (1 - net) * cash - short * borrow
    stake *= _share_borne(gain)
    for i in range(len(weights)):
        gains[i] += stake * weights[i] * returns[i]
        weights[i] *= (1 + returns[i]) / (1 + gain)
    return gain, 1 - net, short * borrow
