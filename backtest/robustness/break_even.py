"""Sharpe ratios at other costs of trading, and the cost at which a strategy's falls to a rival's."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...strategies.compiled import Floats, Ints
from ..accounting.costs import after_cost, before_cost
from ..results.metrics import performance
from ..variation import NO_VARIATION

MOST_BPS = 1_000
_LEVELS = np.linspace(0, MOST_BPS, 4 * MOST_BPS + 1)


def break_even_bps(returns: pd.DataFrame, cash: Floats, trades: pd.DataFrame, rival: str) -> pd.Series:
    """By strategy: the cost, paid by both in place of the backtest's own, at which their Sharpe ratios are equal.

    The arguments are as `BacktestResult` has them. NaN means no edge even at no cost; infinity, one beyond MOST_BPS.
    """
    curves = {
        name: _sharpe_by_cost(pd.Series(returns[name]), cash, own)
        for name, own in _own_trades(returns, trades)
    }
    return pd.Series({name: _first_zero(curve - curves[rival]) for name, curve in curves.items()})


def sharpe_at_cost(
    returns: pd.DataFrame, cash: Floats, trades: pd.DataFrame, cost_bps: float, periods_per_year: float
) -> pd.Series:
    """By strategy: the yearly Sharpe ratio had its trades cost `cost_bps`, in place of the backtest's own costs.

    The first three arguments are as `BacktestResult` has them. NaN means no risk, or ruin.
    The trades are taken as they were. A real run trades a little differently with simulated orders, and while an
    asset has no quote.
    """
    ratios = {}
    for name, own in _own_trades(returns, trades):
        free = before_cost(returns[name].to_numpy(), _by_return(returns, own, own["cost"].to_numpy()))
        net = after_cost(free, _by_return(returns, own, own["traded"].to_numpy() * cost_bps / 10_000))
        ratios[name] = performance(net, cash, periods_per_year)["sharpe"] if (net > -1).all() else np.nan
    return pd.Series(ratios, dtype=np.float64)


def _own_trades(returns: pd.DataFrame, trades: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    positions = trades.groupby("strategy", observed=True).indices
    return ((name, trades.iloc[positions.get(name, [])]) for name in returns.columns)


def _paying(returns: pd.DataFrame | pd.Series, trades: pd.DataFrame) -> Ints:
    """For each trade, the position of the return that pays for it. The first return also pays for the bar before."""
    return np.searchsorted(returns.index.to_numpy(), trades["date"].to_numpy())


def _by_return(returns: pd.DataFrame | pd.Series, trades: pd.DataFrame, costs: Floats) -> Floats:
    kept = np.ones(len(returns))
    np.multiply.at(kept, _paying(returns, trades), np.maximum(1 - costs, 0))
    return 1 - kept


def _sharpe_by_cost(returns: pd.Series, cash: Floats, trades: pd.DataFrame) -> Floats:
    """A return is linear in the cost, so its mean and variance at every cost follow from five sums."""
    growth = 1 + before_cost(returns.to_numpy(), _by_return(returns, trades, trades["cost"].to_numpy()))
    free = growth - 1 - cash
    lost = growth * np.bincount(_paying(returns, trades), trades["traded"], len(returns))
    costs = _LEVELS / 10_000
    (free_variance, covariance), (_, lost_variance) = np.cov(free, lost, ddof=0)
    deviation = np.sqrt(np.abs(free_variance - 2 * costs * covariance + costs**2 * lost_variance))
    return (free.mean() - costs * lost.mean()) / np.where(deviation > NO_VARIATION, deviation, np.nan)


def _first_zero(edge: Floats) -> float:
    if not edge[0] > 1e-12:
        return np.nan
    if (edge > 0).all():
        return np.inf
    after = int(np.argmin(edge > 0))
    return float(np.interp(0, edge[[after, after - 1]], _LEVELS[[after, after - 1]]))
