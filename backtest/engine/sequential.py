"""Strategies that see their holdings decide in date order, beside the ledger."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...strategies import Strategy
from ...strategies.compiled import Ints
from ...strategies.core.fingerprint import fingerprint
from ...strategies.core.memory import Memory
from ..accounting.ledger import Account
from ..accounting.orders import OrderAccount
from ..decisions.days import Days, Terms
from ..decisions.decider import Decisions, Sheet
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

    @property
    def identity(self) -> str | None:
        return fingerprint(self)

    def __call__(
        self, market: Market, strategies: Mapping[str, Strategy], rows: Ints
    ) -> dict[str, Decisions]:
        days = Days(market, rows, Terms.of(self.settings, self.seed))
        return {name: self._decide(name, strategy, days) for name, strategy in strategies.items()}

    def _decide(self, name: str, strategy: Strategy, days: Days) -> Decisions:
        sheet = Sheet(name, strategy, days)
        names = (*days.market.assets, *strategy.fixed_rates())
        if self.settings.execution is None:
            account = Account(days.market, self.settings, days.rows, strategy.fixed_rates())
        else:
            account = OrderAccount(days.market, self.settings, days.rows)
        memory = Memory()
        last_trade = -1
        for day in days:
            account.advance(sheet.weights[: day.position], sheet.held[: day.position], day.row)
            weights = account.weights.tolist()
            holdings = {each: weight for each, weight in zip(names, weights, strict=False) if weight}
            sheet.ask(day, holdings, memory)
            if last_trade > day.row:
                sheet.note("note", _PENDING)
            last_trade = day.row + self.settings.lag
        return sheet.decisions()
