"""Equal risk contribution, and risk budgets."""

from collections.abc import Collection
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ...datasets.spec import DEFAULT, mistake
from ..compiled import Floats, vector_kernel
from ..core.base import Strategy, note_idle_choices
from ..core.window import Window
from ..pipeline.bounds import require_known
from ..pipeline.ungrouped import GroupsOrTable
from .budgets import RiskBudgets, budgets_of
from .inverse_vol import scale_by_volatility
from .least_variance import least_variance

_TOLERANCE = 1e-11
_MOST_SWEEPS = 100
_MOST_NEWTON_STEPS = 500
_NO_RISK = 1e-12


class RiskParity(Strategy):
    """The long-only portfolio to whose variance every asset contributes equally, or by its budget.

    With `y = w * sd`, it minimises `y'Ry / 2 - sum(b log y)` (Spinu, 2013), so that `y_i (Ry)_i = b_i` for all i.

    Examples
    --------
    >>> from manybaskets.strategies import RiskParity, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]])
    >>> RiskParity().decide(window).round(2)
    array([0.67, 0.33])
    """

    key = "risk_parity"

    budgets: RiskBudgets | None = Field(
        default=None,
        description="Relative shares of the variance, by asset or group, with an optional default.",
    )
    groups: GroupsOrTable = Field(
        default={}, description="The assets of the groups that budgets name, or a table."
    )
    allow_absent: bool = Field(default=False, description="Allow names of assets that are not in the data.")

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        if _has_own(self, "groups") or _has_own(self, "budgets"):
            return self
        if self.groups and not self.groups.keys() & (self.budgets or {}):
            raise mistake(
                "No group has a budget. Give some, as in 'budgets: {stocks: 3, bonds: 1}'.", "groups"
            )
        return self

    def allocate(self, window: Window) -> Floats:
        if self.budgets is None or _has_own(self, "budgets"):
            return _with_budgets(_equal_budgets(len(window.assets)), window)
        budgets = budgets_of(self.budgets, self.groups, window)
        held = budgets > 0
        note_idle_choices(self, ~held, window)
        weights = np.zeros(len(budgets))
        if held.any():
            weights[held] = _with_budgets(budgets[held] / budgets[held].min(), window.select(held))
        return weights

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        if self.budgets is not None and not _has_own(self, "budgets"):
            named = [
                asset for name in self.budgets if name != DEFAULT for asset in self.groups.get(name, (name,))
            ]
            require_known(named, dict.fromkeys([*assets, *self.groups]), "budgets", self.allow_absent)


def _has_own(strategy: RiskParity, field: str) -> bool:
    """Whether a user's subclass has given the name a meaning of its own."""
    kind = type(strategy)
    return kind is not RiskParity and (
        kind.model_fields[field].description != RiskParity.model_fields[field].description
    )


@lru_cache(maxsize=8)
def _equal_budgets(count: int) -> Floats:
    return np.ones(count)


def _with_budgets(budgets: Floats, window: Window) -> Floats:
    """No budget is below 1, which Newton's steps rely on."""
    if window.has_sample_moments and len(window.assets) > 2 * len(window.returns):
        shares, converged = _descent_on_returns(window.centred, window.std, budgets)
    else:
        shares, converged = _coordinate_descent(window.corr, budgets)
    if not converged:
        _require_a_solution(window)
        shares = _newton(window.corr, shares, budgets)
    return scale_by_volatility(shares, window.std)


@vector_kernel
def _coordinate_descent(corr: Floats, budgets: Floats) -> tuple[Floats, bool]:
    """Solve each asset's equation in turn. Quick, unless some long-only portfolio has almost no risk."""
    count = len(corr)
    total = budgets.sum()
    shares = np.full(count, 1.0)
    for _ in range(_MOST_SWEEPS):
        worst = 0.0
        variance = 0.0
        for i in range(count):
            # Slices would cost more than these short sums, and unsigned indices let them vectorise.
            earlier = later = 0.0
            for j in range(np.uint64(i)):
                earlier += corr[i, j] * shares[j]
            for j in range(np.uint64(i + 1), np.uint64(count)):
                later += corr[i, j] * shares[j]
            others = earlier + later
            worst = max(worst, abs(shares[i] * (others + shares[i]) / budgets[i] - 1))
            shares[i] = _own_share(others, budgets[i])
            variance += shares[i] * (2 * earlier + shares[i])
        if worst < _TOLERANCE:
            return shares, True
        if not variance > 0:
            break
        # The best common scale is known, and it is the direction in which single updates are slowest.
        scale = np.sqrt(total / variance)
        for i in range(count):
            shares[i] *= scale
    return shares, False


@vector_kernel
def _descent_on_returns(centred: Floats, std: Floats, budgets: Floats) -> tuple[Floats, bool]:
    """The same descent without the matrix, which for many assets is larger than the returns that it comes from."""
    bars, count = centred.shape
    units = np.empty((count, bars))
    total = budgets.sum()
    shares = np.full(count, 1.0)
    portfolio = np.zeros(bars)
    for i in range(count):
        length = std[i] * np.sqrt(bars - 1)
        for t in range(bars):
            units[i, t] = centred[t, i] / length
            portfolio[t] += units[i, t]
    for _ in range(_MOST_SWEEPS):
        worst = 0.0
        for i in range(count):
            before = shares[i]
            risk = _dot(units[i], portfolio)
            worst = max(worst, abs(before * risk / budgets[i] - 1))
            shares[i] = _own_share(risk - before, budgets[i])
            for t in range(bars):
                portfolio[t] += (shares[i] - before) * units[i, t]
        if worst < _TOLERANCE:
            return shares, True
        variance = _dot(portfolio, portfolio)
        if not variance > 0:
            break
        shares *= np.sqrt(total / variance)
        portfolio *= np.sqrt(total / variance)
    return shares, False


@vector_kernel
def _own_share(others: float, budget: float) -> float:
    """The positive root of `y (y + others) = budget`, without cancellation."""
    root = np.sqrt(others * others + 4 * budget)
    return 2 * budget / (root + others) if others > 0 else (root - others) / 2


@vector_kernel
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


def _require_a_solution(window: Window) -> None:
    safest = least_variance(window.corr, window.std, False) * window.std
    if safest @ window.corr @ safest <= _NO_RISK * safest.sum() ** 2:
        raise ArithmeticError(
            f"no equal-risk portfolio exists, because a long-only mix of these {len(safest)} assets has no risk "
            "in this window. Use a longer lookback, or 'covariance: ledoit_wolf'"
        )


def _newton(corr: Floats, shares: Floats, budgets: Floats) -> Floats:
    """Damped Newton steps, which converge from any start because the objective is self-concordant."""
    for _ in range(_MOST_NEWTON_STEPS):
        excess = shares * (corr @ shares) - budgets
        step = np.linalg.solve(corr * np.outer(shares, shares) + np.diag(budgets), excess)
        decrement = np.sqrt(abs(step @ excess))
        shares = shares * (1 - step / (1 + decrement))
        # Convergence is quadratic: the step just taken leaves the square of this.
        if decrement < 1e-6 * np.sqrt(len(shares)):
            return shares
    raise ArithmeticError(f"risk contributions did not settle in {_MOST_NEWTON_STEPS} Newton steps")
