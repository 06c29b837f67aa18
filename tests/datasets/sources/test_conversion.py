from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import DataSource, InputError, load_prices

DATES = pd.to_datetime(["2024-03-28", "2024-04-01", "2024-04-02"])
PRICES = pd.DataFrame({"KO": [10, 20, 30], "VOD.L": [np.nan, 400, 800], "SAP": [5, 6, 7]}, DATES, dtype=float)
# Newest first, without Easter, and with a comma at the end of each line.
ECB = "Date,USD,GBP,CYP,\n2024-04-03,9,9,N/A,\n2024-04-02,1.5,0.5,N/A,\n2024-03-28,1.25,0.8,N/A,\n"
CURRENCIES = {"default": "USD", "vod.l": "GBp", "SAP": "EUR"}


@pytest.fixture
def convert(tmp_path):
    (tmp_path / "ecb.csv").write_text(ECB)
    return {"to": "EUR", "currencies": CURRENCIES, "rates": tmp_path / "ecb.csv", "per": "EUR"}


def test_each_date_takes_the_latest_rate_on_or_before_it(convert, tmp_path):
    euros = np.array([[8, np.nan, 5], [16, 5, 6], [20, 16, 7]])
    np.testing.assert_allclose(load_prices(PRICES, convert=convert), euros)
    source = DataSource(frame=PRICES, convert=convert | {"to": "USD", "rates": "ecb.csv"})
    np.testing.assert_allclose(source.load(tmp_path).prices, euros * [[1.25], [1.25], [1.5]])
    assert source.resolved(tmp_path).model_dump(mode="json")["convert"]["rates"]["path"].endswith("/ecb.csv")
    pairs = pd.DataFrame({"EURUSD=X": [1.25, 1.5], "GBP/EUR": [1.25, 2]}, DATES[[0, 2]])
    np.testing.assert_allclose(load_prices(PRICES, convert=convert | {"rates": pairs}), euros)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_age_days": 3}, "on 2024-04-01 the latest rate for USD is 4 days old.*max_age_days: 4"),
        ({"rates": pd.DataFrame({"USD": [1.0]}, DATES[[1]])}, "before 2024-03-28.*start: 2024-04-01"),
        ({"rates": pd.DataFrame({"USD": [0.0]}, DATES[[0]])}, "not above zero"),
        ({"to": "JPY"}, "no column JPY"),
        ({"to": "CYP"}, "CYP"),
        ({"per": "USD"}, "no column EUR"),
        ({"per": "GBP", "to": "GBP"}, "not `per: GBP`"),
        ({"per": None}, "needs `per:`"),
        ({"rates": None}, "needs `rates:`"),
        ({"currencies": {"KO": "USD"}}, "currency of VOD.L"),
        ({"currencies": {"default": "USD", "VOD.LN": "GBp"}}, "Did you mean 'VOD.L'"),
        ({"currencies": "gbp"}, "in capitals"),
    ],
)
def test_nothing_is_converted_on_a_guess(convert, change, message):
    with pytest.raises(InputError, match=message):
        load_prices(PRICES, convert=convert | change)


def test_the_advice_on_missing_rates_works(convert):
    late = convert | {"rates": pd.DataFrame({"USD": [2.0], "GBP": [1.0]}, DATES[[1]])}
    assert load_prices(PRICES, convert=late, start="2024-04-01")["KO"].tolist() == [10, 15]
    assert load_prices(PRICES, convert=convert | {"max_age_days": 4})["KO"].tolist() == [8, 16, 20]


DAILY = pd.DataFrame({"USD": np.linspace(1.1, 1.4, 300)}, pd.bdate_range("2015-01-01", periods=300))


def cautions_on(dates, rates):
    convert = {"to": "EUR", "currencies": "USD", "rates": rates, "per": "EUR", "max_age_days": 31}
    prices = pd.DataFrame({"KO": np.linspace(10, 11, len(dates))}, dates)
    notes = DataSource(frame=prices, convert=convert).load(Path()).notes
    return " ".join(note for note in notes if note.startswith("The exchange rate USD"))


def test_bars_that_just_miss_the_rate_of_their_period_are_told():
    last_open_days = pd.date_range("2015-02-01", "2015-12-31", freq="BME")
    told = cautions_on(last_open_days, DAILY.resample("ME").last())
    assert "just after 3 of 11 bars" in told
    assert "2015-02-27 takes that of 2015-01-31" in told
    assert "just after" in cautions_on(DAILY.index[6::5], DAILY.resample("W").last())
    assert not cautions_on(last_open_days, DAILY.resample("BME").last())
    assert not cautions_on(pd.date_range("2015-02-01", "2015-12-31"), DAILY)


def test_rates_that_were_filled_forward_are_told_but_a_peg_is_not():
    filled = DAILY.loc[:"2015-06-30"].reindex(DAILY.index).ffill()
    assert "does not move from 2015-06-30 to 2016-02-24" in cautions_on(DAILY.index, filled)
    assert "does not move" in cautions_on(DAILY.index[200:], filled)
    assert "does not move" in cautions_on(DAILY.index[30:], DAILY.resample("ME").last().resample("D").ffill())
    assert "to 2016-02-24" in cautions_on(DAILY.index, filled.drop(DAILY.index[20:27]))
    assert not cautions_on(DAILY.index, DAILY.resample("D").ffill())
    assert not cautions_on(DAILY.index, DAILY * 0 + 1.1)


def test_quarterly_rates_that_were_filled_to_months_are_told():
    monthly = DAILY.resample("ME").last()
    assert "repeats on 9 of 14" in cautions_on(monthly.index, monthly[::3].reindex(monthly.index).ffill())


def test_rates_for_several_units_are_told():
    rates = DAILY.assign(nominal=[10] * 100 + [1] * 200)
    convert = {"to": "EUR", "currencies": "USD", "per": "EUR"}
    with pytest.warns(UserWarning, match="'nominal' seems to say"):
        load_prices(DAILY.rename(columns={"USD": "KO"}), convert=convert | {"rates": rates})


def test_a_fill_of_the_last_weeks_is_told():
    assert "to 2016-02-24" in cautions_on(DAILY.index, DAILY.iloc[:-10].reindex(DAILY.index).ffill())


def test_a_second_conversion_is_told():
    convert = {"to": "EUR", "currencies": "USD", "per": "EUR", "rates": DAILY}
    euros = load_prices(DAILY.rename(columns={"USD": "KO"}), convert=convert)
    with pytest.warns(UserWarning, match="KO is in EUR already"):
        load_prices(euros, convert=convert)
    back = DataSource(frame=euros, convert=convert | {"to": "USD", "currencies": "EUR"}).load(Path())
    assert back.cautions == ()
    np.testing.assert_allclose(back.prices, DAILY)


@pytest.mark.parametrize("other", ["GBp", "GBP"])
def test_a_table_may_carry_pence(other):
    prices = pd.DataFrame({"A": 250.0, "B": 300.0}, DAILY.index)
    prices.attrs["currencies"] = {"A": "GBp", "B": other}
    loaded = DataSource(frame=prices, convert={"to": "GBP", "currencies": prices.attrs["currencies"]}).load(
        Path()
    )
    assert (loaded.prices["A"].iloc[0], loaded.cautions) == (2.5, ())
