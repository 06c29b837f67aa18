"""The returns that some of skfolio's estimators need besides the assets': a benchmark's, or factors'."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...datasets.errors import InputError, listing
from ..core.skfolio_objects import estimators_in, fit_arguments, parameters_of
from ..core.universe import Universe
from ..core.window import Window

# A price that is quoted less often than the assets stands still on most bars.
_MOST_UNCHANGED = 0.5


def benchmark_for(optimizer: Any, universe: Universe) -> str | None:
    """The asset whose returns are its `y`, if it tracks one."""
    from skfolio.optimization import BenchmarkTracker

    trackers = [
        type(each).__name__ for each in estimators_in(optimizer) if isinstance(each, BenchmarkTracker)
    ]
    trackers += [
        each.name
        for each in parameters_of(optimizer)
        if each.name == "max_tracking_error" and each.value is not None
    ]
    if not trackers:
        return None
    if universe.benchmark is None:
        raise InputError(
            f"{trackers[0]} needs a benchmark's returns. Set the backtest's benchmark to a column of the prices, "
            "not to a strategy, and list it under watch_only so that it is not bought."
        )
    if universe.benchmark in universe.offered and trackers[0] != "max_tracking_error":
        raise InputError(
            f"{trackers[0]} cannot hold the benchmark that it tracks. List {universe.benchmark} under the backtest's "
            "watch_only, or under this strategy's exclude."
        )
    return universe.benchmark


def factors_for(optimizer: Any, universe: Universe) -> tuple[str, ...]:
    """The watched assets that it neither holds nor excludes, or else the benchmark, if it has a factor model."""
    models = [each for each in estimators_in(optimizer) if "factors" in fit_arguments(type(each))]
    if not models:
        return ()
    watched = set(universe.watched).difference(universe.offered, universe.excluded)
    if factors := tuple(asset for asset in universe.columns if asset in watched):
        return factors
    if universe.benchmark is None:
        raise InputError(
            f"{type(models[0]).__name__} needs factors. Add their prices as columns, and list them under the "
            "backtest's watch_only."
        )
    return (universe.benchmark,)


def universe_of_factors(factors: tuple[str, ...], universe: Universe) -> Universe:
    """In which a factor model's own parameters count. `watch_only` lists them in an order of its own."""
    listed = tuple(asset for asset in universe.watched if asset in factors) or factors
    return replace(universe, columns=factors, listed=listed, excluded=frozenset())


def lacking_history(names: tuple[str, ...], window: Window) -> str | None:
    """Which of these have no whole window on this date, if any."""
    day, lookback = window.context.day, window.context.lookback
    if short := [name for name in names if day.is_halted(name) or not day.has_window(name, lookback)]:
        return f"there are no {lookback + 1} recent prices of its benchmark or factor {listing(short)}"
    return None


def returns_of(names: tuple[str, ...], window: Window) -> pd.DataFrame:
    """On the window's bars."""
    if reason := lacking_history(names, window):
        raise InputError(f"On this date {reason}")
    context = window.context
    in_order = context.in_order(names)
    returns = pd.DataFrame(context.day.moments(context.lookback, in_order).returns, columns=list(in_order))
    unchanged = np.mean(returns.to_numpy() == 0, axis=0)
    if stale := [name for name, share in zip(in_order, unchanged, strict=True) if share > _MOST_UNCHANGED]:
        window.note(
            f"The price of {listing(stale)} does not change on most bars, so its returns do not line up with the "
            "assets'. Bring a price for every bar."
        )
    return returns.loc[:, list(names)].copy()
