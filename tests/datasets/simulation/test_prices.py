import numpy as np
import pytest
from pydantic import ValidationError

from manybaskets.datasets import InputError, UnitWarning
from manybaskets.datasets.simulation import Simulation


def test_prices_have_the_yearly_moments_asked_for():
    prices = Simulation(assets=["a", "b"], bars=50_000, mean=[0, 0.3], volatility=[0.1, 0.3]).prices()
    returns = prices.pct_change().dropna()
    assert list(prices) == ["a", "b"]
    assert len(prices) == 50_000
    assert prices.index.day_of_week.max() == 4
    assert (returns.mean() * 252).to_numpy() == pytest.approx([0, 0.3], abs=0.06)
    assert (returns.std() * np.sqrt(252)).to_numpy() == pytest.approx([0.1, 0.3], rel=0.02)
    assert returns.corr().iloc[0, 1] == pytest.approx(0.3, abs=0.015)


def test_the_seed_fixes_the_prices_and_more_bars_extend_them():
    short = Simulation(bars=50, seed=3).prices()
    assert short.equals(Simulation(bars=80, seed=3).prices().iloc[:50])
    assert not short.equals(Simulation(bars=50, seed=4).prices())


def test_one_correlation_equals_its_matrix():
    matrix = 0.4 + 0.6 * np.eye(3)
    one, full = (Simulation(assets=3, bars=99, correlation=given).prices() for given in (0.4, matrix))
    assert one.to_numpy() == pytest.approx(full.to_numpy())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"assets": 0}, "at least one asset"),
        ({"assets": ["a", "a"]}, "no name twice"),
        ({"mean": [0.1, 0.2]}, "one an asset; got 2"),
        ({"mean": True}, "Expected a number"),
        ({"volatility": "high"}, "Expected a number"),
        ({"volatility": 0}, "positive"),
        ({"kurtosis": 2}, "kurtosis above 3"),
        ({"correlation": 30}, "between -1 and 1"),
        ({"assets": 2, "correlation": [[1, 0.2], [0.3, 1]]}, "symmetric"),
        ({"assets": 2, "correlation": [[1, 0.2], [0.3]]}, "2 rows of 2"),
    ],
)
def test_mistakes_get_one_message(given, message):
    with pytest.raises(ValidationError, match=message) as caught:
        Simulation(**given)
    assert caught.value.error_count() == 1


def test_a_volatility_in_percent_is_caught():
    with pytest.raises(ValidationError, match="For 20%, write 0\\.2"):
        Simulation(volatility=20)
    with pytest.warns(UnitWarning), pytest.raises(InputError, match="fractions a year"):
        Simulation(volatility=4.9, kurtosis=50).prices()
