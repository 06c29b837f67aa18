import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pydantic import PrivateAttr
from skfolio.moments import OAS, EWCovariance
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior

from manybaskets.backtest import Settings, run_backtest
from manybaskets.strategies import Mca, Strategy, as_strategy
from manybaskets.strategies.core.covariance import CovarianceEstimator
from manybaskets.strategies.core.fingerprint import fingerprint, identity, vouch_for

DATES = pd.bdate_range("2020-01-01", periods=400)


def table(middle=0.5, dates=DATES, column="A"):
    """Long enough that its repr leaves the middle out."""
    values = np.full(len(dates), 0.5)
    values[200] = middle
    return pd.DataFrame({column: values}, dates)


def different_values():
    steps = [{"cap": {"max_weight": 0.5}}, {"scale": {"gross": 0.5}}]
    tables = [table(), table(0.4), table(dates=DATES.shift(1)), table(column="B")]
    strategies = [
        *("mca", "mca2", "equal_weight", "inverse_vol", MeanRisk(), MeanRisk(max_weights=0.5)),
        *({"use": "mca", "then": then} for then in (steps, steps[::-1], steps[:1])),
        *({"use": "mca", "covariance": each} for each in ("ewma", {"use": "ewma", "half_life": 9}, OAS())),
        *({"use": "dated_weights", "weights": each} for each in tables),
        *(MeanRisk(min_weights=each["A"].to_numpy()) for each in tables[:2]),
        *(
            MeanRisk(prior_estimator=EmpiricalPrior(covariance_estimator=each))
            for each in (OAS(), EWCovariance(), EWCovariance(window_size=9))
        ),
    ]
    settings = [Settings(), Settings(lag=1), *(Settings(cash_rate=each["A"] / 10) for each in tables[:3])]
    plain = [1, 1.0, True, "1", None, (1,), [1], ((1,), 2), ((1, 2),), {"a", "b"}, *tables]
    return [*map(as_strategy, strategies), *settings, *plain]


def test_equal_values_share_a_fingerprint_and_different_ones_do_not():
    prints = list(map(fingerprint, different_values()))
    assert None not in prints
    assert len(set(prints)) == len(prints)
    assert list(map(fingerprint, different_values())) == prints
    assert fingerprint(Settings(lag=0)) == fingerprint(Settings())


def test_a_fingerprint_is_the_same_in_another_process():
    value = '(Mca(covariance="ewma"), set("abcdefgh"))'
    imports = "from manybaskets.strategies import Mca; from manybaskets.strategies.core.fingerprint import fingerprint"
    done = subprocess.run(
        [sys.executable, "-c", f"{imports}; print(fingerprint({value}))"], capture_output=True
    )
    assert done.stdout.decode().strip() == fingerprint((Mca(covariance="ewma"), set("abcdefgh")))


class MyMca(Mca):
    pass


class MyOas(OAS):
    pass


def diagonal(power):
    class Mine(CovarianceEstimator):
        key = "mine"
        scale: float = 1

        def estimate(self, window):
            return np.diag(np.arange(1.0, len(window.assets) + 1) ** (power * self.scale))

    return Mine()


@pytest.mark.parametrize(
    "make",
    [
        MyMca,
        lambda: as_strategy(lambda window: window.std),
        lambda: Mca(covariance=MyOas()),
        lambda: Settings(covariance=diagonal(1)),
        lambda: as_strategy(MeanRisk(add_objective=lambda weights: 0)),
        lambda: as_strategy(MeanRisk(prior_estimator=EmpiricalPrior(covariance_estimator=MyOas()))),
        lambda: as_strategy(Mca().allocate),
        lambda: np.array([object()]),
    ],
)
def test_the_callers_own_code_equals_only_itself(make):
    one = make()
    assert fingerprint(one) is None
    assert identity((60, one)) == identity((60, one)) != identity((61, one))
    assert len({identity(make()) for _ in range(5)}) == 5


def test_a_value_that_contains_itself_has_no_fingerprint():
    loop = []
    loop.append(loop)
    assert fingerprint(loop) is None


def test_a_new_kind_of_spec_is_walked_with_its_nested_strategies_and_private_state():
    class Nest(Strategy):
        parts: dict[str, tuple[Strategy, float]]
        _tilt: float = PrivateAttr(0)

    vouch_for(Nest, "nest")
    plain, tilted = Nest(parts={"a": (Mca(), 1)}), Nest(parts={"a": (Mca(), 1)})
    assert fingerprint(plain) == fingerprint(tilted) is not None
    tilted._tilt = 1
    assert len(set(map(fingerprint, [plain, tilted, Nest(parts={"a": (Mca(covariance="ewma"), 1)})]))) == 3
    assert fingerprint(Nest(parts={"a": (MyMca(), 1)})) is None


def test_estimators_with_equal_fields_keep_their_own_matrices(make_prices):
    first = diagonal(2)
    assert first.identity
    estimators = {1: first, 2: diagonal(4), 3: first.model_copy(update={"scale": 3})}
    strategies = {power: {"use": "inverse_vol", "covariance": each} for power, each in estimators.items()}
    result = run_backtest(make_prices(80, 3), strategies, jobs=1)
    for power in estimators:
        expected = np.arange(1.0, 4) ** -power
        assert result.weights[str(power)].iloc[0].tolist() == pytest.approx(expected / expected.sum())
