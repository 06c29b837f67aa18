from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal, Self

import pandas as pd

from .errors import InputError
from .sample import load_sample
from .spec import Spec


def check_prices(frame):
    if not isinstance(frame.index, pd.DatetimeIndex):
        raise InputError("The prices need dates as their index.")
    if (frame.to_numpy() <= 0).any():
        raise InputError("Prices must be above zero.")
    return frame.astype(float).sort_index().rename(columns=str).rename_axis("date")


def decode_text(data, name, encoding=None):
    return data.decode(encoding or "utf-8-sig")


def load_dated_table(path):
    return pd.read_csv(path, index_col=0, parse_dates=True).rename_axis("date")


def load_prices(source, **options):
    return DataSource(path=source, **options).load(Path()).prices


def load_rate(path, *, unit):
    return load_dated_table(path).iloc[:, 0] / (100 if unit == "percent" else 1)


def load_holdings(path):
    return pd.read_csv(path, index_col=0).iloc[:, 0].astype(float)


def load_groups(path, *, columns=None):
    table = pd.read_csv(path, index_col=0)
    return {k: tuple(v) for c in columns or table.columns for k, v in table.groupby(c).groups.items()}


def find_suspects(prices):
    return pd.DataFrame(columns=["kind", "asset", "date", "end", "detail"])


@dataclass(frozen=True)
class LoadedPrices:
    prices: pd.DataFrame
    notes: tuple[str, ...]


class _File(Spec):
    path: Path

    def resolved(self, base: Path) -> Self:
        return self.model_copy(update={"path": (base / self.path).resolve()})


class GroupSource(_File):
    columns: tuple[str, ...] | None = None

    def load(self, base):
        return load_groups(base / self.path, columns=self.columns)


class TableSource(_File):
    def load(self, base):
        return load_dated_table(base / self.path)


class RateSource(_File):
    unit: Literal["percent", "fraction"]

    def load(self, base):
        return load_rate(base / self.path, unit=self.unit)


class DataSource(Spec):
    sample: Literal["sp500"] | None = None
    path: Path | tuple[Path, ...] | None = None
    start: date | None = None
    end: date | None = None
    assets: tuple[str, ...] | None = None

    def _paths(self, base):
        return tuple((base / p).resolve() for p in ([self.path] if isinstance(self.path, Path) else self.path))

    def resolved(self, base: Path) -> Self:
        return self.model_copy(update={"path": self._paths(base)}) if self.path else self

    def load(self, base: Path) -> LoadedPrices:
        prices = load_sample() if self.sample else pd.concat(map(load_dated_table, self._paths(base)), axis=1)
        prices = check_prices(prices).loc[self.start and str(self.start) : self.end and str(self.end)]
        return LoadedPrices(prices[list(self.assets)] if self.assets else prices, ())
