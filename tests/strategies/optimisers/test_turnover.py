"""Penalties and limits on trading, which start from the holdings."""

import numpy as np
import pandas as pd
import pytest
from skfolio.optimization import MeanRisk, ObjectiveFunction

from manybaskets.backtest import StrategyError, run_backtest
from manybaskets.strategies import Hrp, MaxDiv, MaxSharpe, MeanVariance, MinVar, Window


def drifted(weights, prices):
    """What each target has become by the next decision."""
    growth = prices.ffill().loc[weights.index].pct_change(fill_method=None).iloc[1:].fillna(0).to_numpy()
    before = weights.to_numpy()[:-1]
    return before * (1 + growth) / (1 + (before * growth).sum(axis=1, keepdims=True))


def turnovers(weights, prices):
    return np.abs(weights.to_numpy()[1:] - drifted(weights, prices)).sum(axis=1) / 2


def test_turnover_falls_as_the_penalty_rises(make_prices):
    prices = make_prices(250)
    strategies = {f"{p}": MeanVariance(risk_aversion=20, turnover_penalty=p) for p in (0, 0.01, 0.05, 0.2)}
    result = run_backtest(prices, strategies)
    assert (np.diff(result.summary()["turnover"].loc[list(strategies)]) < 0).all()
    first = [weights.iloc[0] for weights in result.weights.values()]
    np.testing.assert_allclose(first, [first[0]] * 4, atol=1e-12)
    # Inside the band that the penalty makes, nothing at all is traded.
    assert (turnovers(result.weights["0.2"], prices) < 1e-14).any()


def test_without_a_penalty_the_sequential_path_equals_the_parallel_one(untidy):
    class InOrder(MeanVariance):
        needs_holdings = True

    terms = {"risk_aversion": 5, "limits": {"max_weight": 0.6}}
    assert not MeanVariance(**terms).needs_holdings
    strategies = {"parallel": MeanVariance(**terms), "in order": InOrder(**terms)}
    result = run_backtest(untidy(1, "B"), strategies, lookback=20, cost_bps=10, lag=1)
    pd.testing.assert_frame_equal(result.weights["parallel"], result.weights["in order"], check_exact=True)
    np.testing.assert_array_equal(result.returns["parallel"], result.returns["in order"])


def test_the_penalised_optimum_is_skfolios(make_prices):
    prices = make_prices(130)
    weights = run_backtest(prices, MeanVariance(risk_aversion=20, turnover_penalty=0.02)).weights[
        "mean_variance"
    ]
    for date, held in list(zip(weights.index[1:], drifted(weights, prices), strict=True))[::4]:
        theirs = MeanRisk(
            objective_function=ObjectiveFunction.MAXIMIZE_UTILITY,
            risk_aversion=10,
            transaction_costs=0.02 / 252,
            previous_weights=held,
            scale_objective=1e4,
        ).fit(prices.pct_change().loc[:date].iloc[-60:])
        np.testing.assert_allclose(weights.loc[date], theirs.weights_, atol=1e-4)


LIMITED = {"max_turnover": 0.03, "min_weight": -0.2, "max_gross": 1.5}


@pytest.mark.parametrize(
    "strategy",
    [
        MinVar(limits=LIMITED),
        MaxDiv(limits=LIMITED),
        MaxSharpe(limits=LIMITED),
        MeanVariance(limits=LIMITED, turnover_penalty=0.001, risk_aversion=20),
        Hrp(then=[{"project": {"limits": LIMITED}}]),
    ],
    ids=lambda strategy: strategy.key,
)
def test_a_limit_on_turnover_is_one_way_and_spares_the_first_purchase(make_prices, strategy):
    prices = make_prices(120).mul(1.01 ** np.arange(120), axis=0)
    weights = run_backtest(prices, strategy, lookback=20).weights[strategy.key]
    np.testing.assert_allclose(weights.sum(axis=1), 1, atol=1e-9)
    assert turnovers(weights, prices).max() == pytest.approx(0.03, abs=1e-9)


def test_what_has_left_the_window_counts_as_turnover():
    whole = Window.from_moments(std=[0.01, 0.03, 0.01], corr=np.eye(3), assets=list("abc"))
    window = whole.under(whole.context._replace(holdings={"a": 0.2, "b": 0.6, "c": 0.2})).select([0, 1])
    np.testing.assert_allclose(MinVar(limits={"max_turnover": 0.3}).decide(window), [0.5, 0.5])


def test_a_forced_sale_beyond_the_limit_is_named(make_prices):
    rotating = {
        "use": "min_var",
        "select": [{"top": {"count": 1, "by": {"use": "volatility", "bars": 20}}}],
        "limits": {"max_turnover": 0.1},
    }
    prices = make_prices(200)
    prices.iloc[150::2, 0] *= 1.3
    prices.iloc[:100:2, 1] *= 1.1
    with pytest.raises(
        StrategyError, match=r"max_turnover wants .* at most 10%.*the backtest's max_turnover"
    ):
        run_backtest(prices, rotating, lookback=20)
