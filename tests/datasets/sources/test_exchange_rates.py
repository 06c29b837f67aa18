import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import DataSource, InputError, load_prices

DATES = pd.to_datetime(["2024-01-15", "2024-01-16"])
PRICES = pd.DataFrame({"A": [1000.0, 2000.0]}, DATES)
DOLLARS_A_EURO = np.array([1.25, 1.6])
YEN_A_DOLLAR = np.array([100.0, 125.0])


def converted(rates, source, to, **keys):
    if isinstance(rates, dict):
        rates = pd.DataFrame(rates, DATES)
    convert = {"to": to, "currencies": source, "rates": rates, **keys}
    return load_prices(PRICES, convert=convert)["A"].tolist()


@pytest.mark.parametrize("per", [None, "EUR", "USD", "JPY", "CHF"])
@pytest.mark.parametrize(
    "rates",
    [
        {"EURUSD=X": DOLLARS_A_EURO, "JPY=X": YEN_A_DOLLAR},
        {"EUR=X": 1 / DOLLARS_A_EURO, "JPYUSD=X": 1 / YEN_A_DOLLAR},
        {"EUR=": DOLLARS_A_EURO, "JPY=": YEN_A_DOLLAR},
        {"EUR Curncy": DOLLARS_A_EURO, "JPY BGN Curncy": YEN_A_DOLLAR},
        {"EURUSD Curncy": DOLLARS_A_EURO, "USDJPY.FOREX": YEN_A_DOLLAR},
        {"C:EURUSD": DOLLARS_A_EURO, "usd/jpy": YEN_A_DOLLAR},
        {"DEXUSEU": DOLLARS_A_EURO, "dexjpus": YEN_A_DOLLAR},
        {"USD per EUR": DOLLARS_A_EURO, "jpy_per_usd": YEN_A_DOLLAR},
        {"FXEURCAD": 2 * DOLLARS_A_EURO, "FXJPYCAD": 2 / YEN_A_DOLLAR},
        {"Yen/Euro (EXR.D.JPY.EUR.SP00.A)": DOLLARS_A_EURO * YEN_A_DOLLAR},
        {"EURGBP": DOLLARS_A_EURO / 2, "GBPUSD": [2, 2], "JPY=X": YEN_A_DOLLAR},
    ],
    ids=" ".join,
)
def test_a_name_gives_the_direction_whatever_per_is(rates, per):
    assert converted(rates, "JPY", "EUR", per=per) == pytest.approx([8, 10])
    assert converted(rates, "EUR", "JPY", per=per) == pytest.approx([125_000, 400_000])


@pytest.mark.parametrize(
    ("series", "currency", "dollars"),
    [
        *[(f"DEXUS{each[:2]}", each[2:], 2000) for each in ("ALAUD", "EUEUR", "NZNZD", "UKGBP")],
        *[(f"DEX{each[:2]}US", each[2:], 500) for each in ("CHCNY", "SZCHF", "SDSEK", "SFZAR", "SISGD")],
    ],
)
def test_freds_countries_are_not_the_usual_codes(series, currency, dollars):
    assert converted({series: [2, 2]}, currency, "USD")[0] == dollars


def test_files_as_the_banks_lay_them_out(write):
    fred = write("observation_date,DEXUSEU\n2024-01-12,1.25\n2024-01-15,\n2024-01-16,1.6\n")
    assert converted(fred, "EUR", "USD") == [1250, 3200]
    canada = write(
        '"TERMS AND CONDITIONS"\n"see the site"\n\n"SERIES"\n"id","label","description"\n'
        '"FXEURCAD","EUR/CAD","euro"\n"FXUSDCAD","USD/CAD","dollar"\n\n"OBSERVATIONS"\n'
        '"date","FXEURCAD","FXUSDCAD"\n"2024-01-15","1.5","1.25"\n"2024-01-16","1.75","1.5"\n'
    )
    assert converted(canada, "USD", "CAD", per="CAD") == [1250, 3000]
    yahoo = write(
        "Date,Open,High,Low,Close\n2024-01-15,99,101,98,100\n2024-01-16,99,126,98,125\n", "JPY=X.csv"
    )
    assert converted(yahoo, "JPY", "USD") == [10, 16]


def test_a_link_that_cancels_needs_no_rates():
    rates = {"EURUSD=X": [np.nan, 1.6], "JPY=X": YEN_A_DOLLAR}
    assert converted(rates, "JPY", "USD", per="EUR") == [10, 16]


def test_per_chooses_the_route_and_codes_may_have_four_letters():
    rates = {"USD": [2, 2], "JPY": [200, 200], "USDJPY": [125, 125]}
    assert converted(rates, "JPY", "USD", per="EUR") == [10, 20]
    assert converted({"USDTEUR": [0.5, 0.25]}, "USDT", "EUR") == [500, 500]


def test_a_note_shows_the_direction():
    rates = pd.DataFrame({"DEXUSEU": DOLLARS_A_EURO, "JPY=X": YEN_A_DOLLAR}, DATES)
    source = DataSource(frame=PRICES, convert={"to": "EUR", "currencies": "JPY", "rates": rates})
    note = source.load(Path()).notes[-1]
    assert "1 EUR = 1.6 USD (DEXUSEU)" in note
    assert "1 USD = 125 JPY (JPY=X)" in note


@pytest.mark.parametrize("column", ["EXUSEU", "AEXUSEU", "FXMEURCAD", "EXR.M.USD.EUR.SP00.A"])
def test_averages_would_look_ahead(column):
    with pytest.raises(InputError, match="averages"):
        converted({column: DOLLARS_A_EURO}, "EUR", "USD", per="USD")


def test_either_name_that_a_refusal_offers_converts_rightly():
    with pytest.raises(InputError) as refusal:
        converted({"XUDLJYD": YEN_A_DOLLAR}, "JPY", "USD", per="USD")
    offers = re.findall(r"([A-Z]{6}) for ([A-Z]{3} per [A-Z]{3})", str(refusal.value))
    assert len(offers) == 2
    for name, meaning in offers:
        rates = {"JPY per USD": YEN_A_DOLLAR, "USD per JPY": 1 / YEN_A_DOLLAR}[meaning]
        assert converted({name: rates}, "JPY", "USD", per="USD") == pytest.approx([10, 16])


@pytest.mark.parametrize("columns", [("USD Mid", "GBP Mid"), ("USDGBp",)])
def test_a_word_of_three_letters_or_a_minor_unit_is_no_currency(columns):
    dates = pd.bdate_range("2020-01-01", periods=2)
    rates = pd.DataFrame(dict.fromkeys(columns, 1.1), dates)
    convert = {"to": "USD", "currencies": "GBP", "per": "EUR", "rates": rates}
    with pytest.raises(InputError, match="rename one for what it holds"):
        load_prices(pd.DataFrame({"A": 100.0}, dates), convert=convert)
