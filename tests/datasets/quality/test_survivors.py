import numpy as np
import pandas as pd

from manybaskets.datasets.quality.survivors import survivors_remark


def test_only_late_listings_without_any_end_look_like_survivors():
    prices = pd.DataFrame(np.ones((60, 40)), pd.date_range("2010-01-31", periods=60, freq="ME"))
    assert survivors_remark(prices) is None
    prices.iloc[:20, :12] = np.nan
    prices.iloc[-2:, 20] = np.nan
    assert "12 of 40 assets list late" in survivors_remark(prices)
    prices.iloc[-20:, 20] = np.nan
    assert survivors_remark(prices) is None
