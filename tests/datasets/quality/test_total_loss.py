import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import InputError, check_prices, find_suspects, load_prices


def table(*prices):
    return pd.DataFrame(
        {"A": prices, "B": [5, 6, 7, 8]}, pd.bdate_range("2024-01-01", periods=4), dtype=float
    )


def test_a_last_price_of_zero_passes_and_is_a_finding():
    prices = check_prices(table(9, 8, 0, np.nan))
    np.testing.assert_array_equal(prices["A"], [9, 8, 0, np.nan])
    assert find_suspects(prices)["detail"][0] == "falls to 0, a total loss"


def test_a_run_of_zeros_warns_and_the_advice_works():
    with pytest.warns(UserWarning, match="repair: nonpositive"):
        np.testing.assert_array_equal(check_prices(table(9, 8, 0, 0))["A"], [9, 8, 0, np.nan])
    repaired = load_prices(table(9, 8, 0, 0), repair="nonpositive")
    np.testing.assert_array_equal(repaired["A"], [9, 8, np.nan, np.nan])


@pytest.mark.parametrize("prices", [(9, 0, 8, 7), (0, 0, 0, 0), (9, 8, 7, -1)])
def test_any_other_price_at_or_below_zero_is_refused(prices):
    with pytest.raises(InputError, match="must be above zero"):
        check_prices(table(*prices))
