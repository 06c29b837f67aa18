"""polars and Arrow tables give what the same table gives in pandas."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from manybaskets.datasets import (
    DataSource,
    InputError,
    check_prices,
    find_suspects,
    load_dated_table,
    load_groups,
    load_holdings,
    load_prices,
    load_rate,
)

DAYS = [date(2024, 1, 2), date(2024, 1, 3), date(2024, 1, 4)]
WIDE = {"date": DAYS, "A": [10.0, 11.0, 12.0], "B": [None, 20, 21]}
LONG = {"day": DAYS * 2, "ticker": list("AAABBB"), "close": [10.0, 11.0, 12.0, None, 20.0, 21.0]}
VALUES = [[10, np.nan], [11, 20], [12, 21]]


@pytest.fixture(params=[pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch, pd.DataFrame])
def make(request):
    return request.param


def load_as_data_set(table):
    return DataSource.model_validate(table).load(Path()).prices


@pytest.mark.parametrize("load", [check_prices, load_prices, load_dated_table, load_as_data_set])
@pytest.mark.parametrize("columns", [WIDE, LONG, WIDE | {"date": list(map(str, DAYS))}])
def test_dated_tables(make, load, columns):
    table = load(make(columns))
    assert list(table.columns) == ["A", "B"]
    assert list(table.index.date) == DAYS
    np.testing.assert_array_equal(table, VALUES)


def test_rates_groups_and_holdings(make):
    assert load_rate(make({"date": DAYS, "DTB3": [5, 5, 4]}), unit="percent").tolist() == [0.05, 0.05, 0.04]
    assets = {"ticker": ["A", "B", "A"], "sector": ["Tech", None, "Tech"], "shares": [1, 2, 3]}
    assert load_groups(make(assets)) == {"Tech": ("A",)}
    assert load_holdings(make(assets)).to_dict() == {"A": 4, "B": 2}


def test_a_series_by_asset_gives_groups_and_holdings():
    assert load_groups(pd.Series({"A": "Tech", "B": "Oil"})) == {"Tech": ("A",), "Oil": ("B",)}
    assert load_holdings(pd.Series({7203: 100, 6758: 5})).to_dict() == {"7203": 100, "6758": 5}


def test_decimals_zones_and_a_ticker_named_like_a_field():
    stamps = pd.DatetimeIndex(DAYS).tz_localize("Asia/Tokyo")
    table = pa.table({"when": stamps, "Close": [Decimal("1.234")] * 3, "B": [1.0, 2.0, 3.0]})
    for prices in (check_prices(table), load_as_data_set(table)):
        assert list(prices.index.date) == DAYS
        assert prices.iloc[0].to_dict() == {"Close": 1.234, "B": 1.0}


def test_suspects():
    prices = pd.DataFrame({"A": 100 + np.sin(np.arange(60))}, index=pd.bdate_range("2024", periods=60))
    prices.iloc[30] *= 3
    found = find_suspects(pl.from_pandas(prices.reset_index()).lazy())
    assert found[["kind", "asset", "date"]].to_numpy().tolist() == [["spike", "A", prices.index[30]]]


def test_one_column_is_refused():
    with pytest.raises(InputError, match="whole table"):
        check_prices(pl.Series([1.0, 2.0]))


def test_a_frame_takes_the_options_of_a_data_set(make):
    chosen = DataSource(frame=make(WIDE), start="2024-01-03", assets=["B"]).load(Path()).prices
    assert chosen.to_dict("list") == {"B": [20, 21]}
    returns = DataSource(frame=make({"date": DAYS, "A": [1, -1, 2]}), kind="returns", unit="percent")
    np.testing.assert_allclose(returns.load(Path()).prices["A"], [100, 101, 99.99, 101.9898])


def test_a_frame_is_kept_and_dumped_by_its_content():
    frame = check_prices(pd.DataFrame(WIDE))
    source = DataSource(frame=frame)
    assert source == DataSource(frame=frame.copy()) == source.replace({})
    others = [frame * 2, frame.rename(columns={"A": "C"}), frame.shift(freq="D")]
    dumps = {DataSource(frame=each).model_dump_json() for each in [frame, frame.copy(), *others]}
    assert len(dumps) == 4
    frame.iloc[0, 0] = 99
    np.testing.assert_array_equal(source.load(Path()).prices, VALUES)
    assert "frame" not in DataSource.model_json_schema()["properties"]


def test_the_fields_of_one_asset_are_known_in_other_languages():
    bars = {"시가": [9.0, 10], "고가": [12.0, 13], "저가": [8.0, 9], "종가": [10.0, 11]}
    prices = check_prices(pd.DataFrame(bars, pd.bdate_range("2024-01-02", periods=2)))
    assert prices.to_numpy().tolist() == [[10], [11]]
