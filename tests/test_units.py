"""Numbers in the wrong unit, wherever a user can give one."""

import warnings

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import run_backtest, run_grid
from manybaskets.datasets import InputError
from manybaskets.datasets.simulation import Simulation
from manybaskets.datasets.spec import plain_errors
from manybaskets.datasets.units import UnitWarning
from manybaskets.experiments.cli import main
from manybaskets.strategies import Cap, Constrain, Filter, constrain

GROUPS = {"g": ["A00", "A01"]}
PIPELINE = "filter_diversify_constrain"


def step(key, **settings):
    return {"use": "equal_weight", "then": [{key: settings}]}


def skfolio(**parameters):
    return {"use": "skfolio", "optimizer": "MeanRisk", "parameters": parameters}


def doubts_of(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    doubts = [each for each in caught if each.category is UnitWarning]
    assert all(each.filename == __file__ for each in doubts)
    return [str(each.message) for each in doubts]


@pytest.fixture
def prices(make_prices):
    return make_prices(70)


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (step("cap", max_weight=25), r"max_weight: 25 is read as 2,500%.* write 0\.25\."),
        (step("cap", max_weight={"default": 0.5, "A01": 20}), r"max_weight\.A01: 20 "),
        (step("constrain", groups=GROUPS, max_long=30), r"constrain\.max_long: 30 "),
        (step("constrain", groups=GROUPS, max_short={"g": 30}), r"max_short\.g: 30 "),
        (step("scale", volatility=10), r"volatility: 10 .* write 0\.1\."),
        (step("scale", gross=100), "gross: 100 "),
        (step("filter", min_return=5), "min_return: 5 "),
        (step("filter", full_return=30), "full_return: 30 "),
        ({"use": PIPELINE, "max_weight": 25}, "max_weight: 25 "),
        ({"use": PIPELINE, "gross_long": 130}, "gross_long: 130 "),
        ({"use": PIPELINE, "gross_short": 30}, "gross_short: 30 "),
        ({"use": PIPELINE, "constrain": {"groups": GROUPS, "max_long": 30}}, "max_long: 30 "),
        ({"use": "sleeves", "risky": step("constrain", groups=GROUPS, max_long=30)}, "max_long: 30 "),
        (skfolio(max_weights={"A00": 25}), r"parameters\.max_weights\.A00: 25 "),
        (skfolio(min_weights=np.array([0, -30, 0])), r"min_weights\[1\]: -30 "),
        (skfolio(budget=100), "budget: 100 "),
        (skfolio(linear_constraints=["A00 >= 0.1", "A00 + A01 <= 40"]), r"linear_constraints\[1\]: 40 "),
    ],
)
def test_a_percentage_is_refused(prices, strategy, message):
    with pytest.raises(InputError, match=message):
        run_backtest(prices, strategy)


@pytest.mark.parametrize(
    ("strategy", "settings", "start"),
    [
        (step("cap", max_weight=2), {}, "max_weight: 2 is read as 200%. For 2%, write 0.02."),
        (step("constrain", groups=GROUPS, max_long=5), {}, "constrain.max_long: 5 "),
        (step("scale", volatility=1), {}, "volatility: 1 "),
        (step("scale", gross=10), {}, "gross: 10 "),
        (step("filter", min_return=-10), {}, "min_return: -10 "),
        ({"use": "sleeves", "risky": skfolio(max_weights=5)}, {}, "parameters.max_weights: 5 "),
        ({"use": "sleeves", "risky": "hrp", "sleeves": {"bills": {"rate": 0.5}}}, {}, "rate: 0.5 "),
        ("equal_weight", {"cost_bps": 0.001}, "cost_bps: 0.001 is read as basis points"),
        ("equal_weight", {"asset_cost_bps": {"A00": 0.001}}, "asset_cost_bps.A00: 0.001 "),
        ("equal_weight", {"borrow_bps": 0.02}, "borrow_bps: 0.02 "),
        ("equal_weight", {"cash_rate": 0.25}, "cash_rate: 0.25 "),
        ("equal_weight", {"no_trade_band": 0.5}, "no_trade_band: 0.5 "),
        ("equal_weight", {"max_turnover": 10}, "max_turnover: 10 "),
    ],
)
def test_a_doubtful_number_warns_once_in_a_whole_grid(prices, strategy, settings, start):
    (doubt,) = doubts_of(run_grid, prices, strategy, {"lag": [0, 1]}, jobs=1, **settings)
    assert doubt.startswith(start)


def test_usual_numbers_and_plain_leverage_pass_in_silence(prices):
    strategies = {
        "levered": step("scale", gross=3, volatility=0.6),
        "unlimited": step("cap", max_weight={"default": 1, "A00": None, "A01": np.inf}),
        "130/30": {"use": PIPELINE, "gross_long": 1.3, "gross_short": 0.3},
    }
    assert doubts_of(run_backtest, prices, strategies, cost_bps=0.5, cash_rate=0.15, jobs=1) == []


def test_a_doubtful_number_is_used_as_it_stands(prices):
    with pytest.warns(UnitWarning):
        steps = [{"scale": {"gross": 4}}, Cap(max_weight=2, excess="cash")]
    result = run_backtest(prices, {"use": "fixed", "weights": {"A00": 0.75, "A01": 0.25}, "then": steps})
    assert result.weights["fixed"].iloc[0][["A00", "A01"]].tolist() == [2, 1]


def test_constrain_alone_takes_any_one_unit():
    money = {"A00": 6000, "A01": 2000, "A02": 2000}
    assert doubts_of(constrain, money, GROUPS, max_long=4000) == []
    assert Constrain(groups=GROUPS, max_long=4000).adjust(money).tolist() == [3000, 1000, 2000]
    (doubt,) = doubts_of(constrain, pd.Series(money) / 10_000, GROUPS, max_long=40)
    assert doubt.startswith("max_long: 40 limits nothing")


def test_the_filters_levels_are_in_the_unit_of_its_table():
    percent = pd.DataFrame({"A": [8.0], "B": [3.0]}, pd.to_datetime(["2020-01-02"]))
    assert doubts_of(Filter, forecasts=percent, min_return=5) == []
    assert doubts_of(Filter, forecasts=percent) == []
    (doubt,) = doubts_of(Filter, forecasts=percent, min_return=0.05)
    assert doubt.startswith("forecasts: They look like percentages")
    with pytest.raises(InputError, match="min_return: 5 "), plain_errors():
        Filter(forecasts=percent / 100, min_return=5)


def test_a_simulation_in_percent():
    with pytest.raises(InputError, match="mean: 7 "), plain_errors():
        Simulation(mean=7)
    (doubt,) = doubts_of(Simulation, assets=2, volatility=[0.2, 2])
    assert doubt.startswith("volatility[1]: 2 ")


def test_the_command_line_gives_one_line_or_the_files_line(prices, tmp_path, capsys):
    prices.to_csv(tmp_path / "prices.csv")
    file = tmp_path / "study.yaml"
    text = "datasets: {mine: {path: prices.csv}}\ngrid: {lag: [0, 1]}\n"
    text += "strategies:\n- use: hrp\n  then:\n  - cap: {max_weight: N}\n"
    arguments = ["run", str(file), "--out", str(tmp_path / "out"), "--no-report", "--no-cache", "--jobs", "1"]
    file.write_text(text.replace("N", "2"))
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    said = [line for line in capsys.readouterr().err.splitlines() if "max_weight" in line]
    assert said == ["Warning: max_weight: 2 is read as 200%. For 2%, write 0.02."]
    file.write_text(text.replace("N", "25"))
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert "line 6" in capsys.readouterr().err
