"""Adjusted closes from Yahoo Finance, through yfinance, with a cache for each ticker.

`yfinance.download` turns every failure, a rate limit too, into an empty column. `Ticker.history` raises
for a rate limit and returns an empty table for the rest, so the tickers are asked for one by one.
"""

import logging
import os
import re
import tempfile
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import pandas as pd

from ..errors import InputError, listing
from ..quality.currencies import UNKNOWN, CurrencyNote, denomination
from ..reading.notes import Caution
from .cache import cache_folder

_RATE_LIMITED = "Yahoo is limiting requests; try again in a few minutes"
_NO_PRICES = "no prices came back; check its spelling on finance.yahoo.com, and the connection"
_SHORTER = "the reply covers fewer dates than the saved copy; `refresh: true` accepts it"
_UNADJUSTED = "the reply has closes that are not adjusted for dividends; try again later"
# At Yahoo, a share or fund without an exchange's suffix is listed in the United States.
_US_TICKER = re.compile("[A-Z]+(-[A-Z]{1,2})?")
_LEAST_ADJUSTMENT = 1e-3


class _History(NamedTuple):
    """`currency` is as quoted, and None in a copy from a version that did not keep it."""

    closes: pd.Series
    currency: str | None
    equals_unadjusted: bool = False


def download_prices(
    tickers: tuple[str, ...], end: date | None, refresh: bool | None, notes: list[str]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The whole history and the currency of every ticker, or an InputError that names those without one."""
    session = _Session(end, refresh)
    histories = {ticker: session.history(ticker) for ticker in tickers}
    if session.failed:
        causes = ". ".join(f"{listing(names, 50)}: {why}" for why, names in session.failed.items())
        raise InputError(f"`tickers:` could not be downloaded. {causes}. Those that arrived are saved.")
    closes = {}
    currencies = {}
    for ticker, history in histories.items():
        if history is None:
            continue
        currency, units = denomination(history.currency or UNKNOWN)
        closes[ticker] = history.closes / units
        currencies[ticker] = currency
        if units > 1:
            how = f"Quoted in {history.currency}, and divided by {units} to give {currency}"
            session.tell(how, ticker, CurrencyNote)
        if history.equals_unadjusted:
            session.tell("The same as the unadjusted closes, which is right only without dividends", ticker)
    notes += [kind(f"{how}: {listing(names)}.") for (how, kind), names in session.told.items()]
    return pd.concat(closes, axis=1, sort=True).rename_axis("date"), currencies


class _DownloadError(Exception):
    """Why a ticker has no fresh prices."""


@dataclass
class _Session:
    end: date | None
    refresh: bool | None
    told: dict[tuple[str, type[str]], list[str]] = field(default_factory=dict)
    failed: dict[str, list[str]] = field(default_factory=dict)
    rate_limited: bool = False

    def history(self, ticker: str) -> _History | None:
        # The prefix keeps tickers such as CON and PRN from being device names on Windows.
        path = cache_folder() / "downloads" / f"yahoo-{quote(ticker.upper(), safe='')}.parquet"
        saved = _read(path, ticker)
        day = date.min if saved is None else date.fromtimestamp(path.stat().st_mtime)
        how = f"Adjusted closes from Yahoo Finance, saved on {day}"
        if saved is not None and self._is_current(saved, day):
            self.tell(how, ticker)
            return saved
        fallback = None if self.refresh else saved
        try:
            reply = self._ask(ticker)
            if saved is not None and _has_lost_adjustment(reply, saved):
                raise _DownloadError(f"{_UNADJUSTED}, or delete {path} to accept it")
            if fallback is not None and _is_shorter(reply.closes, fallback.closes):
                raise _DownloadError(_SHORTER)
        except _DownloadError as error:
            if fallback is None:
                self.failed.setdefault(str(error), []).append(ticker)
            else:
                self.tell(f"{how} and not renewed ({error})", ticker, Caution)
            return fallback
        self.tell(f"Adjusted closes from Yahoo Finance, {_write(path, reply)}", ticker)
        return reply

    def tell(self, how: str, ticker: str, kind: type[str] = str) -> None:
        self.told.setdefault((how, kind), []).append(ticker)

    def _is_current(self, saved: _History, day: date) -> bool:
        if self.refresh is not None:
            return not self.refresh
        if saved.currency is None:
            return False
        return day >= date.today() or (self.end is not None and day > self.end)

    def _ask(self, ticker: str) -> _History:
        """The closes by the exchange's own dates."""
        import yfinance
        from yfinance.exceptions import YFRateLimitError

        if self.rate_limited:
            raise _DownloadError(_RATE_LIMITED)
        logging.getLogger("yfinance").addHandler(_QUIET)
        try:
            # With auto_adjust a failed adjustment would pass as Close, so the adjusted column is named.
            service = yfinance.Ticker(ticker)
            reply = service.history(period="max", auto_adjust=False, actions=True)
            metadata = {} if reply.empty else getattr(service, "history_metadata", {})
            currency = metadata.get("currency") or _usual_currency(ticker) or UNKNOWN
        except YFRateLimitError:
            self.rate_limited = True
            raise _DownloadError(_RATE_LIMITED) from None
        except Exception as error:  # yfinance lets the errors of its HTTP client through
            raise _DownloadError(f"the request failed ({type(error).__name__}: {str(error)[:120]})") from None
        return _history_in(reply, currency)


_QUIET = logging.NullHandler()
"""Without a handler Python prints yfinance's errors, which the InputError already tells."""


def _usual_currency(ticker: str) -> str | None:
    return "USD" if _US_TICKER.fullmatch(ticker.upper()) else None


def _history_in(reply: pd.DataFrame, currency: str) -> _History:
    """Where Yahoo sends no adjusted closes, yfinance puts the closes in their place without a word."""
    if "Adj Close" not in reply or reply.loc[:, "Adj Close"].dropna().empty:
        raise _DownloadError(_NO_PRICES)
    reply = reply.dropna(subset="Adj Close")
    closes = pd.Series(reply["Adj Close"], dtype=float)
    equals_unadjusted = bool((closes == reply.get("Close")).all())
    if equals_unadjusted and "Dividends" in reply and reply.loc[:, "Dividends"].iloc[1:].any():
        raise _DownloadError(_UNADJUSTED)
    closes.index = pd.DatetimeIndex(
        pd.DatetimeIndex(closes.index).tz_localize(None).to_numpy("datetime64[D]")
    )
    return _History(
        closes.loc[~closes.index.duplicated(keep="last")].sort_index(), currency, equals_unadjusted
    )


def _has_lost_adjustment(reply: _History, saved: _History) -> bool:
    """Whether the saved copy grows faster than plain closes. Its last bar may have been unfinished."""
    if not reply.equals_unadjusted or saved.equals_unadjusted:
        return False
    ratios = (saved.closes.iloc[:-1] / reply.closes).dropna().to_numpy()
    return len(ratios) > 1 and bool(ratios[-1] / ratios[0] > 1 + _LEAST_ADJUSTMENT)


def _is_shorter(reply: pd.Series, saved: pd.Series) -> bool:
    return len(reply) < 0.9 * len(saved) or reply.index.to_numpy()[-1] < saved.index.to_numpy()[-1]


def _read(path: Path, ticker: str) -> _History | None:
    try:
        table = pd.read_parquet(path)
        closes = table.loc[:, "close"]
        first = table.iloc[0]
    except (OSError, ValueError, LookupError):
        return None  # absent or damaged, and downloaded again either way
    return _History(
        closes, first.get("currency", _usual_currency(ticker)), bool(first.get("equals_unadjusted"))
    )


def _write(path: Path, history: _History) -> str:
    """Save in one step, so that a reader never sees half a file. Returns words for the notes."""
    table = history.closes.to_frame("close").assign(
        currency=history.currency, equals_unadjusted=history.equals_unadjusted
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            table.to_parquet(Path(folder) / path.name)
            os.replace(Path(folder) / path.name, path)
    except OSError as error:
        return f"downloaded but not saved ({error.strerror}: {path.parent})"
    return f"saved on {date.today()}"
