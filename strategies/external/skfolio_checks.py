"""Finds the parameters of a skfolio optimiser that would not do in a backtest what they say."""

import re
from collections.abc import Iterator
from typing import Any

from ...datasets.spec import mistake
from ...datasets.units import LEVERAGE, POSITION, Unit, numbers_in
from ..core.skfolio_assets import names_what_has_no_name
from ..core.skfolio_objects import Parameter, parameters_of, require_only_prices
from .skfolio_units import PER_BAR

_DRAWDOWNS = ("max_max_drawdown", "max_average_drawdown", "max_cdar", "max_edar", "max_ulcer_index")
# With a list of these, skfolio gives many portfolios or fails.
_ONE_NUMBER = frozenset({*PER_BAR, *_DRAWDOWNS} - {"management_fees"})
# Market weights are taken as they are, so their sum scales every mean.
_LEAST_MARKET, _MOST_MARKET = 0.5, 2.0
_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("min_weights", "max_weights", "threshold_long", "threshold_short"), POSITION),
    **dict.fromkeys(("previous_weights", "target_weights", "max_turnover"), POSITION),
    **dict.fromkeys(("budget", "min_budget", "max_budget", "max_long", "max_short"), LEVERAGE),
    **dict.fromkeys(_DRAWDOWNS, Unit(usual=(0, 1))),
}
# A share of the amount traded. Even 0.1 is more often 0.1% than 10%.
_COST = Unit(usual=(0, 0.05))
# The weights of these nested estimators are not shares of the whole portfolio in its assets.
_PARTIAL = frozenset({"inner_estimator", "outer_estimator", "final_estimator"})
# The plain form, as in "Equity <= 0.3". With a factor in it, a constraint's bound is no longer a weight.
_WEIGHT_BOUND = re.compile(r"[^*/<>=]+[<>=]=\s*(-?\d+\.?\d*)\s*")


def check_parameters(optimizer: Any) -> None:
    """Refuse what hides failures, cannot be given holdings or is in percent, in nested estimators too."""
    require_only_prices(optimizer, "parameters")
    for path in measured_from_holdings(optimizer):
        if _PARTIAL.intersection(path.split("__")):
            raise mistake(
                "It needs the portfolio's holdings, and this estimator weighs only a cluster or other estimators. "
                "Remove it, and use the backtest's cost_bps, max_turnover or no_trade_band. To measure from one "
                "fixed portfolio, give previous_weights.",
                *_place(path),
            )
    for parameter in parameters_of(optimizer):
        if parameter.is_skfolios:
            _check_numbers(parameter)
        if names_what_has_no_name(parameter):
            raise mistake(
                "This estimator weighs clusters or other estimators, which have no names. For a limit on assets, "
                "use 'then: [{project: {limits: {...}}}]'.",
                *_place(parameter.path),
            )
    for path, name, value in _each(optimizer.get_params()):
        if (name == "fallback" and value is not None) or (name == "raise_on_failure" and not value):
            raise mistake(
                f"{name} would hide the dates on which the optimiser fails. Use on_error: hold, which lists them.",
                "parameters",
            )
        if name == "efficient_frontier_size" and value is not None:
            raise mistake(
                "It gives many portfolios, and a strategy holds one. Remove it, and put min_return into a grid.",
                *_place(path),
            )
        if name == "factor_prior_estimator" and _PARTIAL.intersection(path.split("__")):
            raise mistake(
                "skfolio cannot pass factors on to an estimator that weighs a cluster or other estimators. Use the "
                "factor model in an optimiser of all assets, such as MeanRisk or HierarchicalRiskParity.",
                *_place(path)[:-1],
            )
        if name in _UNITS:
            _UNITS[name].validate(value, *_place(path))
        if name == "transaction_costs":
            _check_costs(value, _place(path))
        if name == "linear_constraints" and value is not None:
            POSITION.validate([_bound_of(constraint) for constraint in value], *_place(path))


def measured_from_holdings(optimizer: Any) -> dict[str, str]:
    """The path of each cost or limit on trading that has no `previous_weights`, and the path at which to give them."""
    parameters = optimizer.get_params()
    needs = {
        path: path.removesuffix(name) + "previous_weights"
        for path, name, value in _each(parameters)
        if _needs_holdings(name, value)
    }
    return {path: previous for path, previous in needs.items() if parameters.get(previous) is None}


def _check_numbers(parameter: Parameter) -> None:
    if parameter.name in _ONE_NUMBER and len(list(numbers_in(parameter.value))) > 1:
        raise mistake("Give one number. To try several, put them into a grid.", *_place(parameter.path))
    if parameter.name == "weights" and (numbers := list(numbers_in(parameter.value))):
        total = sum(number for _, number in numbers)
        if not _LEAST_MARKET <= total <= _MOST_MARKET:
            raise mistake(
                f"The market's weights add up to {total:g}, and skfolio would multiply every mean by that. Divide "
                "them by their sum. To scale the means, use this estimator's risk_aversion.",
                *_place(parameter.path),
            )


def _check_costs(costs: Any, place: tuple[str, ...]) -> None:
    for at, cost in numbers_in(costs, place):
        if abs(cost) >= 1:
            raise mistake(
                f"{cost:g} is read as {cost:,.0%} of the amount traded, which cannot be meant. "
                f"For {cost:g} basis points, write {cost / 10_000:g}.",
                *at,
            )
    _COST.validate(costs, *place)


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
