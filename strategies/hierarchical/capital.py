"""The paper's last stage: a linear program that splits capital across sleeves, under limits."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from types import MappingProxyType
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from ...datasets.errors import InputError, unknown_name
from ...datasets.spec import Spec, mistake, plain_errors
from ..compiled import Floats

RISKY = "risky"
_SIEFORE_CLASSES = ("variable_income", "fibras", "foreign", "udibonos")
# Table 2 of the paper: the most that each Mexican pension fund could hold in 2018. The law has changed since.
SIEFORE_LIMITS: Mapping[str, Mapping[str, float]] = MappingProxyType(
    {
        preset: MappingProxyType(dict(zip(_SIEFORE_CLASSES, caps, strict=True)))
        for preset, caps in {
            "sb1_2018": (0.10, 0.05, 0.20, 0.25),
            "sb2_2018": (0.30, 0.10, 0.20, 0.25),
            "sb3_2018": (0.35, 0.10, 0.20, 0.25),
            "sb4_2018": (0.45, 0.10, 0.20, 0.25),
        }.items()
    }
)
_TOLERANCE = 1e-10


class ShareRange(Spec):
    min: float = Field(default=0.0, ge=0, le=1, description="The least share of capital, as a fraction.")
    max: float = Field(default=1.0, ge=0, le=1, description="The greatest share of capital, as a fraction.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min > self.max:
            raise mistake(f"{self.min:g} is above max, which is {self.max:g}.", "min")
        return self


def _parse_limit(given: Any) -> Any:
    return given if isinstance(given, Mapping | ShareRange) else {"max": given}


_AnyShareRange = Annotated[
    ShareRange, BeforeValidator(_parse_limit), WithJsonSchema({"type": ["number", "object"]})
]


class SleeveLimits(Spec):
    """Limits on sleeves and on classes of sleeves, and the linear program under them."""

    preset: str | None = Field(
        default=None, description=f"SIEFORE limits of 2018: {', '.join(SIEFORE_LIMITS)}."
    )
    limits: dict[str, _AnyShareRange] = Field(
        default={}, description="For a sleeve or a class, its greatest share of capital, or its min and max."
    )
    classes: dict[str, tuple[str, ...]] = Field(
        default={}, description="The sleeves that count towards a limit, besides the one of the same name."
    )

    @field_validator("preset")
    @classmethod
    def _check_preset(cls, preset: str | None) -> str | None:
        if preset is not None and preset not in SIEFORE_LIMITS:
            # No nearest name: they differ by one digit, and a wrong guess would be another fund's limits.
            raise mistake(f"Unknown preset {preset!r}. Choose from: {', '.join(SIEFORE_LIMITS)}.")
        return preset

    @field_validator("limits", mode="before")
    @classmethod
    def _refuse_name(cls, limits: Any) -> Any:
        if isinstance(limits, str):
            raise mistake("Give shares by name, as in {risky: 0.6}, or name a preset: 'preset: sb1_2018'.")
        return limits

    def check_sleeves(self, sleeves: Collection[str]) -> None:
        """A misspelt name would leave a sleeve without its limit, so each has to match.

        Parameters
        ----------
        sleeves
            The names of all sleeves.
        """
        limits = self._in_force()
        for name, members in self.classes.items():
            if name not in limits:
                raise InputError(f"classes: {unknown_name('limit', name, limits)}")
            if strangers := [member for member in members if member not in sleeves]:
                raise InputError(f"classes.{name}: {unknown_name('sleeve', strangers[0], sleeves)}")
        unused = [name for name in limits if not self._members(name) & set(sleeves)]
        if strangers := [name for name in unused if name in self.limits]:
            raise InputError(f"limits: {unknown_name('sleeve', strangers[0], sleeves)}")
        for sleeve in sorted(set(sleeves).difference(*map(self._members, limits))):
            if near := get_close_matches(sleeve.casefold(), limits, n=1, cutoff=0.8):
                raise InputError(
                    f"Sleeve {sleeve!r} has no limit. Did you mean {near[0]!r}? "
                    "Rename it, or list it in classes."
                )

    def solve(self, expected: Mapping[str, float]) -> dict[str, float]:
        """`max sum(x_i r_i)` with `sum(x) = 1`, `x >= 0` and each class's sum within its limit.

        Parameters
        ----------
        expected
            Each sleeve's expected return, `r`.
        """
        names = sorted(expected)
        limits = dict(sorted(self._in_force().items()))
        counted = np.array([[name in self._members(limit) for name in names] for limit in limits], np.float64)
        counted = counted.reshape(len(limits), len(names))
        floors, caps = np.array([(limit.min, limit.max) for limit in limits.values()]).reshape(-1, 2).T
        returns = np.array([expected[name] for name in names])
        # The solver's tolerances are absolute, and returns per bar are tiny.
        losses = (returns.max() - returns) / (np.ptp(returns) or 1.0)
        shares = _minimise(
            losses, np.vstack([counted, -counted]), np.append(caps, -floors), np.ones(len(names))
        )
        if shares is None:
            raise InputError(_shortfall(names, list(limits), counted, floors, caps))
        return dict(zip(names, (np.maximum(shares, 0.0) + 0.0).tolist(), strict=True))

    def _in_force(self) -> dict[str, ShareRange]:
        caps = SIEFORE_LIMITS[self.preset] if self.preset else {}
        return {name: ShareRange(max=cap) for name, cap in caps.items()} | self.limits

    def _members(self, limit: str) -> set[str]:
        return {limit, *self.classes.get(limit, ()), *([RISKY] if limit == "variable_income" else [])}


def _minimise(cost: Floats, rows: Floats, bounds: Floats, budget: Floats | None) -> Floats | None:
    """`min cost'x` with `rows x <= bounds`, `x >= 0` and, if given, `budget'x = 1`. None if infeasible."""
    from scipy.optimize import linprog

    equality: dict[str, Any] = {} if budget is None else {"A_eq": [budget], "b_eq": [1.0]}
    options = {"primal_feasibility_tolerance": _TOLERANCE, "dual_feasibility_tolerance": _TOLERANCE}
    result = linprog(cost, A_ub=rows, b_ub=bounds, method="highs", options=options, **equality)
    if result.status not in (0, 2):
        raise ArithmeticError(f"the linear program was not solved: {result.message}")
    return result.x if result.success else None


def _shortfall(names: list[str], limits: list[str], counted: Floats, floors: Floats, caps: Floats) -> str:
    """By how much the limits miss: first the caps alone, then the minimums under the caps."""
    ones = np.ones(len(names))
    slack = np.eye(len(limits))
    closest = _minimise(
        np.append(0 * ones, np.ones(len(limits))),
        np.block([[counted, 0 * slack], [-counted, -slack]]),
        np.append(caps, -floors),
        np.append(ones, np.zeros(len(limits))),
    )
    if closest is None:
        fullest = _minimise(-ones, counted, caps, None)
        placed = 0.0 if fullest is None else float(fullest.sum())
        return (
            f"The limits let {', '.join(names)} take only {_percent(placed)} of the capital, a shortfall of "
            f"{_percent(1 - placed)}. Raise a limit, or add a sleeve without one."
        )
    missed = closest[len(names) :]
    among = ", ".join(name for name, floor in zip(limits, floors, strict=True) if floor > 0)
    return (
        f"The minimums of {among} cannot all be met by {', '.join(names)}: there is a shortfall of "
        f"{_percent(missed.sum())} of the capital. Lower a min, or raise a max."
    )


def _percent(share: float) -> str:
    return f"{share * 100:.6g}%"


@dataclass(frozen=True, eq=False)
class CapitalSplit:
    """Each sleeve's share of capital, and the expected return of the whole.

    Attributes
    ----------
    weights
        The shares, by sleeve. They sum to one.
    expected_return
        In the unit of the sleeves' expected returns.
    """

    weights: pd.Series
    expected_return: float


class _SplitRequest(SleeveLimits):
    expected_returns: dict[str, float] = Field(min_length=1)


def split_capital(
    expected_returns: Mapping[str, float] | pd.Series,
    *,
    preset: str | None = None,
    limits: Mapping[str, float | Mapping[str, float]] | None = None,
    classes: Mapping[str, Sequence[str]] | None = None,
) -> CapitalSplit:
    """Split capital across sleeves for the highest expected return (Martínez López et al., 2018, section 6).

    `max sum(x_i r_i)` with `sum(x) = 1`, `x >= 0` and each limit met.

    Parameters
    ----------
    expected_returns
        By sleeve, all in one unit.
    preset
        A key of `SIEFORE_LIMITS`.
    limits
        For a sleeve or a class, its greatest share of capital, or its `min` and `max`. They add to those of
        the preset, or replace them by name.
    classes
        The sleeves that count towards a limit, besides the one of the same name. `variable_income` also
        covers a sleeve called `risky`.

    Returns
    -------
    CapitalSplit
        The shares and their expected return.

    Examples
    --------
    >>> from manybaskets.strategies import split_capital
    >>> split_capital({"risky": 0.08, "bills": 0.02}, limits={"risky": 0.25}).weights.to_dict()
    {'risky': 0.25, 'bills': 0.75}
    """
    if isinstance(expected_returns, pd.Series):
        if expected_returns.index.has_duplicates:
            raise InputError("expected_returns has a sleeve twice. Keep one of each.")
        expected_returns = expected_returns.to_dict()
    given = {"expected_returns": expected_returns, "preset": preset, "limits": limits, "classes": classes}
    with plain_errors():
        request = _SplitRequest.model_validate(
            {key: value for key, value in given.items() if value is not None}
        )
    request.check_sleeves(request.expected_returns)
    returns = pd.Series(request.expected_returns)
    weights = pd.Series(request.solve(request.expected_returns), name="weight").reindex(returns.index)
    return CapitalSplit(weights, float(weights.to_numpy() @ returns.to_numpy()))
