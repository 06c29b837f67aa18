import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from manybaskets.strategies import Hrp, Window
from manybaskets.strategies.hierarchical.linkages import SCHEMES


def test_weights_on_the_sample(sample_window):
    weights = Hrp().decide(sample_window("2008-10-31"))
    np.testing.assert_allclose(
        weights[:4], [0.05310423576, 0.02812245998, 0.007639288786, 0.03405241021], atol=1e-10, rtol=0
    )


def test_reference_weights(shared, sample_window):
    table = pd.read_csv(shared / "reference" / "sample_weights.csv", index_col=["strategy", "date"])
    assert len(table.loc["hrp"]) == 3
    for date, expected in table.loc["hrp"].iterrows():
        np.testing.assert_allclose(Hrp().decide(sample_window(date)), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("linkage", SCHEMES)
@pytest.mark.parametrize(("split", "aversion"), [("variance", 1), ("utility", 1), ("utility", 30)])
def test_agrees_with_the_plain_statement(sample_window, plain_hrp, linkage, split, aversion):
    strategy = Hrp(linkage=linkage, split=split, risk_aversion=aversion)
    for year in range(1996, 2023, 2):
        window = sample_window(f"{year}-06-30", assets=year % 19 + 2)
        expected = plain_hrp(window, linkage, split, aversion)
        np.testing.assert_allclose(strategy.decide(window), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("mean", "first"), [([0.02, 0.01], 0.8), ([0.01, 0.01], 0.6), ([0.04, 0.01], 0.6), ([0.01, 0.05], 0.6)]
)
def test_equation_3_by_hand_and_the_variance_split_outside_zero_to_one(mean, first):
    window = Window.from_moments(cov=np.diag([0.02, 0.03]), mean=mean)
    np.testing.assert_allclose(Hrp(split="utility").decide(window), [first, 1 - first])


def test_the_variance_split_needs_no_means():
    np.testing.assert_allclose(Hrp().decide(Window.from_moments(cov=np.diag([1, 3]))), [0.75, 0.25])


@pytest.mark.parametrize("linkage", SCHEMES)
@given(seed=st.integers(0, 10**6), bars=st.integers(2, 12), count=st.integers(1, 25))
def test_any_window_is_fully_invested(linkage, seed, bars, count):
    rng = np.random.default_rng(seed)
    # Duplicates and perfect hedges, on fewer returns than assets.
    returns = rng.normal(0, 0.01, (bars, 6))[:, rng.integers(6, size=count)] * rng.choice([-1, 1], count)
    for split in ("variance", "utility"):
        weights = Hrp(linkage=linkage, split=split).decide(Window(returns))
        assert (weights >= 0).all()
        assert weights.sum() == pytest.approx(1, abs=1e-12)


def test_column_order_changes_nothing(sample):
    returns = sample.pct_change().tail(60)
    shuffled = returns.sample(frac=1, axis=1, random_state=0)
    for strategy in (Hrp(), Hrp(split="utility", linkage="ward")):
        weights = pd.Series(strategy.decide(Window(shuffled)), shuffled.columns)[returns.columns]
        np.testing.assert_allclose(weights, strategy.decide(Window(returns)), rtol=0, atol=1e-14)


def test_five_hundred_assets(plain_hrp):
    window = Window(np.random.default_rng(0).normal(0, 0.01, (60, 500)))
    np.testing.assert_allclose(Hrp().decide(window), plain_hrp(window), rtol=1e-10)
