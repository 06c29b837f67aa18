import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest.statistics import Trial, deflated_sharpe, overfitting_probability


@pytest.fixture
def returns():
    rng = np.random.default_rng(0)
    values = 0.01 * rng.standard_t(5, (1003, 7)) + np.linspace(0, 0.001, 7)
    return pd.DataFrame(values, index=pd.bdate_range("2015-01-01", periods=1003))


def trials(returns):
    return [Trial.of(column) for column in returns.to_numpy().T]


def test_deflated_sharpe_agrees_with_skfolio(returns):
    skfolio = pytest.importorskip("skfolio", minversion="1.12")
    theirs = skfolio.measures.deflated_sharpe_ratio(returns, returns.mean() / returns.std())
    assert deflated_sharpe(trials(returns)) == pytest.approx(theirs, abs=1e-12)


def test_deflated_sharpe_agrees_with_ffn(returns):
    import ffn

    ours, ratios = deflated_sharpe(trials(returns)), returns.mean() / returns.std()
    theirs = [ffn.calc_deflated_sharpe_ratio(returns[k], ratios, annualized_trials=False) for k in returns]
    # ffn corrects its skewness and kurtosis for the size of the sample.
    assert ours == pytest.approx(theirs, abs=1e-4)


def test_overfitting_probability_agrees_with_ffn(returns):
    import ffn

    returns = returns.iloc[:330].reset_index(drop=True)
    ours = overfitting_probability(trials(returns))
    assert 0.05 < ours < 0.95
    assert ours == pytest.approx(ffn.calc_prob_backtest_overfitting(returns), abs=1e-12)


def test_real_skill_is_not_overfitting(returns):
    returns[0] += 0.005
    assert overfitting_probability(trials(returns)) == 0
    assert deflated_sharpe(trials(returns))[0] > 0.99


def test_a_trial_in_cash_does_not_count(returns):
    more = trials(returns.assign(cash=0.0))
    assert overfitting_probability(more) == overfitting_probability(trials(returns))
    assert deflated_sharpe(more)[:-1] == deflated_sharpe(trials(returns))
    assert np.isnan(deflated_sharpe(more)[-1])
    assert np.isnan(overfitting_probability(trials(returns.iloc[:10])))
