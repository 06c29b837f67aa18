"""Says where a skfolio optimiser does what its parameters ask, which may not be what was meant."""

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...datasets.errors import listing
from ..core.skfolio_objects import Parameter, estimators_in, parameters_of
from ..core.window import Window, per_bar

_LIMITS = frozenset(
    {"min_weights", "max_weights", "threshold_long", "threshold_short", "max_long", "max_short"}
    | {"linear_constraints", "cardinality", "group_cardinalities"}
)


def notes_on(optimizer: Any, factors: tuple[str, ...], window: Window) -> Iterator[str]:
    """For an optimiser that is cut to this window."""
    if factors:
        yield (
            f"Its factors are {', '.join(factors)}. Every asset under watch_only is one, unless the strategy lists it "
            "under assets or exclude."
        )
    for parameter in parameters_of(optimizer):
        if parameter.is_skfolios:
            yield from _on_riskless_rate(parameter, window)
            yield from _on_cluster_limit(parameter)
            yield from _on_missing_assets(parameter, window)


def _on_riskless_rate(parameter: Parameter, window: Window) -> Iterator[str]:
    if parameter.name != "risk_free_rate" or not _uses_riskless_rate(parameter.owner):
        return
    if _has_means_over_cash(parameter.owner):
        if parameter.value:
            yield (
                f"Equilibrium means are over cash already, and skfolio takes {parameter.path} off them again. Leave it "
                "at 0, or give it to BlackLitterman too."
            )
        return
    if parameter.value:
        return
    # The return of a futures contract is already one above cash.
    if set(window.assets).issubset(window.context.day.futures) or not window.cash_rate:
        return
    yield (
        f"skfolio's {parameter.path} is 0, while cash earns {window.cash_rate:.2%} a year. To measure from cash, "
        f"set it to {per_bar(window.cash_rate, window):.3g}, the rate for one bar, or use max_sharpe, which follows "
        "cash_rate."
    )


def _has_means_over_cash(optimizer: Any) -> bool:
    """BlackLitterman starts from the equilibrium unless it is given a prior, and adds its own rate."""
    from skfolio.moments import EquilibriumMu
    from skfolio.prior import BlackLitterman, EntropyPooling

    estimators = estimators_in(optimizer)
    models = [each for each in estimators if isinstance(each, BlackLitterman)]
    # Entropy pooling takes its means from the scenarios, whatever its prior's are.
    if any(model.risk_free_rate for model in models) or any(
        isinstance(each, EntropyPooling) for each in estimators
    ):
        return False
    is_default = any(model.prior_estimator is None for model in models)
    return is_default or any(isinstance(each, EquilibriumMu) for each in estimators)


def _uses_riskless_rate(optimizer: Any) -> bool:
    from skfolio import RiskMeasure
    from skfolio.optimization import ObjectiveFunction

    given = optimizer.get_params(deep=False)
    return (
        given.get("objective_function") is ObjectiveFunction.MAXIMIZE_RATIO
        or given.get("risk_measure") is RiskMeasure.FIRST_LOWER_PARTIAL_MOMENT
        or given.get("max_first_lower_partial_moment") is not None
    )


def _on_cluster_limit(parameter: Parameter) -> Iterator[str]:
    if not parameter.sees_one_cluster or parameter.name not in _LIMITS or parameter.value is None:
        return
    default = inspect.signature(type(parameter.owner)).parameters[parameter.name].default
    if not (np.isscalar(parameter.value) and parameter.value == default):
        yield (
            f"{parameter.path} holds within each cluster of several assets, and not for the portfolio. For a limit "
            "on the whole portfolio, use 'then: [{project: {limits: {...}}}]'."
        )


def _on_missing_assets(parameter: Parameter, window: Window) -> Iterator[str]:
    by_asset = parameter.value
    if not isinstance(by_asset, dict) or not parameter.sees_names:
        return
    if parameter.name == "risk_budget":
        if unnamed := [asset for asset in window.assets if asset not in by_asset]:
            yield f"{parameter.path} leaves out {listing(unnamed)}, which get next to no weight. Give each a budget."
    elif parameter.name in ("target_weights", "min_weights"):
        absent = [asset for asset in sorted(set(by_asset).difference(window.assets)) if by_asset[asset]]
        if parameter.name == "min_weights":
            absent = [asset for asset in absent if by_asset[asset] > 0]
        if absent:
            yield (
                f"{parameter.path} asks for {listing(absent)}, which cannot be held on this date. The other assets' "
                "values stay as they are."
            )
