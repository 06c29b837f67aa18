"""Finds the parameters of a skfolio optimiser that would not do in a backtest what they say."""

import re
from collections.abc import Iterator
from typing import Any

from ...datasets.spec import mistake
from ...datasets.units import LEVERAGE, POSITION, Unit, numbers_in

_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("min_weights", "max_weights", "threshold_long", "threshold_short"), POSITION),
    **dict.fromkeys(("previous_weights", "target_weights", "max_turnover"), POSITION),
    **dict.fromkeys(("budget", "min_budget", "max_budget", "max_long", "max_short"), LEVERAGE),
}
# skfolio takes these for one bar, where all of our own rates are for a year.
_PER_BAR = ("risk_free_rate", "management_fees", "min_return", "min_acceptable_return")
# The plain form, as in "Equity <= 0.3". With a factor in it, a constraint's bound is no longer a weight.
_WEIGHT_BOUND = re.compile(r"[^*/<>=]+[<>=]=\s*(-?\d+\.?\d*)\s*")


def check_parameters(optimizer: Any) -> None:
    """Refuse what hides failures, needs holdings or is in percent, in nested estimators too."""
    parameters = optimizer.get_params()
    for path, name, value in _each(parameters):
        if (name == "fallback" and value is not None) or (name == "raise_on_failure" and not value):
            raise mistake(
                f"{name} would hide the dates on which the optimiser fails. Use on_error: hold, which lists them.",
                "parameters",
            )
        if (
            _needs_holdings(name, value)
            and parameters.get(path.removesuffix(name) + "previous_weights") is None
        ):
            raise mistake(
                f"{name} needs the portfolio's holdings, and a backtest does not pass them to skfolio, which "
                "would start from cash on every date. Remove it, and use the backtest's cost_bps, max_turnover "
                "or no_trade_band. To measure from one fixed portfolio, give previous_weights.",
                *_place(path),
            )
        if name in _UNITS:
            _UNITS[name].validate(value, *_place(path))
        if name == "linear_constraints" and value is not None:
            POSITION.validate([_bound_of(constraint) for constraint in value], *_place(path))


def yearly_rates(optimizer: Any, periods_per_year: float) -> Iterator[str]:
    """A sentence for each rate per bar that is so high that it was probably meant for a year."""
    for path, name, value in _each(optimizer.get_params()):
        rate = max((abs(number) for _, number in numbers_in(value)), default=0) if name in _PER_BAR else 0
        # Higher returns than this are asked for on purpose, but no fee or riskless rate comes near it.
        if rate * periods_per_year > (1.0 if name.endswith("return") else 0.2):
            yield (
                f"skfolio reads {path} for one bar, so {rate:g} is {rate * periods_per_year:,.0%} a year. "
                f"For {rate * 100:g}% a year, write {rate / periods_per_year:.3g}."
            )


def _each(parameters: dict[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """scikit-learn lists a nested estimator's parameters under paths such as `inner_estimator__budget`."""
    return ((path, path.rpartition("__")[2], value) for path, value in parameters.items())


def _place(path: str) -> tuple[str, ...]:
    return "parameters", *path.split("__")


def _needs_holdings(name: str, value: Any) -> bool:
    if name == "transaction_costs":
        return any(cost for _, cost in numbers_in(value))
    return name == "max_turnover" and value is not None


def _bound_of(constraint: Any) -> float | None:
    match = _WEIGHT_BOUND.fullmatch(str(constraint))
    return float(match[1]) if match else None
