"""The record that an account keeps."""

from typing import NamedTuple

import numpy as np

from ...strategies.compiled import Flags, Floats, Ints


class Ledger(NamedTuple):
    """Amounts are shares of the portfolio's value. Nothing is entered after ruin."""

    # One entry for each bar of the market.
    returns: Floats  # after the cost of any trade at that close
    holdings: Floats  # bars x holdings, at the close and after any trade
    cash: Floats  # over the bar; negative for a loan
    fees: Floats  # for shorts, over the bar
    traded: Floats  # bought plus sold
    rebalanced: Floats  # the part of that which was no first purchase
    costs: Floats
    steps: Floats  # how far towards the targets a trade could go; NaN without one
    # One entry for each decision.
    ordered: Flags  # false if it failed, or was within the band
    last_trades: Ints  # the bar on which it was last traded, or was due
    waited: Flags  # by holding: its trade waited for a quote

    @staticmethod
    def blank(bars: int, holdings: int, trade_bars: Ints) -> "Ledger":
        return Ledger(
            np.zeros(bars),
            np.zeros((bars, holdings)),
            *np.zeros((5, bars)),
            steps=np.full(bars, np.nan),
            ordered=np.zeros(len(trade_bars), dtype=np.bool_),
            last_trades=trade_bars.copy(),
            waited=np.zeros((len(trade_bars), holdings), dtype=np.bool_),
        )
