"""A random study: a market, settings and strategies, as a user would write them."""

from collections import deque
from dataclasses import dataclass, replace
from pprint import pformat

import pandas as pd

from manybaskets.backtest import run_backtest

from . import keys

LATEST = deque(maxlen=2)  # the studies that ran last, for the message of a failure


@dataclass(frozen=True, repr=False)
class Study:
    prices: pd.DataFrame
    strategies: list
    settings: dict

    def run(self):
        return self.call(run_backtest)

    def call(self, function, *arguments, **keywords):
        """`run_backtest`, or a function with the same first arguments and settings."""
        LATEST.append(self)
        return function(self.prices, self.strategies, *arguments, **{"jobs": 1} | self.settings | keywords)

    def experiment(self, **more):
        return {
            "datasets": {"prices": self.prices},
            "backtest": self.settings,
            "strategies": self.strategies,
        } | more

    def but(self, **settings):
        return replace(self, settings=self.settings | settings)

    def without(self, *settings):
        return replace(self, settings=omit(self.settings, *settings))

    def on(self, prices):
        return replace(self, prices=prices)

    def of(self, *strategies):
        return replace(self, strategies=list(strategies))

    def each(self, change):
        return self.of(*map(change, self.strategies))

    def alone(self):
        """The first strategy, measured from its own first trade."""
        return self.of(self.strategies[0]).without("benchmark", "measure_from")

    def rewritten(self, change):
        """With `change` applied to every key and value of the strategies and settings, at any depth."""
        return Study(self.prices, _rewritten(self.strategies, change), _rewritten(self.settings, change))

    def schedule(self, name):
        """That of a row of the results. A benchmark asset is bought once."""
        own = next((each for each in self.strategies if each["name"] == name), {"rebalance": "never"})
        return own.get("rebalance", self.settings.get("rebalance", "weekly"))

    def __repr__(self):
        brief = self.rewritten(lambda value: f"<table {value.shape}>" if is_table(value) else value)
        first, last = self.prices.index[[0, -1]].date
        lines = pformat([brief.settings, *brief.strategies], width=110)
        return f"{self.prices.shape} prices, {first} to {last}\n{lines}"


def draw_study(d):
    strategies = [draw_strategy(d, name) for name in ("first", "second", "third")[: d.pick(1, 1, 2, 2, 3)]]
    return Study(d.prices, strategies, d.keys(keys.SETTINGS))


def draw_strategy(d, name="first", kinds=None):
    strategy = keys.strategy(d, kinds) | {"name": name}
    if uses(strategy, *keys.SLOW):
        strategy["rebalance"] = d.integer(25, 40)
    return strategy


def uses(value, *words):
    """Whether any of these is a key or a text within the value."""
    if isinstance(value, dict):
        return uses([*value, *value.values()], *words)
    if isinstance(value, list):
        return any(uses(each, *words) for each in value)
    return isinstance(value, str) and value in words


def looks_at_holdings(strategies):
    return uses(strategies, "max_turnover", "turnover_penalty")


def is_table(value):
    return isinstance(value, pd.DataFrame | pd.Series)


def omit(mapping, *unwanted):
    return {key: value for key, value in mapping.items() if key not in unwanted}


def _rewritten(value, change):
    if isinstance(value, dict):
        return {change(key): _rewritten(each, change) for key, each in value.items()}
    if isinstance(value, list):
        return [_rewritten(each, change) for each in value]
    return change(value)
