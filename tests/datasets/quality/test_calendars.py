import warnings

import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import (
    DataSource,
    InputError,
    check_prices,
    checked_prices,
    load_dated_table,
    load_prices,
)

WEEKDAYS = pd.bdate_range("2020-01-01", "2020-12-31")
SPAN = ("2015-01-01", "2020-12-31")


def walk(dates, seed=0):
    return pd.Series(100 * np.cumprod(1 + np.random.default_rng(seed).normal(0, 0.01, len(dates))), dates)


def join(**series):
    return pd.concat(series, axis=1, sort=True)


def assert_same(found, expected):
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found.to_numpy(), expected.to_numpy(), rtol=1e-12)


def from_file(frame, folder, **options):
    frame.to_csv(folder / "prices.csv", index_label="date")
    return DataSource(path="prices.csv", **options).load(folder)


def test_a_frame_with_listings_and_holidays_is_not_copied_and_has_no_notes(make_prices):
    prices = make_prices()
    prices.iloc[:40, 0] = prices.iloc[50, 1] = np.nan
    loaded = checked_prices(prices)
    assert loaded.notes == ()
    assert np.shares_memory(loaded.prices["A01"].to_numpy(), prices["A01"].to_numpy())


def test_blank_rows_of_a_frame_are_dropped():
    prices = join(A=walk(WEEKDAYS), B=walk(WEEKDAYS, 1))
    loaded = checked_prices(prices.asfreq("D"))
    assert_same(loaded.prices, prices)
    assert loaded.notes == ("Dropped 104 dates without any price.",)


@pytest.mark.parametrize("east", ["Europe/Berlin", "Europe/London", "Asia/Kolkata", "Pacific/Auckland"])
@pytest.mark.parametrize(
    "dates", [WEEKDAYS, pd.date_range(*SPAN, freq="ME"), pd.date_range(*SPAN, freq="BME")]
)
def test_midnights_of_two_zones_keep_their_days(east, dates, tmp_path):
    one, other = walk(dates), walk(dates, 1)
    joined = join(A=one.tz_localize(east), B=other.tz_localize("America/New_York"))
    long = joined.rename_axis(index="date", columns="ticker").stack().dropna()
    forms = (joined, joined[::-1], joined.tz_localize(None), joined.tz_convert("America/New_York"), long)
    for loaded in (*map(checked_prices, forms), from_file(joined, tmp_path)):
        assert_same(loaded.prices[["A", "B"]], join(A=one, B=other))
        assert "stamps of A are midnights" in loaded.cautions[0]


def test_midnights_as_unix_times_keep_their_days(tmp_path):
    prices = walk(WEEKDAYS).to_frame("A")
    stamped = prices.set_axis(WEEKDAYS.tz_localize("Asia/Tokyo").as_unit("ms").asi8)
    assert_same(from_file(stamped, tmp_path).prices, prices)


@pytest.mark.parametrize(
    ("zone", "hour", "days"),
    [
        ("Europe/Berlin", 17, "Mon Tue Wed Thu Fri"),
        ("Asia/Jerusalem", 17, "Sun Mon Tue Wed Thu"),
        ("UTC", 16, "Fri"),
    ],
)
def test_closing_times_stay_on_their_days(zone, hour, days):
    one, other = walk(pd.bdate_range("2020-01-01", "2020-12-31", freq="C", weekmask=days)), walk(WEEKDAYS, 1)
    joined = join(
        A=one.shift(hour, freq="h").tz_localize(zone),
        B=other.shift(16, freq="h").tz_localize("America/New_York"),
    )
    loaded = checked_prices(joined)
    assert_same(loaded.prices, join(A=one, B=other))
    assert loaded.notes == ()


def in_utc(table, zone):
    return table.tz_localize(zone).tz_convert("UTC")


@pytest.mark.parametrize(
    ("zone", "dates"),
    [
        ("Europe/Berlin", pd.date_range(*SPAN, freq="W-FRI")),
        ("Europe/London", pd.date_range(*SPAN, freq="W-FRI")),
        ("Asia/Tokyo", pd.date_range(*SPAN, freq="W-WED")),
        ("Europe/Berlin", pd.date_range(*SPAN, freq="W-SAT")),
        ("Asia/Tokyo", pd.date_range(*SPAN, freq="MS")),
        ("Asia/Riyadh", pd.bdate_range(*SPAN, freq="C", weekmask="Sun Mon Tue Wed Thu")),
        ("Asia/Seoul", pd.date_range("2020-01-01", periods=60)),
        ("Asia/Tokyo", WEEKDAYS[:1]),
        ("Australia/Adelaide", pd.date_range(*SPAN, freq="W-FRI")),
    ],
)
def test_midnights_in_utc_are_never_read_a_day_early(zone, dates, tmp_path):
    table = join(A=walk(dates), B=walk(dates, 1))
    for loaded in (checked_prices(in_utc(table, zone)), from_file(in_utc(table, zone), tmp_path)):
        assert_same(loaded.prices, table)
        assert "stamps of A, B are midnights" in loaded.cautions[0]


def test_a_blank_row_of_weights_moves_with_the_others():
    weights = pd.DataFrame({"A": [1, np.nan, 0.5]}, pd.date_range("2020-01-03", periods=3, freq="W-FRI"))
    with pytest.warns(UserWarning, match="midnights"):
        assert_same(load_dated_table(in_utc(weights, "Europe/Berlin")), weights)


@pytest.mark.parametrize("frequency", ["B", "W-FRI", "BME"])
@pytest.mark.parametrize(
    ("zone", "close"),
    [("America/New_York", "16h"), ("America/New_York", "17h"), ("Europe/Berlin", "17h30min")],
)
def test_closing_times_in_utc_keep_their_days(zone, close, frequency):
    prices = walk(pd.date_range(*SPAN, freq=frequency)).to_frame("A")
    loaded = checked_prices(in_utc(prices.shift(freq=close), zone))
    assert_same(loaded.prices, prices)
    assert loaded.notes == ()


def test_zones_that_the_days_cannot_settle_are_refused():
    coin = walk(pd.date_range("2020-01-01", periods=60))
    with pytest.raises(InputError, match="stamps of A could be times of day"):
        check_prices(join(A=coin.tz_localize("Asia/Tokyo"), B=coin.tz_localize("America/New_York")))


@pytest.mark.parametrize(
    ("early", "late"),
    [
        ("BME", "ME"),
        ("MS", "ME"),
        ("MS", "BME"),
        ("BQE", "QE"),
        ("QS", "QE"),
        ("YS", "YE"),
        ("W-MON", "W-FRI"),
    ],
)
def test_two_ways_to_date_a_period_become_one_bar_on_the_later_date(early, late):
    starts, ends = (pd.date_range("2018-01-01", periods=24, freq=freq) for freq in (early, late))
    one, other = walk(starts), walk(ends, 1)
    with pytest.warns(UserWarning, match="prices of A later by up to"):
        found = check_prices(join(A=one, B=other))
    assert_same(found, join(A=one.set_axis(ends), B=other))


def test_monthly_history_is_joined_where_it_later_turns_daily():
    starts, ends = (pd.date_range("2015", "2020", freq=freq).append(WEEKDAYS) for freq in ("BME", "ME"))
    found = checked_prices(join(A=walk(starts), B=walk(ends, 1))).prices
    assert_same(found, join(A=walk(ends), B=walk(ends, 1)))


def test_the_ragged_edge_of_daily_prices_is_left_alone():
    prices = join(A=walk(WEEKDAYS[21:]), B=walk(WEEKDAYS[21:], 1))
    prices.iloc[0, 0] = prices.iloc[1, 1] = np.nan
    assert checked_prices(prices).notes == ()


def test_returns_dated_in_two_ways_start_on_one_bar():
    starts, ends = (pd.date_range("2020-02-01", periods=12, freq=freq) for freq in ("BME", "ME"))
    with pytest.warns(UserWarning, match="one price a month"):
        found = load_prices(
            join(A=pd.Series(1.0, starts), B=pd.Series(2.0, ends)), kind="returns", unit="percent"
        )
    np.testing.assert_allclose(found, 100 * np.array([1.01, 1.02]) ** np.arange(13)[:, None])


def test_a_common_calendar_keeps_months_that_end_on_a_weekend(tmp_path):
    ends = pd.date_range("2020-01-01", "2020-12-31", freq="ME")
    stock, fund = walk(WEEKDAYS)["2020-01-31":], walk(ends, 1)
    loaded = from_file(join(STOCK=stock, FUND=fund), tmp_path, calendar="common")
    assert_same(loaded.prices, join(STOCK=stock.resample("ME").last(), FUND=fund))
    assert "no date with every price in 3 months" in loaded.cautions[0]


def test_a_common_calendar_keeps_the_weeks_of_a_fund_dated_on_sundays(tmp_path):
    stock = walk(WEEKDAYS)[:"2020-12-25"]
    fund = walk(pd.date_range("2020-01-05", "2020-12-20", freq="W"), 1)
    loaded = from_file(join(STOCK=stock, FUND=fund), tmp_path, calendar="common")
    # The first week has bars of its own, from before the fund was listed.
    assert_same(loaded.prices.dropna(), join(STOCK=stock.resample("W").last(), FUND=fund).dropna()[1:])


def test_a_common_calendar_names_what_it_loses():
    prices = join(A=walk(WEEKDAYS), HALTED=walk(WEEKDAYS, 1))
    prices.loc["2020-06-01":"2020-06-19", "HALTED"] = np.nan
    with pytest.warns(UserWarning, match=r"no bar in 3 weeks \(2020-06-01.*prices of HALTED\."):
        assert_same(load_prices(prices, calendar="common"), prices.dropna())
    with pytest.warns(UserWarning, match=r"no bar in 1 month \(2020-06\)"):
        load_prices(prices.resample("MS").first().mask(prices.resample("MS").count() < 10), calendar="common")


CALENDARS = (("B", "D"), ("B", "B"), ("W-FRI", "W-MON"), ("BME", "ME", "MS"), ("QE", "BQE"), ("B", "ME"))


@pytest.mark.parametrize("seed", range(30))
def test_a_file_equals_its_frame_and_no_price_moves_earlier(seed, tmp_path):
    random = np.random.default_rng(seed)
    frequencies, series = CALENDARS[seed % len(CALENDARS)], {}
    for number in range(4):
        whole = walk(pd.date_range("2019-01-01", periods=60, freq=random.choice(frequencies)), [seed, number])
        listed = whole.iloc[random.integers(10) : 60 - random.integers(10)]
        series[f"A{number}"] = listed.mask(random.random(len(listed)) < 0.1)
    frame = join(**series)
    if frequencies == ("B", "B"):
        zones = ("Asia/Tokyo", "Europe/Paris", "UTC", "America/Chicago")
        frame = join(
            **{name: series[name].tz_localize(zone) for name, zone in zip(series, zones, strict=True)}
        )
    elif seed % 4 == 0:
        frame = frame.asfreq("D")
    loaded, filed = checked_prices(frame), from_file(frame, tmp_path)
    pd.testing.assert_frame_equal(loaded.prices, filed.prices, check_freq=False, check_exact=True)
    assert loaded.cautions == filed.cautions
    assert loaded.prices.notna().any(axis=1).all()
    for name, given in series.items():
        found = loaded.prices[name].dropna()
        assert found.tolist() == given.dropna().tolist()
        assert (found.index >= given.dropna().index).all()
        assert loaded.cautions or found.index.equals(given.dropna().index)
    with warnings.catch_warnings(action="error"):
        assert_same(check_prices(loaded.prices), loaded.prices)
