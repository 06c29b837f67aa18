"""skfolio's parameters on windows that change, against skfolio called directly on the columns as they were given."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from skfolio import RiskMeasure
from skfolio.distribution import Gaussian, GaussianCopula, VineCopula
from skfolio.moments import (
    BaseCovariance,
    EquilibriumMu,
    EWCovariance,
    GeodesicShrinkageCovariance,
    LedoitWolf,
)
from skfolio.optimization import (
    BaseOptimization,
    BenchmarkTracker,
    EqualWeighted,
    HierarchicalRiskParity,
    MaximumDiversification,
    MeanRisk,
    NestedClustersOptimization,
    ObjectiveFunction,
    Random,
    RiskBudgeting,
    StackingOptimization,
)
from skfolio.prior import (
    BlackLitterman,
    EmpiricalPrior,
    EntropyPooling,
    LoadingMatrixRegression,
    OpinionPooling,
    SyntheticData,
    TimeSeriesFactorModel,
)
from skfolio.uncertainty_set import BootstrapMuUncertaintySet
from sklearn import config_context
from sklearn.linear_model import LinearRegression

from manybaskets.backtest import StrategyError, allocate, resample, run_backtest, run_grid
from manybaskets.backtest.engine.cells import cell_of
from manybaskets.backtest.engine.plan import market_for, plan_backtests
from manybaskets.datasets import InputError, UnitWarning
from manybaskets.strategies import Skfolio, Window
from manybaskets.strategies.core.fingerprint import fingerprint
from manybaskets.strategies.core.skfolio_objects import skfolio_classes

pytestmark = pytest.mark.filterwarnings("ignore::manybaskets.strategies.LimitWarning")

# Not in the order of their names. B-X lists late, B is delisted, and one name is the start of the other.
NAMES = ["Z", "B-X", "M", "B", "A"]
TERMS = {"lookback": 40, "rebalance": 30, "jobs": 1}
UTILITY = {"objective_function": ObjectiveFunction.MAXIMIZE_UTILITY, "risk_aversion": 10}
CAPS = pd.Series([0.05, 0.1, 0.9, 0.3, 0.8], NAMES)
MARKET = pd.Series([0.6, 0.1, 0.05, 0.15, 0.1], NAMES)
SECTORS = pd.Series(["old", "new tech", "old", "bank", "bank"], NAMES)
TARGET = pd.DataFrame(np.diag([9, 1, 2, 3, 4]) * 1e-4, NAMES, NAMES)


@pytest.fixture
def prices(make_prices):
    """The three decisions lack B-X, have all five, and lack B."""
    prices = make_prices(105).set_axis(NAMES, axis=1)
    prices.iloc[:15, 1] = np.nan
    prices.iloc[80:, 3] = np.nan
    return prices


@pytest.fixture
def with_indices(prices, make_prices):
    own = make_prices(105, 2, seed=1).pct_change().fillna(0)
    returns = prices[["Z", "M", "A"]].pct_change().fillna(0)
    return prices.assign(
        INDEX=(1 + returns @ [0.6, 0.3, 0.1] + 0.1 * own["A00"]).cumprod(),
        F=(1 + returns["A"] - returns["M"] + own["A01"]).cumprod(),
    )


def windows(prices, dates):
    returns = prices.pct_change(fill_method=None)
    return [(date, returns[:date][-40:].dropna(axis=1)) for date in dates]


def assert_as_in_a_loop(prices, strategy, fit, atol=2e-4, **settings):
    result = run_backtest(prices, {"s": strategy}, **TERMS, **settings)
    weights = result.weights["s"]
    assert len(weights) == 3
    for date, returns in windows(prices, weights.index):
        fitted = fit(returns)
        assets = getattr(fitted, "estimators_", [fitted])[0].feature_names_in_
        expected = pd.Series(fitted.weights_, assets).reindex(weights.columns, fill_value=0)
        np.testing.assert_allclose(weights.loc[date], expected, atol=atol)
    return result


def equilibrium(weights):
    return MeanRisk(**UTILITY, prior_estimator=EmpiricalPrior(EquilibriumMu(10, weights)))


def shrunk(target):
    covariance = GeodesicShrinkageCovariance(shrinkage=0.5, target=target)
    return MeanRisk(prior_estimator=EmpiricalPrior(covariance_estimator=covariance))


def factor_model(**parameters):
    return TimeSeriesFactorModel(LoadingMatrixRegression(LinearRegression()), **parameters)


def vine(asset):
    """Conditioned on a gain of this asset, if there is one."""
    copula = VineCopula(
        marginal_candidates=[Gaussian()], copula_candidates=[GaussianCopula()], max_depth=2, random_state=0
    )
    prior = SyntheticData(copula, n_samples=50)
    if asset is not None:
        copula.set_params(central_assets=[asset])
        prior.set_params(sample_args={"conditioning": {asset: (0.01, 0.05)}})
    return MeanRisk(**UTILITY, prior_estimator=prior)


class OwnVolatilities(BaseCovariance):
    def __init__(self, volatilities=None):
        super().__init__()
        self.volatilities = volatilities

    def fit(self, X, y=None):
        self.covariance_ = np.diag(np.square(self.volatilities))
        return self


def said(result):
    return result.events.to_csv()


PER_ASSET = {
    "caps": lambda each: MeanRisk(max_weights=each),
    "hierarchy": lambda each: HierarchicalRiskParity(max_weights=each),
    "budget": lambda each: RiskBudgeting(risk_budget=each),
    "fees": lambda each: MeanRisk(**UTILITY, management_fees=each / 2000),
    "stacked": lambda each: StackingOptimization([("a", MeanRisk(max_weights=each))], cv="ignore"),
}


@pytest.mark.parametrize("kind", PER_ASSET)
def test_an_array_is_in_the_order_of_the_columns(prices, kind):
    make = PER_ASSET[kind]

    def fit(returns):
        # A hierarchy breaks its ties by position.
        returns = returns.sort_index(axis=1)
        return make(CAPS[returns.columns].to_numpy()).fit(returns)

    assert_as_in_a_loop(prices, make(CAPS.to_numpy()), fit)


@pytest.mark.parametrize(
    "caps", [CAPS.tolist(), CAPS.sort_values(), CAPS.reset_index(drop=True), CAPS.to_dict()], ids=type
)
def test_labels_go_before_positions(prices, caps):
    assert_as_in_a_loop(
        prices, MeanRisk(max_weights=caps), lambda r: MeanRisk(max_weights=CAPS[r.columns]).fit(r)
    )


@pytest.mark.parametrize("market", [MARKET.tolist(), MARKET.sort_index()], ids=type)
def test_equilibrium_means_give_back_the_market_that_is_listed(prices, market):
    # Utility has no half in skfolio, so the market is optimal at half of its risk aversion.
    strategy = equilibrium(market).set_params(risk_aversion=5, scale_objective=1e3)
    weights = run_backtest(prices, {"s": strategy}, **TERMS).weights["s"]
    for date, returns in windows(prices, weights.index):
        listed = MARKET[returns.columns]
        np.testing.assert_allclose(weights.loc[date, listed.index], listed / listed.sum(), atol=1e-4)


@pytest.mark.parametrize("target", [TARGET.to_numpy(), TARGET.sort_index().iloc[:, ::-1]], ids=type)
def test_a_matrix_is_cut_both_ways_wherever_the_covariance_is_given(prices, target):
    def fit(returns):
        return shrunk(TARGET.loc[returns.columns, returns.columns].to_numpy()).fit(returns)

    covariance = GeodesicShrinkageCovariance(shrinkage=0.5, target=target)
    assert_as_in_a_loop(prices, shrunk(target), fit, atol=1e-3)
    assert_as_in_a_loop(prices, MeanRisk(), fit, atol=1e-3, covariance=covariance)
    assert_as_in_a_loop(prices, {"use": "min_var", "covariance": covariance}, fit, atol=1e-3)


@pytest.mark.parametrize(
    "parameters",
    [
        {"linear_constraints": ["2 * B-X + B * 3 + M <= 0.1"]},
        {"linear_constraints": ["0.1-M-3*B>=B-X*2"]},
        {"left_inequality": [[0, 2, 1, 3, 0]], "right_inequality": [0.1]},
        {"linear_constraints": ["2 * new tech + 3 * B + M <= 0.1"], "groups": SECTORS},
        {"linear_constraints": ["2 * new tech + 3 * B + M <= 0.1"], "groups": [NAMES, SECTORS.tolist()]},
    ],
)
def test_a_constraint_binds_the_assets_that_are_there(prices, parameters):
    row = pd.Series([0, 2, 1, 3, 0], NAMES)
    result = assert_as_in_a_loop(
        prices,
        MeanRisk(**parameters),
        lambda r: MeanRisk(left_inequality=[row[r.columns]], right_inequality=[0.1]).fit(r),
    )
    np.testing.assert_allclose((result.weights["s"] @ row)[:2], 0.1, atol=1e-3)


def test_a_floor_on_what_is_not_listed_is_noted(prices):
    result = run_backtest(prices, {"s": MeanRisk(linear_constraints=["B-X >= 0.7", "B <= 0.1"])}, **TERMS)
    assert result.weights["s"]["B-X"].tolist() == pytest.approx([0, 0.7, 0.7], abs=1e-3)
    assert said(result).count("is not met") == 1


def test_a_view_is_left_out_with_its_confidence_while_its_asset_is_absent(prices):
    views = {"B-X": ("B-X - M == 0.001", 0.9), "B": ("B == -0.001", 0.3)}

    def model(assets):
        texts, confidences = zip(*(views[asset] for asset in views if asset in assets), strict=True)
        return MeanRisk(**UTILITY, prior_estimator=BlackLitterman(texts, view_confidences=confidences))

    result = assert_as_in_a_loop(prices, model(NAMES), lambda r: model(r.columns).fit(r))
    assert said(result).count("is left out") == 2


@pytest.mark.parametrize(
    "prior",
    [
        BlackLitterman(["B == 0.001"]),
        EntropyPooling(mean_views=["B >= 1.1 * prior(B)"], correlation_views=["(B,M) == 0.3"]),
    ],
    ids=type,
)
def test_without_any_view_the_prior_is_left(prices, prior):
    weights = run_backtest(prices, {"s": MeanRisk(prior_estimator=prior)}, **TERMS).weights["s"]
    ((date, returns),) = windows(prices, weights.index[-1:])
    np.testing.assert_allclose(
        weights.loc[date, returns.columns], MeanRisk().fit(returns).weights_, atol=1e-3
    )


def test_our_covariance_leaves_black_litterman_its_equilibrium(prices):
    def model(prior):
        return MeanRisk(**UTILITY, prior_estimator=BlackLitterman(["M == 0.0005"], prior_estimator=prior))

    prior = EmpiricalPrior(EquilibriumMu(covariance_estimator=LedoitWolf()), LedoitWolf())
    assert_as_in_a_loop(prices, model(None), lambda r: model(prior).fit(r), covariance="ledoit_wolf")


def test_our_covariance_goes_to_a_pool_and_not_to_its_opinions(prices):
    def model(prior):
        opinions = [("a", EntropyPooling(mean_views=["M == 0.001"]))]
        return MeanRisk(prior_estimator=OpinionPooling(opinions, prior_estimator=prior), scale_objective=1e4)

    direct = model(EmpiricalPrior(covariance_estimator=LedoitWolf()))
    assert_as_in_a_loop(prices, model(None), direct.fit, covariance="ledoit_wolf")


def test_a_function_of_the_weights_counts_along_the_columns(prices):
    model = MeanRisk(add_constraints=lambda w: w[0] <= 0.01)
    result = assert_as_in_a_loop(prices, model, model.fit)
    assert said(result).count("Go by name") == 2


def test_a_list_follows_its_assets_into_parts_selections_grids_and_allocate(prices):
    def study(caps):
        part = {
            "use": MeanRisk(max_weights=caps),
            "select": {"top": {"count": 4, "by": {"use": "volatility", "bars": 20}}},
        }
        return {"use": "blend", "parts": [part, "equal_weight"]}

    by_name = run_backtest(prices, {"s": study(CAPS.to_dict())}, **TERMS)
    by_position = run_backtest(prices, {"s": study(CAPS.tolist())}, **TERMS)
    pd.testing.assert_frame_equal(by_position.weights["s"], by_name.weights["s"])
    date = by_name.weights["s"].index[-1]
    allocated = allocate(prices[:date], study(CAPS.tolist()), lookback=40).weights
    np.testing.assert_allclose(allocated, by_name.weights["s"].loc[date], atol=1e-9)
    grids = [
        run_grid(prices, {"s": study(caps)}, {"cost_bps": [0, 10]}, **TERMS).summary()
        for caps in (CAPS.tolist(), CAPS.to_dict())
    ]
    pd.testing.assert_series_equal(grids[0]["sharpe"], grids[1]["sharpe"])


def test_draws_keep_the_names_and_the_benchmark(with_indices):
    caps = pd.Series([0.4, 0.9, 0.8, 0.7, 0.6], NAMES)
    strategies = {
        "list": BenchmarkTracker(max_weights=caps.tolist(), linear_constraints=["B-X + M <= 0.5"]),
        "dict": BenchmarkTracker(max_weights=caps.to_dict(), linear_constraints=["M + B-X <= 0.5"]),
    }
    terms = {"benchmark": "INDEX", "watch_only": ["INDEX", "F"], "draws": 2, "assets": 6, "years": 0.1}
    draws = resample(with_indices, strategies, **terms, **TERMS).draws
    sharpe = draws.pivot(index="draw", columns="strategy", values="sharpe")
    np.testing.assert_allclose(sharpe["list"], sharpe["dict"], equal_nan=False)


def test_a_windows_own_order_counts_where_there_is_no_plan(prices):
    returns = prices.pct_change(fill_method=None).dropna()
    model = MeanRisk(max_weights=CAPS.tolist())
    np.testing.assert_allclose(
        Skfolio(optimizer=model).decide(Window(returns)), model.fit(returns).weights_, atol=1e-6
    )


def test_a_list_may_be_for_the_strategys_own_assets(prices):
    strategy = {"use": MeanRisk(max_weights=[0.01, 1]), "assets": ["Z", "A"]}
    assert_as_in_a_loop(prices, strategy, lambda r: MeanRisk(max_weights=[0.01, 1]).fit(r[["Z", "A"]]))


def test_a_fingerprint_has_the_order_and_the_benchmark_only_where_they_count(with_indices):
    def planned(strategy, prices=with_indices, **settings):
        cell = cell_of({"s": strategy}, {"watch_only": ["INDEX", "F"], "lookback": 40, **settings}, 0)
        return fingerprint(plan_backtests(market_for(prices, [cell]), [cell]).cells[0].cell.strategies["s"])

    backwards = with_indices.iloc[:, ::-1]
    capped = MeanRisk(max_weights=CAPS.tolist())
    assert planned(capped) == planned(capped, benchmark="F") != planned(capped, backwards)
    assert planned(BenchmarkTracker(), benchmark="F") != planned(BenchmarkTracker(), benchmark="INDEX")
    assert planned(MeanRisk()) == planned(MeanRisk(), backwards, benchmark="F")


@pytest.mark.parametrize("model", [BenchmarkTracker(), MeanRisk(max_tracking_error=0.002)], ids=type)
def test_a_tracker_gets_the_benchmark(with_indices, model):
    terms = {"benchmark": "INDEX", "watch_only": ["F", "INDEX"]}
    result = assert_as_in_a_loop(
        with_indices, model, lambda r: model.fit(r.drop(columns=["F", "INDEX"]), r["INDEX"]), **terms
    )
    last = result.weights["s"].iloc[-1]
    allocated = allocate(with_indices[: last.name], model, lookback=40, **terms)
    np.testing.assert_allclose(allocated.weights, last, atol=1e-9)


def test_a_tracker_waits_for_its_benchmark_and_says_what_is_wrong_with_it(with_indices):
    with pytest.raises(InputError, match=r"cannot hold the benchmark.*watch_only.*exclude"):
        run_backtest(with_indices, BenchmarkTracker(), benchmark="INDEX")
    terms = {"benchmark": "INDEX", "watch_only": "INDEX", **TERMS}
    index = with_indices["INDEX"]
    late = run_backtest(with_indices.assign(INDEX=index[10:]), BenchmarkTracker(), **terms)
    assert late.weights["BenchmarkTracker"].index[0] == with_indices.index[50]
    weekly = run_backtest(with_indices.assign(INDEX=index[::5]), BenchmarkTracker(), **terms)
    assert "does not change on most bars" in said(weekly)
    with pytest.raises(StrategyError, match="no 41 recent prices of its benchmark or factor INDEX"):
        run_backtest(with_indices.assign(INDEX=index[:80]), BenchmarkTracker(), **terms)


@pytest.mark.parametrize(("exclude", "factors"), [([], ["INDEX", "F"]), (["INDEX"], ["F"])])
def test_a_factor_model_gets_the_watched_assets(with_indices, exclude, factors):
    prior = factor_model(factor_prior_estimator=BlackLitterman(["F == 0.001"]))
    model = MeanRisk(**UTILITY, prior_estimator=prior, linear_constraints=["F <= 0"])

    def fit(returns):
        with config_context(enable_metadata_routing=True):
            return model.fit(returns.drop(columns=["F", "INDEX"]), factors=returns[factors])

    assert_as_in_a_loop(with_indices, {"use": model, "exclude": exclude}, fit, watch_only=["F", "INDEX"])


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (MeanRisk(max_weights=[0.5, 0.5]), r"parameters.max_weights: It has 2 values for 5 assets \(Z, B-X"),
        ({"use": MeanRisk(max_weights=[0.5, 1]), "assets": ["A", "Z"]}, "different orders"),
        (MeanRisk(max_weights=CAPS.rename({"B-X": "B-Y"})), "max_weights: Unknown asset 'B-Y'"),
        (MeanRisk(max_weights=CAPS.rename({"B-X": "B"})), "two values for 'B'"),
        (NestedClustersOptimization(MeanRisk(max_weights={"Q": 1})), "inner_estimator.max_weights: Unknown"),
        (NestedClustersOptimization(MeanRisk(linear_constraints=["A + Z <= 0.5"])), "one cluster at a time"),
        (equilibrium(MARKET.drop("B-X")), "mu_estimator.weights: It has no value for B-X"),
        (
            MeanRisk(linear_constraints=["A <= 1", "A + Q <= 0.1"]),
            r"constraints\[1\]: Unknown asset or group 'Q'",
        ),
        (MeanRisk(linear_constraints=["bnak <= 0.1"], groups=SECTORS), "Did you mean 'bank'"),
        (MeanRisk(linear_constraints=["7203 <= 0.1"]), "names no asset"),
        (MeanRisk(linear_constraints="A <= 0.1"), "Expected a list"),
        (MeanRisk(group_cardinalities={"bnak": 1}, groups=SECTORS), "Unknown group 'bnak'"),
        (MeanRisk(prior_estimator=BlackLitterman(["Q == 0.001"])), r"views\[0\]: Unknown asset or group 'Q'"),
        (MeanRisk(prior_estimator=BlackLitterman(["A == 0"], view_confidences=[1, 1])), "one for each view"),
        (MeanRisk(max_tracking_error=0.001), "max_tracking_error needs a benchmark.*watch_only"),
        (MeanRisk(prior_estimator=factor_model()), "needs factors.*watch_only"),
        (NestedClustersOptimization(MeanRisk(prior_estimator=factor_model())), "cannot pass factors on"),
        (MeanRisk(efficient_frontier_size=3), "many portfolios"),
        (MeanRisk(min_return=[0, 0.0001]), "min_return: Give one number"),
        (MeanRisk(min_acceptable_return=np.zeros(5)), "min_acceptable_return: Give one number"),
        (equilibrium(MARKET * 100), "add up to 100.*Divide them by their sum"),
        (equilibrium((MARKET / 10).tolist()), "add up to 0.1"),
        (MeanRisk(max_weights=CAPS.drop("M").reindex(NAMES)), "max_weights: It is blank for M.*dropna"),
        (MeanRisk(min_weights=[0, 0, None, 0, 0]), "min_weights: It is blank for M"),
        (NestedClustersOptimization(equilibrium(MARKET)), "weights: This estimator weighs one cluster"),
        (NestedClustersOptimization(shrunk(TARGET)), "target: This estimator weighs one cluster"),
        (NestedClustersOptimization(vine("M")), "weighs one cluster"),
        (NestedClustersOptimization(None, MeanRisk(max_weights={"M": 0.1})), "have no names.*project"),
        (NestedClustersOptimization(None, MeanRisk(linear_constraints=["M <= 0.1"])), "have no names"),
        (vine(5), "no position 5 among 5 assets"),
        (vine("Q"), "Unknown asset 'Q'"),
    ],
)
def test_what_cannot_be_bound_is_refused_before_any_work(prices, strategy, message):
    with pytest.raises(InputError, match=message):
        run_backtest(prices, strategy, on_error="hold", **TERMS)


@pytest.mark.parametrize(
    "prior", [BlackLitterman(["M - 0.02 == A + 0.08"]), EntropyPooling(mean_views=["M <= 0.1"])], ids=type
)
def test_a_yearly_view_is_warned_of(prices, prior):
    with pytest.warns(UnitWarning, match="0.1 is 2,5..% a year. For 10% a year, write 0.00039") as caught:
        found = allocate(prices, MeanRisk(prior_estimator=prior), lookback=40, periods_per_year=252)
    assert [each.category for each in caught].count(UnitWarning) == 1
    assert "for one bar" not in str(found.notes)


def test_a_yearly_view_on_monthly_bars_is_warned_of(prices):
    window = Window(prices.pct_change(fill_method=None).dropna(), periods_per_year=12)
    with pytest.warns(UnitWarning, match="0.03 is 36% a year. For 3% a year, write 0.0025"):
        Skfolio(optimizer=MeanRisk(prior_estimator=BlackLitterman(["M - A == 0.03"]))).decide(window)


@pytest.mark.parametrize(
    ("name", "yearly", "for_a_bar"),
    [
        ("management_fees", 0.00075, 2.93e-06),
        ("max_cvar", 0.4, 0.025),
        ("max_mean_absolute_deviation", 0.2, 0.0125),
    ],
)
def test_a_yearly_fee_or_limit_on_risk_is_noted_until_it_is_converted(prices, name, yearly, for_a_bar):
    window = Window(prices.pct_change(fill_method=None).dropna(), periods_per_year=256)
    notes = []
    for figure in (yearly, for_a_bar):
        Skfolio(optimizer=MeanRisk(**{name: figure})).decide(window, notes.append)
    assert len(notes) == 1
    assert f"write {for_a_bar}." in notes[0]


def test_a_drawdown_in_percent_is_warned_of():
    with pytest.warns(UnitWarning, match="For 20%, write 0.2"):
        Skfolio(optimizer=MeanRisk(max_cdar=20))


def test_a_yearly_tracking_error_is_noted(with_indices):
    result = run_backtest(
        with_indices, MeanRisk(max_tracking_error=0.02), benchmark="INDEX", periods_per_year=256, **TERMS
    )
    assert "0.02 is 32% a year. For 2% a year, write 0.00125" in said(result)


def test_max_turnover_gives_way_to_reinvest_a_delisted_holding(prices):
    result = run_backtest(prices, {"s": MeanRisk(max_turnover=0.01, min_weights={"B": 0.4})}, **TERMS)
    before, after = result.weights["s"].iloc[-2], result.weights["s"].iloc[-1]
    grown = before * prices.ffill().loc[after.name] / prices.loc[before.name]
    held = grown / grown.sum()
    np.testing.assert_allclose(after.drop("B"), held.drop("B") + held["B"] / 4, atol=1e-4)
    assert f"changes by up to {held['B'] / 4:.1%}"[:-2] in said(result)


def test_max_turnover_does_not_hide_other_failures(prices):
    with pytest.raises(StrategyError, match="2020-05-20"):
        run_backtest(prices, MeanRisk(max_turnover=0.5, max_weights=[0.1, 0.1, 0.1, 1, 0.1]), **TERMS)


def test_threads_do_not_see_each_others_seeds(make_prices):
    returns = make_prices(30).pct_change().dropna()
    strategy = Skfolio(optimizer=Random())

    def decide(seed):
        return strategy.decide(Window(returns, seed=seed))

    with ThreadPoolExecutor(4) as threads:
        np.testing.assert_array_equal(list(threads.map(decide, range(200))), list(map(decide, range(200))))


def test_a_bootstrap_follows_the_seed(prices):
    model = MeanRisk(
        **UTILITY, mu_uncertainty_set_estimator=BootstrapMuUncertaintySet(n_bootstrap_samples=20)
    )
    first, again = (allocate(prices, model, lookback=40).weights for _ in range(2))
    pd.testing.assert_series_equal(first, again, check_exact=True)


@pytest.mark.parametrize("name", skfolio_classes(BaseOptimization))
def test_every_optimiser_on_offer_runs_through_a_listing_and_a_delisting(with_indices, name):
    parameters = {}
    if name == "StackingOptimization":
        parameters = {"estimators": [["a", {"use": "InverseVolatility"}], ["b", {"use": "BenchmarkTracker"}]]}
    strategy = {"use": "skfolio", "optimizer": name, "parameters": parameters}
    result = run_backtest(with_indices, strategy, benchmark="INDEX", watch_only=["INDEX", "F"], **TERMS)
    assert_invested_in_what_is_listed(result.weights[name])


@pytest.mark.parametrize("name", skfolio_classes(BaseCovariance))
def test_every_covariance_on_offer_runs_or_is_refused_with_its_reason(prices, name):
    if name == "ImpliedCovariance":
        with pytest.raises(InputError, match="needs implied volatilities"):
            run_backtest(prices, "min_var", covariance=name, **TERMS)
        return
    assert_invested_in_what_is_listed(
        run_backtest(prices, "min_var", covariance=name, **TERMS).weights["min_var"]
    )


def test_a_covariance_that_wants_more_returns_says_so(prices):
    with pytest.raises(StrategyError, match="Raise lookback, or lower its min_observations"):
        run_backtest(prices, "min_var", covariance=EWCovariance(min_observations=50), **TERMS)


@pytest.mark.parametrize(
    ("families", "watched"),
    [
        ({"F": "style", "INDEX": "market"}, ["F", "INDEX"]),
        (pd.Series({"F": "style", "INDEX": "market"}), ["F", "INDEX"]),
        (["market", "style"], ["INDEX", "F"]),
    ],
)
def test_families_go_to_their_factors(with_indices, families, watched):
    model = MeanRisk(
        prior_estimator=factor_model(factor_families=families), linear_constraints=["style <= -0.1"]
    )
    result = run_backtest(with_indices, {"s": model}, watch_only=watched, **TERMS)
    for date, returns in windows(with_indices, result.weights["s"].index):
        held = returns @ result.weights["s"].loc[date].reindex(returns.columns, fill_value=0)
        exposure = LinearRegression().fit(returns[["F", "INDEX"]], held).coef_[0]
        assert exposure <= -0.1 + 1e-6
    assert "Its factors are INDEX, F." in said(result)


def test_a_list_of_families_is_refused_where_two_orders_may_be_meant(with_indices):
    model = MeanRisk(prior_estimator=factor_model(factor_families=["style", "market"]))
    with pytest.raises(InputError, match=r"factor_families: .*watch_only have INDEX, F in different orders"):
        run_backtest(with_indices, model, watch_only=["F", "INDEX"], **TERMS)


@pytest.mark.parametrize(("given", "name"), [(2, "M"), (3, "B"), ("B", "B")])
def test_a_vines_position_stays_with_its_asset(prices, given, name):
    def fit(returns):
        if name not in returns:
            return vine(None).fit(returns.sort_index(axis=1))
        return vine(name).fit(returns.sort_index(axis=1))

    result = assert_as_in_a_loop(prices, vine(given), fit)
    assert said(result).count("The conditioning on B is left out") == (name == "B")


@pytest.mark.parametrize("strategy", ["min_var", MeanRisk(scale_objective=1e4)], ids=str)
def test_a_list_in_ones_own_covariance_follows_the_columns(make_prices, strategy):
    prices = make_prices(50).set_axis(NAMES, axis=1)
    volatilities = np.array([0.01, 0.02, 0.03, 0.04, 0.05])
    result = run_backtest(prices, {"s": strategy}, covariance=OwnVolatilities(volatilities), **TERMS)
    precision = volatilities**-2
    np.testing.assert_allclose(result.weights["s"][NAMES].iloc[0], precision / precision.sum(), atol=1e-4)


def test_a_watched_benchmark_needs_no_value_in_the_covariance(with_indices):
    covariance = GeodesicShrinkageCovariance(shrinkage=0.5, target=TARGET)
    terms = {"benchmark": "INDEX", "watch_only": ["INDEX", "F"], **TERMS}
    strategies = {"min_var": "min_var", "given": {"use": "fixed", "weights": {"F": 0.6, "Z": 0.4}}}
    result = run_backtest(with_indices, strategies, covariance=covariance, **terms)
    assert result.weights["given"]["F"].tolist() == [0.6] * 3
    np.testing.assert_allclose(
        result.returns["INDEX"][-50:], with_indices["INDEX"].pct_change()[-50:], atol=1e-12
    )


def test_a_covariance_by_asset_is_kept_from_what_weighs_other_estimators(prices):
    def stack(first):
        return StackingOptimization([("a", first), ("b", EqualWeighted())], cv="ignore")

    def fit(returns):
        return stack(shrunk(TARGET.loc[returns.columns, returns.columns].to_numpy())).fit(returns)

    covariance = GeodesicShrinkageCovariance(shrinkage=0.5, target=TARGET)
    result = assert_as_in_a_loop(prices, stack(MeanRisk()), fit, atol=1e-3, covariance=covariance)
    assert "by their sample covariance" in said(result)
    nested = run_backtest(
        prices, {"s": NestedClustersOptimization(cv="ignore")}, covariance=covariance, **TERMS
    )
    assert_invested_in_what_is_listed(nested.weights["s"])


RATIO = {"objective_function": ObjectiveFunction.MAXIMIZE_RATIO, "min_weights": -1}


@pytest.mark.parametrize(
    ("model", "note", "count"),
    [
        (MeanRisk(**RATIO), "cash earns 1.00% a year. To measure from cash, set it to 3.95e-05", 3),
        (MeanRisk(**RATIO, risk_free_rate=3.95e-05), "cash earns", 0),
        (MeanRisk(risk_measure=RiskMeasure.FIRST_LOWER_PARTIAL_MOMENT), "cash earns", 3),
        (MaximumDiversification(), "cash earns", 0),
        (RiskBudgeting(risk_budget=CAPS.drop("B").to_dict()), "risk_budget leaves out B,", 2),
        (MeanRisk(target_weights=MARKET.tolist()), "target_weights asks for B-X,", 1),
        (MeanRisk(min_weights={"B": 0.1, "B-X": -0.1}), "min_weights asks for", 1),
        (NestedClustersOptimization(MeanRisk(min_weights={"M": 0.4}), cv="ignore"), "within each cluster", 3),
        (NestedClustersOptimization(MeanRisk(), cv="ignore"), "within each cluster", 0),
    ],
)
def test_what_may_not_be_meant_is_noted(prices, model, note, count):
    rising = prices.mul(1.003 ** np.arange(len(prices)), axis=0)
    result = run_backtest(rising, model, cash_rate=0.01, periods_per_year=252, **TERMS)
    assert said(result).count(note) == count


@pytest.mark.parametrize("kind", [MeanRisk, HierarchicalRiskParity])
def test_caps_that_cannot_be_filled_get_advice_that_works(prices, kind):
    with pytest.raises(StrategyError, match=r"infeasible on these 4 assets.*project.*shortfall: cash"):
        run_backtest(prices, kind(max_weights=0.22), **TERMS)
    advised = {"use": kind(), "then": [{"project": {"limits": {"max_weight": 0.22, "shortfall": "cash"}}}]}
    weights = run_backtest(prices, {"s": advised}, **TERMS).weights["s"]
    np.testing.assert_allclose(weights.sum(axis=1), [0.88, 1, 0.88], atol=1e-6)
    assert weights.max(axis=None) == pytest.approx(0.22, abs=1e-6)


def assert_invested_in_what_is_listed(weights):
    np.testing.assert_allclose(weights[NAMES].sum(axis=1), [1, 1, 1], atol=1e-6)
    assert weights["B-X"].iloc[0] == weights["B"].iloc[-1] == 0


def test_an_own_list_beside_assets_in_another_order_is_refused(prices):
    own = OwnVolatilities([0.01] * prices.shape[1])
    with pytest.raises(InputError, match="different orders"):
        run_backtest(prices, {"use": "min_var", "assets": sorted(prices), "covariance": own})


@pytest.mark.parametrize("text", ["Z - (A + M) >= 0", "Z > 0.1"])
def test_a_constraint_that_skfolio_would_drop_is_refused(prices, text):
    with pytest.raises(InputError, match="does not read"):
        run_backtest(prices, MeanRisk(linear_constraints=[text]))


@pytest.mark.parametrize("rate", [0.0, 1e-5])
def test_equilibrium_means_are_over_cash_already(prices, rate):
    prior = EmpiricalPrior(mu_estimator=EquilibriumMu(risk_aversion=5))
    model = MeanRisk(ObjectiveFunction.MAXIMIZE_RATIO, prior_estimator=prior, risk_free_rate=rate)
    told = said(run_backtest(prices, model, cash_rate=0.04, rebalance="never"))
    assert "while cash earns" not in told
    assert ("over cash already" in told) == bool(rate)
