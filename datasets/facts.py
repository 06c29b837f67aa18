"""What is known of a table of prices besides its numbers. A DataFrame carries it in `attrs`, an entry a fact."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import pandas as pd

from .days import BarsClose
from .frames import HeldFrame

# The side table of the prices before `convert`.
OWN_PRICES = "own_prices"


@dataclass(frozen=True, eq=False)
class MarketFacts:
    """Each is empty where nothing is known. All go by name or by date, so they hold for any part of the table."""

    currencies: Mapping[str, str] = field(default_factory=dict)  # by asset, as the prices now are
    futures: tuple[str, ...] = ()
    compounded: tuple[str, ...] = ()  # the assets whose prices are an index, built from their returns
    delisted: Mapping[str, str] = field(default_factory=dict)  # by asset: the day of its delisting return
    dropped_days: tuple[str, ...] = ()  # on which some asset traded, but which are no bars
    bars_close: BarsClose | None = None
    tables: Mapping[str, "SideTable"] = field(default_factory=dict)  # by name, dates x assets

    def with_delisted(self, days: Mapping[str, str]) -> Self:
        return replace(self, delisted={**self.delisted, **days})

    def with_table(self, name: str, table: pd.DataFrame) -> Self:
        return replace(self, tables={**self.tables, name: SideTable.of(table)})


class SideTable(str):
    """A table that goes by the hash of its content, as pandas copies, compares and stores `attrs` as plain values."""

    frame: pd.DataFrame

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        held = HeldFrame(with_facts(table.copy(deep=False), MarketFacts()))
        side_table = cls(held.digest)
        side_table.frame = held.table
        return side_table

    def __deepcopy__(self, memo: Any) -> Self:
        return self


def facts_of(prices: pd.DataFrame) -> MarketFacts:
    """An entry of another kind under one of our names is the user's own, and is passed over."""

    def entry(name: str, kind: type) -> Any:
        found = prices.attrs.get(name)
        return found if isinstance(found, kind) else kind()

    def listed(name: str) -> list[str]:
        found: Any = prices.attrs.get(name)
        return [str(each) for each in found] if pd.api.types.is_list_like(found) else []

    futures = set(listed("futures"))
    return MarketFacts(
        currencies=entry("currencies", dict),
        futures=tuple(asset for asset in map(str, prices.columns) if asset in futures) if futures else (),
        compounded=tuple(listed("compounded")),
        delisted=entry("delisted", dict),
        dropped_days=tuple(day[: len("2020-01-31")] for day in listed("dropped_days")),
        bars_close=entry("bars_close", str) or None,
        # A file keeps only the hashes.
        tables={name: each for name, each in entry("tables", dict).items() if isinstance(each, SideTable)},
    )


def with_facts(prices: pd.DataFrame, facts: MarketFacts) -> pd.DataFrame:
    """The same table, which now carries these facts and no others."""
    for name in (each.name for each in fields(facts)):
        prices.attrs.pop(name, None)
        if value := getattr(facts, name):
            prices.attrs[name] = value
    return prices
