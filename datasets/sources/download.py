"""Adjusted closes from Yahoo Finance, through yfinance, with a cache for each ticker.

`yfinance.download` turns every failure, a rate limit too, into an empty column. `Ticker.history` raises
for a rate limit and returns an empty table for the rest, so the tickers are asked for one by one.
"""

import logging
import os
import tempfile
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from ..cells.vocabulary import listing
from ..errors import InputError
from .cache import cache_folder

_RATE_LIMITED = "Yahoo is limiting requests; try again in a few minutes"
_NO_PRICES = "no prices came back; check its spelling on finance.yahoo.com, and the connection"
_SHORTER = "the reply covers fewer dates than the saved copy; `refresh: true` accepts it"


def download_prices(
    tickers: tuple[str, ...], end: date | None, refresh: bool | None, notes: list[str]
) -> pd.DataFrame:
    """The whole history of every ticker, or an InputError that names those without one."""
    session = _Session(end, refresh)
    closes = {ticker: session.closes(ticker) for ticker in tickers}
    if session.failed:
        causes = ". ".join(f"{listing(names, 50)}: {why}" for why, names in session.failed.items())
        raise InputError(f"`tickers:` could not be downloaded. {causes}. Those that arrived are saved.")
    notes += [f"{how}: {listing(names)}." for how, names in session.told.items()]
    found = {ticker: series for ticker, series in closes.items() if series is not None}
    return pd.concat(found, axis=1, sort=True).rename_axis("date")


class _DownloadError(Exception):
    """Why a ticker has no fresh prices."""


@dataclass
class _Session:
    end: date | None
    refresh: bool | None
    told: dict[str, list[str]] = field(default_factory=dict)
    failed: dict[str, list[str]] = field(default_factory=dict)
    rate_limited: bool = False

    def closes(self, ticker: str) -> pd.Series | None:
        # The prefix keeps tickers such as CON and PRN from being device names on Windows.
        path = cache_folder() / "downloads" / f"yahoo-{quote(ticker.upper(), safe='')}.parquet"
        saved = _read(path)
        day = date.min if saved is None else date.fromtimestamp(path.stat().st_mtime)
        how = f"Adjusted closes from Yahoo Finance, saved on {day}"
        if saved is not None and self._is_current(day):
            return self._tell(how, ticker, saved)
        fallback = None if self.refresh else saved
        try:
            reply = self._ask(ticker)
            if fallback is not None and _is_shorter(reply, fallback):
                raise _DownloadError(_SHORTER)
        except _DownloadError as error:
            if fallback is not None:
                return self._tell(f"{how} and not renewed ({error})", ticker, fallback)
            self.failed.setdefault(str(error), []).append(ticker)
            return None
        return self._tell(f"Adjusted closes from Yahoo Finance, {_write(path, reply)}", ticker, reply)

    def _is_current(self, day: date) -> bool:
        if self.refresh is not None:
            return not self.refresh
        return day >= date.today() or (self.end is not None and day > self.end)

    def _tell(self, how: str, ticker: str, closes: pd.Series) -> pd.Series:
        self.told.setdefault(how, []).append(ticker)
        return closes

    def _ask(self, ticker: str) -> pd.Series:
        """The closes by the exchange's own dates."""
        import yfinance
        from yfinance.exceptions import YFRateLimitError

        if self.rate_limited:
            raise _DownloadError(_RATE_LIMITED)
        logging.getLogger("yfinance").addHandler(_QUIET)
        try:
            # With auto_adjust a failed adjustment would pass as Close, so the adjusted column is named.
            history = yfinance.Ticker(ticker).history(period="max", auto_adjust=False, actions=False)
        except YFRateLimitError:
            self.rate_limited = True
            raise _DownloadError(_RATE_LIMITED) from None
        except Exception as error:  # yfinance lets the errors of its HTTP client through
            raise _DownloadError(f"the request failed ({type(error).__name__}: {str(error)[:120]})") from None
        closes = history.get("Adj Close")
        if closes is None or closes.dropna().empty:
            raise _DownloadError(_NO_PRICES)
        closes = pd.Series(closes.dropna(), dtype=float)
        closes.index = pd.DatetimeIndex(
            pd.DatetimeIndex(closes.index).tz_localize(None).to_numpy("datetime64[D]")
        )
        return closes.loc[~closes.index.duplicated(keep="last")].sort_index()


_QUIET = logging.NullHandler()
"""Without a handler Python prints yfinance's errors, which the InputError already tells."""


def _is_shorter(reply: pd.Series, saved: pd.Series) -> bool:
    return len(reply) < 0.9 * len(saved) or reply.index.to_numpy()[-1] < saved.index.to_numpy()[-1]


def _read(path: Path) -> pd.Series | None:
    try:
        return pd.read_parquet(path).loc[:, "close"]
    except (OSError, ValueError, KeyError):
        return None  # absent or damaged, and downloaded again either way


def _write(path: Path, closes: pd.Series) -> str:
    """Save in one step, so that a reader never sees half a file. Returns words for the notes."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            closes.to_frame("close").to_parquet(Path(folder) / path.name)
            os.replace(Path(folder) / path.name, path)
    except OSError as error:
        return f"downloaded but not saved ({error.strerror}: {path.parent})"
    return f"saved on {date.today()}"
