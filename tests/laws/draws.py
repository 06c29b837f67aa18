"""Random values that fit one market."""

import numpy as np
import pandas as pd

from .markets import BARS_A_YEAR, CALENDARS, draw_market, random_walks


class Draw:
    """A seeded market, and a stream of random choices about it."""

    def __init__(self, seed, calendars=CALENDARS):
        self.rng = np.random.default_rng(seed)
        self.calendar = self.pick(*calendars)
        self.bars_a_year = BARS_A_YEAR[self.calendar]
        self.prices = draw_market(self.rng, self.calendar)
        self.names = self.prices.columns.tolist()
        self.depth = 0  # of the strategy being drawn, within others

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def pick(self, *values):
        return values[self.rng.integers(len(values))]

    def integer(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def number(self, low, high):
        return round(float(self.rng.uniform(low, high)), 4)

    def keys(self, table):
        """A mapping with some of a table's keys. See `keys.py`."""
        drawn = {}
        for key, (chance, value) in table.items():
            if self.chance(chance(drawn) if callable(chance) else chance):
                drawn[key] = value(self)
        return drawn

    def kind(self, kinds):
        """One name from a table of (frequency, keys), and a mapping with some of its keys."""
        frequencies = np.array([frequency for frequency, _ in kinds.values()])
        name = list(kinds)[self.rng.choice(len(kinds), p=frequencies / frequencies.sum())]
        return name, self.keys(kinds[name][1])

    def asset(self):
        return self.pick(*self.names)

    def assets(self, fewest, most):
        return [self.names[i] for i in self.rng.permutation(len(self.names))[: self.integer(fewest, most)]]

    def by_asset(self, low, high, **more):
        return {asset: self.number(low, high) for asset in self.assets(1, 3)} | more

    def one_or_by_asset(self, low, high):
        one = self.number(low, high)
        return self.pick(one, self.by_asset(low, high, default=one))

    def groups(self):
        assets = self.assets(4, 5)
        return {"north": assets[:2], "south": assets[self.integer(1, 2) :]}

    def weights(self):
        """Mostly long and fully invested; at times with cash, a loan or a short."""
        assets = self.assets(1, 4)
        weights = self.rng.dirichlet(np.full(len(assets), 3)) * self.pick(1, 1, 1, 1, 0.7, 2.5)
        weights[0] *= self.pick(1, 1, 1, 1, -1)
        return dict(zip(assets, weights.tolist(), strict=True))

    def date(self, low=0.0, high=1.0):
        """A bar between these shares of the history."""
        return self.prices.index[int(self.rng.uniform(low, high) * len(self.prices))]

    def dates(self):
        """The first bar, and later days of which some are no bars."""
        bars = self.prices.index[self.rng.integers(len(self.prices), size=self.integer(3, 20))]
        days = bars + pd.to_timedelta(self.rng.choice([0, 0, 1, 2], len(bars)), unit="D")
        return days.union(self.prices.index[:1]).unique().rename("date")

    def table(self, low, high):
        """Dates x assets, with a few blanks, and at times a late start."""
        dates = self.dates()[self.pick(0, 0, 0, 1) :]
        values = self.rng.uniform(low, high, (len(dates), len(self.names)))
        values[1:][self.rng.random(values[1:].shape) < 0.1] = np.nan
        return pd.DataFrame(values, dates, self.names)

    def rates(self):
        dates = self.dates()
        return pd.Series(self.rng.uniform(-0.005, 0.08, len(dates)), dates, name="rate")

    def conversion(self):
        """The key `convert`, at a rate that moves every day."""
        margin = pd.Timedelta(days=40)
        days = pd.date_range(self.prices.index[0] - margin, self.prices.index[-1] + margin)
        rates = pd.DataFrame(random_walks(self.rng, len(days), 1, 365) / 100, days, ["USD"])
        return {"to": "EUR", "currencies": "USD", "rates": rates, "per": "EUR"}

    def members(self):
        """Some join late, some leave, some come back, and one may never be a member."""
        spells = []
        for asset in self.assets(len(self.names) - 1, len(self.names)):
            first, early, late = self.prices.index[0], self.date(0.1, 0.5), self.date(0.55, 1)
            always = [(first, pd.NaT)]
            own = self.pick(
                always, always, [(early, pd.NaT)], [(first, late)], [(first, early), (late, pd.NaT)]
            )
            spells += [(asset, *spell) for spell in own]
        return pd.DataFrame(spells, columns=["asset", "start", "end"])
