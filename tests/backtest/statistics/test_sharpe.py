import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from manybaskets.backtest import run_backtest
from manybaskets.backtest.statistics import compare_sharpe, describe_significance, model_confidence_set
from manybaskets.datasets import InputError


def equal_sharpes(rng, bars, count, memory=0.0, persistence=0.0):
    """Student's t with 4 degrees of freedom, correlation 0.8, clustered volatility, and unequal scales."""
    shocks = np.sqrt(0.8) * rng.normal(size=(bars, 1)) + np.sqrt(0.2) * rng.normal(size=(bars, count))
    calm_or_wild = np.exp(np.convolve(rng.normal(0, 0.1, bars + 19), np.ones(20), "valid"))
    shocks *= (calm_or_wild / np.sqrt(rng.chisquare(4, bars) / 2))[:, None]
    shocks[1:] += memory * shocks[:-1]
    shocks = lfilter([1], [1, -persistence], shocks, axis=0)
    return pd.DataFrame((0.05 + shocks) * np.linspace(0.005, 0.02, count), columns=list("abcdef"[:count]))


def compare(excess, **options):
    return compare_sharpe(excess, benchmark="a", periods_per_year=252, **options)


@pytest.mark.parametrize(
    ("bars", "memory", "persistence"),
    [(120, 0, 0), (1000, 0, 0), (1000, 0.4, 0), (120, 0, 0.7)],
)
def test_with_equal_true_sharpe_ratios_the_5_percent_tests_reject_3_to_8_percent(bars, memory, persistence):
    rng = np.random.default_rng(1)
    tables = [
        compare(equal_sharpes(rng, bars, 4, memory, persistence), draws=399, seed=seed)
        for seed in range(1000)
    ]
    one_pair = np.mean([table.loc["b", "p_value"] <= 0.05 for table in tables])
    any_verdict = np.mean([table["verdict"].isin(["better", "worse"]).any() for table in tables])
    any_leader = np.mean([(table["p_versus_best"] <= 0.05).any() for table in tables])
    print(f"rejected: {one_pair:.1%} of one pair, {any_verdict:.1%} any verdict, {any_leader:.1%} any lead")
    assert 0.03 <= one_pair <= 0.08
    assert 0.03 <= any_verdict <= 0.08
    assert 0.03 <= any_leader <= 0.08


def test_the_interval_covers_the_true_sharpe_ratio():
    rng = np.random.default_rng(2)
    returns = (pd.DataFrame({"a": 0.001 + 0.01 * rng.standard_t(5, 750) * 0.6**0.5}) for _ in range(600))
    rows = pd.concat(compare(each, draws=199) for each in returns)
    truth = 0.1 * 252**0.5
    assert 0.92 <= ((rows["sharpe_low"] < truth) & (truth < rows["sharpe_high"])).mean() <= 0.97


def test_a_large_true_difference_is_found_and_put_in_words():
    excess = equal_sharpes(np.random.default_rng(3), 2500, 4)
    excess["b"] += 0.1 * excess["b"].std()
    excess["c"] -= 0.1 * excess["c"].std()
    table = compare(excess)
    assert table["verdict"].tolist() == ["benchmark", "better", "worse", "not distinguishable"]
    assert (table["p_adjusted"] >= table["p_value"]).iloc[1:].all()
    assert table.loc["b", "difference_low"] > 0 > table.loc["c", "difference_high"]
    assert describe_significance(table) == [
        "At the 5% level, the lead of b over every other strategy is more than luck.",
        "Against the benchmark, a: b is better; c is worse; the rest cannot be told apart from it.",
    ]
    assert model_confidence_set(excess, draws=199)["included"].tolist() == [False, True, False, False]


def plain_kernel_variance(centred, gradient, block):
    bars, count = centred.shape
    left, singular, right = np.linalg.svd(np.linalg.lstsq(centred[:-1], centred[1:])[0].T)
    transition = left @ np.diag(np.minimum(singular, 0.97)) @ right
    residuals = centred[1:] - centred[:-1] @ transition.T
    top = bottom = 0
    for column in residuals.T:
        (slope,), (noise,), *_ = np.linalg.lstsq(column[:-1, None], column[1:])
        top += 4 * slope**2 * noise**2 / (1 - slope) ** 8
        bottom += noise**2 / (1 - slope) ** 4
    bandwidth = max(1.3221 * (top / bottom * len(residuals)) ** 0.2, 2 / 3 * block)
    total = residuals.T @ residuals
    for lag in range(1, len(residuals)):
        x = lag / bandwidth
        angle = 6 * np.pi * x / 5
        products = residuals[lag:].T @ residuals[:-lag]
        total += (
            25 / (12 * np.pi**2 * x**2) * (np.sin(angle) / angle - np.cos(angle)) * (products + products.T)
        )
    recolour = np.linalg.inv(np.eye(count) - transition)
    return gradient @ recolour @ total @ recolour.T @ gradient / len(residuals) / (bars - count)


def plain_kernel_error(pair, block):
    moments = np.hstack([pair, pair**2])
    a, b, c, d = moments.mean(axis=0)
    left, right = (c - a * a) ** 1.5, (d - b * b) ** 1.5
    gradient = np.array([c / left, -d / right, -a / 2 / left, b / 2 / right])
    centred = moments - moments.mean(axis=0)
    single = plain_kernel_variance((centred @ gradient)[:, None], np.ones(1), block)
    return np.sqrt(max(plain_kernel_variance(centred, gradient, block), single))


@pytest.mark.parametrize(
    ("funds", "block", "printed", "within"), [("hedge", 6, 0.294, 0.05), ("agg", 4, 0.092, 0.03)]
)
def test_ledoit_and_wolfs_funds_get_their_p_values_in_either_unit(shared, funds, block, printed, within):
    percent = pd.read_csv(shared / f"data/studies/ledoit_wolf_{funds}.csv.gz", index_col=0)
    percent.columns = ["a", "b"]
    p_value = compare(percent, block=block, draws=4999).loc["b", "p_value"]
    print(f"{funds}: {p_value:.3f}")
    assert p_value == pytest.approx(printed, abs=within)
    assert compare(percent / 100, block=block, draws=4999).loc["b", "p_value"] == p_value


def test_a_persistent_difference_between_near_copies_is_not_taken_for_skill():
    rng = np.random.default_rng(7)
    rejected = 0
    for seed in range(300):
        own = lfilter([0.006], [1, -0.8], rng.normal(size=(500, 2)), axis=0)
        excess = pd.DataFrame(0.05 + rng.normal(size=(500, 1)) + own, columns=["a", "b"])
        rejected += compare(excess, draws=199, seed=seed).loc["b", "p_value"] <= 0.05
    assert rejected / 300 <= 0.1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bars", [30, 400])
def test_degenerate_series_get_finite_figures(bars):
    noise = np.random.default_rng(8).normal(0, 0.01, bars)
    steps = np.arange(bars)
    odd = {
        "a": noise,
        "copy": noise,
        "mirror": -noise,
        "ruined": np.select([steps < 9, steps == 9], [noise, -1.0]),
        "ruined at once": -1.0 * (steps == 0),
        "moves at last": 0.01 * (steps == bars - 1),
        "alternating": 0.01 * (-1.0) ** steps,
        "trend": 1e-5 * steps,
        "bills": 1e-4 + 1e-6 * noise[::-1],
    }
    table = compare(pd.DataFrame(odd), draws=199).drop("a")
    assert table[["p_value", "p_adjusted", "p_versus_best"]].stack().between(0, 1).all()
    assert table.notna().all(axis=None)
    assert np.isfinite(table[["difference_low", "difference_high"]]).all(axis=None)
    assert table.loc["copy", "p_value"] == 1


@pytest.mark.parametrize(("persistence", "block"), [(0, 5), (0.7, 1)])
def test_agrees_with_the_papers_formulas_in_a_plain_loop(persistence, block):
    returns, draws = equal_sharpes(np.random.default_rng(4), 200, 2, 0, persistence).to_numpy(), 199

    def difference_and_error(blocks, count):
        moments = np.concatenate([blocks, blocks**2], axis=2).mean(axis=1)
        a, b, c, d = moments.mean(axis=0)
        left, right = (c - a * a) ** 1.5, (d - b * b) ** 1.5
        gradient = np.array([c / left, -d / right, -a / 2 / left, b / 2 / right])
        variance = gradient @ np.cov(moments.T, ddof=0) @ gradient / count
        return a / np.sqrt(c - a * a) - b / np.sqrt(d - b * b), np.sqrt(variance)

    blocks = returns[(np.arange(200)[:, None] + np.arange(block)) % 200]
    difference, _ = difference_and_error(blocks, 200 // block)
    error = plain_kernel_error(returns / np.sqrt(returns.var(axis=0, ddof=1).mean()), block)
    drawn = [
        difference_and_error(blocks[starts], 200 // block)
        for starts in np.random.default_rng(9).integers(200, size=(draws, 200 // block))
    ]
    distances = np.sort([abs(value - difference) / spread for value, spread in drawn])
    row = compare(pd.DataFrame(returns, columns=["a", "b"]), draws=draws, block=block, seed=9).loc["b"]
    assert row["p_value"] == (1 + (distances >= abs(difference) / error).sum()) / 200
    assert row["difference_high"] - row["difference"] == pytest.approx(distances[189] * error * 252**0.5)


def test_copies_and_cash_do_not_disturb_the_others():
    excess = equal_sharpes(np.random.default_rng(5), 500, 3)
    more = excess.assign(copy=excess["a"] * (1 + 1e-15), half=excess["a"] / 2, cash=0.0)
    table = compare(more.iloc[:, ::-1])
    assert table.loc[["copy", "half"], "p_value"].tolist() == [1, 1]
    assert table.loc["cash", "verdict"] == "undefined"
    pd.testing.assert_frame_equal(table.loc[["a", "b", "c"]], compare(excess))
    assert "no Sharpe ratio to test: cash" in describe_significance(table)[-1]
    members = model_confidence_set(more, draws=199)
    assert members.loc[["a", "copy", "half"], "p_value"].nunique() == 1
    assert not members.loc["cash", "included"]
    against_cash = compare_sharpe(more, benchmark="cash", periods_per_year=252)
    assert set(against_cash["verdict"]) == {"undefined", "benchmark"}


def test_a_short_history_gets_no_verdict():
    excess = equal_sharpes(np.random.default_rng(6), 29, 2)
    table = compare(excess)
    assert table["verdict"].tolist() == ["benchmark", "too few returns"]
    assert "too few returns" in describe_significance(table)[0]
    with pytest.raises(InputError, match="needs 30 returns"):
        model_confidence_set(excess)


def test_a_backtest_tests_the_sharpe_ratios_of_its_summary(make_prices):
    result = run_backtest(make_prices(400), ["mca", "equal_weight"], cash_rate=0.03)
    table = result.significance()
    assert table["sharpe"].tolist() == pytest.approx(result.summary()["sharpe"].tolist(), rel=1e-12)
    assert table.loc["equal_weight", "verdict"] == "benchmark"
    for options, message in [
        ({"level": 5}, "level"),
        ({"level": 1e-4}, "9,999 draws"),
        ({"block": 0}, "block"),
    ]:
        with pytest.raises(InputError, match=message):
            result.significance(**options)


@pytest.mark.parametrize(
    "verdicts",
    [["better", "not distinguishable", "benchmark"], ["benchmark", "not distinguishable", "worse"]],
)
def test_the_sentences_do_not_contradict_each_other(verdicts):
    table = pd.DataFrame(
        {"sharpe": [3, 2, 1], "p_versus_best": [1, 0.5, 0.07], "verdict": verdicts}, list("abc")
    )
    assert describe_significance(table)[0].endswith("Its lead over c is more than luck.")
