"""The rate between two currencies on each date, from a table that may quote them either way, or through a third."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from ..days import LONG_WEEKEND
from ..errors import InputError, listing
from ..reading.notes import Caution
from .currency_pairs import (
    Link,
    Pair,
    bare_currency,
    is_average,
    may_be_inverse,
    names_minor_unit,
    pairs_among,
    routes_from,
)

_MOST_DAYS_STILL = 11  # a week's holiday, with its weekends
_FEWEST_STILL_RATES = 4  # fewer may be equal by rounding


class ExchangeRates:
    """Rates into `target`. They go through `per` where the table links both currencies to it."""

    def __init__(
        self, table: pd.DataFrame, target: str, per: str | None, sources: Collection[str], max_age_days: int
    ) -> None:
        self._table = table
        self._target = target
        self._per = per
        self._max_age_days = max_age_days
        self._readings: dict[Pair, str] = {}
        self._stale: dict[tuple[str, str], Caution] = {}  # by column and kind
        pairs = pairs_among(table.columns, per, {target, per or target, *sources})
        self._routes = routes_from(per or target, pairs)
        if target not in self._routes:
            self._routes = routes_from(target, pairs)

    def factors(self, source: str, dates: pd.DatetimeIndex) -> np.ndarray:
        """Units of the target for one of `source`."""
        if not len(dates):
            return np.ones(0)
        if source not in self._routes:
            raise self._unlinked(source)
        to_target = self._routes[self._target]
        to_source = self._routes[source]
        wanted = self._along([link for link in to_target if link not in to_source], dates)
        return wanted / self._along([link for link in to_source if link not in to_target], dates)

    def readings(self) -> list[str]:
        """The last rate used of each column, in words that show its direction."""
        return list(self._readings.values())

    def doubts(self) -> Iterator[Caution]:
        yield from self._stale.values()
        for pair in filter(may_be_inverse, self._readings):
            yield Caution(
                f"A rate is read as {self._readings[pair]}, but is often quoted the other way. Name the column "
                f"{pair.base}{pair.quote} to confirm it, or else {pair.quote}{pair.base}."
            )

    def _along(self, links: list[Link], dates: pd.DatetimeIndex) -> np.ndarray:
        product = np.ones(len(dates))
        for pair, is_inverse in links:
            rates = self._latest(pair, dates)
            self._readings[pair] = f"1 {pair.base} = {rates[-1]:.6g} {pair.quote} ({pair.column})"
            if is_inverse:
                product /= rates
            else:
                product *= rates
        return product

    def _latest(self, pair: Pair, dates: pd.DatetimeIndex) -> np.ndarray:
        series = self._series(pair)
        days = dates.to_numpy().astype("datetime64[D]")
        rate_days = series.index.to_numpy().astype("datetime64[D]")
        rows = np.searchsorted(rate_days, days, side="right") - 1
        if rows[0] < 0:
            raise InputError(
                f"`convert:` has no rate for {pair.column} on or before {days[0]}. Bring earlier rates, or set "
                f"`start: {rate_days[0]}`."
            )
        ages = (days - rate_days[rows]).astype(int)
        for at in np.flatnonzero(ages > self._max_age_days)[:1]:
            raise InputError(
                f"`convert:` on {days[at]} the latest rate for {pair.column} is {ages[at]:,} days old. Bring "
                f"newer rates, set `end: {rate_days[rows[at]]}`, or allow it with `max_age_days: {ages.max()}` "
                "under `convert:`."
            )
        found = series.to_numpy()[rows]
        for at in np.flatnonzero(~np.isfinite(found) | (found <= 0))[:1]:
            raise InputError(
                f"`convert:` the rate for {pair.column} of {rate_days[rows[at]]} is not above zero. Correct it, "
                "or make it missing."
            )
        for kind, doubts in (
            ("missed", _just_missed(days, rate_days, rows, ages)),
            ("still", _still(series, rows)),
        ):
            for doubt in doubts:
                self._stale.setdefault(
                    (pair.column, kind), Caution(f"The exchange rate {pair.column} {doubt}")
                )
        return found

    def _series(self, pair: Pair) -> pd.Series:
        if bare_currency(pair.column):
            self._check_per()
        series = self._table.loc[:, pair.column].dropna()
        if series.empty:
            raise InputError(f"`convert: rates:` has no rate in the column {pair.column}. Fill it in.")
        return series

    def _check_per(self) -> None:
        for column in self._table.columns:
            if bare_currency(column) == self._per and not np.allclose(self._table[column].dropna(), 1):
                raise InputError(
                    f"`convert:` the rates are not `per: {self._per}`, as their column {column} is not 1. Set "
                    "`per:` to the currency of which one unit buys these amounts."
                )

    def _unlinked(self, source: str) -> InputError:
        columns = list(self._table.columns)
        if averages := list(filter(is_average, columns)):
            return InputError(
                f"`convert: rates:` has averages of whole periods ({listing(averages)}), which are no rates of a "
                "close, and were not known on their dates. Bring the daily series, such as FRED's DEXUSEU."
            )
        if self._per is None and any(map(bare_currency, columns)):
            return InputError(
                "`rates:` needs `per:`. If 1.10 under USD is dollars per euro, set `per: EUR`. If it is the price of "
                "a dollar, as 83 is in rupees, rename the column for its pair: USDINR."
            )
        hint = ""
        if minor := list(filter(names_minor_unit, columns)):
            hint = f" {listing(minor)} is not read, as it names hundredths: bring it to whole units first."
        lacking, known = source, self._target
        if self._per and self._per not in self._routes and len(self._routes) == 1:
            lacking, known = known, lacking
        return InputError(
            f"`convert: rates:` has no column {lacking}, nor a pair that links it to {known}, only "
            f"{listing(columns, 12)}. Add a column, or rename one for what it holds: {known}{lacking} for "
            f"{lacking} per {known}, or {lacking}{known} for {known} per {lacking}. Or check `per:` and "
            f"`currencies:`.{hint}"
        )


def _just_missed(
    days: np.ndarray, rate_days: np.ndarray, rows: np.ndarray, ages: np.ndarray
) -> Iterator[str]:
    """A period's rate may be dated on its last day, and its bar on the last open one. No later rate is taken."""
    waits = (rate_days[np.minimum(rows + 1, len(rate_days) - 1)] - days).astype(int)
    missed = np.flatnonzero((ages > LONG_WEEKEND) & (waits > 0) & (waits < LONG_WEEKEND))
    for at in missed[:1]:
        yield (
            f"is dated just after {len(missed):,} of {len(days):,} bars, which take the one before: {days[at]} takes "
            f"that of {rate_days[rows[at]]}. Their returns may be off. Bring daily rates, or date both alike."
        )


def _still(all_rates: pd.Series, rows: np.ndarray) -> Iterator[str]:
    """A rate that was filled forward looks fresh. One that never moves in the whole table is a peg."""
    if all_rates.nunique() == 1:
        return
    rates = all_rates.iloc[rows[0] : rows[-1] + 1]
    firsts = np.flatnonzero(rates.diff().to_numpy() != 0)
    lengths = np.diff(firsts, append=len(rates))
    longest = lengths.argmax()
    first, last = pd.DatetimeIndex(rates.index)[[firsts[longest], firsts[longest] + lengths[longest] - 1]]
    is_long = lengths[longest] >= _FEWEST_STILL_RATES and (last - first).days > _MOST_DAYS_STILL
    if is_long or len(firsts) < len(rates) / 2:
        yield (
            f"repeats on {len(rates) - len(firsts):,} of {len(rates):,} dates, and does not move from "
            f"{first:%Y-%m-%d} to {last:%Y-%m-%d}. Unless it was pegged, those returns lack the currency's. "
            "Bring rates that were not filled in."
        )
