import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import InputError
from manybaskets.strategies import split_capital

RETURNS = {"risky": 0.12, "fibras": 0.09, "foreign": 0.10, "udibonos": 0.08, "cetes": 0.07}


@pytest.mark.parametrize(
    ("preset", "weights", "expected"),
    [
        ("sb1_2018", [0.10, 0.05, 0.20, 0.25, 0.40], 0.0845),
        ("sb2_2018", [0.30, 0.10, 0.20, 0.25, 0.15], 0.0955),
        ("sb3_2018", [0.35, 0.10, 0.20, 0.25, 0.10], 0.0980),
        ("sb4_2018", [0.45, 0.10, 0.20, 0.25, 0.00], 0.1030),
    ],
)
def test_each_siefore_fills_its_limits_from_the_highest_return_down(preset, weights, expected):
    split = split_capital(RETURNS, preset=preset)
    assert list(split.weights.index) == list(RETURNS)
    np.testing.assert_allclose(split.weights, weights, rtol=0, atol=1e-12)
    assert split.expected_return == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("scale", [1, 1e-9])
def test_sleeves_below_the_uncapped_one_get_nothing(scale):
    split = split_capital(pd.Series(RETURNS | {"cetes": 0.095}) * scale, preset="sb3_2018")
    np.testing.assert_allclose(split.weights, [0.35, 0, 0.20, 0, 0.45], rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("preset", "placed", "short"), [("sb1_2018", 60, 40), ("sb2_2018", 85, 15), ("sb3_2018", 90, 10)]
)
def test_limits_below_the_whole_name_the_shortfall(preset, placed, short):
    with pytest.raises(InputError, match=f"only {placed}% of the capital, a shortfall of {short}%"):
        split_capital({name: RETURNS[name] for name in list(RETURNS)[:4]}, preset=preset)


def test_the_limits_of_sb4_just_reach_the_whole():
    split = split_capital(
        {"variable_income": 0.0, "fibras": 0.1, "foreign": 0.2, "udibonos": 0.3}, preset="sb4_2018"
    )
    np.testing.assert_allclose(split.weights, [0.45, 0.10, 0.20, 0.25])


def test_a_sleeve_in_two_classes_uses_up_both():
    # Filling from the highest return down would give world 20% and risky 10%, and earn 7.7% for 8.3%.
    returns = {"world": 0.12, "risky": 0.11, "treasuries": 0.10, "cetes": 0.06}
    classes = {"variable_income": ["world"], "foreign": ["world", "treasuries"]}
    split = split_capital(returns, preset="sb2_2018", classes=classes)
    np.testing.assert_allclose(split.weights, [0, 0.3, 0.2, 0.5], atol=1e-12)


def test_own_limits_replace_a_presets_and_can_be_minimums():
    split = split_capital(RETURNS, preset="sb4_2018", limits={"foreign": 0.05, "cetes": {"min": 0.3}})
    np.testing.assert_allclose(split.weights, [0.45, 0.10, 0.05, 0.10, 0.30])


def test_a_tie_does_not_depend_on_the_order_of_the_sleeves():
    first, second = (split_capital(dict.fromkeys(names, 0.1)).weights for names in ("abc", "cab"))
    assert first.to_dict() == second.to_dict()
    assert first.sum() == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "SB1"}, "Choose from: sb1_2018, sb2_2018"),
        ({"limits": "sb1_2018"}, "name a preset"),
        ({"limits": {"cete": 0.5}}, "Did you mean 'cetes'"),
        ({"limits": {"cetes": 50}}, "limits.cetes.max"),
        ({"limits": {"cetes": {"min": 0.6, "max": 0.5}}}, "0.6 is above max"),
        ({"limits": {"cetes": {"min": 0.6}, "risky": {"min": 0.55}}}, "minimums of cetes, risky .* of 15%"),
        ({"preset": "sb1_2018", "classes": {"foriegn": ["cetes"]}}, "Did you mean 'foreign'"),
        ({"preset": "sb1_2018", "classes": {"foreign": ["cete"]}}, "Did you mean 'cetes'"),
    ],
)
def test_mistaken_limits_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        split_capital(RETURNS, **options)


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        ({"Udibono": 0.1, "cetes": 0.0}, "'Udibono' has no limit. Did you mean 'udibonos'"),
        ({"cetes": np.nan}, "expected_returns.cetes"),
        ({}, "expected_returns"),
        (pd.Series([0.1, 0.2], ["a", "a"]), "twice"),
    ],
)
def test_mistaken_sleeves_are_refused(returns, message):
    with pytest.raises(InputError, match=message):
        split_capital(returns, preset="sb1_2018")
