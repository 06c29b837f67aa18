"""How diversified each decision is, on the backtest's own window and its sample covariance."""

import numpy as np

from ...strategies.compiled import Flags, Floats, Ints, vector_kernel
from ...strategies.core.moments import SAME_RETURN
from ...strategies.core.risk import measure_risk
from ..market.gaps import ELIGIBLE
from .days import Days


def measure_targets(days: Days, weights: Floats, *figures: Floats) -> None:
    """Fill in `figures`, over all assets on offer, held or not, so that strategies compare, and any others held."""
    market, rows, lookback = days.market, days.rows, days.settings.lookback
    statuses = market.statuses(lookback)[rows]
    held = weights[:, : len(market.assets)] != 0
    for at, column in np.argwhere(held & (statuses != ELIGIBLE)).tolist():
        # Neither a gap nor a price that is flat only in its own currency takes a holding's risk away.
        first = rows[at] - lookback
        is_listed = market.listings.first_bars[rows[at], column] <= first
        held[at, column] = (
            is_listed and np.ptp(market.returns[first + 1 : rows[at] + 1, column]) > SAME_RETURN
        )
    counted = days.settings.eligible(market, rows, lookback) | held
    _measure(market.returns, rows, lookback, counted, weights, *figures)


@vector_kernel
def _measure(
    returns: Floats,
    rows: Ints,
    lookback: int,
    counted: Flags,
    weights: Floats,
    risk_shares: Floats,
    diversification: Floats,
    ratio: Floats,
    dispersion: Floats,
) -> None:
    count = returns.shape[1]
    own = np.empty(count)
    std = np.empty(count)
    product = np.empty(count)
    for at in range(len(rows)):
        size = 0
        for i in range(count):
            own[i] = weights[at, i] if counted[at, i] else 0.0
            size += counted[at, i]
        if size == 0:
            continue
        _covariance_times(returns[rows[at] + 1 - lookback : rows[at] + 1], own, product, std)
        size = 0
        for i in range(count):
            if counted[at, i]:
                own[size], product[size], std[size] = own[i], product[i], std[i]
                size += 1
        diversification[at], ratio[at], dispersion[at] = measure_risk(own[:size], std[:size], product[:size])
        size = 0
        for i in range(count):
            if counted[at, i]:
                risk_shares[at, i] = product[size]
                size += 1


@vector_kernel
def _covariance_times(returns: Floats, weights: Floats, product: Floats, std: Floats) -> None:
    """Write `Cw` and the standard deviations, straight from the returns: bars x assets, and no matrix."""
    bars, count = returns.shape
    mean = np.zeros(count)
    for t in range(bars):
        for i in range(count):
            mean[i] += returns[t, i]
    for i in range(count):
        mean[i] /= bars
        product[i] = std[i] = 0.0
    for t in range(bars):
        portfolio = 0.0
        for i in range(count):
            portfolio += (returns[t, i] - mean[i]) * weights[i]
        for i in range(count):
            deviation = returns[t, i] - mean[i]
            product[i] += deviation * portfolio
            std[i] += deviation * deviation
    for i in range(count):
        product[i] /= bars - 1
        std[i] = np.sqrt(std[i] / (bars - 1))
