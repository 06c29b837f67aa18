"""Strategies that see their holdings decide in date order, beside the ledger."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...strategies import Strategy
from ...strategies.compiled import Ints
from ...strategies.core.fingerprint import fingerprint
from ..accounting.ledger import Account
from ..accounting.orders import OrderAccount
from ..decisions.days import Days, Terms
from ..decisions.decider import Decisions, Sheet
from ..market.prices import Market
from ..settings import Settings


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
        for day in days:
            account.advance(sheet.weights[: day.position], sheet.held[: day.position], day.row)
            weights = account.weights.tolist()
            sheet.ask(day, {each: weight for each, weight in zip(names, weights, strict=False) if weight})
        return sheet.decisions()
