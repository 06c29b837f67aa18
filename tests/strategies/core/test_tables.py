import warnings

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter

from manybaskets.datasets import InputError, UnitWarning, load_dated_table, load_rate
from manybaskets.strategies.core.tables import CashRate, DatedRows, DatedTable

pytestmark = pytest.mark.filterwarnings("ignore:The stamps of")

ENDS = pd.to_datetime(["2020-09-30", "2020-10-31", "2020-11-30"])
TABLE = pd.DataFrame({"A": [0.125, np.nan, 1.0], "B": [0.875, np.nan, np.nan]}, ENDS)
DISGUISES = [
    lambda table: table[::-1],
    lambda table: table.to_period("M"),
    lambda table: table.set_axis(table.index.date),
    lambda table: table.set_axis(table.index.strftime("%Y-%m")),
    lambda table: table.set_axis(table.index.strftime("%d.%m.%Y")),
    lambda table: table.shift(16, freq="h"),
    lambda table: table.tz_localize("Asia/Tokyo"),
    lambda table: table.tz_localize("Europe/Berlin").tz_convert("UTC"),
    lambda table: table.astype("Float64"),
    lambda table: table.astype("Float64").astype(object),
    lambda table: table.astype(str),
    lambda table: table.reset_index(),
]


def parse(kind, given):
    return TypeAdapter(kind, config={"arbitrary_types_allowed": True}).validate_python(given)


def yearly(*rates):
    return pd.Series(rates, pd.date_range("2012", periods=len(rates), freq="YS"))


@pytest.mark.parametrize("disguise", DISGUISES)
def test_any_form_of_a_table_or_its_file_gives_the_same_rows(disguise, tmp_path):
    table = TABLE.dropna(how="all")
    disguise(table).to_csv(tmp_path / "weights.csv")
    for given in (disguise(table), load_dated_table(tmp_path / "weights.csv")):
        assert parse(DatedTable, given) == DatedRows(table)


@pytest.mark.parametrize("disguise", DISGUISES)
def test_any_form_of_a_rate_gives_the_same_rows(disguise):
    rates = parse(CashRate, disguise(pd.Series([0.02, np.nan, 0.03], ENDS)))
    assert (list(rates.dates), rates.values.tolist()) == (list(ENDS[::2]), [[0.02], [0.03]])


def test_a_blank_row_stays_as_it_means_cash():
    assert np.isnan(DatedRows(TABLE.to_period("M")).latest(ENDS[1], ["A", "B"])).all()


def test_series_booleans_and_odd_names():
    assert parse(DatedTable, TABLE["A"]) == DatedRows(TABLE[["A"]])
    assert parse(DatedTable, TABLE.stack().dropna()) == DatedRows(TABLE.dropna(how="all"))
    assert DatedRows(TABLE > 0.5).values.tolist() == [[0, 1], [0, 0], [1, 0]]
    names = ("Close", "BRK  B")
    assert DatedRows(TABLE.set_axis(names, axis=1).to_period("M")).assets == names


@pytest.mark.parametrize(
    ("spoilt", "message"),
    [
        (TABLE[:0], "empty"),
        (TABLE.reset_index(drop=True), "no column of dates"),
        (TABLE.assign(B="buy"), "columns of text: B"),
        (TABLE.assign(B=np.inf), "not a finite number"),
        (TABLE.set_axis(["A", "A"], axis=1), "both named 'A'"),
        (pd.concat([TABLE, TABLE * 2]), "two values on 2020-09-30"),
    ],
)
def test_a_table_gets_the_checks_of_a_file(spoilt, message):
    with pytest.raises(InputError, match=message):
        DatedRows(spoilt)


def test_weights_that_add_up_to_one_are_not_in_percent():
    with pytest.raises(InputError, match="Set `unit: fraction`"):
        load_dated_table(TABLE, unit="percent")
    np.testing.assert_allclose(load_dated_table(100 * TABLE, unit="percent"), TABLE)


NEAR_ZERO = pd.Series(
    np.random.default_rng(0).integers(1, 15, 100) / 100, pd.bdate_range("2012", periods=100)
)


@pytest.mark.parametrize("percent", [yearly(0.1, 0.1, 0.1, 0.9, 2.0), yearly(0.1, -0.3, -0.5), NEAR_ZERO])
def test_low_rates_in_percent_do_not_pass_for_fractions(percent, tmp_path):
    percent.to_csv(tmp_path / "rates.csv", header=["bills"])
    with pytest.raises(ValueError, match="unit='percent'"):
        parse(CashRate, percent)
    with pytest.raises(InputError, match="Set `unit: percent`"):
        load_rate(tmp_path / "rates.csv", unit="fraction")
    for fractions in (percent / 100, load_rate(tmp_path / "rates.csv", unit="percent")):
        np.testing.assert_allclose(parse(CashRate, fractions).values[:, 0], percent / 100)


def test_high_rates_need_their_unit_stated():
    with pytest.raises(ValueError, match="from 2% to 50%"):
        parse(CashRate, yearly(0.02, 0.1, 0.5))
    with pytest.warns(UnitWarning, match="2013-01-01 would be 45%"):
        parse(CashRate, yearly(0.15, 0.45))
    with warnings.catch_warnings(action="error"):
        assert parse(CashRate, load_rate(yearly(0.02, 0.1, 0.5), unit="fraction")).values.max() == 0.5
        assert parse(CashRate, load_rate(yearly(40, 60, 97), unit="percent")).values.max() == 0.97
    with pytest.warns(UserWarning, match="would be 133% a year"):
        assert parse(CashRate, load_rate(yearly(40, 97, 133), unit="percent")).values.max() == 1.33
    with pytest.raises(ValueError, match="would be 200%"):
        parse(CashRate, 100 * load_rate(yearly(1, 2), unit="percent"))
    with pytest.raises(InputError, match="a loss of everything"):
        load_rate(yearly(1, -100), unit="percent")
