import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import factor_regression, run_backtest
from manybaskets.datasets import InputError, load_dated_table

DATES = pd.date_range("2009-12-31", periods=61, freq="ME")
RNG = np.random.default_rng(0)
FACTORS = pd.DataFrame({"RF": RNG.uniform(0.0009, 0.0011, 61), "market": RNG.normal(0, 0.04, 61)}, DATES)
# An alpha of 2.4% a year, and a loading of a half.
PRICES = (1.002 + FACTORS["RF"] + FACTORS["market"] / 2).cumprod().to_frame("FUND")
RIGHT = pytest.approx([0.024, 0.5])


def regress(factors, prices=PRICES, **settings):
    return factor_regression(run_backtest(prices, "equal_weight", lookback=12, **settings), factors)


@pytest.mark.parametrize("name", ["RF", "R_F", "Rfree", "Risk Free Rate", "risk-free", "RF (%)", "riskless"])
def test_the_riskless_return_under_its_names(name):
    regression = regress(FACTORS.rename(columns={"RF": name}))
    assert regression.terms["estimate"].tolist() == RIGHT
    assert regression.notes == ()


def test_a_rate_under_an_unknown_name_is_pointed_out():
    (note,) = regress(FACTORS.rename(columns={"RF": "Zins"})).notes
    assert "Zins hardly ever changes its sign" in note


def test_two_riskless_columns_are_refused():
    with pytest.raises(InputError, match="R_F, Rfree"):
        regress(FACTORS.rename(columns={"RF": "R_F"}).assign(Rfree=0.001))


@pytest.mark.parametrize(
    ("scale", "cash_rate"), [(12, 0.012), (100, 0.012), (0.01, 0.012), (48, 0), (100, 0)]
)
def test_a_rate_in_another_unit_gets_a_note(scale, cash_rate):
    (note,) = regress(FACTORS.assign(RF=scale * FACTORS["RF"]), cash_rate=cash_rate).notes
    assert "divide a yearly rate by 12" in note


@pytest.mark.parametrize(("monthly", "cash_rate"), [(0.018, 0.23), (0.001, 0.012), (0.004, 0.01), (0, 0.02)])
def test_a_rate_that_can_be_meant_gets_none(monthly, cash_rate):
    assert regress(FACTORS.assign(RF=monthly), cash_rate=cash_rate).notes == ()


def test_a_yearly_percentage_is_refused():
    with pytest.raises(InputError, match="RF would typically earn 120"):
        regress(FACTORS.assign(RF=1.2))


@pytest.mark.parametrize(
    ("factors", "said", "advice"),
    [
        (100 * FACTORS, "`unit: percent`", {"unit": "percent"}),
        (FACTORS.replace(FACTORS["market"].iloc[30], -9.0), "`missing:`", {"missing": -9}),
        (FACTORS.replace(FACTORS["RF"].iloc[30], -9.0), "`missing:`", {"missing": -9}),
    ],
)
def test_the_advice_of_a_refusal_gives_the_right_alpha(factors, said, advice):
    with pytest.raises(InputError, match=said):
        regress(load_dated_table(factors))
    assert regress(load_dated_table(factors, **advice)).terms["estimate"].tolist() == RIGHT


def test_the_advice_on_bars_that_are_dated_within_their_months():
    prices = PRICES.set_axis(DATES - pd.Timedelta(days=15))
    with pytest.raises(InputError, match="bars_close: at_period_end"):
        regress(FACTORS, prices)
    assert regress(FACTORS, prices, bars_close="at_period_end").terms["estimate"].tolist() == RIGHT
