"""One backtest to run, from what a Python caller gave."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ...datasets.errors import InputError
from ...datasets.spec import plain_errors
from ...strategies import Strategy, as_strategy
from ...strategies.core.registry import StrategyLike
from ..settings import Settings

Strategies: TypeAlias = StrategyLike | Iterable[StrategyLike] | Mapping[str, StrategyLike]


@dataclass(frozen=True)
class Cell:
    """One backtest to run: named strategies under one set of assumptions."""

    strategies: Mapping[str, Strategy]
    settings: Settings
    seed: int


def cell_of(strategies: Strategies, settings: Mapping[str, Any], seed: int) -> Cell:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    with plain_errors():
        return Cell(name_strategies(strategies), Settings.model_validate(settings), int(seed))


def name_strategies(given: Any) -> dict[str, Strategy]:
    if isinstance(given, Mapping) and "use" not in given:
        pairs = [(str(name), as_strategy(entry)) for name, entry in given.items()]
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str | Mapping | Strategy)
        pairs = [_named(entry) for entry in (given if several and not hasattr(given, "fit") else [given])]
    names = [name for name, _ in pairs]
    if not names:
        raise InputError("Give at least one strategy.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"Two strategies are called {twice[0]!r}. Give each its own name, as the keys of a dict."
        )
    return dict(pairs)


def _named(entry: Any) -> tuple[str, Strategy]:
    if isinstance(entry, Mapping) and "name" in entry:
        return str(entry["name"]), as_strategy({key: value for key, value in entry.items() if key != "name"})
    strategy = as_strategy(entry)
    return strategy.default_name(), strategy
