"""An asset as the benchmark: its row, and the dates on which it can be compared with."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...strategies import Blend, Fixed, Strategy
from ...strategies.compiled import Floats, Ints
from ..market.calendars import USUAL_BARS_A_YEAR, bars_per_year_after
from ..market.prices import Market
from ..settings import Settings
from .run import Run

MOST_UNQUOTED = 0.1  # a few holidays change no comparison


class AssetBenchmark(Blend):
    """One asset, bought and held. As the part of a whole, it waits for an asset that lists late."""

    @staticmethod
    @cache
    def of(asset: str) -> "AssetBenchmark":
        return AssetBenchmark.model_validate({"parts": [Fixed(weights={asset: 1})], "rebalance": "never"})


def settings_for(strategy: Strategy, settings: Settings) -> Settings:
    """A benchmark earns its asset's return: it is not rounded to shares, waits for no quote, and is not written off."""
    if not isinstance(strategy, AssetBenchmark):
        return settings
    unhindered = {
        "execution": settings.execution and settings.execution.model_copy(update={"whole_shares": False}),
        "no_trade_band": 0.0,
        "max_turnover": None,
        "on_missing_quote": "last_quote",
    }
    return settings.model_copy(update=unhindered | {"delisting_return": 0.0})


def lacks_many_dates(name: str, run: Run) -> bool:
    """Whether this is a benchmark whose returns on every bar would be too unlike its true ones."""
    if not isinstance(run.strategy, AssetBenchmark):
        return False
    return bool(run.market.is_blank[run.start :, run.market.positions[name]].mean() > MOST_UNQUOTED)


class ComparedDates(NamedTuple):
    """The bars, from `start` on, between which returns are compounded, and how many such periods make a year."""

    start: int
    bars: Ints
    per_year: float

    @staticmethod
    def of(
        market: Market, settings: Settings, name: str, strategy: Strategy, start: int, per_year: float
    ) -> "ComparedDates":
        """Those of the row with this name: every bar, or the ones on which an asset as the benchmark is quoted."""
        bars = every = np.arange(start, len(market.dates))
        if isinstance(strategy, AssetBenchmark):
            bars = bars[~market.is_blank[start:, market.positions[name]]]
        if len(bars) == len(every) or len(bars) < 2:
            return ComparedDates(start, bars, per_year)
        own = bars_per_year_after(pd.DatetimeIndex(market.dates[bars]), 0)
        if settings.periods_per_year or (per_year in USUAL_BARS_A_YEAR and own not in USUAL_BARS_A_YEAR):
            own = per_year * (len(bars) - 1) / (bars[-1] - bars[0])
        return ComparedDates(start, bars, own)

    def compound(self, returns: Floats) -> Floats:
        """From one row for each bar after `start`."""
        if len(returns) == len(self.bars) - 1:
            return returns
        ends = self.bars - self.start
        return np.multiply.reduceat(1 + returns[: ends[-1]], ends[:-1]) - 1

    def notes(self, name: str, dates: pd.DatetimeIndex) -> Iterator[str]:
        if (quoted := len(self.bars)) == (measured := len(dates) - self.start):
            return
        yield (
            f"The benchmark {name} is quoted on {quoted:,} of the {measured:,} dates, from "
            f"{dates[self.bars[0]]:%Y-%m-%d} to {dates[self.bars[-1]]:%Y-%m-%d}. Its own figures, those against it "
            "and the tests of significance use the returns between its quotes. The other rows' own figures use all "
            "dates, so its rank among them is not like for like. Elsewhere, as in charts, a date without a quote "
            "counts as no change, and the next quote takes the whole move, even if that began before the start."
        )
        if 1 - quoted / measured > MOST_UNQUOTED:
            yield f"{name} lacks too many dates to take part in the confidence set, or among a grid's trials."
