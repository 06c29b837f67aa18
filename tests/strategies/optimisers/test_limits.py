"""Mistakes in limits, and limits in a backtest."""

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import StrategyError, run_backtest
from manybaskets.datasets import InputError, UnitWarning
from manybaskets.experiments import run_experiment
from manybaskets.strategies import InverseVol, Limits, LimitWarning, MaxSharpe, MeanVariance, MinVar, Window

PAIRS = {"x": ["A00", "A01"], "y": ["A01", "A02"], "z": ["A04"]}


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"max_weight": 20}, "limits.max_weight: .*For 20%, write 0.2"),
        ({"min_weight": {"A00": -30}}, "limits.min_weight.A00: .*write -0.3"),
        ({"groups": PAIRS, "group_min": {"x": 30}}, "group_min.x: .*write 0.3"),
        ({"groups": PAIRS, "group_max": 30}, "group_max: .*write 0.3"),
        ({"invested": 100}, "invested: .*write 1"),
        ({"invested": {"min": 90, "max": 100}}, "invested.max: .*write 1"),
        ({"max_gross": 160}, "max_gross: .*write 1.6"),
        ({"max_turnover": 25}, "max_turnover: .*write 0.25"),
        ({"max_weight": "20%"}, "A limit is a fraction"),
        ({"max_weight": True}, "A limit is a fraction"),
        ({"invested": [0, 1]}, "or a range"),
        ({"invested": {"min": 1.2}}, "min is 1.2, which is above max"),
        (
            {"min_weight": {"A01": 0.3}, "max_weight": 0.25},
            "min_weight of 'A01' is 0.3, .* above the max_weight",
        ),
        ({"groups": PAIRS, "group_min": 0.3, "group_max": {"y": 0.2}}, "group_min of 'y'"),
        ({"group_max": 0.3}, "Say what the groups are"),
        ({"groups": PAIRS}, "limit nothing"),
        ({"groups": PAIRS, "group_max": {"xx": 0.3}}, "Did you mean 'x'"),
        ({"max_weight": {"A0O": 0.3}}, "limits.max_weight: Unknown asset 'A0O'"),
        (
            {"max_weight": 0.15},
            "invested wants .* at least 100%, but under max_weight it is at most 75%.* of 25%",
        ),
        ({"invested": 1.5, "max_gross": 1.2}, "max_gross wants .* 120%, but under invested .* of 30%"),
        (
            {"groups": PAIRS, "group_min": {"x": 0.6, "y": 0.1, "z": 0.45}, "max_weight": 0.5},
            "group_min.z wants .* 45%, but under min_weight and invested and group_min.x it is at most 40%.* of 5%",
        ),
    ],
)
@pytest.mark.parametrize("as_step", [False, True])
def test_a_mistake_is_named_before_the_run(make_prices, limits, message, as_step):
    step = {"use": "hrp", "then": [{"project": {"limits": limits}}]}
    with pytest.raises(InputError, match=message):
        run_backtest(make_prices(), step if as_step else {"use": "min_var", "limits": limits})


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        ({"use": "max_sharpe", "means": "bayes-stein"}, "Did you mean 'bayes_stein'"),
        ({"use": "max_sharpe", "means": "zero"}, "Use min_var"),
        ({"use": "max_sharpe", "means": pd.DataFrame({"A00": [8.0]}, [pd.Timestamp("2020")])}, "write 0.08"),
        ({"use": "max_sharpe", "means": pd.DataFrame({"A0O": [0.1]}, [pd.Timestamp("2020")])}, "asset 'A0O'"),
        ({"use": "max_sharpe", "means": {"A00": 8}}, "means.A00: .*write 0.08"),
        ({"use": "max_sharpe", "means": {"A0O": 0.08}}, "asset 'A0O'"),
        ({"use": "max_sharpe", "means": {"A00": "8%"}}, "Expected a yearly return"),
        ({"use": "max_sharpe", "means": {}}, "Give each asset's"),
        ({"use": "min_var", "max_weight": 0.3}, "goes under limits"),
        ({"use": "hrp", "then": [{"project": {"max_weight": 0.3}}]}, "goes under limits"),
        (
            {"use": "skfolio", "optimizer": "MeanRisk", "parameters": {"transaction_costs": {"A00": 10}}},
            "transaction_costs.A00: .*For 10 basis points, write 0.001",
        ),
        ({"use": "mean_variance", "risk_aversion": 0}, "greater than 0"),
    ],
)
def test_a_mistake_in_an_optimiser_is_named(make_prices, strategy, message):
    with pytest.raises(InputError, match=message):
        run_backtest(make_prices(), strategy)


def test_a_doubtful_unit_warns():
    with pytest.warns(UnitWarning, match="For 5%, write 0.05"):
        Limits(max_weight=5)


def test_a_changing_universe_fails_with_its_date_or_is_held(make_prices):
    prices = make_prices()
    prices.iloc[150:, 4] = np.nan
    strategy = MinVar(limits={"groups": PAIRS, "group_min": {"z": 0.1}})
    with pytest.raises(StrategyError, match=r"on 2020-08-\d\d: .*group_min.z .*with these assets .* of 10%"):
        run_backtest(prices, strategy)
    weights = run_backtest(prices, strategy, on_error="hold").weights["min_var"]
    assert weights["A04"].min() >= 0.1 - 1e-9


def test_floors_that_overfill_are_named(make_prices):
    with pytest.raises(StrategyError, match=r"under min_weight it is at least 150%.* of 50%"):
        run_backtest(make_prices(), MinVar(limits={"min_weight": 0.3}))


def test_floors_apply_to_the_selected_assets_alone(make_prices):
    chosen = {
        "use": "min_var",
        "select": [{"top": {"count": 3, "by": {"use": "volatility", "bars": 20}}}],
        "limits": {"min_weight": 0.3},
    }
    weights = run_backtest(make_prices(), chosen).weights["min_var"]
    assert ((weights >= 0.3).sum(axis=1) == 3).all()
    np.testing.assert_allclose(weights.sum(axis=1), 1)


@pytest.mark.parametrize("kind", [MaxSharpe, MeanVariance])
def test_an_unbounded_problem_is_an_error_until_it_has_a_bound(make_prices, kind):
    window = Window(make_prices(6, 12).pct_change().iloc[1:])
    with pytest.raises(InputError, match=r"unbounded.*max_gross"):
        kind(limits={"min_weight": None}).decide(window)
    assert np.abs(kind(limits={"min_weight": None, "max_gross": 2}).decide(window)).sum() <= 2 + 1e-9


def test_a_sharpe_ratio_that_only_endless_leverage_reaches_is_unbounded():
    window = Window.from_moments(std=[0.01, 0.02], corr=np.eye(2), mean=[-0.001, 0.001])
    with pytest.raises(InputError, match="unbounded"):
        MaxSharpe(limits={"min_weight": None}).decide(window)


def test_bayes_stein_needs_enough_returns(make_prices):
    with pytest.raises(InputError, match="at least 8 returns for 5 assets"):
        MaxSharpe(means="bayes_stein").decide(Window(make_prices(8).pct_change().iloc[1:]))


def test_a_later_step_that_breaks_a_limit_is_reported(make_prices):
    window = Window(make_prices().pct_change().iloc[1:])
    limits = {"groups": PAIRS, "group_min": {"z": 0.9}, "invested": {"min": 0.5, "max": 1}}
    halve = {"scale": {"gross": 0.5}}
    for strategy in (
        MinVar(limits=limits, then=[halve]),
        InverseVol(then=[{"project": {"limits": limits}}, halve]),
    ):
        notes = []
        strategy.decide(window, notes.append)
        assert len(notes) == 1
        assert "below the 90.00% of group_min.z" in notes[0]


def test_means_are_over_cash(make_prices):
    prices = make_prices(100)
    means = pd.DataFrame([[0.09, 0.08, 0.07, 0.06, 0.04]], prices.index[:1], prices.columns)
    over_cash = run_backtest(prices, MaxSharpe(means=means - 0.05)).weights["max_sharpe"]
    with_cash = run_backtest(prices, MaxSharpe(means=means), cash_rate=0.05).weights["max_sharpe"]
    np.testing.assert_allclose(with_cash, over_cash, atol=1e-9)


@pytest.mark.parametrize("given_as", [dict, pd.Series])
def test_constant_means_are_by_asset_and_over_cash(make_prices, given_as):
    prices = make_prices(100)
    table = pd.DataFrame([[0.09, 0.06, 0.06, 0.12, 0.06]], prices.index[:1], prices.columns)
    constant = given_as({"A03": 0.12, "default": 0.06, "A00": 0.09})
    strategies = {"table": MaxSharpe(means=table), "constant": MaxSharpe(means=constant)}
    weights = run_backtest(prices, strategies, cash_rate=0.05).weights
    pd.testing.assert_frame_equal(weights["constant"], weights["table"])


@pytest.mark.parametrize("use", ["min_var", "max_div", "max_sharpe", "mean_variance", "project"])
@pytest.mark.parametrize("more", [{}, {"max_turnover": 0.9}])
def test_the_advice_invests_as_much_as_the_caps_allow_on_each_date(make_prices, use, more):
    prices = make_prices(200, 4) * 1.01 ** np.arange(200)[:, np.newaxis]
    prices.iloc[:80, 2:] = np.nan

    def run(**advised):
        limited = {"limits": {"max_weight": 0.4} | more | advised}
        strategy = {"use": use} | limited
        if use == "project":
            strategy = {"use": "inverse_vol", "then": [{"project": limited}]}
        return run_backtest(prices, {"s": strategy}, lookback=20, jobs=1)

    with pytest.raises(StrategyError, match="'shortfall: cash' under limits"):
        run()
    with pytest.warns(LimitWarning, match="20.00% short of invested"):
        result = run(shortfall="cash")
    weights = result.weights["s"]
    np.testing.assert_allclose(
        weights.sum(axis=1), np.where(weights.index < prices.index[100], 0.8, 1), atol=1e-9
    )
    assert weights.max(axis=None) <= 0.4 + 1e-9
    assert len(result.events) == (weights.index < prices.index[100]).sum()


def test_within_a_shortfall_the_optimum_is_still_sought():
    window = Window.from_moments(std=[0.01, 0.02], corr=np.eye(2), assets=["A", "B"])
    limits = {"groups": {"all": ["A", "B"]}, "group_max": 0.5, "shortfall": "cash"}
    np.testing.assert_allclose(MinVar(limits=limits).decide(window, lambda _: None), [0.4, 0.1])


def test_a_changed_copy_does_not_keep_the_old_matrices():
    window = Window.from_moments(std=[0.01, 0.02], corr=np.eye(2))
    limits = Limits(max_weight=0.6)
    assert MinVar(limits=limits).decide(window)[0] == 0.6
    assert limits == Limits(max_weight=0.6)
    assert MinVar(limits=limits.model_copy(update={"max_weight": 0.7})).decide(window)[0] == 0.7


def test_a_subclass_keeps_its_own_field_called_limits():
    class Clipped(MinVar):
        limits: tuple[float, float] = (0.3, 0.7)

        def allocate(self, window):
            return super().allocate(window).clip(*self.limits)

    assert Clipped().decide(Window.from_moments(std=[0.01, 0.02], corr=np.eye(2))).tolist() == [0.7, 0.3]


def test_the_error_of_cap_points_to_limits(make_prices):
    with pytest.raises(StrategyError, match=r"'limits: \{max_weight"):
        run_backtest(make_prices(), MinVar(then=[{"cap": {"max_weight": 0.1}}]))


def test_an_experiment_reads_groups_and_means_from_files_and_varies_a_limit(make_prices, tmp_path):
    make_prices(120).to_csv(tmp_path / "prices.csv")
    (tmp_path / "sectors.csv").write_text("asset,sector\nA00,x\nA01,x\nA02,y\nA03,y\nA04,y\n")
    (tmp_path / "means.csv").write_text("date,A00,A01,A02,A03,A04\n2020-01-01,0.9,0.8,0.02,0.01,0.01\n")
    (tmp_path / "study.yaml").write_text(
        """
        datasets: {made: {path: prices.csv}}
        strategies:
          - use: mean_variance
            means: means.csv
            limits: {groups: sectors.csv, group_max: {x: 0.5}, max_weight: 0.4}
        grid: {mean_variance.limits.max_weight: [0.4, 0.3]}
        """
    )
    study = run_experiment(tmp_path / "study.yaml", tmp_path / "out", jobs=1, report=False)
    weights = study.main("weights").pivot(index="date", columns="asset", values="weight")
    np.testing.assert_allclose(weights[["A00", "A01"]], [[0.4, 0.1]] * len(weights), atol=1e-12)
    assert study.tables["summary"]["volatility"].nunique() == 2
