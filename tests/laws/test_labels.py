"""Labels are no facts."""

from datetime import date

import numpy as np
import pandas as pd

from manybaskets.backtest import factor_regression
from manybaskets.datasets import load_prices

from . import keys
from .comparing import assert_equal, figures, record
from .markets import frozen_price
from .studies import is_table, looks_at_holdings, omit, uses
from .trials import accepted, assume, law


def dated(study, calendar):
    """Each month's bar on another day. Every other date moves to the bar that first knew of it."""
    old = study.prices.index
    months = old.to_period("M")
    new = pd.date_range(months[0].start_time, periods=len(old) + 20, freq=calendar, name="date")
    new = new[new.to_period("M").isin(months)]

    def moved(days):
        days = pd.DatetimeIndex(days)
        return new[np.minimum(old.searchsorted(days), len(old) - 1)].where(days.notna())

    def change(value):
        if isinstance(value, date):
            return moved([value])[0].date()
        if not is_table(value):
            return value
        if "asset" in value:
            return value.assign(start=moved(value["start"]), end=moved(value["end"]))
        value = value.set_axis(moved(value.index))
        return value.loc[~value.index.duplicated(keep="last")]

    return study.rewritten(change).on(study.prices.set_axis(new))


@law(calendars=("ME",))
def test_the_day_on_which_monthly_bars_are_dated(study, d):
    """A random search is seeded by the date."""
    assume(not uses(study.strategies, "hrp_utility", "min_kurtosis"))
    expected = accepted(dated(study, "ME").run)
    got = dated(study, d.pick("BME", "MS", "BMS")).run()
    for name in expected.returns:
        for key, table in record(expected, name).items():
            assert_equal(record(got, name)[key].to_period("M"), table.to_period("M"), what=f"{key} of {name}")
    assert_equal(figures(got.summary()), figures(expected.summary()))


@law(calendars=("ME",))
def test_exchange_rates_of_monthly_closes_that_are_dated_early(study, d):
    convert = d.conversion()
    calendar, closes = d.pick(("MS", None), ("BMS", "at_period_end"), ("BME", "at_period_end"))
    said = {"bars_close": closes} if closes else {}
    got = load_prices(dated(study, calendar).prices, convert=convert, **said)
    assert_equal(got.to_period("M"), load_prices(study.prices, convert=convert).to_period("M"))


@law(calendars=("ME",))
def test_factors_of_monthly_closes_that_are_dated_early(study, d):
    assume(not uses(study.strategies, "hrp_utility", "min_kurtosis"))
    study = study.without("bars_close")
    months = pd.date_range(study.prices.index[0], study.prices.index[-1], freq="ME")
    factors = pd.DataFrame({"Mkt-RF": d.rng.normal(0.005, 0.04, len(months)), "RF": 0.001}, months)
    expected = accepted(factor_regression, accepted(dated(study, "ME").run), factors)
    early = d.pick(dated(study, "MS"), dated(study, "BMS").but(bars_close="at_period_end"))
    assert_equal(factor_regression(early.run(), factors).terms, expected.terms)


@law()
def test_a_frozen_price_in_any_currency(study, d):
    """Equal weights show which assets were eligible."""
    asset = d.asset()
    frozen = study.prices[asset].to_numpy(copy=True)
    assume((frozen != 0).all())
    frozen_price(d.rng, frozen, study.prices.index)
    prices = study.prices.assign(**{asset: frozen}).dropna(how="all")
    study = study.on(prices).of({"name": "first", "use": "equal_weight"}).alone().without("futures")
    expected = accepted(study.run)
    assume("flat" in set(expected.events["kind"]))
    got = study.on(load_prices(prices, convert=d.conversion())).run()
    assert_equal(got.weights["first"], expected.weights["first"])


@law()
def test_futures_at_any_cash_rate(study, d):
    """Compounding shows only in drift and costs, so each bar is traded in full and for free."""
    assume(
        not looks_at_holdings(study.strategies) and not uses(study.strategies, *keys.SLOW, *keys.FIXED_RATES)
    )
    study = study.each(lambda strategy: omit(strategy, "rebalance"))
    study = study.without(
        "cost_bps", "asset_cost_bps", "no_trade_band", "max_turnover", "execution", "benchmark"
    )
    study = study.but(futures=d.names, rebalance=1, on_missing_quote="last_quote", on_error="raise")
    expected = accepted(study.without("cash_rate", "borrow_bps").run)
    got = study.but(cash_rate=d.pick(d.number(0.01, 0.1), d.rates())).run()
    for name, targets in expected.weights.items():
        assert_equal(got.weights[name], targets, what=name)
    assume(not expected.ruined and not got.ruined)
    assert_equal(got.excess_returns, expected.returns, 1e-14)
    assert_equal(got.summary()["sharpe"], expected.summary()["sharpe"], 1e-10)
