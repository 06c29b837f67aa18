"""The accounts that a strategy and its parts see as their own. The whole's nets their trades, and so cannot tell."""

from itertools import compress

from ...strategies.core.targets import Targets
from .account import Account


class AccountView:
    """An `OwnAccount` at one decision's close, with one for each part that was traded."""

    def __init__(self, account: Account) -> None:
        self._account = account
        self._parts: dict[int, AccountView] = {}
        self.targets: Targets | None = None
        self.holdings: dict[str, float] = {}

    @property
    def has_bought(self) -> bool:
        return self._account.clock.has_bought

    @property
    def waiting(self) -> list[str]:
        return list(compress(self._account.names, self._account.rebalance.waiting.tolist()))

    def part(self, position: int) -> "AccountView":
        if position not in self._parts:
            self._parts[position] = AccountView(self._account.for_a_part())
        return self._parts[position]

    def reach(self, decision: int) -> None:
        """Go on to the close of this decision. A part that has lost all of its own starts afresh."""
        account = self._account
        account.advance(int(account.mandate.rows[decision]), decision)
        pairs = zip(account.names, account.weights.tolist(), strict=True)
        self.holdings = {name: weight for name, weight in pairs if weight}
        self.targets = None
        for part in self._parts.values():
            part.reach(decision)
        self._parts = {
            position: part for position, part in self._parts.items() if not part._account.is_ruined
        }

    def settle(self, decision: int) -> None:
        """The parts trade only if this decision is traded, and only then do those without targets close."""
        if not self._parts:
            return
        account = self._account
        account.advance(int(account.mandate.rows[decision]), decision + 1)
        for position, part in list(self._parts.items()):
            if part.targets is not None:
                part._account.mandate.targets[decision] = part.targets.over(account.names)
                part.settle(decision)
            elif account.ledger.ordered[decision]:
                del self._parts[position]
