"""What stands behind a window: the day, the assets on offer, and where notes go."""

import warnings
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ...datasets.errors import InputError
from ..compiled import Floats
from .moments import Moments
from .targets import Targets

NoteKind = Literal["limit", "note"]
_NO_PRICES = (
    "A window that is built by hand has no prices. To decide on one date of a price table, use allocate()."
)


class LimitWarning(UserWarning):
    """A later step undid a limit, or a strategy had something else to say about one date."""


class Day(Protocol):
    """All that is known at one close. It gives out nothing later."""

    @property
    def assets(self) -> tuple[str, ...]: ...

    @property
    def date(self) -> pd.Timestamp | None: ...

    @property
    def as_of(self) -> pd.Timestamp | None: ...

    @property
    def seed(self) -> int: ...

    @property
    def periods_per_year(self) -> float: ...

    @property
    def cash_rate(self) -> float: ...

    @property
    def futures(self) -> Collection[str]: ...

    @property
    def watch_only(self) -> frozenset[str]:
        """The assets that a strategy gets only by naming them."""
        ...

    def is_halted(self, asset: str) -> bool:
        """Whether it has had no quote for longer than a price is carried. It may turn out to be delisted."""
        ...

    def with_gaps(self, assets: tuple[str, ...], lookback: int) -> list[str]:
        """Those whose window has a gap that is too long to carry. They are there only by name."""
        ...

    def returns_before_gaps(self, assets: tuple[str, ...], lookback: int) -> dict[str, Floats]:
        """For each of these with a long, recent gap: the returns of them all, over the window that ends before it."""
        ...

    def eligible(self, lookback: int, invited: frozenset[str] = frozenset()) -> tuple[str, ...]:
        """The assets on offer, or watched and invited, that have a whole window of prices that move."""
        ...

    def has_window(self, asset: str, lookback: int) -> bool:
        """Whether it can be held or watched by name: its window may be flat, or have a long holiday."""
        ...

    def moments(self, lookback: int, assets: tuple[str, ...]) -> Moments: ...

    def bars_since(self, months: int) -> int:
        """How many bars back the price of this many months ago is. It may be before the first."""
        ...

    def dates(self, bars: int) -> pd.DatetimeIndex:
        """From this many bars back, or from the first, to this one."""
        ...

    def prices(
        self, bars_back: Iterable[int], assets: tuple[str, ...], note: Callable[[str], None]
    ) -> Floats:
        """A row of last quotes for each number of bars back. NaN where there was none yet, or a long gap since."""
        ...


class OwnAccount(Protocol):
    """The account of a strategy, or of one of its parts, at a decision's close."""

    targets: Targets | None  # of this date, which it trades to if the whole does

    @property
    def holdings(self) -> Mapping[str, float]: ...

    @property
    def has_bought(self) -> bool: ...

    @property
    def waiting(self) -> Collection[str]:
        """The assets that its last rebalance could not trade, for want of a quote."""
        ...

    def part(self, position: int) -> "OwnAccount": ...


class Estimator(Protocol):
    """Turns a window into a covariance matrix."""

    @property
    def identity(self) -> Hashable: ...

    @property
    def is_sample(self) -> bool: ...

    @property
    def has_values_by_asset(self) -> bool: ...

    def estimate(self, window: Any) -> Floats: ...


def warn_of_note(kind: NoteKind, text: str) -> None:
    """Where notes go outside a backtest."""
    warnings.warn(text, LimitWarning, stacklevel=4)


class Context(NamedTuple):
    """One strategy's terms on one day. Its parts inherit them, and may narrow them."""

    day: Day
    lookback: int
    note: Callable[[NoteKind, str], None] = warn_of_note
    covariance: Estimator | None = None
    holdings: Mapping[str, float] | None = None  # all that it holds, if it asked to know
    account: OwnAccount | None = None  # in a run in date order
    only: frozenset[str] | None = None
    without: frozenset[str] = frozenset()
    invited: frozenset[str] = frozenset()  # named under `assets`, and so on offer even if only watched

    @property
    def is_first_purchase(self) -> bool:
        """Whether nothing was bought yet. Holdings that come without an account stand for one."""
        return not (self.account.has_bought if self.account else any((self.holdings or {}).values()))

    def allows(self, asset: str) -> bool:
        return asset not in self.without and (self.only is None or asset in self.only)

    def offered(self) -> tuple[str, ...]:
        """The eligible assets that these terms allow."""
        eligible = self.day.eligible(self.lookback, self.invited)
        if self.only is None and not self.without:
            return eligible
        return tuple(filter(self.allows, eligible))

    def in_order(self, assets: Collection[str]) -> tuple[str, ...]:
        return tuple(asset for asset in self.day.assets if asset in assets)


@dataclass(frozen=True)
class GivenDay:
    """The day of a window that was built by hand, which knows nothing but that window."""

    whole: Moments
    date: pd.Timestamp | None
    as_of: pd.Timestamp | None
    seed: int
    periods_per_year: float
    cash_rate: float = 0.0
    futures: Collection[str] = ()
    watch_only: frozenset[str] = frozenset()

    @property
    def assets(self) -> tuple[str, ...]:
        return self.whole.assets

    def eligible(self, lookback: int, invited: frozenset[str] = frozenset()) -> tuple[str, ...]:
        return self.assets

    def is_halted(self, asset: str) -> bool:
        return False

    def with_gaps(self, assets: tuple[str, ...], lookback: int) -> list[str]:
        return []

    def returns_before_gaps(self, assets: tuple[str, ...], lookback: int) -> dict[str, Floats]:
        return {}

    def has_window(self, asset: str, lookback: int) -> bool:
        return asset in self.assets

    def moments(self, lookback: int, assets: tuple[str, ...]) -> Moments:
        if lookback > self.whole.bars:
            raise InputError(f"lookback is {lookback}, but this window has {self.whole.bars} returns.")
        part = self.whole.of(np.array([self.assets.index(asset) for asset in assets], dtype=np.int64))
        return part if lookback == self.whole.bars else Moments(part.returns[-lookback:].copy(), assets)

    def bars_since(self, months: int) -> int:
        raise InputError(_NO_PRICES)

    def dates(self, bars: int) -> pd.DatetimeIndex:
        raise InputError(_NO_PRICES)

    def prices(
        self, bars_back: Iterable[int], assets: tuple[str, ...], note: Callable[[str], None]
    ) -> Floats:
        raise InputError(_NO_PRICES)
