"""Published and independently computed results."""

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.experiments import run_experiment


def test_the_reference_experiment_gives_the_reference_weights(shared, tmp_path):
    study = run_experiment(shared / "reference" / "optimisers.yaml", tmp_path, jobs=1, report=False)
    expected = pd.read_csv(shared / "reference" / "optimisers_weights.csv.gz", parse_dates=["date"])
    expected = expected.set_index(["strategy", "date"]).sort_index()
    ours = study.main("weights").pivot(index=["strategy", "date"], columns="asset", values="weight")
    ours = ours.reindex(index=expected.index, columns=expected.columns).fillna(0)
    np.testing.assert_allclose(ours, expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize("name", ["sp_sectors", "industry", "international", "mkt_smb_hml", "ff1", "ff4"])
def test_the_sharpe_ratios_of_demiguel_garlappi_and_uppal(shared, name):
    returns = pd.read_csv(shared / "data" / "studies" / f"dgu_{name}.csv.gz", index_col="month").drop(
        columns="RF"
    )
    dates = pd.date_range(
        end=pd.Period(returns.index[-1]).end_time.date(), periods=len(returns) + 1, freq="ME"
    )
    count = returns.shape[1]
    prices = pd.DataFrame(np.vstack([np.ones(count), (1 + returns).cumprod()]), dates, returns.columns)
    strategies = {
        "ew": "equal_weight",
        "min": {"use": "min_var", "limits": {"min_weight": None}},
        "mv-c": {
            "use": "mean_variance",
            "risk_aversion": 119 / (118 - count),
            "limits": {"invested": {"min": 0, "max": 1}},
            "then": ["scale"],
        },
        "min-c": "min_var",
        "g-min-c": {"use": "min_var", "limits": {"min_weight": 1 / (2 * count)}},
    }
    earned = run_backtest(prices, strategies, lookback=120, rebalance="monthly", jobs=1).returns
    published = pd.read_csv(shared / "reference" / "dgu_sharpe.csv").query("dataset == @name")
    expected = dict(zip(published["strategy"], published["sharpe_published"], strict=True))
    assert (earned.mean() / earned.std()).round(4).to_dict() == expected
