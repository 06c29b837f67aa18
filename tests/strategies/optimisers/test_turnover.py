"""Penalties and limits on trading, which start from the holdings."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from skfolio.optimization import MeanRisk, ObjectiveFunction

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError
from manybaskets.strategies import Hrp, LimitWarning, MaxDiv, MaxSharpe, MeanVariance, MinVar, Window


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


def holding(window, weights):
    return window.under(window.context._replace(holdings=dict(zip(window.assets, weights, strict=True))))


def decided(strategy, window):
    """With a step that changes nothing, and so must not be blamed for a broken limit."""
    notes = []
    idle = {"cap": {"max_weight": 1, "excess": "cash"}}
    return strategy.replace({"then": [*strategy.then, idle]}).decide(window, notes.append), notes


def test_beyond_the_limit_the_best_of_the_portfolios_with_least_turnover_is_taken():
    window = holding(Window.from_moments(std=[0.01, 0.01, 0.02], corr=np.eye(3)), [0.7, 0.1, 0.2])
    weights, notes = decided(MinVar(limits={"max_weight": 0.5, "max_turnover": 0.05}), window)
    np.testing.assert_allclose(weights, [0.5, 0.3, 0.2], atol=1e-12)
    assert len(notes) == 1
    assert "max_turnover of 5.00%, so the turnover is the least that keeps them, 20.00%" in notes[0]


@pytest.mark.parametrize("seed", range(12))
def test_every_optimiser_finds_the_least_turnover_that_keeps_the_other_limits(seed):
    random = np.random.default_rng(seed)
    held = random.dirichlet(np.full(8, 0.5)) * 0.9 + np.eye(8)[-1] * 0.1
    whole = Window(random.normal(0.003, 0.01, (random.choice([6, 60]), 8)), assets=list("abcdefgh"))
    window = holding(whole, held).select(range(7))
    limits = {"max_weight": 0.25, "groups": {"x": list("abc")}, "group_max": 0.4, "max_turnover": 0.01}
    # In purchases and sales, where the optimisers use weights and deficits.
    change = np.hstack([np.eye(7), -np.eye(7)])
    rows = np.vstack([np.eye(7), -np.eye(7), np.arange(7) < 3])
    room = np.array([0.25] * 7 + [0] * 7 + [0.4]) - rows @ held[:7]
    least = linprog(np.ones(14), rows @ change, room, [change.sum(axis=0)], [held[7]]).fun
    for strategy in (
        MinVar(limits=limits),
        MaxDiv(limits=limits),
        MaxSharpe(limits=limits),
        MeanVariance(limits=limits, turnover_penalty=0.01),
        Hrp(then=[{"project": {"limits": limits}}]),
    ):
        weights, notes = decided(strategy, window)
        assert np.abs(weights - held[:7]).sum() == pytest.approx(least, abs=1e-9)
        assert weights.sum() == pytest.approx(1, abs=1e-9)
        assert (rows @ (weights - held[:7]) <= room + 1e-9).all()
        assert ["least that keeps" in note for note in notes] == [True]


def test_a_delisting_passes_the_limit_once_and_the_run_goes_on(make_prices):
    prices = make_prices(250)
    prices.iloc[150:, 0] = np.nan
    strategy = MinVar(limits={"max_weight": 0.4, "min_weight": 0.15, "max_turnover": 0.02})
    with pytest.warns(LimitWarning, match="on 1 dates.*the least that keeps them"):
        weights = run_backtest(prices, strategy, rebalance="monthly").weights["min_var"]
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert weights.iloc[-1, 0] == 0
    assert (turnovers(weights, prices) > 0.02 + 1e-9).sum() == 1


@pytest.mark.parametrize("kind", [MinVar, MaxSharpe])
def test_limits_that_no_turnover_could_keep_stay_an_error(kind):
    window = holding(Window.from_moments(std=[0.01, 0.02], corr=np.eye(2), mean=[0.001] * 2), [0.4, 0.4])
    with pytest.raises(InputError, match="under max_weight it is at most 80%"):
        kind(limits={"max_weight": 0.4, "max_turnover": 0.01}).decide(window)


@pytest.mark.parametrize(
    ("mean", "held", "cap", "expected", "said"),
    [
        ([-1, -1, 1], [0.75, 0.25, 0], None, [0.675, 0.225, 0.1], "within reach is expected to beat cash"),
        ([-1, -1, -1], [0.75, 0.25, 0], None, [0.6, 0.2, 0], "moves towards cash"),
        ([-1, -1, -1], [0.75, 0.25, 0], 0.56, [0.56, 0.24, 0], "moves towards cash"),
        ([-1, -1, -1], [0.1, 0.05, 0], None, [0, 0, 0], "moves towards cash"),
        ([1, 1, -1], [0.2, 0.2, 0], None, [0.3, 0.3, 0], "within reach invests enough"),
    ],
)
def test_max_sharpe_keeps_its_limit_on_the_way_to_what_it_would_hold(mean, held, cap, expected, said):
    window = Window.from_moments(std=[0.01] * 3, corr=np.eye(3), mean=np.array(mean) / 1000)
    strategy = MaxSharpe(limits={"max_turnover": 0.1, "max_weight": cap})
    weights, notes = decided(strategy, holding(window, held))
    np.testing.assert_allclose(weights, expected, atol=1e-12)
    assert [said in note for note in notes] == [True]


def test_max_sharpe_keeps_a_tight_limit_through_a_fall_and_a_recovery(make_prices):
    trend = np.repeat([0.01, -0.02, 0.02], [40, 40, 160])
    prices = make_prices(240).mul(np.exp(trend.cumsum()), axis=0)
    with pytest.warns(LimitWarning):
        result = run_backtest(prices, MaxSharpe(limits={"max_turnover": 0.02}), lookback=20)
    weights = result.weights["max_sharpe"]
    assert turnovers(weights, prices).max() == pytest.approx(0.02, abs=1e-9)
    assert 0 < weights.sum(axis=1).min() < 0.9
    assert weights.iloc[-1].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "strategy", [MinVar, MaxDiv, lambda limits: Hrp(then=[{"project": {"limits": limits}}])]
)
def test_a_halted_holding_uses_up_no_turnover_and_counts_as_invested(make_prices, strategy):
    prices = make_prices(200)
    prices.iloc[60:180, 0] = np.nan
    with pytest.warns(LimitWarning, match="'A00' has no quote"):
        result = run_backtest(
            prices, {"it": strategy(limits={"max_turnover": 0.02, "min_weight": 0.1})}, lookback=20
        )
    halted = slice(prices.index[72], prices.index[179])
    targets, holdings = result.weights["it"].loc[halted], result.holdings["it"].loc[halted]
    np.testing.assert_allclose(holdings.loc[targets.index].iloc[:, 1:], targets.iloc[:, 1:], atol=1e-9)
    np.testing.assert_allclose(holdings.sum(axis=1), 1, atol=1e-9)
    assert result.trades.set_index("date")["traded"].loc[halted].max() / 2 == pytest.approx(0.02)


def test_only_the_first_purchase_from_cash_is_free_of_the_limit(make_prices):
    trend = np.repeat([0.01, -0.03, 0.03], [30, 100, 60])
    prices = make_prices(190).mul(np.exp(trend.cumsum()), axis=0)
    result = run_backtest(prices, MaxSharpe(limits={"max_turnover": 0.1}), lookback=20)
    assert result.holdings["max_sharpe"].sum(axis=1).iloc[[0, 105, -1]].tolist() == pytest.approx([1, 0, 1])
    assert result.trades["traded"].iloc[1:].max() / 2 == pytest.approx(0.1)


def test_a_holding_that_reopens_on_the_decision_is_halted_no_more(make_prices):
    prices = make_prices(120)
    prices.iloc[60:80, 0] = np.nan
    result = run_backtest(
        prices, MinVar(limits={"max_turnover": 0.9, "min_weight": 0.1}), lookback=20, rebalance=1
    )
    assert result.weights["min_var"].loc[prices.index[80]].sum() == pytest.approx(1)


def test_the_run_says_when_a_band_or_whole_shares_swallow_the_steps(make_prices):
    result = run_backtest(
        make_prices(120), MinVar(limits={"max_turnover": 0.01}), lookback=20, no_trade_band=0.05
    )
    assert "19 of its 20 steps were within no_trade_band" in result.notes[0]
    orders = {"capital": 3_000, "whole_shares": True}
    result = run_backtest(
        make_prices(120), MinVar(limits={"max_turnover": 0.001}), lookback=20, execution=orders
    )
    assert "steps were too small for an order" in result.notes[0]


def test_the_proceeds_of_a_delisting_are_invested_at_once(make_prices):
    prices = make_prices(250)
    prices.iloc[140:, 0] = np.nan
    free, limited = (
        run_backtest(prices, MinVar(limits={"min_weight": 0.15, "max_turnover": most}), rebalance="monthly")
        for most in (None, 1)
    )
    np.testing.assert_allclose(limited.returns, free.returns, atol=1e-9)


@pytest.mark.parametrize("hair", [-1e-10, 0, 3e-12, 1e-11, 1e-10])
@pytest.mark.parametrize("seed", range(5))
def test_a_forced_sale_of_just_the_limit_has_an_answer(seed, hair):
    whole = Window(np.random.default_rng(seed).normal(0, 0.01, (18, 3)), assets=list("abc"))
    window = holding(whole, [0.0793 + hair, 0, 0.9207 - hair]).select([1, 2])
    weights, notes = decided(MinVar(limits={"max_turnover": 0.0793}), window)
    assert weights.sum() == pytest.approx(1)
    assert weights[1] >= 0.9207 - 1e-8
    assert notes == []


@pytest.mark.parametrize("floor", [0, 0.02])
def test_a_halted_holding_counts_in_its_group(make_prices, floor):
    prices = make_prices(300, 4) ** np.array([0.3, 0.3, 1, 1])
    prices.iloc[100:280, 0] = np.nan
    limits = {"groups": {"calm": ["A00", "A01"]}, "group_max": 0.4, "max_turnover": 0.2}
    result = run_backtest(prices, MinVar(limits=limits | {"min_weight": floor}), lookback=20)
    traded = (
        result.holdings["min_var"].loc[result.weights["min_var"].index].loc[prices.index[120:270].min() :]
    )
    assert traded.loc[: prices.index[270], ["A00", "A01"]].sum(axis=1).max() == pytest.approx(0.4)
