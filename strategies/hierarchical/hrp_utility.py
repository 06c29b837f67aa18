"""HRP on the subset of assets that has the highest utility."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...datasets.errors import InputError
from ...datasets.spec import keywords_from, plain_errors
from ..compiled import Floats
from ..core.base import Strategy
from ..core.roles import LimitsSize
from ..core.window import Window, funded_mean
from .bound import utility_bound
from .cost import search_cost_notice
from .search import Objective, run_search
from .settings import SearchKeywords, SearchSettings


class HrpUtility(SearchSettings, Strategy, LimitsSize):
    """Hierarchical risk parity on the subset of assets with the highest utility.

    `U = w'm - (risk_aversion / 2) w'Cw` on per-bar moments, where `w` are the subset's HRP weights. A greedy
    search is followed by a random one (Martínez López et al., 2018). On daily returns the best subset is
    usually one or two assets, unless `min_assets` asks for more.

    Examples
    --------
    >>> from manybaskets.strategies import HrpUtility, Window
    >>> window = Window.from_moments(
    ...     std=[0.01, 0.02], corr=[[1, 0], [0, 1]], mean=[0.001, -0.001], assets=["a", "b"]
    ... )
    >>> HrpUtility().decide(window).round(2)
    array([1., 0.])
    """

    key = "hrp_utility"

    def allocate(self, window: Window) -> Floats:
        if len(window.assets) < self.min_assets:
            window.note(
                f"Fewer assets are eligible than min_assets ({self.min_assets}), so all of them are held."
            )
        objective = Objective(window, self)
        return objective.weights(run_search(objective, self, window.seed, threads=1).subset)

    def check_size(self, assets: int) -> None:
        self.require_enough(assets)
        self.require_within_reach(assets)

    def cost_notice(self, assets: int, dates: int, lookback: int) -> str | None:
        return search_cost_notice(self, assets, dates)


@dataclass(frozen=True, eq=False)
class SubsetResult:
    """The best subset found. Utilities are per bar.

    Attributes
    ----------
    assets
        The subset, sorted by name.
    weights
        Of every asset, in the order given; zero outside the subset.
    utility
        That of these weights.
    greedy_utility
        That of the greedy search's answer.
    improvements
        How often a subset beat the best so far, after the greedy search.
    evaluations
        Subsets weighed, in all stages. A search that reaches `upper_bound` stops there, unless it is exhaustive.
    upper_bound
        The long-only quadratic optimum of the utility.
    """

    assets: tuple[str, ...]
    weights: pd.Series
    utility: float
    greedy_utility: float
    improvements: int
    evaluations: int
    upper_bound: float

    @property
    def gap(self) -> float:
        """The most utility that any long-only portfolio, and so any other subset, could add."""
        return max(self.upper_bound - self.utility, 0.0)


@keywords_from(SearchSettings)
def best_subset(
    returns: Window | pd.DataFrame | ArrayLike,
    *,
    seed: int | None = None,
    threads: int | None = None,
    **settings: Unpack[SearchKeywords],
) -> SubsetResult:
    """Search for the subset whose HRP weights have the highest utility, as `HrpUtility` does on each date.

    Parameters
    ----------
    returns
        A window, or a bars x assets table of returns.
    seed
        Of the random search. By default the window's.
    threads
        For the exhaustive search, by default one a core. The result does not depend on them.

    Returns
    -------
    SubsetResult
        The subset, its weights and utility, and a bound on what any other could reach.

    Examples
    --------
    >>> from manybaskets.strategies import Window, best_subset
    >>> window = Window.from_moments(
    ...     std=[0.01, 0.02], corr=[[1, 0], [0, 1]], mean=[0.001, -0.001], assets=["a", "b"]
    ... )
    >>> best_subset(window, search="exhaustive").assets
    ('a',)
    """
    from joblib import cpu_count

    with plain_errors():
        chosen = SearchSettings(**settings)
    _require_whole("seed", seed, 0)
    _require_whole("threads", threads, 1)
    window = returns if isinstance(returns, Window) else Window(returns)
    chosen.require_enough(len(window.assets))
    objective = Objective(window, chosen)
    best = run_search(objective, chosen, window.seed if seed is None else seed, threads or cpu_count())
    return SubsetResult(
        assets=tuple(name for name, held in zip(sorted(window.assets), best.subset, strict=True) if held),
        weights=pd.Series(objective.weights(best.subset), index=list(window.assets), name="weight"),
        utility=best.utility,
        greedy_utility=best.greedy_utility,
        improvements=best.improvements,
        evaluations=best.evaluations,
        upper_bound=utility_bound(funded_mean(window), window.cov, chosen.risk_aversion),
    )


def _require_whole(name: str, value: object, lowest: int) -> None:
    if value is not None and not (isinstance(value, int | np.integer) and value >= lowest):
        raise InputError(f"{name} must be a whole number from {lowest} up, not {value!r}.")
