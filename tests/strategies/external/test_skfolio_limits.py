"""Limits of skfolio's that would leak, or stop a run, for a label or an absent asset."""

import numpy as np
import pandas as pd
import pytest
from skfolio.optimization import MeanRisk

from manybaskets.backtest import run_backtest
from manybaskets.datasets import InputError, load_sample

PRICES = load_sample().loc["2022-06":, ["KO", "PG", "JNJ"]]


def run(optimizer, prices=PRICES):
    return run_backtest(prices, {"s": optimizer}, lookback=40, rebalance="monthly", jobs=1)


def capped(label):
    groups = {"KO": ["Staples"], "PG": [label], "JNJ": ["Health"]}
    return MeanRisk(groups=groups, linear_constraints=["Staples <= 0.1"])


@pytest.mark.parametrize("label", ["staples", "Staples "])
def test_two_spellings_of_a_group(label):
    with pytest.raises(InputError, match="Spell them alike"):
        run(capped(label))


@pytest.mark.parametrize("label", [np.nan, ""])
def test_a_blank_group_is_told(label):
    with pytest.warns(UserWarning, match="blank for PG"):
        run(capped(label))


@pytest.mark.parametrize("rows", [1, 2])
def test_a_floor_on_an_absent_asset_is_left_out(rows):
    prices = PRICES.assign(JNJ=PRICES["JNJ"].loc[:"2022-09"])
    left, right = [[0, 0, -1], [1, 0, 0]][:rows], [-0.1, 0.2][:rows]
    with pytest.warns(UserWarning, match=r"left_inequality\[0\] is not met"):
        found = run(MeanRisk(left_inequality=left, right_inequality=right), prices)
    with pytest.warns(UserWarning, match="is not met"):
        as_text = run(MeanRisk(linear_constraints=["JNJ >= 0.1", "KO <= 0.2"][:rows]), prices)
    np.testing.assert_allclose(found.weights["s"], as_text.weights["s"], atol=1e-4)


def test_a_table_of_one_column_is_a_series():
    caps = pd.Series([0.5, 0.2, 0.6], PRICES.columns)
    as_table, as_series = (run(MeanRisk(max_weights=each)).weights["s"] for each in (caps.to_frame(), caps))
    pd.testing.assert_frame_equal(as_table, as_series)


def test_sides_of_inequalities_in_two_orders_are_refused():
    left = pd.DataFrame([[1, 0, 0], [0, 1, 0]], ["first", "second"], PRICES.columns)
    with pytest.raises(ValueError, match="another order"):
        run(MeanRisk(left_inequality=left, right_inequality=pd.Series({"second": 0.3, "first": 0.1})))


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_another_librarys_table_goes_by_its_names(library):
    module = pytest.importorskip(library)
    left = getattr(module, "table", None) or module.DataFrame
    capped = MeanRisk(left_inequality=left({"JNJ": [1.0], "KO": [0.0], "PG": [0.0]}), right_inequality=[0.05])
    assert run(capped).weights["s"]["JNJ"].max() == pytest.approx(0.05, abs=1e-4)
