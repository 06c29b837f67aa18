from pathlib import Path

import pytest

from manybaskets.backtest import resample
from manybaskets.datasets import InputError
from manybaskets.experiments.planning.plan import plan_experiment


def study(prices, cells, strategies, **robustness):
    return {
        "datasets": {"d": prices},
        "strategies": [{"use": "equal_weight", "name": f"s{number}"} for number in range(strategies)],
        "grid": {"cost_bps": list(range(cells))},
        "robustness": robustness,
    }


def test_a_long_study_is_announced_before_any_work_and_a_short_one_is_not(make_prices, recwarn):
    prices = make_prices(3000, 2)
    plan_experiment(study(prices, 100, 2), Path())
    assert not [each for each in recwarn if "takes roughly" in str(each.message)]
    with pytest.warns(UserWarning, match=r"roughly \d+ minutes .* 100 cells x 2 strategies x 100,000 draws"):
        plan_experiment(study(prices, 100, 2, significance={"draws": 100_000, "block": 1}), Path())


def test_an_endless_study_is_refused_before_its_draws_are_rehearsed(make_prices):
    prices = make_prices(3000, 1000)
    with pytest.raises(InputError, match=r"100,000 resampled draws x 260 strategies.* limit is 1,000 hours"):
        plan_experiment(study(prices, 1, 260, resample={"draws": 100_000}), Path())
    with pytest.raises(InputError, match="limit is 1,000 hours"):
        resample(prices, {f"s{number}": "equal_weight" for number in range(260)}, draws=100_000)
