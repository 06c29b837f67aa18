"""Limits that do less, or more, than a user would think are noted."""

import pickle

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import run_backtest
from manybaskets.datasets import UnitWarning
from manybaskets.experiments.planning.config import file_readers
from manybaskets.strategies import (
    EqualWeight,
    Fixed,
    MaxDiv,
    MeanVariance,
    MinVar,
    RiskParity,
    Skfolio,
    Window,
)

WINDOW = Window.from_moments(std=[0.01, 0.02, 0.03, 0.04], corr=np.eye(4), assets=list("abcd"))
WITH_GROUPS = [
    (MinVar, lambda groups: {"limits": {"groups": groups, "group_max": 0.3}}),
    (EqualWeight, lambda groups: {"then": [{"project": {"limits": {"groups": groups, "group_max": 0.3}}}]}),
    (EqualWeight, lambda groups: {"then": [{"constrain": {"groups": groups, "max_long": 0.3}}]}),
    (RiskParity, lambda groups: {"groups": groups, "budgets": {"x": 2, "y": 1, "default": 1}}),
]


def notes_of(strategy):
    notes = []
    strategy.decide(WINDOW, notes.append)
    return notes


@pytest.mark.parametrize(("kind", "terms"), WITH_GROUPS)
def test_assets_that_a_table_of_groups_lacks_are_named(kind, terms, tmp_path):
    (tmp_path / "sectors.csv").write_text("asset,sector\na,x\nb,y\n")
    for table in ("sectors.csv", {"path": "sectors.csv"}, pd.Series({"a": "x", "b": "y"})):
        strategy = kind.model_validate(terms(table), context=file_readers(tmp_path))
        for copy in (strategy, strategy.replace({}), pickle.loads(pickle.dumps(strategy))):
            assert ["no group for 'c', 'd'" in note for note in notes_of(copy)] == [True]


@pytest.mark.parametrize(("kind", "terms"), WITH_GROUPS)
def test_inline_groups_and_whole_tables_need_no_note(kind, terms):
    assert not notes_of(kind(**terms({"x": ["a"], "y": ["b"]})))
    assert not notes_of(kind(**terms(pd.Series({"a": "x", "b": "y", "c": "z", "d": "w"}))))


@pytest.mark.parametrize(
    ("limits", "said"),
    [
        ({"max_weight": 0.4}, ["(2 in all, 25.00% of the capital); 'c' is one"]),
        ({"max_weight": 0.4, "invested": {"min": 0, "max": 1}}, []),
        ({"min_weight": 0.1, "invested": 0.7}, []),
    ],
)
def test_project_says_so_where_it_buys_what_was_left_out(limits, said):
    notes = notes_of(Fixed(weights={"a": 0.25, "b": 0.25}, then=[{"project": {"limits": limits}}]))
    assert len(notes) == len(said)
    assert all(part in note for part, note in zip(said, notes, strict=True))


def test_a_gross_limit_that_a_long_only_portfolio_cannot_reach_is_noted():
    assert ["long-only" in note for note in notes_of(MinVar(limits={"max_gross": 1.6}))] == [True]
    assert not notes_of(MinVar(limits={"max_gross": 1.6, "min_weight": {"d": -0.1}}))
    assert not notes_of(MaxDiv(limits={"max_gross": 1.6, "invested": {"min": 1, "max": None}}))


def test_a_skfolio_cost_that_looks_like_percent_warns():
    with pytest.warns(UnitWarning, match="For 0.1%, write 0.001"):
        Skfolio(optimizer="MeanRisk", parameters={"transaction_costs": 0.1})


def test_limits_on_a_strategy_without_them_point_to_project():
    with pytest.raises(ValueError, match="project"):
        RiskParity(limits={"max_weight": 0.3})


@pytest.mark.filterwarnings("ignore:Strategy")
def test_a_step_is_blamed_only_for_a_limit_that_it_broke():
    returns = np.random.default_rng(0).normal(0, 0.01, (80, 3))
    prices = pd.DataFrame(
        np.cumprod(1 + returns, axis=0), pd.bdate_range("2020-01-01", periods=80), list("abc")
    )
    means = pd.DataFrame({"a": 0.05, "b": 0.05}, prices.index[:1])

    def is_blamed(step):
        strategy = MeanVariance(means=means, limits={"min_weight": 0.1}, then=[step])
        return run_backtest(prices, strategy, lookback=20).events["detail"].str.contains("later step").any()

    assert not is_blamed({"cap": {"max_weight": 1}})
    assert is_blamed({"cap": {"max_weight": 0.05, "excess": "cash"}})


@pytest.mark.parametrize(
    "keys",
    [
        {"use": "risk_parity", "budgets": {"default": 1, "A00": 0}},
        {"use": "min_var", "limits": {"max_weight": {"A00": 0}}},
        {"use": "max_sharpe", "limits": {"max_weight": {"A00": 0}}},
    ],
)
def test_a_place_that_goes_to_a_barred_asset_is_told(make_prices, keys):
    select = [{"top": {"count": 2, "by": {"use": "momentum", "bars": 20}}}]
    for more, is_told in (({}, True), ({"exclude": ["A00"]}, False)):
        events = run_backtest(make_prices(200, 3), keys | {"select": select} | more).events
        assert events["detail"].str.contains("select chose A00").any() == is_told
