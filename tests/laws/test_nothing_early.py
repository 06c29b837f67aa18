"""Nothing is known early."""

import pandas as pd

from .books import Books
from .comparing import assert_equal, assert_same_records
from .studies import is_table, looks_at_holdings
from .trials import accepted, assume, law


def shaken_after(table, day, d):
    """Other values on later dates, with the same blanks."""
    noise = d.rng.uniform(0.8, 1.2, table.shape)
    noise[table.index <= day] = 1
    return table * noise


def last_day_read(prices, day):
    """A month's last close may read a row of the month's end."""
    month_end = day + pd.offsets.MonthEnd(0)
    is_last = prices.index[prices.index <= month_end][-1] == day
    return month_end if is_last and (month_end - day).days < 4 else day


@law()
def test_later_prices_rows_and_rates(study, d):
    expected = accepted(study.run)
    day = d.pick(*expected.returns.index)
    horizon = last_day_read(study.prices, day)

    def change(value):
        if not is_table(value):
            return value
        if "asset" not in value:
            return shaken_after(value, horizon, d)
        later = {
            key: value[key].mask(value[key] > day, value[key] + pd.Timedelta(days=40))
            for key in ("start", "end")
        }
        return value.assign(**later)

    got = accepted(study.rewritten(change).on(shaken_after(study.prices, day, d)).run)
    assert_same_records(got, expected, view=lambda table: table.loc[:day])


@law()
def test_a_history_that_ends_earlier(study, d):
    """A trade knows whether an asset is ever quoted again, so holdings may differ where the end hides that."""
    whole = accepted(study.run)
    end = d.pick(*whole.returns.index)
    prices = study.prices.loc[:end]
    part = accepted(study.on(prices).run)
    is_quoted_again = study.prices.loc[end:].notna().any()
    has_just_stopped = prices.iloc[-1].isna() & prices.iloc[-6:].notna().any()
    if not (has_just_stopped | (prices.iloc[-1].isna() & prices.notna().any() & is_quoted_again)).any():
        last = prices.index[-2 - study.settings.get("lag", 0)]
        assert_same_records(part, whole, view=lambda table: table.loc[:last])
    else:
        assume(not looks_at_holdings(study.strategies))
        for name, targets in part.weights.items():
            assert_equal(targets, whole.weights[name].loc[: targets.index.max()], what=name)


@law()
def test_whether_to_trade_is_settled_at_the_decision(study, d):
    lag = d.integer(1, 3)
    study = study.alone().without("execution").but(lag=lag, no_trade_band=d.number(0.01, 0.08))
    expected = accepted(study.run)
    assume(len(expected.weights["first"]) > 1)
    decided = d.pick(*expected.weights["first"].index[1:])
    got = accepted(study.on(shaken_after(study.prices, decided, d)).run)
    assume(not expected.ruined and not got.ruined)
    due = study.prices.index[study.prices.index.get_loc(decided) + lag]
    got, expected = (Books(study, result) for result in (got, expected))
    # Beside a halted holding, the prices of the day may leave nothing to sell and so nothing to spend.
    is_free = ~(expected.closed() & (expected.holdings != 0)).any(axis=1) & (expected.dates <= due)
    assert_equal(*(books.trades["traded"][is_free] > 1e-12 for books in (got, expected)))
