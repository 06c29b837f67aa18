"""Strategies that see their holdings decide in date order, beside their account."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...strategies import Strategy
from ...strategies.compiled import Ints
from ...strategies.core.fingerprint import fingerprint
from ..accounting.orders import open_account
from ..accounting.own_accounts import AccountView
from ..decisions.days import Days, DecisionSettings
from ..decisions.decider import DecisionLog, Decisions
from ..market.prices import Market
from ..settings import Settings

_PENDING = (
    "It decided before its last decision was traded, so the holdings that it saw lack that trade, and a limit or "
    "a penalty on turnover does not hold. Use a lag no longer than the rebalancing period."
)


@dataclass(frozen=True)
class SequentialDecider:
    """Its one piece is all of a strategy's dates. Costs, the lag and every other setting are part of its identity."""

    settings: Settings
    seed: int
    stops_from: int

    @property
    def identity(self) -> str | None:
        return fingerprint(self)

    def __call__(
        self, market: Market, strategies: Mapping[str, Strategy], rows: Ints
    ) -> dict[str, Decisions]:
        days = Days(market, rows, DecisionSettings.of(self.settings, self.seed))
        return {name: self._decide(name, strategy, days) for name, strategy in strategies.items()}

    def _decide(self, name: str, strategy: Strategy, days: Days) -> Decisions:
        log = DecisionLog(name, strategy, days, self.stops_from)
        account = open_account(days.market, self.settings, log.decisions, strategy.fixed_rates())
        view = AccountView(account)
        for day in days:
            view.reach(day.position)
            log.ask(day, view.holdings, view)
            if account.clock.latest >= account.clock.due:
                log.note("note", _PENDING)
            view.settle(day.position)
        return log.finish()
