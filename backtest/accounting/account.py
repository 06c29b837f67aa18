"""The one account, in weights of the portfolio's value: it trades each decision, and drifts in between."""

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from ...strategies.compiled import Flags, Floats, Ints, kernel, vector_kernel
from ..decisions.decider import Decisions
from ..market.prices import Market
from ..market.quotes import Quotes, quotes_of
from ..settings import Settings
from .costs import Costs, costs_of, financing, trading_cost
from .ledger import Ledger
from .rebalancing import OpenRebalance, allowed_step, breaches_band, fill, within_reach


class _Mandate(NamedTuple):
    """What to trade, and what holds trades back."""

    rows: Ints
    targets: Floats
    failed: Flags
    lag: int
    band: float
    max_turnover: float
    # A part trades when its whole does, and as far. These are from the whole's ledger, or empty.
    whole_ordered: Flags
    whole_steps: Floats


class _Clock(NamedTuple):
    bar: int  # up to which the weights have drifted
    decided: int  # the decisions that have been tested against the band
    latest: int  # the last of those that became an order, or -1
    due: int  # the next whose lag is to end
    current: int  # the one being traded
    turnover_left: float  # for that one
    has_bought: bool


class Account:
    """`decisions` may be filled in as it advances. `weights` is its state at the close that it has reached."""

    def __init__(
        self, market: Market, settings: Settings, decisions: Decisions, fixed_rates: Mapping[str, float]
    ) -> None:
        self.names = (*market.assets, *fixed_rates)
        self._quotes = quotes_of(market, settings, decisions.rows, fixed_rates)
        self._costs = costs_of(market, settings, self.names)
        limits = float(settings.no_trade_band), float(settings.max_turnover or np.inf)
        no_whole = np.empty(0, dtype=np.bool_), np.empty(0)
        self.mandate = _Mandate(
            decisions.rows, decisions.weights, decisions.held, settings.lag, *limits, *no_whole
        )
        self._open(0)

    def _open(self, decision: int) -> None:
        rows = self.mandate.rows
        self.weights = np.zeros(len(self.names))
        self.rebalance = OpenRebalance.before_any(len(self.names))
        self.ledger = Ledger.blank(len(self._quotes.returns), len(self.names), rows + self.mandate.lag)
        self.clock = _Clock(int(rows[decision]), decision, -1, decision, decision, np.inf, False)

    def for_a_part(self) -> Self:
        """An empty account on the same terms, which follows this one from the decision that it is at."""
        part = copy(self)
        part.mandate = self.mandate._replace(targets=np.zeros_like(self.mandate.targets))
        if not len(self.mandate.whole_ordered):
            part.mandate = part.mandate._replace(
                whole_ordered=self.ledger.ordered, whole_steps=self.ledger.steps
            )
        part._open(self.clock.decided)
        return part

    @property
    def is_ruined(self) -> bool:
        return bool(self.ledger.returns[self.clock.bar] <= -1)

    def advance(self, bar: int, decisions: int) -> None:
        """Go on to the close of `bar`, with this many decisions made."""
        state = self.clock, self.weights, self.rebalance, self.ledger
        self.clock = _advance(self.mandate, self._quotes, self._costs, *state, bar, decisions)

    def close(self) -> Ledger:
        """Go on to the last bar, with every decision made."""
        self.advance(len(self.ledger.returns) - 1, len(self.mandate.rows))
        return self.ledger


@kernel
def _advance(
    mandate: _Mandate,
    quotes: Quotes,
    costs: Costs,
    clock: _Clock,
    weights: Floats,
    rebalance: OpenRebalance,
    ledger: Ledger,
    stop: int,
    decisions: int,
) -> _Clock:
    """At each close: trade what is due, then take that close's decision. Without a lag, the decision comes first."""
    bar, decided, latest, due, current, turnover_left, has_bought = clock
    waits = rebalance.waiting.any()
    trades_always = mandate.band == 0 and not len(mandate.whole_ordered)
    while ledger.returns[bar] > -1:
        is_deciding = decided < len(mandate.rows) and mandate.rows[decided] == bar
        is_new = False
        if due < decided and mandate.rows[due] + mandate.lag == bar:
            is_new = ledger.ordered[due]
            due += 1
        if is_new:
            current, turnover_left = due - 1, mandate.max_turnover
            _begin(rebalance, mandate.targets[current], quotes.dropped[current], has_bought)
        if is_new or (waits and (mandate.lag or not is_deciding) and _reopens(rebalance, quotes.closed[bar])):
            step = mandate.whole_steps[bar] if len(mandate.whole_steps) else np.nan
            limited = _trade(quotes, costs, weights, rebalance, ledger, bar, current, step, turnover_left)
            turnover_left = max(turnover_left - limited / 2, 0.0)
            has_bought = has_bought or ledger.traded[bar] > 0
            waits = rebalance.waiting.any()
        elif not is_deciding:
            until = min(stop, bar + 1) if waits or due < decided else stop
            until = min(until, mandate.rows[decided]) if decided < len(mandate.rows) else until
            bar, before = _drift(weights, quotes.returns, costs, ledger, bar, until), bar
            if bar == before:
                break
        elif decided == decisions:
            break
        else:
            pending = latest if latest >= due else -1
            if mandate.failed[decided]:
                pass
            elif trades_always or _is_order(
                mandate, quotes, costs, weights, rebalance, decided, pending, has_bought
            ):
                ledger.ordered[decided] = True
                latest = decided
            elif pending < 0:
                # The holdings are near enough to newer targets, so of the older ones only the exits are completed.
                waits, turnover_left = _keep_exits(rebalance, mandate.targets[decided]), 0.0
            decided += 1
    if ledger.returns[bar] <= -1:
        ledger.returns[bar] = -1.0
        ledger.holdings[bar].fill(0.0)
        weights.fill(0.0)
    return _Clock(bar, decided, latest, due, current, turnover_left, has_bought)


@kernel
def _is_order(
    mandate: _Mandate,
    quotes: Quotes,
    costs: Costs,
    weights: Floats,
    rebalance: OpenRebalance,
    decision: int,
    pending: int,
    has_bought: bool,
) -> bool:
    """The band is tested against the holdings, or against the `pending` decision's targets if there is one."""
    if len(mandate.whole_ordered):
        return mandate.whole_ordered[decision]
    bar = mandate.rows[decision]
    aim = mandate.targets[decision].copy()
    held = (weights if pending < 0 else mandate.targets[pending]).copy()
    exempt = np.zeros(len(aim), dtype=np.bool_)
    stuck = np.zeros(len(aim), dtype=np.bool_)
    for i in range(len(aim)):
        is_delisted = bar > quotes.last_bar[i]
        if is_delisted:
            aim[i] = 0.0
            held[i] = held[i] if pending < 0 else 0.0
        is_unbought = rebalance.first_purchase[i] and (rebalance.waiting[i] or not has_bought)
        is_leaving = rebalance.exits[i] and rebalance.unfinished[i] and aim[i] == 0
        is_exit = is_delisted or is_leaving or (quotes.dropped[decision, i] and aim[i] == 0)
        if is_exit and not is_delisted and pending >= 0 and not quotes.dropped[pending, i]:
            # The pending rebalance may sell it only in part.
            held[i] = held[i] or (weights[i] if mandate.max_turnover < np.inf else 0.0)
        stuck[i] = quotes.closed[bar, i] and is_leaving
        exempt[i] = (is_exit and not stuck[i]) or (is_unbought and pending < 0)
    if stuck.any():
        # A sale that is waiting already is no reason to trade the rest again.
        aim = within_reach(held, aim, stuck, stuck, 1.0, costs)
    return breaches_band(held, aim, exempt, mandate.band)


@kernel
def _begin(rebalance: OpenRebalance, targets: Floats, dropped: Flags, has_bought: bool) -> None:
    """Replace the rebalance under way. Exits and the first purchase go on for what was still waiting."""
    for i in range(len(targets)):
        rebalance.aim[i] = targets[i]
        is_leaving = rebalance.exits[i] and rebalance.unfinished[i]
        rebalance.exits[i] = (dropped[i] or is_leaving) and targets[i] == 0
        rebalance.first_purchase[i] &= rebalance.waiting[i] or not has_bought
        rebalance.unfinished[i] = True


@kernel
def _keep_exits(rebalance: OpenRebalance, targets: Floats) -> bool:
    """Whether any still waits."""
    for i in range(len(targets)):
        rebalance.unfinished[i] &= rebalance.exits[i] and targets[i] == 0
        rebalance.waiting[i] &= rebalance.unfinished[i]
    return bool(rebalance.waiting.any())


@kernel
def _reopens(rebalance: OpenRebalance, closed: Flags) -> bool:
    for i in range(len(closed)):  # noqa: SIM110, as Numba has no generators
        if rebalance.waiting[i] and not closed[i]:
            return True
    return False


@kernel
def _trade(
    quotes: Quotes,
    costs: Costs,
    weights: Floats,
    rebalance: OpenRebalance,
    ledger: Ledger,
    bar: int,
    decision: int,
    step: float,
    turnover_left: float,
) -> float:
    """Go `step` towards the aim, or if that is NaN as far as allowed. Returns what counts against the limit."""
    exempt = np.empty(len(weights), dtype=np.bool_)
    for i in range(len(weights)):
        if bar > quotes.last_bar[i]:
            rebalance.aim[i] = 0.0
            rebalance.exits[i] = True
        exempt[i] = rebalance.exits[i] or rebalance.first_purchase[i]
    if np.isnan(step):
        step = allowed_step(weights, rebalance.aim, exempt, turnover_left)
    sizes = fill(rebalance, weights, quotes.closed[bar], step, costs)
    traded = limited = rebalanced = 0.0
    for i in range(len(weights)):
        limited += 0.0 if exempt[i] else sizes[i]
        traded += sizes[i]
        rebalanced += 0.0 if rebalance.first_purchase[i] else sizes[i]
        ledger.waited[decision, i] |= rebalance.waiting[i]
    ledger.traded[bar], ledger.rebalanced[bar], ledger.steps[bar] = traded, rebalanced, step
    ledger.costs[bar] = trading_cost(costs, sizes)
    ledger.returns[bar] -= (1 + ledger.returns[bar]) * ledger.costs[bar]
    ledger.last_trades[decision] = bar
    return limited


@vector_kernel
def _drift(weights: Floats, returns: Floats, costs: Costs, ledger: Ledger, bar: int, until: int) -> int:
    """Enter the holdings at each close, and let them drift up to the bar `until` or to ruin, which it returns."""
    while ledger.returns[bar] > -1:
        for i in range(len(weights)):
            ledger.holdings[bar, i] = weights[i]
        if bar == until:
            break
        bar += 1
        cash, fee = financing(costs, weights, bar)
        gain = 0.0
        for i in range(len(weights)):
            gain += weights[i] * returns[bar, i]
        gain += cash * costs.cash[bar] - fee
        for i in range(len(weights)):
            weights[i] *= (1 + returns[bar, i]) / (1 + gain)
        ledger.returns[bar] = gain
        ledger.cash[bar] = cash
        ledger.fees[bar] = fee
    return bar
