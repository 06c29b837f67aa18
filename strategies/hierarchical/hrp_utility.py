"""HRP on the subset of assets that has the highest utility."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...datasets.errors import InputError
from ...datasets.spec import plain_errors
from ..compiled import Floats
from ..core.base import Strategy
from ..core.roles import LimitsSize
from ..core.window import Window
from .bound import utility_bound
from .cost import search_cost_notice
from .search import Objective, run_search
from .settings import SearchSettings


class HrpUtility(SearchSettings, Strategy, LimitsSize):
    """Hierarchical risk parity on the subset of assets with the highest utility.

    `U = w'm - (risk_aversion / 2) w'Cw` on per-bar moments, where `w` are the subset's HRP weights. A greedy
    search is followed by a random one (Martínez López et al., 2018). On daily returns the best subset is
    usually one or two assets, unless `min_assets` asks for more.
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
    """The best subset found. Utilities are per bar."""

    assets: tuple[str, ...]
    weights: pd.Series  # of every asset, in the order given; zero outside the subset
    utility: float
    greedy_utility: float
    improvements: int  # how often a subset beat the best so far, after the greedy search
    evaluations: int  # subsets weighed, in all stages
    upper_bound: float  # the long-only quadratic optimum of the utility

    @property
    def gap(self) -> float:
        """The most utility that any long-only portfolio, and so any other subset, could add."""
        return max(self.upper_bound - self.utility, 0.0)


def best_subset(
    returns: Window | pd.DataFrame | ArrayLike,
    *,
    seed: int | None = None,
    threads: int | None = None,
    **settings: Any,
) -> SubsetResult:
    """Search a window, or a bars x assets table of returns, for the subset of highest utility.

    `settings` are those of `HrpUtility`: search, iterations, patience, min_assets, max_assets, split, linkage
    and risk_aversion. `seed` defaults to the window's. The exhaustive search uses `threads`, by default one
    a core; the result does not depend on them.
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
        upper_bound=utility_bound(window.mean, window.cov, chosen.risk_aversion),
    )


def _require_whole(name: str, value: object, lowest: int) -> None:
    if value is not None and not (isinstance(value, int | np.integer) and value >= lowest):
        raise InputError(f"{name} must be a whole number from {lowest} up, not {value!r}.")
