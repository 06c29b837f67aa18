"""The minimum kurtosis strategy."""

from collections.abc import Collection
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...datasets.errors import InputError, unknown_name
from ...datasets.simulation import Margin, MetaGaussian
from ...datasets.spec import Spec, mistake
from ..compiled import Floats
from ..core.base import Strategy
from ..core.roles import LimitsSize
from ..core.tables import Groups
from ..core.window import Window
from .cost import kurtosis_cost_notice
from .problem import Problem
from .search import MOST_ASSETS, KurtosisSettings, require_within_reach, solve


class Tail(Spec):
    """The shape assigned to the returns of an asset or a group."""

    kurtosis: float = Field(default=6.0, description="Kurtosis of one bar's return; the normal has 3.")
    skewness: float = Field(default=0.0, description="Skewness of one bar's return.")

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        self.margin()
        return self

    def margin(self) -> Margin:
        return Margin(self.skewness, self.kurtosis)


class MinKurtosis(Strategy, KurtosisSettings, LimitsSize):
    """The long-only portfolio with the thinnest tails, which has the highest dimensionality.

    It minimises `m4(w) / (w'Cw)^2` (Barkhagen et al., "Optimising portfolio diversification and
    dimensionality"). Sample moments come from the returns alone, whatever the backtest's covariance estimator,
    and a short window overfits them. `moments: copula` takes only volatilities and correlations from the
    window, as the paper advises.

    Examples
    --------
    >>> from manybaskets.strategies import MinKurtosis, Window
    >>> window = Window([[0.01, 0], [-0.01, 0], [0, 0.02], [0, -0.02]])
    >>> MinKurtosis().decide(window).round(2)
    array([0.67, 0.33])
    """

    key = "min_kurtosis"

    moments: Literal["sample", "copula"] = Field(
        default="sample", description="The window's own, or those of a Gaussian copula with assigned tails."
    )
    tails: dict[str, Tail] = Field(
        default={}, description="For the copula: kurtosis and skewness by asset or group."
    )
    default_tail: Tail = Field(default=Tail(), description="For the copula: the tail of all other assets.")
    groups: Groups = Field(
        default={}, description="For the copula: the groups that tails names, with their assets."
    )
    scenarios: int = Field(
        default=2**14, ge=256, le=2**24, description="For the copula: points of integration; a power of two."
    )

    @model_validator(mode="after")
    def _check_moments(self) -> Self:
        if self.moments == "sample":
            self.refuse_changes(("tails", "default_tail", "groups", "scenarios"), "moments: copula")
            if self.covariance is not None and not self.covariance.is_sample:
                raise mistake(
                    "Sample moments use no covariance estimator. Set 'moments: copula'.", "covariance"
                )
        if self.scenarios.bit_count() != 1:
            raise mistake(f"Give a power of two, such as {2 ** self.scenarios.bit_length()}.", "scenarios")
        self._tails_by_asset()
        return self

    def allocate(self, window: Window) -> Floats:
        problem = Problem.of_returns(window.returns) if self.moments == "sample" else self._copula(window)
        proof = solve(problem, self, window.seed, threads=1)
        if self.method == "branch_and_bound" and not proof.certified:
            raise InputError(
                f"Branch and bound proved only that the least kurtosis lies between {proof.lower_bound:.4f} "
                f"and {proof.kurtosis:.4f}. {self._remedy(len(window.assets))}"
            )
        return problem.weights(proof.shares)

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        for name in self.tails:
            if name in self.groups and name in assets and self.groups[name] != (name,):
                raise InputError(f"tails: {name!r} is both an asset and a group. Rename the group.")
            if name not in self.groups and name not in assets:
                raise InputError(f"tails: {unknown_name('asset or group', name, [*self.groups, *assets])}")
            for member in self.groups.get(name) or ():
                if member not in assets:
                    raise InputError(f"groups.{name}: {unknown_name('asset', member, assets)}")

    def check_size(self, assets: int) -> None:
        # The other bounds look only at each date's eligible assets, which may be fewer.
        if self.bound == "sos":
            require_within_reach(self.bound, assets)

    def cost_notice(self, assets: int, dates: int, lookback: int) -> str | None:
        return kurtosis_cost_notice(
            self, assets, dates, lookback, self.scenarios * (self.moments == "copula")
        )

    def _remedy(self, assets: int) -> str:
        """For a search that ended without its certificate."""
        if self.bound != "sos":
            return "Raise max_nodes or tol, or use 'bound: sos' or the method 'gld'."
        nodes = ", max_nodes" if assets <= MOST_ASSETS["bernstein"] else ""
        return f"Raise tol{nodes} or max_iterations, or use the method 'gld'."

    def _tails_by_asset(self) -> dict[str, Tail]:
        """An asset's own tail comes before that of its group."""
        own = {name: tail for name, tail in self.tails.items() if name not in self.groups}
        by_group: dict[str, Tail] = {}
        for group, tail in self.tails.items():
            for asset in self.groups.get(group, ()):
                if by_group.setdefault(asset, tail) != tail and asset not in own:
                    raise mistake(
                        f"{asset!r} is in two groups with different tails. Give it its own.", "tails", group
                    )
        return by_group | own

    def _copula(self, window: Window) -> Problem:
        """The assets take the scenarios in the order of their names, so that of the columns has no effect."""
        tails = self._tails_by_asset()
        order = np.argsort(window.assets)
        margins = [tails.get(window.assets[position], self.default_tail).margin() for position in order]
        model = MetaGaussian(margins, window.corr[np.ix_(order, order)], nearest=True)
        returns, probabilities = model.scenarios(self.scenarios)
        return Problem.of_returns(returns[:, np.argsort(order)] * window.std, probabilities)
