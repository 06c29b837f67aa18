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

    def eligible(self, lookback: int) -> tuple[str, ...]:
        """The assets on offer that have a whole window of prices that move."""
        ...

    def has_window(self, asset: str, lookback: int) -> bool:
        """Whether the asset has a whole window, be it flat or not on offer."""
        ...

    def moments(self, lookback: int, assets: tuple[str, ...]) -> Moments: ...

    def moving(self, assets: Collection[str], lookback: int) -> list[str]:
        """Those of the assets that have a whole window of prices that move, on offer or not."""
        ...

    def watch_only(self) -> frozenset[str]:
        """The assets that a strategy gets only by naming them."""
        ...

    def bars_since(self, months: int) -> int:
        """How many bars back the price of this many months ago is. It may be before the first."""
        ...

    def dates(self, bars: int) -> pd.DatetimeIndex:
        """From this many bars back, or from the first, to this one."""
        ...

    def prices(self, bars_back: Iterable[int], assets: tuple[str, ...]) -> Floats:
        """A row of last quotes for each number of bars back. NaN where there was none yet."""
        ...


class Estimator(Protocol):
    """Turns a window into a covariance matrix."""

    @property
    def identity(self) -> Hashable: ...

    @property
    def is_sample(self) -> bool: ...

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
    memory: Any = None  # a Memory, in a run in date order
    only: frozenset[str] | None = None
    without: frozenset[str] = frozenset()
    invited: frozenset[str] = frozenset()  # named under `assets`, and so on offer even if only watched

    def allows(self, asset: str) -> bool:
        return asset not in self.without and (self.only is None or asset in self.only)

    def offered(self) -> tuple[str, ...]:
        """The eligible assets that these terms allow."""
        eligible = self.day.eligible(self.lookback)
        if self.invited and (guests := self.invited & self.day.watch_only()):
            eligible = self.in_order({*eligible, *self.day.moving(guests, self.lookback)})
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

    @property
    def assets(self) -> tuple[str, ...]:
        return self.whole.assets

    def eligible(self, lookback: int) -> tuple[str, ...]:
        return self.assets

    def has_window(self, asset: str, lookback: int) -> bool:
        return asset in self.assets

    def moments(self, lookback: int, assets: tuple[str, ...]) -> Moments:
        if lookback > self.whole.bars:
            raise InputError(f"lookback is {lookback}, but this window has {self.whole.bars} returns.")
        part = self.whole.of(np.array([self.assets.index(asset) for asset in assets], dtype=np.int64))
        return part if lookback == self.whole.bars else Moments(part.returns[-lookback:].copy(), assets)

    def moving(self, assets: Collection[str], lookback: int) -> list[str]:
        return [asset for asset in assets if asset in self.assets]

    def watch_only(self) -> frozenset[str]:
        return frozenset()

    def bars_since(self, months: int) -> int:
        raise InputError(_NO_PRICES)

    def dates(self, bars: int) -> pd.DatetimeIndex:
        raise InputError(_NO_PRICES)

    def prices(self, bars_back: Iterable[int], assets: tuple[str, ...]) -> Floats:
        raise InputError(_NO_PRICES)
