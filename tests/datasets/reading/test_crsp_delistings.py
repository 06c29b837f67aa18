import io
from pathlib import Path

import pandas as pd
import pytest

from manybaskets.backtest import allocate, run_backtest
from manybaskets.datasets import DataSource, load_prices

MONTHS = pd.date_range("2020-01-31", periods=8, freq="ME")
LEGACY = "date,prc,ret,dlstcd,dlret"
DAILY = "DlyCalDt,DlyPrc,DlyRet,DlyDelFlg"
MONTHLY = "MthCalDt,MthPrc,MthRet,MthDelFlg"


def crsp(header, usual, last):
    """Security 2 moves and goes on. Security 1 stands still, and ends in the fifth month with the cells `last`."""
    rows = [f"2,{month:%Y%m%d},{usual.replace('5,0', f'5,0.0{month.month}')}" for month in MONTHS]
    rows += [f"1,{month:%Y%m%d},{usual}" for month in MONTHS[:4]]
    return "\n".join([f"permno,{header}", *rows, f"1,{MONTHS[4]:%Y%m%d},{last}"]) + "\n"


UNKNOWN = [
    crsp(LEGACY, "5,0,,", "5,0,574,"),
    crsp(LEGACY, "5,0,,", "5,0,574,S"),
    crsp(LEGACY, "5,0,,", "5,0,,-55"),
    crsp("date,prc,ret,dlstcd", "5,0,", "5,0,574"),
    crsp("date,prc,ret", "5,0", "5,0"),
    crsp(DAILY, "5,0,N", ",,Y"),
    crsp(MONTHLY, "5,0,N", "5,0,M"),
    crsp(MONTHLY, "5,0,N", "5,0,G"),
]
KNOWN = [
    crsp(LEGACY, "5,0,,", "5,0,574,-0.2"),
    crsp(LEGACY, "5,0,100,", ",,574,-0.2"),
    crsp(DAILY, "5,0,N", ",-0.2,Y"),
    crsp(MONTHLY, "5,0,N", ",-0.2,A"),
]


def total_return(prices):
    strategy = {"use": "fixed", "weights": {"1": 1}}
    result = run_backtest(prices, strategy, lookback=2, rebalance="never", delisting_return=-0.3)
    return (1 + result.returns["fixed"]).prod() - 1


@pytest.mark.parametrize("text", UNKNOWN)
def test_a_delisting_without_a_return_is_named_and_the_setting_fills_it_in(write, text):
    for source in (write(text), pd.read_csv(io.StringIO(text))):
        with pytest.warns(UserWarning, match=r"1 asset \(1\).*`delisting_return:`"):
            prices = load_prices(source)
        assert total_return(prices) == pytest.approx(-0.3)


@pytest.mark.parametrize("options", [{}, {"kind": "returns", "unit": "fraction"}])
@pytest.mark.parametrize("text", KNOWN)
def test_a_known_one_counts_once(write, text, options):
    loaded = DataSource(path=write(text), **options).load(Path())
    assert loaded.cautions == ()
    assert total_return(loaded.prices) == pytest.approx(-0.2)


@pytest.mark.parametrize("text", KNOWN)
def test_also_in_a_table_that_goes_straight_into_a_backtest(text):
    assert total_return(pd.read_csv(io.StringIO(text))) == pytest.approx(-0.2)


@pytest.mark.parametrize("lag", [0, 1])
def test_a_stock_is_not_bought_on_the_row_of_its_delisting(write, lag):
    months = pd.date_range("2019-01", periods=12, freq="ME").strftime("%F")
    rows = [
        f"{permno},{month},10,{0.1 * (at % 2)},\n" for permno in (1, 2) for at, month in enumerate(months)
    ]
    rows = [*rows[:19], f"2,{months[7]},,,-0.5\n"]
    prices = load_prices(write("PERMNO,date,PRC,RET,DLRET\n" + "".join(rows)))
    result = run_backtest(prices, "equal_weight", lookback=3, rebalance="monthly", lag=lag)
    assert result.returns.loc[months[7]].item() == pytest.approx(0.5 * 0.1 - 0.5 * 0.5)
    assert result.holdings["equal_weight"].loc[months[7]].tolist() == [1 - lag / 2, 0]
    assert "gap" not in result.events["kind"].tolist()
    assert allocate(prices.loc[: months[7]], "equal_weight", lookback=3).weights.tolist() == [1, 0]
    assert allocate(prices.loc[: months[6]], "equal_weight", lookback=3).weights.tolist() == [0.5, 0.5]
