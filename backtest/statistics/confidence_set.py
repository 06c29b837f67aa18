"""The model confidence set of Hansen, Lunde and Nason (2011)."""

from itertools import combinations

import numpy as np
import pandas as pd

from ...datasets.errors import InputError
from ...strategies.compiled import Floats
from .inputs import FEWEST_BLOCKS, FEWEST_RETURNS, block_length, standardised

MCS_LOSS = (
    "minus the return over cash, per unit of the strategy's volatility, so it ranks as the Sharpe ratio does"
)
_SAME_LOSS = 1e-9


def model_confidence_set(
    excess: pd.DataFrame, *, level: float = 0.05, draws: int = 1999, block: int | None = None, seed: int = 0
) -> pd.DataFrame:
    """Find the strategies that may be the best.

    A strategy's loss is ``-excess / std(excess)``. While the largest studentised difference of two mean losses is
    too large for a stationary bootstrap, the worst strategy is dropped. Its p-value is the highest met until then.

    Parameters
    ----------
    excess : pandas.DataFrame
        Dates x strategies of returns over cash, with no missing value.
    level : float, default 0.05
        The chance of a false finding that is accepted, below 0.5.
    draws : int, default 1999
        Bootstrap samples, from 99 to 100,000.
    block : int, optional
        Bars in a block. By default the cube root of the number of returns.
    seed : int, default 0
        Seeds the bootstrap.

    Returns
    -------
    pandas.DataFrame
        One row a strategy: its `p_value`, and whether it is `included` in the set.

    Raises
    ------
    InputError
        With fewer than 30 returns or 7 blocks.

    References
    ----------
    Hansen, Lunde and Nason (2011), "The model confidence set".

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> noise = np.random.default_rng(0).normal(0, 0.01, (250, 2))
    >>> excess = pd.DataFrame(noise + [0, 0.005], columns=["plain", "skilled"])
    >>> model_confidence_set(excess, draws=199)["included"].tolist()
    [False, True]
    """
    length = block_length(len(excess), level, draws, block, seed)
    if length is None:
        raise InputError(
            f"The confidence set needs {FEWEST_RETURNS} returns and {FEWEST_BLOCKS} blocks or more, and there are "
            f"{len(excess)} returns. Bring a longer history, shorten the block or turn confidence_set off."
        )
    series, varies = standardised(excess)
    # A series cannot be tested against its copy, so the first of them stands for all.
    firsts = [int(np.argmax(np.abs(series.T - column).max(axis=1) < _SAME_LOSS)) for column in series.T]
    distinct, copies = np.unique(np.array(firsts, dtype=np.intp), return_inverse=True)
    found = np.ones(len(distinct))
    if len(distinct) > 1:
        losses = -series[:, distinct]
        found = _p_values(losses.mean(axis=0), _drawn_means(losses, length, draws, seed))
    p_values = np.full(len(varies), np.nan)
    p_values[varies] = found[copies]
    names = pd.Index(excess.columns, name="strategy")
    return pd.DataFrame({"p_value": p_values, "included": p_values >= level}, index=names)


def _drawn_means(losses: Floats, length: int, draws: int, seed: int) -> Floats:
    """Strategies x draws."""
    from arch.bootstrap import StationaryBootstrap

    bars = len(losses)
    bootstrap = StationaryBootstrap(length, np.arange(bars), seed=seed)
    means = np.empty((losses.shape[1], draws))
    for draw in range(draws):
        means[:, draw] = np.bincount(bootstrap.update_indices(), minlength=bars) @ losses / bars
    return means


def _p_values(means: Floats, drawn: Floats) -> Floats:
    """As arch's `MCS`, but a pair at a time: it keeps every pair of every draw, which can take many gigabytes."""
    count = len(means)
    deviations = drawn - means[:, np.newaxis]
    errors = np.eye(count)
    for one, other in combinations(range(count), 2):
        errors[one, other] = errors[other, one] = np.sqrt(np.mean((deviations[one] - deviations[other]) ** 2))
    excess_losses = (means[:, np.newaxis] - means) / errors
    # The sample alone settles who is dropped when, so the draws' widest gaps can grow from the best pair on.
    left, dropped = list(range(count)), []
    while len(left) > 1:
        worst_gaps = excess_losses[np.ix_(left, left)].max(axis=1)
        dropped.append((left.pop(int(worst_gaps.argmax())), worst_gaps.max()))
    widest = np.zeros(drawn.shape[1])
    p_values = np.ones(count)
    for one, statistic in reversed(dropped):
        for other in left:
            widest = np.maximum(widest, np.abs(deviations[one] - deviations[other]) / errors[one, other])
        p_values[one] = np.mean(widest > statistic)
        left.append(one)
    order = [one for one, _ in dropped]
    p_values[order] = np.maximum.accumulate(p_values[order])
    return p_values
