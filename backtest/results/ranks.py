"""Ranks of strategies, within one data set and across several."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...strategies.compiled import Flags, Floats

# The weights on D, against RD, over which the CDI rank is averaged.
CDI_MIXES = np.linspace(0, 1, 11)
# Figures this close differ by rounding or a solver's tolerance.
_TIE = 1e-9


def rank(values: ArrayLike) -> Floats:
    """1 for the highest, along the last axis. Ties share the mean rank, and undefined values come last."""
    scores = np.asarray(values, dtype=np.float64)
    undefined = np.isnan(scores)
    scores = np.where(undefined, -np.inf, scores)
    mine, theirs = scores[..., :, None], scores[..., None, :]
    balance = (theirs > mine + _TIE).sum(axis=-1) - (theirs < mine - _TIE).sum(axis=-1)
    return np.where(undefined.all(axis=-1, keepdims=True), np.nan, (scores.shape[-1] + 1 + balance) / 2)


def is_ruined(max_drawdown: ArrayLike) -> Flags:
    return np.asarray(max_drawdown) <= -1


def sharpe_ranks(sharpe: ArrayLike, max_drawdown: ArrayLike) -> Floats:
    """`rank` by Sharpe ratio, with the portfolios that lost everything last, whatever theirs is."""
    scores = np.asarray(sharpe, dtype=np.float64)
    ruined = is_ruined(max_drawdown)
    # One that took no risk has no ratio, and still did better than ruin.
    riskless = np.isnan(scores) & ~ruined & ruined.any(axis=-1, keepdims=True)
    return rank(np.where(ruined, -np.inf, np.where(riskless, np.finfo(np.float64).min, scores)))


def cdi_ranks(diversification: ArrayLike, risk_dispersion: ArrayLike) -> Floats:
    """Mixes x strategies: the rank by `a D + (1 - a) RD` for each `a` of CDI_MIXES."""
    return rank(
        np.outer(CDI_MIXES, np.asarray(diversification))
        + np.outer(1 - CDI_MIXES, np.asarray(risk_dispersion))
    )


def rank_across(summaries: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """From each data set's `summary()` to one row a strategy, best Sharpe rank first.

    `sharpe_rank` is the mean of the Sharpe ranks, and `diversification_efficiency` the mean rank of `cdi_rank`.

    Parameters
    ----------
    summaries : dict of DataFrame
        Each data set's summary, by its name. A strategy's means are over those that have it.

    Examples
    --------
    >>> from manybaskets.datasets import load_sample
    >>> prices = load_sample().loc["2021":]
    >>> from manybaskets.backtest import run_backtest
    >>> years = {year: run_backtest(prices.loc[year], "mca").summary() for year in ("2021", "2022")}
    >>> rank_across(years)["sharpe_rank"].tolist()
    [1.0]
    """
    within = pd.concat(
        pd.DataFrame(
            {
                "sharpe_rank": summary["sharpe_rank"],
                "diversification_efficiency": rank(-summary["cdi_rank"].to_numpy()),
            }
        )
        for summary in summaries.values()
    )
    means = pd.DataFrame(within.groupby(level=0, sort=False).mean())
    return means.sort_values("sharpe_rank", kind="stable").rename_axis("strategy")
