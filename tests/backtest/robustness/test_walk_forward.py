import gc
import weakref

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import BacktestWarning, run_backtest, run_grid, walk_forward
from manybaskets.backtest.robustness.picks import Picks
from manybaskets.backtest.statistics import compare_sharpe
from manybaskets.datasets import InputError
from manybaskets.experiments import load_results, run_experiment

pytestmark = pytest.mark.filterwarnings("ignore::manybaskets.backtest.BacktestWarning")

MIXES = {"x": [0.7, 0.3, 0.0], "y": [0.0, 0.2, 0.5], "z": [-0.2, 1.0, 0.2]}
MONTHLY = {"lookback": 2, "rebalance": "monthly"}


def fixed(mixes):
    return {
        name: lambda window, mix=mix: {f"A{i:02}": weight for i, weight in enumerate(mix) if weight}
        for name, mix in mixes.items()
    }


def taking_turns(years=4):
    """A00 does best in even years and A01 in odd ones."""
    dates = pd.bdate_range("2019-11-01", f"{2019 + years}-12-31")
    returns = np.random.default_rng(0).normal(0, 0.004, (len(dates), 2))
    returns[np.arange(len(dates)), dates.year % 2] += 0.003
    return pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates, ["A00", "A01"])


EITHER = fixed({"even": [1, 0], "odd": [0, 1]})


def plain_loop(prices, result, years, lag, rates):
    """One real portfolio in money, which trades to the mix of its pick, or to the pick's holdings on a switch."""
    moves, dates, excess = prices.pct_change().to_numpy(), prices.index, result.excess_returns
    cash = result.cash_returns.reindex(dates).to_numpy()
    trades = set(dates.get_indexer(result.weights["x"].index) + lag)
    switches = {}
    for bar in range(len(dates) - 1):
        year = dates[bar].year
        if dates[bar + 1].year > year >= dates[0].year + years:
            seen = excess.loc[str(year - years + 1) : str(year)]
            switches[bar + lag] = (seen.mean() / seen.std()).idxmax()

    def drifted(weights, bar):
        money = weights * (1 + moves[bar])
        value = money.sum() + (1 - weights.sum()) * (1 + cash[bar])
        return money / value, value

    paper, held, record = {}, None, []
    for bar in range(min(trades), len(dates)):
        paper = {
            name: np.array(mix) if bar in trades else drifted(paper[name], bar)[0]
            for name, mix in MIXES.items()
        }
        if held is not None:
            held, value = drifted(held, bar)
        pick = switches[max([each for each in switches if each <= bar], default=min(switches))]
        if held is not None:
            record.append(value * (1 - np.abs(paper[pick] - held) @ rates) - 1)
        if bar >= min(switches):
            held = paper[pick]
    return record, list(switches.values())


@pytest.mark.parametrize(("years", "lag", "offset"), [(1, 0, 0), (2, 3, 0), (1, 1, 7)])
def test_the_record_is_that_of_a_plain_loop(make_prices, years, lag, offset):
    prices = make_prices(2200, 3, seed=3)
    costs = {"cost_bps": 40, "asset_cost_bps": {"A01": 90}, "cash_rate": 0.03}
    result = run_backtest(prices, fixed(MIXES), lag=lag, rebalance_offset=offset, **costs, **MONTHLY)
    walk = walk_forward(result, years, draws=199)
    record, picks = plain_loop(prices, result, years, lag, np.array([0.004, 0.009, 0.004]))
    assert walk.picks["strategy"].tolist() == picks
    assert walk.summary["switches"].iloc[0] >= 2
    assert walk.returns["walk_forward"].tolist() == pytest.approx(record, abs=1e-13)
    assert (1 + walk.picks["held_return"]).prod() == pytest.approx(np.prod(np.add(1, record)))

    excess = result.excess_returns.iloc[-len(record) :]
    sharpe = excess.mean() / excess.std() * 252**0.5
    assert walk.summary.loc["hindsight", "strategy"] == sharpe.idxmax()
    assert walk.summary.loc["hindsight", "difference"] == pytest.approx(sharpe.max() - sharpe["x"])
    pair = excess.assign(mine=record - result.cash_returns.iloc[-len(record) :])[["mine", "x"]]
    direct = compare_sharpe(pair, benchmark="x", periods_per_year=252, draws=199).loc["mine"]
    for column in ("sharpe", "difference_low", "p_value"):
        assert walk.summary.loc["walk_forward", column] == pytest.approx(direct[column])


def test_later_prices_change_nothing_before_them(make_prices):
    prices = make_prices(1700, 4)
    prices.iloc[780:790, 1] = np.nan

    def walk(prices):
        grid = {"lookback": [20, 60], "lag": [0, 2]}
        found = run_grid(prices, ["min_var", "inverse_vol"], grid, rebalance="monthly", cost_bps=20, jobs=1)
        return walk_forward(found, 1, draws=99)

    whole = walk(prices)
    for stop in (1044, 1046, 1300):
        changed = prices.copy()
        changed.iloc[stop:] *= make_prices(1700 - stop, 4, seed=stop).to_numpy() / 100
        other, last = walk(changed), prices.index[stop - 1]
        pd.testing.assert_frame_equal(
            other.returns.loc[:last, ["walk_forward"]], whole.returns.loc[:last, ["walk_forward"]]
        )
        known = ["date", "strategy", "lookback", "lag", "past_sharpe"]
        pd.testing.assert_frame_equal(
            *(each.picks.loc[each.picks["date"] <= last, known] for each in (other, whole))
        )
    assert not other.picks.equals(whole.picks)


def edges_on_noise(runs):
    dates = pd.date_range("2000-01-31", periods=180, freq="ME")
    alone = fixed(dict(zip("abcdef", np.eye(6), strict=True)))
    for seed in range(runs):
        returns = 0.005 + 0.03 * np.random.default_rng(seed).standard_t(5, (len(dates), 6))
        prices = pd.DataFrame(np.cumprod(1 + returns, axis=0), dates, [f"A{i:02}" for i in range(6)])
        result = run_backtest(prices, alone, lookback=2, rebalance=1000, jobs=1)
        yield walk_forward(result, 3, draws=99).summary


def test_on_pure_noise_only_hindsight_has_an_edge():
    summaries = pd.concat(edges_on_noise(40))
    edges = summaries["difference"].groupby("record").agg(["mean", "sem"])
    assert abs(edges.loc["walk_forward", "mean"]) < 2 * edges.loc["walk_forward", "sem"]
    assert edges.loc["hindsight", "mean"] > 4 * edges.loc["hindsight", "sem"]
    assert (summaries["verdict"] == "better").sum() <= 3


def test_a_switch_waits_for_a_quote():
    prices = taking_turns()
    prices.loc["2021-12-31":"2022-01-05", "A01"] = np.nan
    result = run_backtest(prices, EITHER, cost_bps=10, lookback=2, rebalance=5000)
    with pytest.warns(BacktestWarning, match="waited for a quote at the end of 2021"):
        walk = walk_forward(result, 1, draws=99)
    assert walk.picks["switched"].tolist()[1:] == [pd.Timestamp("2022-01-06"), pd.Timestamp("2022-12-30")]
    assert walk.picks["cost"].tolist() == pytest.approx([0, 0.002, 0.002])
    days = slice("2021-12-31", "2022-01-06")
    expected = (1 + result.returns.loc[days, "even"]) * [1, 1, 1, 1, 0.998] - 1
    assert walk.returns.loc[days, "walk_forward"].tolist() == pytest.approx(expected.tolist())
    stale = run_backtest(prices, EITHER, on_missing_quote="last_quote", lookback=2, rebalance=5000)
    assert walk_forward(stale, 1, draws=99).picks.loc[1, "switched"] == pd.Timestamp("2021-12-31")


def test_one_strategy_and_its_copy_are_the_benchmark_itself():
    for strategies in (fixed({"only": [0.5, 0.5]}), fixed({"only": [0.5, 0.5], "copy": [0.5, 0.5]})):
        walk = walk_forward(run_backtest(taking_turns(), strategies, cost_bps=10, **MONTHLY), 1, draws=99)
        assert set(walk.picks["strategy"]) == {"only"}
        assert walk.returns["walk_forward"].equals(walk.returns["benchmark"])
        assert walk.summary.loc["walk_forward", ["p_value", "candidates", "switches"]].tolist() == [1, 1, 0]


def test_a_ruined_candidate_is_never_picked_but_a_pick_can_be_ruined():
    prices = taking_turns()
    prices.loc["2021-06-01":, "A00"] *= 0.6
    strategies = fixed({"odd": [0, 1], "geared": [3, 0]})
    walk = walk_forward(run_backtest(prices, strategies, **MONTHLY), 1, draws=99)
    assert walk.picks[["strategy", "held_return"]].to_numpy().tolist() == [["geared", -1]]
    assert walk.summary.loc["walk_forward", "verdict"] == "ruined"
    assert walk.summary.loc["hindsight", "strategy"] == "odd"
    assert (walk.returns.loc["2021-06-02":, "walk_forward"] == 0).all()

    alone = run_backtest(prices, {"geared": strategies["geared"]}, cash_rate=0.02, **MONTHLY)
    with pytest.warns(BacktestWarning, match="chose cash at the end of 2021, 2022"):
        walk = walk_forward(alone, 2, draws=99)
    assert walk.picks["strategy"].isna().all()
    assert walk.returns["walk_forward"].tolist() == alone.cash_returns.loc["2022":].tolist()
    assert walk.summary["verdict"].to_dict() == {"walk_forward": "undefined", "benchmark": "ruined"}


def test_a_switch_pays_for_a_fixed_rate_holding_too(with_deposit):
    result = run_backtest(
        taking_turns(), {"saver": with_deposit, "odd": EITHER["odd"]}, cost_bps=10, **MONTHLY
    )
    assert walk_forward(result, 1, draws=99).picks["traded"].tolist() == pytest.approx([0, 2, 2])


def test_it_follows_the_benchmark_setting_and_each_strategys_own_schedule():
    strategies = ["inverse_vol", {"use": "equal_weight", "rebalance": "quarterly"}]
    result = run_backtest(taking_turns(), strategies, benchmark="A01", cost_bps=10, **MONTHLY)
    walk = walk_forward(result, 1, draws=99)
    assert walk.summary.loc["benchmark", "strategy"] == "A01"
    assert walk.returns["benchmark"].tolist() == result.returns.loc["2021":, "A01"].tolist()
    middle = result.returns.loc["2022-01-01":"2022-12-29", walk.picks.loc[1, "strategy"]]
    assert walk.returns.loc[middle.index, "walk_forward"].tolist() == middle.tolist()


def test_short_histories():
    prices = taking_turns()
    walk = walk_forward(run_backtest(prices.loc[:"2021-01-05"], EITHER, **MONTHLY), 1)
    assert walk.summary.loc["walk_forward", "verdict"] == "too few returns"
    result = run_backtest(prices.loc[:"2020"], EITHER, **MONTHLY)
    with pytest.raises(InputError, match="needs 1 whole calendar year of returns"):
        walk_forward(result, 1)
    with pytest.raises(InputError, match="years"):
        walk_forward(result, 0)


def test_only_the_years_winners_are_kept_whatever_the_order_of_the_cells():
    prices, kept = taking_turns(), []
    picks = None
    for cell in reversed(range(12)):
        result = run_backtest(prices, fixed({"mix": [cell % 3 / 2, 1 - cell % 3 / 2]}), **MONTHLY)
        picks = picks or Picks(prices.index, result.start, 1, 0)
        picks.add(cell, result)
        kept.append(weakref.ref(result.runs["mix"]))
    gc.collect()
    assert [contest.winner.cell for contest in picks.yearly] == [2, 0, 2]
    assert sum(run() is not None for run in kept) <= 3


def test_an_experiment_stores_what_python_gives_and_is_checked_before_any_work(make_prices, tmp_path):
    prices, names = make_prices(1100, 4), ["equal_weight", "min_var"]
    grid = {"lookback": [20, 60], "rebalance": ["quarterly"], "cost_bps": [5, 20]}
    experiment = {"datasets": {"mine": prices}, "strategies": names, "grid": grid}
    robustness = {"walk_forward": {"years": 1}, "significance": {"draws": 99}}
    run_experiment(
        experiment | {"robustness": robustness}, tmp_path / "out", jobs=1, cache=False, report=False
    )
    tables = load_results(tmp_path / "out").tables
    walk = walk_forward(run_grid(prices, names, grid, jobs=1), 1, draws=99)
    for column in ("strategy", "lookback", "rebalance", "cost"):
        assert tables["walk_forward_picks"][column].tolist() == walk.picks[column].tolist()
    assert tables["walk_forward"]["sharpe"].tolist() == walk.summary["sharpe"].tolist()
    assert tables["walk_forward_returns"]["return"].tolist() == walk.returns.to_numpy().ravel("F").tolist()
    assert tables["notes"]["note"].str.contains("favours the cheapest").sum() == 1

    with pytest.raises(InputError, match=r"walk_forward.*5 whole calendar years"):
        run_experiment(experiment | {"robustness": {"walk_forward": True}}, tmp_path / "short")
    orders = {"robustness": robustness, "execution": {"capital": 1e6}}
    with pytest.raises(InputError, match="without execution"):
        run_experiment(experiment | orders, tmp_path / "short")
    assert not (tmp_path / "short").exists()


@pytest.mark.parametrize("lag", [0, 2])
def test_a_picks_return_runs_from_its_own_switch_and_bears_its_own_cost(lag):
    prices = taking_turns()
    picks = walk_forward(run_backtest(prices, EITHER, cost_bps=50, lag=lag, **MONTHLY), 1, draws=99).picks
    starts = prices.index.get_indexer(picks["date"]) + lag
    ends = [*starts[1:], len(prices) - 1]
    growth = prices.to_numpy()[ends] / prices.to_numpy()[starts]
    assert picks["strategy"].tolist() == ["even", "odd", "even"]
    assert picks["held_until"].tolist() == prices.index[ends].tolist()
    assert picks["held_return"].tolist() == pytest.approx(growth[[0, 1, 2], [0, 1, 0]] * [1, 0.99, 0.99] - 1)
    assert picks["benchmark_return"].tolist() == pytest.approx(growth[:, 0] - 1)


def test_a_pick_that_was_never_held_has_no_return():
    prices = taking_turns()
    prices.loc["2022-01-04":, "A00"] *= 0.5
    result = run_backtest(prices, fixed({"odd": [0, 1], "geared": [3, 0]}), lag=3, **MONTHLY)
    picks = walk_forward(result, 1, draws=99).picks
    assert picks["held_return"].tolist() == pytest.approx([-1, np.nan], nan_ok=True)
    assert picks.loc[0, "held_until"] == pd.Timestamp("2022-01-04")


def test_a_switch_buys_no_delisted_asset():
    prices = taking_turns().assign(A02=lambda frame: frame["A01"].loc[:"2021-12-10"])
    odd = {"use": "fixed", "weights": {"A01": 0.7, "A02": 0.3}, "if_ineligible": "cash"}
    result = run_backtest(prices, {"even": EITHER["even"], "odd": odd}, rebalance_offset=5, **MONTHLY)
    walk = walk_forward(result, years=1, draws=199)
    switch = walk.picks.iloc[1]
    held = result.holdings["odd"].loc[switch["switched"]]
    assert held["A02"] > 0.2
    assert switch["traded"] == pytest.approx(1 + held["A01"])
    assert any("left out delisted assets" in note for note in walk.notes)
