from pathlib import Path

import pandas as pd
import pytest

from manybaskets.backtest import allocate
from manybaskets.datasets import DataSource, InputError, load_prices

LONG = """date,ticker,sector,close,currency
2024-01-15,VOD,Phones,70,GBp
2024-01-16,VOD,Phones,80,GBX
2024-01-15,KO,Drinks,60,usd
2024-01-16,KO,Drinks,66,
"""
RATES = pd.DataFrame({"USD": [1.2], "GBP": [0.8]}, pd.to_datetime(["2024-01-15"]))


def test_pence_become_pounds_and_a_mix_is_said(write, expect):
    loaded = DataSource(path=write(LONG)).load(Path())
    expect(loaded.prices, {"VOD": [0.7, 0.8], "KO": [60, 66]})
    assert "divided by 100" in loaded.cautions[0]
    assert "USD: KO; GBP: VOD" in loaded.cautions[1]
    assert "Left out columns of text: sector." in loaded.notes
    assert not DataSource(path=write(LONG), assets="KO").load(Path()).cautions


def test_a_file_of_one_asset_has_its_currency_too(write, expect):
    with pytest.warns(UserWarning, match="divided by 100"):
        found = load_prices(write("Date,Close,Currency\n2024-01-15,70,GBp\n2024-01-16,80,GBp\n", "VOD.csv"))
    expect(found, {"VOD": [0.7, 0.8]})


@pytest.mark.parametrize(
    ("currencies", "euros"), [({}, [0.875, 1]), ("USD", [0.875, 1]), ({"vod": "GBP"}, [87.5, 100])]
)
def test_the_column_comes_before_a_default_and_after_an_entry(write, expect, currencies, euros):
    convert = {"to": "EUR", "currencies": currencies, "rates": RATES, "per": "EUR"}
    expect(load_prices(write(LONG), convert=convert), {"VOD": euros, "KO": [50, 55]})


def test_an_asset_in_two_currencies_is_refused(write, refusal):
    text = LONG.replace("GBX", "EUR")
    assert "VOD in EUR, GBp" in refusal(text)
    assert list(load_prices(write(text), exclude="VOD")) == ["KO"]


def test_a_long_table_in_memory_gets_no_trade_list(write):
    table = pd.read_csv(write(LONG + "2024-01-17,VOD,Phones,75,GBp\n2024-01-17,KO,Drinks,61,USD\n"))
    with pytest.warns(UserWarning, match="GBP: VOD"), pytest.raises(InputError, match="convert:"):
        allocate(table, "equal_weight", lookback=2).trades(capital=1000)
