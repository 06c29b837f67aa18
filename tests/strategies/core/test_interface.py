import pickle

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from manybaskets.datasets import InputError
from manybaskets.strategies import Step, Strategy, Window, as_strategy
from manybaskets.strategies.core.tables import DatedRows


class Power(Strategy):
    exponent: float = -2

    def allocate(self, window):
        return window.std**self.exponent / (window.std**self.exponent).sum()


class Add(Step):
    amount: float

    def apply(self, weights, window):
        return weights + self.amount


class Double(Step):
    def apply(self, weights, window):
        return 2 * weights


@pytest.mark.parametrize("assets", [1, 2, 6])
def test_every_strategy_works_without_parameters_and_survives_pickling(twelve, assets, make_prices):
    window = Window(make_prices(61, assets).pct_change().iloc[1:])
    for strategy in map(as_strategy, twelve):
        weights = strategy.decide(window)
        assert weights.min() >= 0, strategy.key
        assert weights.sum() <= 1 + 1e-9, strategy.key
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(strategy)).decide(window), weights)


def test_a_strategy_is_a_frozen_validated_value():
    assert Power(exponent=1) == Power(exponent=1.0) != Power()
    with pytest.raises(ValidationError, match="frozen"):
        Power().exponent = 1
    with pytest.raises(ValidationError, match="Did you mean 'exponent'"):
        Power(exponant=1)
    with pytest.raises(InputError, match="Did you mean 'min_var'"):
        as_strategy("minvar")


def test_steps_apply_in_order():
    window = Window.from_moments(cov=np.eye(2))
    assert Power(then=[Add(amount=0.1), Double()]).decide(window).tolist() == [1.2, 1.2]
    assert Power(then=[Double(), Add(amount=0.1)]).decide(window).tolist() == [1.1, 1.1]


def test_weights_by_label_are_aligned():
    window = Window.from_moments(cov=np.eye(3), assets=["a", "b", "c"])
    assert as_strategy(lambda _: pd.Series({"c": 0.7, "a": 0.3})).decide(window).tolist() == [0.3, 0, 0.7]
    with pytest.raises(ValueError, match="'d', which is not an asset"):
        as_strategy(lambda _: {"d": 1}).decide(window)


def test_a_dated_table_never_gives_a_later_row():
    table = DatedRows(pd.DataFrame({"a": [2.0, 1.0]}, index=pd.to_datetime(["2020-02-01", "2020-01-01"])))
    assert table.latest(pd.Timestamp("2019-12-31"), ["a"]) is None
    np.testing.assert_array_equal(table.latest(pd.Timestamp("2020-01-31"), ["b", "a"]), [np.nan, 1])
    assert table.latest(pd.Timestamp("2020-02-01"), ["a"]) == [2]
