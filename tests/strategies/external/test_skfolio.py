import numpy as np
import pytest
from skfolio import RiskMeasure
from skfolio.moments import LedoitWolf
from skfolio.optimization import MeanRisk, NestedClustersOptimization, ObjectiveFunction, Random
from skfolio.prior import EmpiricalPrior

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError
from manybaskets.strategies import Skfolio, Window


def named(optimizer, **parameters):
    return {"use": "skfolio", "optimizer": optimizer, "parameters": parameters}


@pytest.fixture
def returns(sample):
    return sample.iloc[-121:].pct_change().dropna()


@pytest.mark.parametrize("covariance", ["sample", "ewma"])
def test_skfolios_minimum_variance_matches_ours(sample, covariance):
    tight = MeanRisk(scale_objective=1e4, solver_params={"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11})
    result = run_backtest(sample.iloc[-300:], ["min_var", tight], rebalance="monthly", covariance=covariance)
    np.testing.assert_allclose(result.weights["MeanRisk"], result.weights["min_var"], atol=1e-5)


def test_names_and_parameters_give_the_same_as_objects(returns):
    prior = EmpiricalPrior(covariance_estimator=LedoitWolf())
    nested = {"use": "EmpiricalPrior", "covariance_estimator": {"use": "LedoitWolf"}}
    for parameters, optimizer in [
        (
            {"risk_measure": "CVaR", "max_weights": 0.2},
            MeanRisk(risk_measure=RiskMeasure.CVAR, max_weights=0.2),
        ),
        ({"prior_estimator": nested}, MeanRisk(prior_estimator=prior)),
    ]:
        ours = Skfolio(optimizer="MeanRisk", parameters=parameters).decide(Window(returns))
        np.testing.assert_allclose(ours, optimizer.fit(returns).weights_, atol=1e-9)


def test_the_covariance_reaches_nested_optimisers(returns):
    part = MeanRisk(prior_estimator=EmpiricalPrior(covariance_estimator=LedoitWolf()))
    expected = NestedClustersOptimization(part, part).fit(returns).weights_
    ours = Skfolio(optimizer="NestedClustersOptimization", covariance="ledoit_wolf").decide(Window(returns))
    np.testing.assert_allclose(ours, expected, atol=1e-6)


def test_several_sit_in_one_table(sample):
    strategies = [
        named("HierarchicalEqualRiskContribution", risk_measure="cdar"),
        named("MeanRisk", objective_function="maximize_utility"),
        named(
            "StackingOptimization",
            estimators=[["a", {"use": "InverseVolatility"}], ["b", {"use": "MeanRisk"}]],
        ),
    ]
    summary = run_backtest(sample.iloc[-110:], strategies, rebalance="monthly").summary()
    assert summary.index.tolist() == [each["optimizer"] for each in strategies]
    assert summary["invested"].tolist() == pytest.approx([1, 1, 1])


def test_a_random_optimiser_follows_the_seed(make_prices):
    first, again, other = (
        run_backtest(make_prices(80), Random(), seed=k).weights["Random"] for k in (1, 1, 2)
    )
    assert first.equals(again)
    assert not first.equals(other)
    assert not first.duplicated().any()


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (named("MeanRsk"), "Did you mean 'MeanRisk'"),
        (named("os.system"), "Unknown optimizer"),
        (named("MeanRisk", risk_mesure="cvar"), "parameters.risk_mesure: .*Did you mean 'risk_measure'"),
        (named("MeanRisk", risk_measure="cvr"), "Did you mean 'cvar'"),
        (named("MeanRisk", prior_estimator={"use": "Popen"}), "Unknown skfolio class"),
        (named("MeanRisk", max_weights={"A0O": 0.1}), "max_weights: Unknown asset 'A0O'"),
        (named("StackingOptimization"), "needs the parameter 'estimators'"),
        (MeanRisk(fallback=Random()), "on_error: hold"),
        (LedoitWolf(), "one of skfolio's optimisers"),
    ],
)
def test_a_mistake_is_named(make_prices, strategy, message):
    with pytest.raises(InputError, match=message):
        run_backtest(make_prices(), strategy)


def test_a_part_that_weighs_a_cluster_cannot_be_given_holdings(make_prices):
    with pytest.raises(InputError, match=r"inner_estimator.max_turnover: .*holdings.*previous_weights"):
        run_backtest(make_prices(), NestedClustersOptimization(MeanRisk(max_turnover=0.1)))


@pytest.mark.parametrize("terms", [{"max_turnover": 0.01}, {"transaction_costs": {"A02": 1e-3, "A04": 1e-4}}])
def test_the_holdings_become_previous_weights_after_a_free_first_purchase(make_prices, terms):
    prices = make_prices(75)
    returns = prices.pct_change()
    utility = {"objective_function": ObjectiveFunction.MAXIMIZE_UTILITY, "risk_aversion": 20}
    weights = run_backtest(prices, MeanRisk(**utility, **terms)).weights["MeanRisk"]
    first, second = weights.index[:2]
    grown = weights.loc[first] * prices.loc[second] / prices.loc[first]
    tied = MeanRisk(**utility, **terms, previous_weights=(grown / grown.sum()).to_numpy())
    for date, optimizer in ((first, MeanRisk(**utility)), (second, tied)):
        np.testing.assert_allclose(weights.loc[date], optimizer.fit(returns[:date][-60:]).weights_, atol=1e-6)
    assert np.abs(MeanRisk(**utility).fit(returns[:second][-60:]).weights_ - tied.weights_).max() > 1e-3


def test_a_stacked_optimiser_is_given_the_holdings(make_prices):
    stack = named(
        "StackingOptimization", estimators=[["a", {"use": "MeanRisk", "max_turnover": 0}]], cv="ignore"
    )
    result = run_backtest(make_prices(75), stack)
    assert result.trades["traded"].iloc[1:].sum() < 1e-5


def test_a_fixed_previous_portfolio_and_zero_costs_are_honoured(returns):
    tied = MeanRisk(max_turnover=0.01, previous_weights=0.05)
    weights = Skfolio(optimizer=tied).decide(Window(returns))
    assert np.abs(weights - 0.05).max() == pytest.approx(0.01, abs=1e-5)
    free = Skfolio(optimizer=MeanRisk(transaction_costs={"AAPL": 0.0})).decide(Window(returns))
    np.testing.assert_allclose(free, MeanRisk().fit(returns).weights_, atol=1e-6)


@pytest.mark.parametrize(("rate", "count"), [(0.02, 1), (0.02 / 252, 0)])
def test_a_yearly_rate_where_skfolio_wants_one_for_a_bar_is_noted(returns, rate, count):
    notes = []
    Skfolio(optimizer=MeanRisk(risk_free_rate=rate)).decide(Window(returns), notes.append)
    assert len(notes) == count
    assert all("0.02 is 504% a year. For 2% a year, write 7.94e-05" in note for note in notes)


@pytest.mark.parametrize("deep", [False, True])
def test_a_changed_copy_fits_its_own_parameters(returns, deep):
    copy = Skfolio(optimizer="MeanRisk").model_copy(update={"parameters": {"max_weights": 0.06}}, deep=deep)
    assert copy.decide(Window(returns)).max() == pytest.approx(0.06, abs=1e-4)
