"""Whole backtests on real prices, against values from an independent plain NumPy statement of the methods."""

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.datasets import load_prices

COLUMNS = [
    "cagr",
    "volatility",
    "sharpe",
    "max_drawdown",
    "turnover",
    "diversification",
    "risk_dispersion",
    "cdi",
]
WEEKLY = {
    "mca": [0.1690088, 0.1733130, 0.9879459, -0.4763223, 2.4865488, 0.4909858, 0.8199547, 0.6554702],
    "mca2": [0.1639016, 0.1709654, 0.9735016, -0.4587736, 1.3577749, 0.4595190, 0.9164346, 0.6879768],
    "min_var": [0.1314708, 0.1543463, 0.8776316, -0.3781129, 8.1659515, 0.4466194, 0.2277661, 0.3371928],
    "max_div": [0.1755021, 0.1900542, 0.9460151, -0.4590420, 8.1161613, 0.5416218, 0.3297001, 0.4356609],
    "inverse_vol": [0.1614503, 0.1708469, 0.9617146, -0.4455370, 1.1368850, 0.4396250, 0.8459252, 0.6427751],
    "equal_weight": [0.1825128, 0.1893052, 0.9804850, -0.4883131, 0.7047247, 0.4574380, 0.7202532, 0.5888456],
    "risk_parity": [0.1665339, 0.1709716, 0.9866869, -0.4566928, 1.7302371, 0.4768114, 1.0000000, 0.7384057],
    "hrp": [0.1526618, 0.1603972, 0.9661874, -0.4069872, 6.1353116, 0.4467346, 0.6909572, 0.5688459],
    "hvass": [0.1104491, 0.1038367, 1.0610628, -0.2462200, 0.8535465, 0.4791058, 0.6648162, 0.5719610],
}
MONTHLY_WITH_COSTS = {
    "mca": [0.1678375, 0.1731724, 0.9828122, -0.4855677, 1.2699351, 0.4915610, 0.8209627, 0.6562619],
    "mca2": [0.1615216, 0.1704972, 0.9637065, -0.4635611, 0.6988575, 0.4600381, 0.9162317, 0.6881349],
    "min_var": [0.1245395, 0.1546206, 0.8365780, -0.3803955, 3.9458539, 0.4480233, 0.2264184, 0.3372208],
    "max_div": [0.1747470, 0.1911013, 0.9385099, -0.4712698, 3.9830615, 0.5424112, 0.3291878, 0.4357995],
    "inverse_vol": [0.1583542, 0.1702216, 0.9489391, -0.4459168, 0.5954123, 0.4401693, 0.8459378, 0.6430535],
    "equal_weight": [0.1780039, 0.1883708, 0.9641311, -0.4886067, 0.3410259, 0.4578909, 0.7201361, 0.5890135],
    "risk_parity": [0.1640519, 0.1705851, 0.9760567, -0.4607673, 0.8828663, 0.4775178, 1.0000000, 0.7387589],
    "hrp": [0.1477708, 0.1595900, 0.9435967, -0.4216969, 1.9724553, 0.4468946, 0.6880932, 0.5674939],
    "hvass": [0.1093985, 0.1047724, 1.0434905, -0.2375006, 0.4599430, 0.4796041, 0.6652467, 0.5724254],
}


@pytest.mark.parametrize(
    ("expected", "settings"),
    [(WEEKLY, {}), (MONTHLY_WITH_COSTS, {"rebalance": "monthly", "lag": 1, "cost_bps": 10})],
)
def test_the_sample(sample, expected, settings):
    summary = run_backtest(sample, list(expected), jobs=1, **settings).summary()
    np.testing.assert_allclose(summary[COLUMNS], list(expected.values()), rtol=0, atol=1e-6)


def test_the_weights_of_the_minimum_correlation_authors(shared):
    authors = pd.read_csv(
        shared / "reference/etf8_authors_weights.csv.gz", index_col=[0, 1], parse_dates=["date"]
    )
    prices = load_prices(shared / "data/etf8.csv.gz", start="2002-08-01")
    result = run_backtest(prices, list(authors.index.unique(0)), jobs=1)
    assert len(result.weights) == 6
    for key, weights in result.weights.items():
        theirs = authors.loc[key]
        np.testing.assert_allclose(
            weights.loc[theirs.index, theirs.columns], theirs, rtol=0, atol=1e-7, err_msg=key
        )


def test_dirty_prices_run_through_the_baselines(shared, twelve):
    result = run_backtest(
        load_prices(shared / "data/sp591_dirty.csv.gz"), twelve[:8], rebalance="monthly", jobs=1
    )
    assert np.isfinite(result.summary()[COLUMNS]).all(axis=None)
    for weights in result.weights.values():
        np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert set(result.events["kind"]) == {"flat", "wait", "delisted", "gap", "off_target"}
