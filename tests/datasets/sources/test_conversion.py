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
