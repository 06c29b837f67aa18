"""How diversified a portfolio is on a window's covariance (Varadi et al., 2012)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...datasets.errors import InputError
from ..compiled import Floats, vector_kernel
from .window import Window

# A variance this far below that of perfectly correlated holdings is rounding error.
_NO_RISK = 1e-14


@dataclass(frozen=True)
class RiskProfile:
    """A portfolio's risk on one window. Figures that are undefined, as with one asset or no risk, are NaN.

    Attributes
    ----------
    volatility
        Per bar.
    diversification
        `D = 1 - sqrt(w'Cw) / sum(|w| sd)`.
    diversification_ratio
        Choueifaty's `sum(|w| sd) / sqrt(w'Cw)`.
    risk_dispersion
        `RD`, one less the Gini coefficient of the risk shares.
    risk_shares
        Each asset's share of the variance.
    """

    volatility: float
    diversification: float
    diversification_ratio: float
    risk_dispersion: float
    risk_shares: pd.Series

    @property
    def cdi(self) -> float:
        """The composite diversification index, `(D + RD) / 2`."""
        return (self.diversification + self.risk_dispersion) / 2


def risk_profile(weights: ArrayLike, window: Window) -> RiskProfile:
    """How diversified a portfolio is on a window's covariance.

    Parameters
    ----------
    weights
        In the order of `window.assets`, or a Series by name.
    window
        Whose `cov` is used.

    Examples
    --------
    >>> risk_profile([0.5, 0.5], Window.from_moments(cov=np.eye(2))).risk_dispersion
    1.0
    """
    if isinstance(weights, pd.Series):
        weights = weights.reindex(list(window.assets))
    vector = np.array(weights, dtype=np.float64)
    if vector.shape != (len(window.assets),) or not np.isfinite(vector).all():
        raise InputError(f"Give one finite weight for each of the window's {len(window.assets)} assets.")
    shares = window.cov @ vector
    volatility = float(np.sqrt(max(vector @ shares, 0.0)))
    diversification, ratio, dispersion = measure_risk(vector, window.std, shares)
    named_shares = pd.Series(shares if shares.any() else np.nan, index=list(window.assets))
    return RiskProfile(volatility, diversification, ratio, dispersion, named_shares)


@vector_kernel
def measure_risk(weights: Floats, std: Floats, shares: Floats) -> tuple[float, float, float]:
    """D, Choueifaty's ratio and RD, each NaN where it is undefined.

    Turns `shares` from `Cw` into each asset's share of the variance, or zeros if there is none.
    """
    variance = 0.0
    undiversified = 0.0
    for i in range(len(weights)):
        variance += weights[i] * shares[i]
        undiversified += abs(weights[i]) * std[i]
    risky = variance > _NO_RISK * undiversified**2
    for i in range(len(weights)):
        shares[i] = shares[i] * weights[i] / variance if risky else 0.0
    if len(weights) < 2 or undiversified == 0:
        return np.nan, np.nan, np.nan
    if not risky:
        return 1.0, np.nan, np.nan
    return 1 - np.sqrt(variance) / undiversified, undiversified / np.sqrt(variance), 1 - _gini(shares)


@vector_kernel
def _gini(values: Floats) -> float:
    """By its definition over pairs, which vectorises and needs no sort. Negative values are shifted up to zero."""
    count = len(values)
    lowest = total = gaps = 0.0
    for i in range(count):
        value = values[i]
        lowest = min(lowest, value)
        total += value
        for j in range(i):
            gaps += abs(value - values[j])
    return gaps / ((count - 1) * (total - count * lowest))
