import numpy as np
import pytest
from scipy.optimize import minimize

from manybaskets.strategies import Window, best_subset
from manybaskets.strategies.hierarchical.bound import utility_bound


def scipys_optimum(mean, curvature):
    result = minimize(
        lambda w: (1e3 * (w @ curvature @ w / 2 - w @ mean), 1e3 * (curvature @ w - mean)),
        np.full(len(mean), 1 / len(mean)),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(mean),
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like},
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    return -result.fun / 1e3


@pytest.mark.parametrize("risk_aversion", [1, 20, 500])
@pytest.mark.parametrize(("bars", "count"), [(60, 20), (5, 30), (2, 8), (60, 1)])
def test_agrees_with_scipy_also_on_singular_covariances(bars, count, risk_aversion):
    rng = np.random.default_rng(bars)
    for _ in range(5):
        window = Window(rng.normal(0, 0.01, (bars, count))[:, rng.integers(count, size=count)])
        expected = scipys_optimum(window.mean, risk_aversion * window.cov)
        assert utility_bound(window.mean, window.cov, risk_aversion) == pytest.approx(expected, abs=1e-10)


def test_the_gap_by_hand():
    window = Window.from_moments(cov=np.diag([0.02, 0.03]), mean=[0.02, 0.01])
    # The optimum holds 80% and 20%, and the variance split 60% and 40%.
    found = best_subset(window, split="variance")
    assert (found.utility, found.upper_bound, found.gap) == pytest.approx((0.010, 0.011, 0.001))
    assert best_subset(window, split="utility").gap == pytest.approx(0, abs=1e-14)
