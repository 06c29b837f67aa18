"""The figures that describe one strategy's backtest."""

import numpy as np

from ...strategies.compiled import Flags, Floats
from ...strategies.kurtosis.dimensionality import dimensionality, sample_kurtosis, sample_skewness
from ..decisions.decider import Decisions
from ..market.prices import Market
from ..variation import NO_VARIATION

_CVAR_TAIL = 0.05


def performance(returns: Floats, cash: Floats, periods: float) -> dict[str, float]:
    """Growth and risk of per-bar returns. Sharpe and Sortino are of the returns over `cash`."""
    value = np.cumprod(1 + returns)
    excess = returns - cash
    with np.errstate(over="ignore"):
        cagr = float(value[-1] ** (periods / len(returns)) - 1)
    # The first peak is the starting capital.
    drawdown = float(np.min(value / np.maximum(np.maximum.accumulate(value), 1)) - 1)
    downside = float(np.sqrt(np.mean(np.minimum(excess, 0) ** 2)))
    yearly_mean = float(excess.mean()) * np.sqrt(periods)
    return {
        "cagr": cagr,
        "volatility": _deviation(returns) * np.sqrt(periods),
        "sharpe": _ratio(yearly_mean, _deviation(excess)),
        "sortino": _ratio(yearly_mean, downside),
        "calmar": _ratio(cagr, -drawdown),
        "max_drawdown": drawdown,
        "cvar": _tail_mean(returns),
    }


def diversification(decisions: Decisions, first: int) -> dict[str, float]:
    """The means of the figures taken at each decision from position `first` on."""
    spread = _mean_where_defined(decisions.diversification[first:])
    dispersion = _mean_where_defined(decisions.risk_dispersion[first:])
    return {
        "diversification": spread,
        "diversification_ratio": _mean_where_defined(decisions.diversification_ratio[first:]),
        "risk_dispersion": dispersion,
        "cdi": (spread + dispersion) / 2,
    }


def shape(returns: Floats, reference: Floats) -> dict[str, float]:
    """How far the returns are from normal, alone and beside the reference asset's."""
    return {
        "skewness": sample_skewness(returns),
        "kurtosis": sample_kurtosis(returns),
        "dimensionality": dimensionality(returns, reference, by="kurtosis"),
        "skew_dimensionality": dimensionality(returns, reference, by="skewness"),
    }


def quoted_returns(market: Market, position: int, start: int) -> Floats:
    """One asset's returns after bar `start`, from its listing to its last quote."""
    first = max(start, int(market.first_quoted[position]))
    return market.returns[first + 1 : market.last_quoted[position] + 1, position].copy()


def typical_asset(market: Market, start: int) -> str:
    """The asset of median kurtosis, among those with nearly the most quotes after bar `start`."""
    quotes = np.count_nonzero(~market.is_blank[start:], axis=0)
    candidates = np.flatnonzero(quotes >= 0.95 * quotes.max())
    tails = np.array(
        [sample_kurtosis(quoted_returns(market, position, start)) for position in candidates.tolist()]
    )
    middle = max(np.count_nonzero(~np.isnan(tails)) - 1, 0) // 2
    return market.assets[candidates[np.argsort(tails.round(9), kind="stable")[middle]]]


def _deviation(returns: Floats) -> float:
    return float(returns.std(ddof=1)) if len(returns) > 1 else np.nan


def _ratio(reward: float, risk: float) -> float:
    return float(reward / risk) if risk > NO_VARIATION else np.nan


def _tail_mean(returns: Floats) -> float:
    """The mean of the worst 5%, counting the return on the boundary in part (Rockafellar and Uryasev, 2002)."""
    size = _CVAR_TAIL * len(returns)
    whole = int(size)
    worst = np.partition(returns, whole)
    return float((worst[:whole].sum() + (size - whole) * worst[whole]) / size)


def _mean_where_defined(values: Floats) -> float:
    defined = values[~np.isnan(values)]
    return float(defined.mean()) if len(defined) else np.nan


def relative(returns: Floats, benchmark: Floats, cash: Floats, periods: float) -> dict[str, float]:
    """The figures against a benchmark. Beta and alpha are of the returns over `cash`."""
    own = returns - cash
    theirs = benchmark - cash
    active = returns - benchmark
    moves = _deviation(theirs) > NO_VARIATION
    beta = float(np.cov(own, theirs)[0, 1] / theirs.var(ddof=1)) if moves else np.nan
    return {
        "beta": beta,
        "alpha": float(own.mean() - beta * theirs.mean()) * periods,
        "tracking_error": _deviation(active) * np.sqrt(periods),
        "information_ratio": _ratio(active.mean() * np.sqrt(periods), _deviation(active)),
        "up_capture": _capture(returns, benchmark, benchmark > 0),
        "down_capture": _capture(returns, benchmark, benchmark < 0),
    }


def _capture(returns: Floats, benchmark: Floats, bars: Flags) -> float:
    return float(returns[bars].sum() / benchmark[bars].sum()) if bars.any() else np.nan
