"""Small markets with the flaws of real ones."""

import numpy as np
import pandas as pd

ASSETS = ("AA", "BB", "CC", "DD", "EE", "FF", "GG", "HH")
BARS_A_YEAR = {"B": 252, "D": 365, "W-FRI": 52, "ME": 12, "BME": 12, "MS": 12, "BMS": 12}
CALENDARS = ("B", "B", "B", "B", "D", "D", "W-FRI", "W-FRI", "ME", "BME", "MS", "BMS")


def late_listing(rng, prices, dates):
    prices[: rng.integers(1, len(prices) * 2 // 3)] = np.nan


def delisting(rng, prices, dates):
    prices[rng.integers(len(prices) // 4, len(prices)) :] = np.nan


def total_loss(rng, prices, dates):
    bar = rng.integers(len(prices) // 3, len(prices))
    if (prices[: bar - 10] > 0).any():
        prices[bar - rng.choice([0, 0, 2, 9]) :] = np.nan
        prices[bar] = 0


def short_halt(rng, prices, dates):
    prices[_spell(rng, prices, 1, 5)] = np.nan


def long_halt(rng, prices, dates):
    prices[_spell(rng, prices, 6, 45)] = np.nan


def scattered_gaps(rng, prices, dates):
    prices[rng.random(len(prices)) < rng.choice([0.02, 0.15])] = np.nan


def frozen_price(rng, prices, dates):
    spell = _spell(rng, prices, 20, 70)
    prices[spell] = prices[spell][0]


def crash(rng, prices, dates):
    prices[rng.integers(len(prices) // 3, len(prices)) :] *= rng.choice([0.3, 0.6, 2.5])


def own_calendar(rng, prices, dates):
    """Beside markets that are open every day, it has a weekend. Beside others, it misses a day a week."""
    if dates.freqstr == "D":
        prices[dates.day_of_week.isin([(5, 6), (5, 6), (4, 5)][rng.integers(3)])] = np.nan
    elif dates.freqstr == "B":
        prices[dates.day_of_week == rng.integers(5)] = np.nan


# Each flaw's chance of striking an asset. A total loss comes last, as no price may follow it.
FLAWS = {
    frozen_price: 0.08,
    crash: 0.08,
    late_listing: 0.12,
    delisting: 0.12,
    short_halt: 0.15,
    long_halt: 0.12,
    scattered_gaps: 0.15,
    own_calendar: 0.2,
    total_loss: 0.05,
}


def draw_market(rng, calendar):
    first = pd.Timestamp("2001-01-01") + pd.Timedelta(days=int(rng.integers(1500)))
    dates = pd.date_range(first, periods=rng.integers(100, 251), freq=calendar, name="date")
    prices = random_walks(rng, len(dates), rng.integers(5, 9), BARS_A_YEAR[calendar])
    if calendar in ("B", "D") and rng.random() < 0.2:
        prices[_spell(rng, prices, 6, 10), rng.random(prices.shape[1]) < 0.7] = np.nan  # a long holiday
    untidiness = rng.choice([0.3, 1, 1, 1.5])
    for flaw, chance in FLAWS.items():
        for column in np.flatnonzero(rng.random(prices.shape[1]) < chance * untidiness):
            flaw(rng, prices[:, column], dates)
    if calendar == "B" and rng.random() < 0.4:
        prices[_spell(rng, prices, 1, 8)] = np.nan  # every market is closed
    is_bar = ~np.isnan(prices).all(axis=1)
    return pd.DataFrame(prices[is_bar], dates[is_bar], ASSETS[: prices.shape[1]])


def random_walks(rng, bars, assets, bars_a_year):
    shocks = rng.normal(size=(bars, assets)) + rng.normal(size=(bars, 1)) * rng.uniform(-0.3, 1, assets)
    steps = 0.08 / bars_a_year + shocks * rng.uniform(0.06, 0.3, assets) / np.sqrt(bars_a_year)
    return rng.uniform(20, 200, assets) * np.exp(steps.cumsum(axis=0))


def _spell(rng, prices, shortest, longest):
    first = rng.integers(5, len(prices) - 15)
    return slice(first, first + rng.integers(shortest, longest + 1))
