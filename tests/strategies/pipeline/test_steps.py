from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError
from manybaskets.strategies import (
    Cap,
    Constrain,
    Diversify,
    Filter,
    FilterDiversifyConstrain,
    LimitWarning,
    Scale,
    Window,
    as_strategy,
    constrain,
    diversify,
)
from manybaskets.strategies.core.registry import describe

TECH = {"groups": {"tech": ["AAPL", "MSFT"], "energy": ["CVX", "XOM"]}, "max_long": 0.05}


@pytest.mark.parametrize(
    ("settings", "long", "short"),
    [
        ({}, [0, 0, 1, 1], [1, 1, 0, 0]),
        ({"min_return": 0.1}, [0, 0, 0, 1], [1, 0, 0, 0]),
        ({"min_return": -0.1}, [0, 1, 1, 1], [1, 1, 1, 0]),
        ({"min_return": 0.02, "full_return": 0.14}, [0, 0, 0.25, 1], [1, 0.25, 0, 0]),
    ],
)
def test_filter_fixed_and_linear(four, settings, long, short):
    assert_allclose(Filter(**settings).apply(np.ones(4), four), long)
    assert_allclose(-Filter(**settings).apply(-np.ones(4), four), short)


@pytest.mark.parametrize("full_return", [None, 0.1])
def test_filter_reads_the_latest_row_and_never_a_later_one(four, full_return):
    table = pd.DataFrame(
        {"C": [0.1, np.nan, 0.1], "B": [0.1, 0.0, 0.1], "A": [-0.1, 0.1, -0.1]},
        index=pd.to_datetime(["2020-01-01", "2020-06-30", "2020-07-01"]),
    )
    for rows, expected in (([0, 1, 2], [1, 0, 0, 0]), ([0, 2], [0, 1, 1, 0]), ([2], [0, 0, 0, 0])):
        step = Filter(forecasts=table.iloc[rows], full_return=full_return)
        assert step.apply(np.ones(4), four).tolist() == expected


def test_misspelt_assets_are_refused_wherever_they_are_named():
    table = pd.DataFrame({"APPL": [0.1], "KO": [0.1]}, index=pd.to_datetime(["2020-01-01"]))
    for make in (
        lambda **more: Cap(max_weight={"APPL": 0.1, "KO": 0.1, "default": 0.2}, **more),
        lambda **more: FilterDiversifyConstrain(filter={"forecasts": table, **more}),
        lambda **more: FilterDiversifyConstrain(
            constrain={"groups": {"g": table.columns}, "max_long": 1} | more
        ),
    ):
        with pytest.raises(InputError, match=r"Did you mean 'AAPL'.*allow_absent"):
            make().check_names(["AAPL", "KO"])
        make(allow_absent=True).check_names(["AAPL", "KO"])


def test_filter_levels_must_rise():
    with pytest.raises(ValueError, match="above min_return"):
        Filter(min_return=0.1, full_return=0.1)


@pytest.mark.parametrize(
    ("settings", "weights", "expected"),
    [
        ({"max_weight": 0.35}, [0.6, 0.25, 0.1, 0.05], [0.35, 0.35, 0.2, 0.1]),
        ({"max_weight": 0.25}, [0.6, 0.25, 0.1, 0.05], [0.25] * 4),
        ({"max_weight": 0.4}, [0.5, 0.1, -0.6, -0.1], [0.4, 0.2, -0.4, -0.3]),
        ({"max_weight": 0.3, "excess": "cash"}, [0.9, 0.1, 0, 0], [0.3, 0.1, 0, 0]),
        ({"max_weight": {"A": 0, "D": None, "default": 0.3}}, [0.25] * 4, [0, 0.3, 0.3, 0.4]),
    ],
)
def test_cap(four, settings, weights, expected):
    assert_allclose(Cap(**settings).apply(np.array(weights), four), expected, rtol=1e-14)


@given(st.integers(0, 10**6), st.floats(0.05, 0.5))
def test_cap_keeps_the_total_and_the_proportions_below_it(window, seed, cap):
    weights = np.random.default_rng(seed).dirichlet(np.full(20, 0.3))
    result = Cap(max_weight=cap, dust=0).apply(weights, window)
    assert result.max() <= cap
    assert result.sum() == pytest.approx(1, abs=1e-12)
    assert_allclose(result, np.minimum(weights * (result / weights).max(), cap), rtol=1e-12)


def test_a_cap_that_cannot_be_met_is_an_error(four):
    with pytest.raises(InputError, match=r"2 long positions add up to 100\.00%.*60\.00%.*excess: cash"):
        Cap(max_weight=0.3).apply(np.array([0.9, 0.1, 0, 0]), four)


@pytest.mark.parametrize(
    ("settings", "factor"),
    [
        ({}, 2.5),
        ({"gross": 0.2}, 0.5),
        ({"only_down": True}, 1),
        ({"volatility": 0.2}, 10 / np.sqrt(12)),
        ({"volatility": 0.2, "gross": 0.8}, 2),
        ({"volatility": 0.02, "gross": 0.8, "only_down": True}, 1 / np.sqrt(12)),
    ],
)
def test_scale(four, settings, factor):
    weights = np.array([0.1, -0.1, 0.1, 0.1])
    assert_allclose(Scale(**settings).apply(weights, four), factor * weights)
    assert not Scale(**settings).apply(np.zeros(4), four).any()


def test_no_leverage_gives_a_riskless_portfolio_a_volatility():
    hedged, weights = Window([[0.01, -0.01], [-0.02, 0.02], [0.03, -0.03]]), np.array([0.5, 0.5])
    with pytest.raises(InputError, match="no volatility"):
        Scale(volatility=0.1).apply(weights, hedged)
    assert Scale(volatility=0.1, gross=2).apply(weights, hedged).tolist() == [1, 1]


@pytest.mark.parametrize(
    "step", [Filter(), Diversify(), Cap(max_weight=0.3), Constrain(groups={"g": ["A", "D"]}, max_long=0.1)]
)
def test_steps_leave_their_input_and_a_fixed_rate_holding_alone(four, step):
    weights = np.array([0.4, 0.1, 0.1, 0.1, 0.5])
    weights.setflags(write=False)
    result = step.apply(weights, four)
    assert_array_equal(result, [*step.apply(weights[:4], four), 0.5])
    assert step.breach(result, four) is None


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"then": [{"constrain": TECH}, "scale"]}, r"group '\w+' is 5\.\d+% long, above its 5\.00%"),
        ({"then": [{"constrain": TECH}, {"cap": {"max_weight": 0.06}}]}, "'constrain'"),
        (
            {"then": [{"cap": {"max_weight": 0.06}}, {"scale": {"gross": 2}}]},
            r"has 12\.00%, above its 6\.00%",
        ),
        ({"then": [{"scale": {"volatility": 0.1}}, "scale"]}, "the volatility is"),
        ({"use": "filter_diversify_constrain", "then": [{"scale": {"gross": 2}}]}, "gross_long"),
        (
            {
                "use": "filter_diversify_constrain",
                "filter": {"min_return": -1},
                "constrain": TECH,
                "then": ["scale"],
            },
            r"group '\w+'",
        ),
    ],
)
def test_a_chain_that_breaks_an_earlier_limit_warns(window, entry, message):
    with pytest.warns(LimitWarning, match=message):
        as_strategy({"use": "inverse_vol", **entry}).decide(window)


@pytest.mark.filterwarnings("error")
def test_the_documented_order_keeps_every_limit(window):
    last = {"scale": {"volatility": 0.1, "only_down": True}}
    steps = [{"filter": {"min_return": -1}}, "diversify", "scale", {"cap": {"max_weight": 0.08}}]
    strategy = as_strategy({"use": "hrp", "then": [*steps, {"constrain": TECH}, last]})
    weights = pd.Series(strategy.decide(window), window.assets)
    assert 0 < weights.max() <= 0.08
    assert weights[["AAPL", "MSFT"]].sum() <= 0.05
    assert as_strategy(describe(strategy)) == strategy


def test_the_pipeline_is_its_stages_in_order(window):
    forecast = pd.Series(window.mean * 252, window.assets)
    filtered = 0.2 * np.sign(forecast) * ((forecast.abs() - 0.02) / 0.98).clip(0, 1)
    expected = constrain(diversify(filtered, window.corr, tol=1e-10), **TECH, max_short=0.03)
    assert expected[expected < 0].sum() < -0.3
    assert 0 < expected[expected > 0].sum() < 1
    expected[expected < 0] *= -0.3 / expected[expected < 0].sum()
    strategy = FilterDiversifyConstrain(
        max_weight=0.2,
        shorts=True,
        filter={"min_return": 0.02, "full_return": 1},
        constrain={**TECH, "max_short": 0.03},
        gross_short=0.3,
    )
    assert_allclose(strategy.decide(window), expected, rtol=0, atol=1e-13)
    assert as_strategy(describe(strategy)) == strategy


@pytest.mark.parametrize("count", [1, 2, 20, 3000])
def test_the_pipelines_defaults_invest_a_fair_share_without_leverage(count):
    window = Window(np.random.default_rng(0).normal(0.002, 0.01, (60, count)))
    weights = FilterDiversifyConstrain().decide(window)
    assert_array_equal(weights > 0, window.mean > 0)
    assert weights.min() >= 0
    assert 0.5 <= weights.sum() <= 1 + 1e-12


@pytest.mark.filterwarnings("error")
def test_the_bundled_sector_limits_bind_and_hold(sample):
    text = files("manybaskets.experiments").joinpath("bundled/sector_limits.yaml").read_text(encoding="utf-8")
    entries = {entry.pop("name"): entry for entry in yaml.safe_load(text)["strategies"] if "name" in entry}
    sectors = entries["pipeline, sector limits"]["constrain"]["groups"].values()
    assert sorted(asset for members in sectors for asset in members) == sorted(sample.columns)
    for weights in run_backtest(sample.loc["2015":], entries, jobs=1).weights.values():
        assert max(weights[members].sum(axis=1).max() for members in sectors) == pytest.approx(
            0.25, abs=1e-12
        )
