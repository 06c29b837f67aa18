"""Seeded properties on untidy markets: neither the cache nor a grid changes a result."""

import numpy as np
import pandas as pd
import pytest
from skfolio.moments import OAS

from manybaskets.backtest import run_backtest, run_grid
from manybaskets.datasets import InputError, cache_folder
from manybaskets.experiments import run_experiment
from manybaskets.experiments.stored import versions
from manybaskets.strategies.covariance import CovarianceEstimator

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def untidy(make_prices, rng):
    """A listing, a halt, a closure and single gaps. The first two assets are whole."""
    prices = make_prices(130, 6, int(rng.integers(1000)), freq=str(rng.choice(["B", "D", "W-FRI"])))
    halt = rng.integers(50, 100)
    prices.iloc[: rng.integers(10, 60), 2] = np.nan
    prices.iloc[halt : halt + rng.integers(2, 12), 3] = np.nan
    prices.iloc[rng.integers(90, 125) :, 4] = np.nan
    prices.iloc[rng.choice(130, 8), 5] = np.nan
    return prices


def weights(prices, share):
    return pd.DataFrame({"A00": [0.5, share], "A01": [0.5, 1 - share]}, prices.index[[0, 50]])


def own_estimator(power):
    class Mine(CovarianceEstimator):
        def estimate(self, window):
            return np.diag(window.std**power)

    return Mine()


def choices(prices):
    """By key of a grid, values of which each changes a result."""
    return {
        "lookback": [20, 35],
        "rebalance": ["monthly", 3, 7],
        "lag": [0, 2],
        "cost_bps": [0, 25],
        "no_trade_band": [0, 0.05],
        "cash_rate": [pd.Series([0.01, rate], prices.index[[0, 60]]) for rate in (0.02, 0.05)],
        "covariance": ["sample", "ewma", OAS(), own_estimator(2), own_estimator(3)],
        "fund.weights": [weights(prices, share) for share in (0.1, 0.6, 0.9)],
        "risk.covariance": [None, {"use": "ewma", "half_life": 5}, {"use": "ewma", "half_life": 9}],
        "risk.then": [
            [],
            [{"cap": {"max_weight": 0.5}}, {"scale": {"gross": 0.8}}],
            [{"scale": {"gross": 0.5}}],
        ],
    }


def backtest_of(chosen):
    strategies = {
        "fund": {"use": "dated_weights", "weights": chosen["fund.weights"]},
        "risk": {"use": "inverse_vol", "covariance": chosen["risk.covariance"], "then": chosen["risk.then"]},
        "mca": {"use": "mca"},
    }
    return strategies, {key: value for key, value in chosen.items() if "." not in key}


def pick(rng, values):
    return values[rng.integers(len(values))]


@pytest.mark.parametrize("seed", range(10))
def test_a_cell_is_the_backtest_run_alone(make_prices, seed):
    rng = np.random.default_rng(seed)
    prices = untidy(make_prices, rng)
    options = choices(prices)
    base = {key: pick(rng, values) for key, values in options.items()}
    first = list(options)[seed]
    keys = [first, pick(rng, [key for key in options if key != first])]
    strategies, settings = backtest_of(base)
    table = run_grid(prices, strategies, {key: options[key] for key in keys}, jobs=1, **settings).summary()
    alone = []
    for one in options[keys[0]]:
        for other in options[keys[1]]:
            strategies, settings = backtest_of(base | {keys[0]: one, keys[1]: other})
            alone.append(run_backtest(prices, strategies, jobs=1, **settings))
    start = max(result.returns.index[0] for result in alone)
    expected = []
    for result in alone:
        excess = result.excess_returns.loc[start:]
        expected += (excess.mean() / excess.std() * result.periods_per_year**0.5).tolist()
    assert table["sharpe"].tolist() == pytest.approx(expected, rel=1e-10)
    assert len(table[keys].drop_duplicates()) == len(alone)


@pytest.mark.parametrize("seed", range(2))
def test_cached_equals_fresh_as_one_choice_after_another_changes(project, make_prices, seed):
    rng = np.random.default_rng(seed)
    prices = untidy(make_prices, rng)
    prices.to_csv("prices.csv")
    options = choices(prices)
    chosen = {key: values[0] for key, values in options.items()}
    changes = [(key, pick(rng, options[key][1:])) for key in rng.permutation(list(options)[seed::2])]
    if seed:
        changes += [("covariance", own_estimator(power)) for power in (2, 3)]
    for change in [(), *zip(changes)]:
        chosen.update(change)
        strategies, settings = backtest_of(chosen)
        experiment = {
            "datasets": {"mine": {"path": "prices.csv"}},
            "strategies": [{"name": name, **entry} for name, entry in strategies.items()],
            "backtest": settings,
            "robustness": {"significance": False, "resample": {"draws": 2, "assets": 5}},
        }
        cached, fresh = (
            run_experiment(experiment, f"out-{cache}", jobs=1, report=False, cache=cache).tables
            for cache in (True, False)
        )
        for table in ("weights", "returns", "resamples"):
            pd.testing.assert_frame_equal(cached[table], fresh[table], check_exact=True)
    assert list(cache_folder().glob("work/*/*"))


def test_tables_in_a_grid_have_their_own_labels_and_results(project, make_prices):
    prices = make_prices(300)
    frames = {f"{asset}.csv": pd.DataFrame({asset: 1.0}, prices.index[:2]) for asset in prices.columns[:3]}
    for file, frame in frames.items():
        frame.to_csv(file)
    for values, labels in [(frames, list(frames)), (frames.values(), ["table 1", "table 2", "table 3"])]:
        experiment = {
            "datasets": {"mine": {"path": "prices.csv"}},
            "strategies": [{"name": "fund", "use": "dated_weights", "weights": "A00.csv"}],
            "grid": {"fund.weights": list(values)},
        }
        run_experiment(experiment, "out", jobs=1, report=False)
        held = pd.read_parquet("out/weights.parquet")
        pairs = set(zip(held["fund.weights"], held["asset"], strict=True))
        assert pairs == set(zip(labels, prices.columns[:3], strict=True))


def test_the_same_table_twice_in_a_grid_is_refused(make_prices):
    prices = make_prices()
    fund = {"fund": {"use": "dated_weights", "weights": weights(prices, 0.1)}}
    with pytest.raises(InputError, match="twice"):
        run_grid(prices, fund, {"fund.weights": [weights(prices, 0.2), weights(prices, 0.2)]})


@pytest.mark.parametrize(
    "solver", ["cvxpy", "cvxpy-base", "clarabel", "scs", "highspy", "osqp", "daqp", "piqp"]
)
def test_a_solvers_version_is_part_of_the_code(monkeypatch, solver):
    monkeypatch.setattr(versions, "package_versions", versions.package_versions.__wrapped__)
    monkeypatch.setattr(versions, "version", lambda package: "1")
    before = versions.code_digest.__wrapped__()
    monkeypatch.setattr(versions, "version", lambda package: "2" if package == solver else "1")
    assert versions.code_digest.__wrapped__() != before
