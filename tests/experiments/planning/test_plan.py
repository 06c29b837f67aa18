"""Mistakes are found before any decision, and the main cell is the one that the file describes."""

import sys
from pathlib import Path

import pandas as pd
import pytest

from manybaskets.datasets import InputError
from manybaskets.experiments import run_experiment
from manybaskets.experiments.planning.plan import plan_experiment

PRICES = {"path": "prices.csv"}
FEWER = PRICES | {"assets": ["A00", "A01", "A02"]}
MIX = {"name": "mix", "use": "fixed", "weights": {"A00": 0.6, "A04": 0.4}}
BILLS = {"use": "sleeves", "risky": "hrp", "sleeves": {"bills": {"rate": 0.02}}}
SEARCH = {"use": "hrp_utility", "min_assets": 4}


def dated(**rows):
    table = pd.DataFrame(rows.values(), pd.to_datetime([day[1:] for day in rows]))
    return {"use": "dated_weights", "weights": table}


def rates_from(day):
    return {"cash_rate": pd.Series([0.02], pd.to_datetime([day]))}


@pytest.mark.parametrize(
    ("second", "strategy", "more", "message"),
    [
        ({"reference_asset": "A0"}, "mca", {}, "datasets.second: reference_asset: Unknown asset"),
        ({}, "mca", {"grid": {"reference_asset": ["A00", "B"]}}, "Unknown asset 'B'"),
        (rates_from("2020-09-01"), "mca", {}, "datasets.second: cash_rate starts on 2020-09-01"),
        (FEWER, MIX, {}, r"strategies\[1\]: On the data set 'second': It has no prices for A04"),
        (FEWER, dated(_20200101={"A00": 1}, _20201001={"A04": 1}), {}, "no prices for A04.*2020-10-02"),
        ({"lookback": 20}, dated(_20200320={"A00": 1}), {}, "'second'.*starts on 2020-03-20"),
        (FEWER, SEARCH, {}, "'second'.*only 3 assets"),
        (FEWER, {"use": "sleeves", "risky": SEARCH}, {}, "'second'.*only 3 assets"),
        ({"execution": {}}, BILLS, {}, "'second'.*fixed-rate sleeve"),
        ({"execution": {}}, MIX | {"weights": {"A00": 1.5}}, {}, "'second'.*cannot borrow"),
        (FEWER, "mca", {"robustness": {"resample": {"assets": 4}}}, "resample: .*'second'.*at most 3"),
        ({}, "mca", {"robustness": {"resample": {"years": 2}}}, "resample: .*504 bars"),
        ({}, SEARCH, {"robustness": {"resample": {"assets": 3}}}, "in draws of 3 assets"),
        (
            {"rebalance": "quarterly"},
            "mca",
            {"robustness": {"resample": {"years": 0.1}}},
            r"'second': In draw \d+ of the resampling .*No date can be traded",
        ),
        ({}, "mca", {"robustness": {"level": 0.001, "significance": {"draws": 99}}}, "999 draws"),
        ({}, "mca", {"robustness": {"confidence_set": {"block": 50}}}, "confidence_set: .*7 blocks"),
        ({"end": "2020-04-20"}, "mca", {"robustness": {"confidence_set": True}}, "'second'.*30 returns"),
        (
            {"end": "2020-05-15", "rebalance": 60},
            "mca",
            {"robustness": {"timing_luck": True}},
            "timing_luck: .*'second'.*No date can be traded",
        ),
    ],
)
def test_a_mistake_is_found_in_the_plan(project, second, strategy, more, message):
    experiment = {
        "datasets": {"first": PRICES, "second": PRICES | second},
        "strategies": ["equal_weight", strategy],
    }
    with pytest.raises(InputError, match=message):
        plan_experiment(experiment | more, Path())


def test_a_missing_vectorbt_is_found_in_the_plan(project, monkeypatch):
    monkeypatch.setitem(sys.modules, "vectorbt", None)
    with pytest.raises(InputError, match="needs vectorbt"):
        plan_experiment({"datasets": {"d": PRICES}, "strategies": ["mca"], "execution": {}}, Path())


def test_size_limits_count_each_data_set_and_not_their_union(project, make_prices):
    prices = make_prices(100, 36)
    prices.iloc[:, :18].to_csv("a.csv")
    prices.iloc[:, 18:].to_csv("b.csv")
    prices.to_csv("both.csv")
    search = {"strategies": [{"use": "hrp_utility", "search": "exhaustive"}]}
    halves = {"a": {"path": "a.csv"}, "b": {"path": "b.csv"}}
    assert list(plan_experiment(search | {"datasets": halves}, Path()).study.datasets) == ["a", "b"]
    with pytest.raises(InputError, match=r"'both'.*there are 36"):
        plan_experiment(search | {"datasets": halves | {"both": {"path": "both.csv"}}}, Path())


def test_an_asset_that_may_be_absent_is_named_in_the_notes(project):
    experiment = {"datasets": {"all": PRICES, "few": FEWER}, "strategies": [MIX | {"if_ineligible": "cash"}]}
    study = run_experiment(experiment, "out", jobs=1, report=False)
    assert study.notes("notes", "all") == []
    assert study.notes("notes", "few") == ["mix ran without A04, which this data set lacks."]


def main_cell(**experiment):
    plan = plan_experiment({"datasets": {"d": PRICES}, "strategies": ["min_var"]} | experiment, Path())
    return plan.study.first_grid.labels[plan.study.first_grid.main]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("own", "expected"), [((20, 40), 40), ((20, 30), 30), ((20, 20, 40), 20)])
def test_the_main_cell_does_not_depend_on_the_order_of_the_data_sets(project, order, own, expected):
    datasets = [(f"d{k}", PRICES | {"lookback": lookback}) for k, lookback in enumerate(own)]
    found = main_cell(
        datasets=dict(datasets[::order]), backtest={"lookback": 40}, grid={"lookback": [30, 20, 40]}
    )
    assert found == {"lookback": expected}


@pytest.mark.parametrize(
    ("key", "shared", "expected"),
    [
        ("covariance", None, "sample"),
        ("covariance", "ewma", "ewma"),
        ("min_var.covariance", None, "sample"),
        ("min_var.covariance", "ewma", "ewma"),
    ],
)
def test_the_main_cell_has_the_covariance_that_is_in_effect(project, key, shared, expected):
    grid = {key: ["ledoit_wolf", "ewma", "sample"]}
    assert main_cell(backtest={"covariance": shared}, grid=grid) == {key: expected}
