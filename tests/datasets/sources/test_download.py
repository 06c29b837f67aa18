"""yfinance is replaced by replies of its own shapes. Nothing here reaches the network."""

import os
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yfinance
from yfinance.exceptions import YFRateLimitError
from yfinance.utils import empty_df

from manybaskets.datasets import DataSource, InputError, cache_folder, load_prices
from manybaskets.experiments.cli import main


def history(closes, zone="America/New_York", start="2024-01-15"):
    dates = pd.date_range(start, periods=len(closes), tz=zone, name="Date")
    fields = dict.fromkeys(("Open", "High", "Low", "Close"), 99.0) | {"Adj Close": closes, "Volume": 5}
    return pd.DataFrame(fields, dates)


@pytest.fixture
def yahoo(monkeypatch):
    service = SimpleNamespace(replies={"SPY": history([1.0, 2.0])}, asked=[], currencies={})

    class Ticker:
        def __init__(self, ticker):
            self.ticker = ticker
            self.history_metadata = {"currency": service.currencies.get(ticker, "USD")}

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


RATES = pd.DataFrame({"USD": [1.25, 1.0], "GBP": [0.5, 0.8]}, pd.date_range("2024-01-15", periods=2))


@pytest.fixture
def london(yahoo):
    yahoo.replies["VOD.L"] = history([100.0, 200.0], "Europe/London")
    yahoo.currencies["VOD.L"] = "GBp"
    return yahoo


def test_pence_become_pounds_once_and_a_mix_is_told(london, expect):
    assert not load("VOD.L").cautions
    mixed = load("SPY", "VOD.L")
    expect(mixed.prices, {"SPY": [1, 2], "VOD.L": [1, 2]})
    assert "USD: SPY; GBP: VOD.L" in mixed.cautions[0]
    assert not load("SPY", "VOD.L", exclude="SPY").cautions
    convert = {"to": "EUR", "rates": RATES, "per": "EUR"}
    for stated in ({}, {"default": "USD", "VOD.L": "GBp"}):
        loaded = load("SPY", "VOD.L", convert=convert | {"currencies": stated})
        expect(loaded.prices, {"SPY": [0.8, 2], "VOD.L": [2, 2.5]})
        assert not loaded.cautions
    expect(load_prices(mixed.prices, convert=convert), {"SPY": [0.8, 2], "VOD.L": [2, 2.5]})
    with pytest.raises(InputError, match="was downloaded in GBP"):
        load("VOD.L", convert=convert | {"currencies": {"VOD.L": "USD"}})


@pytest.mark.parametrize(("tickers", "told"), [("VOD.L", "divided by 100"), ("VOD.L, SPY", "Set `convert:`")])
def test_the_command_line_counts_shares_in_one_currency_only(london, tmp_path, capsys, tickers, told):
    london.replies |= {"VOD.L": history([100.0, 300.0, 200.0]), "SPY": history([1.0, 2.0, 3.0])}
    file = tmp_path / "e.yaml"
    file.write_text(f"datasets: {{uk: {{tickers: [{tickers}], lookback: 2}}}}\nstrategies: [equal_weight]")
    out = tmp_path / "trades.csv"
    with suppress(SystemExit):
        main(["allocate", "--experiment", str(file), "--capital", "100", "--out", str(out)])
    assert told in "".join(capsys.readouterr())
    assert out.exists() == (tickers == "VOD.L")
    if out.exists():
        assert pd.read_csv(out)["trade"].tolist() == [50]


def test_a_copy_without_a_currency_does_not_pass_as_pounds(london, expect):
    load("VOD.L")
    (copy,) = (cache_folder() / "downloads").iterdir()
    pd.read_parquet(copy)[["close"]].to_parquet(copy)
    assert "unknown: VOD.L" in load("VOD.L", refresh=False).cautions[0]
    with pytest.raises(InputError, match="needs the currency of VOD"):
        load("VOD.L", refresh=False, convert={"to": "GBP", "currencies": "GBP"})
    stated = load("VOD.L", refresh=False, convert={"to": "GBP", "currencies": {"VOD.L": "GBp"}})
    expect(stated.prices, {"VOD.L": [1, 2]})
    expect(load("VOD.L").prices, {"VOD.L": [1, 2]})


def test_plain_closes_neither_pass_as_adjusted_nor_replace_a_copy(yahoo):
    plain = history([10.0, 9.0, 9.5]).assign(Close=[10.0, 9.0, 9.5])
    yahoo.replies |= {"SPY": history([9.0, 9.0, 9.5]), "GLD": plain, "KO": plain.assign(Dividends=[0, 1, 0])}
    assert "same as the unadjusted closes" in load("GLD").notes[1]
    with pytest.raises(InputError, match="KO: the reply has closes that are not adjusted"):
        load("KO")
    load("SPY")
    age_the_cache()
    yahoo.replies["SPY"] = plain
    with pytest.raises(InputError, match="not adjusted"):
        load("SPY", refresh=True)
    assert load("SPY").prices["SPY"].tolist() == [9, 9, 9.5]
