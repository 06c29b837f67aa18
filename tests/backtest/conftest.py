import numpy as np
import pandas as pd
import pytest

from manybaskets.strategies import Strategy


@pytest.fixture
def table():
    """Prices from lists of returns. Three prices of warm-up come first, so that lookback=2 decides on the third."""

    def make(**returns):
        columns = {
            name: 100 * np.cumprod([1, 1.01, 0.98, *np.add(1, path)]) for name, path in returns.items()
        }
        return pd.DataFrame(
            columns, index=pd.bdate_range("2021-01-04", periods=len(next(iter(columns.values()))))
        )

    return make


@pytest.fixture
def ragged(make_prices):
    """One asset lists late, one pauses briefly, one pauses for long, and one delists."""

    def make(seed=0):
        prices = make_prices(220, 6, seed)
        prices.iloc[:70, 0] = prices.iloc[100:103, 1] = prices.iloc[90:110, 2] = prices.iloc[150:, 3] = np.nan
        return prices

    return make


class WithDeposit(Strategy):
    def allocate(self, window):
        return {"A00": 0.7, "deposit": 0.3}

    def fixed_rates(self):
        return {"deposit": 0.04}


@pytest.fixture
def with_deposit():
    return WithDeposit()
