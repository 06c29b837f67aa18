from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from manybaskets.datasets import load_sample

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("MANYBASKETS_CACHE", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(autouse=True, scope="module")
def strategies_reach_workers(request):
    """A slow moment sends work to workers, which cannot import a test module."""
    cloudpickle.register_pickle_by_value(request.module)


@pytest.fixture(scope="session")
def sample():
    return load_sample()


@pytest.fixture(scope="session")
def shared():
    """The optional folder beside the checkout, with vendors' prices that may not be redistributed."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs vendors' prices and reference tables in ../shared")
    return folder


@pytest.fixture(scope="session")
def make_prices():
    """Seeded, correlated random walks on business days."""

    def make(bars=200, assets=5, seed=0, freq="B"):
        rng = np.random.default_rng(seed)
        shocks = rng.normal(size=(bars, assets)) + rng.normal(size=(bars, 1)) * rng.uniform(0.3, 1, assets)
        return pd.DataFrame(
            100 * np.cumprod(1 + 0.0004 + shocks * rng.uniform(0.004, 0.015, assets), axis=0),
            index=pd.date_range("2020-01-01", periods=bars, freq=freq, name="date"),
            columns=[f"A{i:02}" for i in range(assets)],
        )

    return make


@pytest.fixture(scope="session")
def untidy(make_prices):
    """A seeded market of some frequency with a late listing, a delisting, halts, stray gaps and two weekends."""

    def make(seed, freq=None):
        rng = np.random.default_rng(seed)
        freq = freq or rng.choice(["B", "D", "W-FRI", "ME"])
        prices = make_prices(160, 6, seed, freq)
        prices.iloc[: rng.integers(10, 70), 0] = np.nan
        prices.iloc[rng.integers(90, 150) :, 1] = np.nan
        for column in (2, 3):
            halt = rng.integers(40, 120)
            prices.iloc[halt : halt + rng.integers(1, 20), column] = np.nan
        prices.iloc[rng.integers(30, 155, 4), 4] = np.nan
        if freq == "D":
            prices.loc[prices.index.day_of_week >= 5, "A02"] = np.nan
            prices.loc[prices.index.day_of_week.isin([4, 5]), "A03"] = np.nan
        return prices

    return make


@pytest.fixture(scope="session")
def twelve():
    """The strategies that work without parameters. The two searches come last."""
    return [
        *("equal_weight", "inverse_vol", "risk_parity", "min_var", "max_div", "hrp", "mca", "mca2"),
        *("hvass", "filter_diversify_constrain", "hrp_utility", "min_kurtosis"),
    ]
