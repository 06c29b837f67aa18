"""yfinance is replaced by replies of its own shapes. Nothing here reaches the network."""

import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yfinance
from yfinance.exceptions import YFRateLimitError
from yfinance.utils import empty_df

from manybaskets.datasets import DataSource, InputError, cache_folder


def history(closes, zone="America/New_York", start="2024-01-15"):
    dates = pd.date_range(start, periods=len(closes), tz=zone, name="Date")
    fields = dict.fromkeys(("Open", "High", "Low", "Close"), 99.0) | {"Adj Close": closes, "Volume": 5}
    return pd.DataFrame(fields, dates)


@pytest.fixture
def yahoo(monkeypatch):
    service = SimpleNamespace(replies={"SPY": history([1.0, 2.0])}, asked=[])

    class Ticker:
        def __init__(self, ticker):
            self.ticker = ticker

        def history(self, *, period, auto_adjust, actions):
            assert (period, auto_adjust) == ("max", False)
            service.asked.append(self.ticker)
            reply = service.replies.get(self.ticker, empty_df())
            if isinstance(reply, Exception):
                raise reply
            return reply

    monkeypatch.setattr(yfinance, "Ticker", Ticker)
    return service


def load(*tickers, **options):
    return DataSource(tickers=tickers, **options).load(Path())


def age_the_cache():
    for path in (cache_folder() / "downloads").iterdir():
        os.utime(path, (pd.Timestamp("2024-01-20 12:00").timestamp(),) * 2)


def test_adjusted_closes_keep_local_dates_and_are_cached(yahoo, expect):
    yahoo.replies["^N225"] = history([4.0], "Asia/Tokyo", "2024-01-16")
    for _ in range(2):
        expect(load("SPY", "^N225").prices, {"SPY": [1, 2], "^N225": [np.nan, 4]})
    assert yahoo.asked == ["SPY", "^N225"]


@pytest.mark.parametrize("reply", [empty_df(), history([np.nan, np.nan]), ConnectionError("offline")])
def test_a_missing_ticker_is_never_dropped(yahoo, reply):
    yahoo.replies["TLT"] = reply
    with pytest.raises(InputError, match="TLT: "):
        load("SPY", "TLT")
    yahoo.replies["TLT"] = history([3.0, 4.0])
    assert list(load("SPY", "TLT").prices) == ["SPY", "TLT"]
    assert yahoo.asked == ["SPY", "TLT", "TLT"]


def test_a_rate_limit_stops_the_requests(yahoo):
    yahoo.replies["TLT"] = YFRateLimitError()
    with pytest.raises(InputError, match="TLT, GLD: Yahoo is limiting requests"):
        load("SPY", "TLT", "GLD")
    assert yahoo.asked == ["SPY", "TLT"]


@pytest.mark.parametrize(
    "reply", [empty_df(), ConnectionError("offline"), history([7.0], start="2024-01-16")]
)
def test_an_old_copy_serves_with_a_note_when_it_cannot_be_renewed(yahoo, expect, reply):
    load("SPY")
    age_the_cache()
    yahoo.replies["SPY"] = reply
    loaded = load("SPY")
    expect(loaded.prices, {"SPY": [1, 2]})
    assert "saved on 2024-01-20 and not renewed" in loaded.notes[0]


def test_when_a_copy_is_renewed(yahoo):
    load("SPY")
    age_the_cache()
    yahoo.replies["SPY"] = history([1.0, 2.0, 3.0])
    assert len(load("SPY", end="2024-01-19").prices) == len(load("SPY", refresh=False).prices) == 2
    assert len(load("SPY").prices) == 3
    yahoo.replies["SPY"] = empty_df()
    with pytest.raises(InputError, match="no prices came back"):
        load("SPY", refresh=True)


def test_a_damaged_copy_is_downloaded_again(yahoo, expect):
    load("SPY")
    (copy,) = (cache_folder() / "downloads").iterdir()
    copy.write_bytes(copy.read_bytes()[:50])
    expect(load("SPY").prices, {"SPY": [1, 2]})
