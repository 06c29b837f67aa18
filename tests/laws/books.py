"""One row's accounts, worked out again from the prices and its stored holdings."""

import numpy as np
import pandas as pd

from .comparing import record
from .keys import FIXED_RATES
from .studies import uses

MOST_BARS_CARRIED = 5
ROUNDING = 1e-12


class Books:
    """Each table is by date, from the bar before the first return on."""

    def __init__(self, study, result, name="first"):
        self.study, self.settings, self.name = study, study.settings, name
        tables = record(result, name)
        self.returns, self.targets = tables["returns"][name], tables["targets"]
        self.holdings, self.trades = tables["holdings"], tables["trades"]
        self.events = result.events.query("strategy == @name")
        self.dates = self.holdings.index
        self.is_paid_for = ~self.holdings.columns.isin(self.settings.get("futures", ()))
        self.ruined = (self.returns == -1).cummax().reindex(self.dates, fill_value=False)

        self.gains = self._gains(result.cash_returns)
        growth = 1 + self.gains.sum(axis=1)
        drifted = self.holdings.shift(fill_value=0.0) * (1 + self._asset_returns())
        self.drifted = drifted.div(growth, axis=0)  # before any trade

    def cash(self, weights):
        return 1 - weights.loc[:, self.is_paid_for].sum(axis=1)

    def gaps(self, targets, weights):
        """How far each holding is from its target, and the rest of the capital, which here backs no contract."""
        gaps = targets - weights
        return gaps.assign(cash=gaps.sum(axis=1)).abs()

    def changes(self):
        """The size of each holding's trade, as a share of the value before it."""
        after = self.holdings
        if "execution" in self.settings:
            after = after.mul(1 - self.trades["cost"], axis=0)
        return (after - self.drifted).abs().mask(self.closed(), 0.0).mask(self.ruined, 0.0, axis=0)

    def closed(self, bars_ago=0):
        """Not to be traded: no quote now, but one later."""
        prices = self.study.prices
        waits = self.settings.get("on_missing_quote") != "last_quote" and self.name not in prices
        return self._own((prices.isna() & prices.bfill().notna() & waits).shift(bars_ago, fill_value=False))

    def delisted(self):
        """Worthless, or never quoted again."""
        prices = self.study.prices
        is_worthless = self._values() == 0
        if self.settings.get("on_missing_quote") == "last_quote":
            return self._own(is_worthless)
        return self._own(is_worthless | prices.bfill().isna())

    def must_leave(self):
        """By trade date: delisted, or without a target and, at the decision, no member or long unquoted."""
        prices = self.study.prices
        quoted = prices.where(prices > 0)
        if not self._is_monthly():
            quoted = quoted.ffill(limit=MOST_BARS_CARRIED)
        is_out = (quoted.isna() | self._former_members()).shift(self.settings.get("lag", 0), fill_value=False)
        return self.delisted() | (self._own(is_out) & (self.due().reindex(self.dates) == 0))

    def due(self):
        """The targets by the date of their trade."""
        return self.targets.set_axis(self.trade_dates(self.targets.index))

    def trade_dates(self, decided):
        bars = self.study.prices.index
        return bars[bars.get_indexer(decided) + self.settings.get("lag", 0)]

    def first_purchase(self):
        """Flags the first trade, its completion, and the purchase of each asset that it waited for."""
        flags = pd.DataFrame(False, self.dates, self.holdings.columns)
        traded = self.dates[self.trades["traded"] > 0]
        if not len(traded):
            return flags
        due, closed = self.due(), self.closed()
        newer = due.index[due.index > traded[0]]
        flags.loc[
            (self.dates >= traded[0]) & (self.dates < (newer[0] if len(newer) else pd.Timestamp.max))
        ] = True
        awaited = closed.loc[traded[0]] & (due.loc[: traded[0]].iloc[-1] != 0)
        for asset in awaited.index[awaited]:
            flags.loc[closed.loc[traded[0] :, asset].idxmin(), asset] = True
        return flags

    def _gains(self, cash_returns):
        """What each holding, the cash and the fee for shorts add to each bar's return."""
        held = self.holdings.shift(fill_value=0.0)
        shorts = -held.loc[:, self.is_paid_for].clip(upper=0).sum(axis=1)
        interest = self.cash(held) * cash_returns.reindex(self.dates, fill_value=0.0)
        fee = shorts * self.settings.get("borrow_bps", 0) / 10_000 * self._years()
        return (held * self._asset_returns()).assign(cash=interest, fee=-fee)

    def _asset_returns(self):
        values = self._values()
        rates = {name: (1 + rate) ** self._years() - 1 for name, rate in FIXED_RATES.items()}
        return (
            (values / values.shift() - 1).fillna(0.0).assign(**rates).loc[self.dates, self.holdings.columns]
        )

    def _values(self):
        """The last quotes, after any delisting return. A benchmark ends at its last quote."""
        prices = self.study.prices
        final = 0 if self.name in prices else self.settings.get("delisting_return", 0)
        if isinstance(final, dict):
            final = np.array([final.get(asset, final["default"]) for asset in prices])
        is_over = prices.bfill().isna()
        has_ended = is_over.sum() > (0 if self._is_monthly() else MOST_BARS_CARRIED)
        return prices.ffill() * (1 + (is_over & has_ended) * final)

    def _former_members(self):
        prices = self.study.prices
        flags = pd.DataFrame(False, prices.index, prices.columns)
        if "members" in self.settings:
            for asset, start, end in self.settings["members"].itertuples(index=False):
                flags.loc[prices.index >= start, asset] = False
                flags.loc[prices.index >= end, asset] = asset not in self.settings.get("watch_only", ())
        return flags

    def _years(self):
        """Of one bar. It matters only to a study that `with_plain_years` has changed."""
        return 1 / self.settings.get("periods_per_year", 1)

    def _is_monthly(self):
        return self.study.prices.index.diff().min().days > 20

    def _own(self, flags):
        return flags.reindex(index=self.dates, columns=self.holdings.columns, fill_value=False)


def with_plain_years(study, d):
    """Fees and fixed rates accrue by 1 / P, and not by the days that passed."""
    accrues = "borrow_bps" in study.settings or uses(study.strategies, *FIXED_RATES)
    return study.but(periods_per_year=d.bars_a_year) if accrues else study
