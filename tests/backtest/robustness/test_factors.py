import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from manybaskets.backtest import BacktestWarning, factor_regression, run_backtest
from manybaskets.datasets import InputError, load_dated_table
from manybaskets.experiments import run_experiment

NAMES = ["equal_weight", "min_var"]


@pytest.fixture(scope="module")
def prices(make_prices):
    """They end on a Wednesday, three days before the month does."""
    return make_prices(800).loc[:"2022-12-28"]


@pytest.fixture(scope="module")
def result(prices):
    return run_backtest(prices, NAMES, cash_rate=0.02, cost_bps=10)


def factors_of(prices, rule="ME"):
    returns = prices.resample(rule).last().dropna().pct_change().iloc[1:]
    return pd.DataFrame(
        {"market": returns.iloc[:, :3].mean(axis=1), "spread": returns["A03"] - returns["A00"]}
    )


def assert_as_statsmodels(regression, name, excess, factors, per_year):
    lags = int(4 * (len(excess) / 100) ** (2 / 9))
    direct = sm.OLS(excess, sm.add_constant(factors.loc[excess.index])).fit(
        cov_type="HAC", cov_kwds={"maxlags": lags}
    )
    terms = regression.terms.loc[name]
    assert terms.index.tolist() == ["alpha", *factors]
    assert terms["estimate"].tolist() == pytest.approx(
        [direct.params.iloc[0] * per_year, *direct.params.iloc[1:]]
    )
    assert terms["t_statistic"].tolist() == pytest.approx(direct.tvalues.tolist())
    assert terms["p_value"].tolist() == pytest.approx(direct.pvalues.tolist())
    fit = regression.fit.loc[name, ["r_squared", "periods", "lags"]]
    assert fit.tolist() == pytest.approx([direct.rsquared, len(excess), lags])


@pytest.mark.parametrize("has_rate", [True, False])
@pytest.mark.parametrize(
    ("rule", "per_year", "first", "last"),
    [
        ("ME", 12, "2020-04-30", "2022-11-30"),
        ("W-FRI", 52, "2020-04-03", "2022-12-23"),
        ("W-SUN", 52, "2020-04-05", "2022-12-25"),
        ("B", 252, "2020-03-30", "2022-12-28"),
    ],
)
def test_it_is_statsmodels_on_the_whole_periods(prices, result, rule, per_year, first, last, has_rate):
    factors = factors_of(prices, rule)
    rate = pd.Series(np.linspace(0, 0.04, len(factors)) / per_year, factors.index)
    regression = factor_regression(result, factors.assign(RF=rate) if has_rate else factors)
    grown = (1 + result.returns.assign(cash=result.cash_returns)).resample(rule).prod() - 1
    for name in NAMES:
        excess = (grown[name] - (rate if has_rate else grown["cash"])).loc[first:last]
        assert_as_statsmodels(regression, name, excess, factors, per_year)
    assert set(regression.fit["over"]) == {"RF" if has_rate else "cash"}
    assert regression.notes == ()


def test_any_date_in_a_month_stands_for_it_and_monthly_prices_will_do(prices, result):
    factors = factors_of(prices)
    dated_first = factors.set_axis(factors.index.to_period("M").to_timestamp())
    assert factor_regression(result, dated_first).terms.equals(factor_regression(result, factors).terms)
    monthly = run_backtest(prices.resample("BME").last(), "equal_weight", lookback=3)
    excess = monthly.returns["equal_weight"].resample("ME").last()
    assert_as_statsmodels(factor_regression(monthly, factors), "equal_weight", excess, factors, 12)


def test_periods_without_a_factor_are_left_out_and_the_run_says_so(prices, result):
    factors = factors_of(prices).drop(pd.Timestamp("2021-03-31"))
    factors.loc["2021-08-31", "spread"] = np.nan
    with pytest.warns(BacktestWarning, match="of the 718 returns"):
        regression = factor_regression(result, factors.loc[:"2022-06"])
    months = factors.dropna().loc["2020-04":"2022-06"].index
    grown = (1 + result.returns.assign(cash=result.cash_returns)).resample("ME").prod().loc[months]
    assert_as_statsmodels(regression, "min_var", grown["min_var"] - grown["cash"], factors, 12)


@pytest.mark.filterwarnings("ignore::manybaskets.backtest.BacktestWarning")
def test_ruin_cash_and_an_exact_fit_get_no_t_statistic(prices):
    strategies = {
        "ruined": lambda window: {"A00": 300.0},
        "cash": lambda window: {"A00": 0.0},
        "exact": lambda window: {"A01": 1.0},
    }
    factors = prices[["A01"]].resample("ME").last().pct_change()
    regression = factor_regression(run_backtest(prices, strategies), factors)
    assert regression.terms["t_statistic"].isna().all()
    assert regression.terms["estimate"].tolist() == pytest.approx([np.nan, np.nan, 0, 0, 0, 1], nan_ok=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table * 100, "unit: percent"),
        (lambda table: table.mask(table == table.iloc[9, 0], -0.9999), "missing:"),
        (lambda table: table.iloc[:8], "needs 12 whole monthly periods"),
        (lambda table: table.shift(-120, freq="ME"), "there are 0"),
        (lambda table: table.iloc[::2], "days apart"),
        (lambda table: table.iloc[:1], "only one date"),
        (lambda table: table.assign(twice=2 * table["market"]), "mix of the others"),
        (lambda table: table[["market"]].set_axis(["rf"], axis=1), "besides RF"),
        (lambda table: "factors.csv", "load_dated_table"),
    ],
)
def test_bad_tables_are_refused(prices, result, change, message):
    with pytest.raises(InputError, match=message):
        factor_regression(result, change(factors_of(prices)))


@pytest.mark.parametrize(("bars", "rule"), [("W-FRI", "ME"), ("BME", "B")])
def test_prices_that_do_not_line_up_with_the_factors_are_refused(prices, bars, rule):
    result = run_backtest(prices.resample(bars).last(), "equal_weight", lookback=3)
    with pytest.raises(InputError, match="begin and end on a date of the prices"):
        factor_regression(result, factors_of(prices, rule))


def test_an_experiment_reads_the_table_beside_its_file_or_takes_a_data_frame(prices, result, tmp_path):
    factors = factors_of(prices)
    prices.to_csv(tmp_path / "prices.csv")
    (factors * 100).to_csv(tmp_path / "factors.csv", date_format="%Y%m")
    text = (
        f"datasets: {{mine: {{path: prices.csv}}}}\nstrategies: {NAMES}\nbacktest: {{cash_rate: 0.02, cost_bps: 10}}\n"
        "robustness: {significance: false, factors: {path: factors.csv, unit: percent}}"
    )
    (tmp_path / "study.yaml").write_text(text)
    in_python = {
        "datasets": {"mine": prices},
        "strategies": NAMES,
        "backtest": {"cash_rate": 0.02, "cost_bps": 10},
        "robustness": {"significance": False, "factors": factors},
    }
    expected = factor_regression(result, factors).terms["t_statistic"].tolist()
    for experiment in (tmp_path / "study.yaml", in_python):
        study = run_experiment(experiment, tmp_path / "out", jobs=1, cache=False, report=False)
        assert study.tables["factors"]["t_statistic"].tolist() == pytest.approx(expected)
        assert study.tables["factor_fit"]["periods"].tolist() == [32, 32]

    (tmp_path / "study.yaml").write_text(text.replace(", unit: percent", ""))
    with pytest.raises(InputError, match=r"factors.*unit: percent"):
        run_experiment(tmp_path / "study.yaml", tmp_path / "never")
    assert not (tmp_path / "never").exists()


def test_kenneth_frenchs_file_works_as_it_is(shared, sample):
    french = load_dated_table(shared / "data/studies/french_factors_monthly.csv.gz", unit="percent")
    result = run_backtest(sample, "equal_weight")
    regression = factor_regression(result, french)
    monthly = (1 + result.returns["equal_weight"]).resample("ME").prod().iloc[:-1] - 1
    excess = (monthly - french["RF"]).dropna()
    assert_as_statsmodels(regression, "equal_weight", excess, french.drop(columns="RF"), 12)
    assert 0.8 < regression.terms.loc[("equal_weight", "Mkt-RF"), "estimate"] < 1.1


@pytest.mark.parametrize("cash_rate", [0, 0.08])
def test_alpha_without_the_gap_is_that_of_a_backtest_whose_cash_earns_rf(prices, cash_rate):
    mixes = {"half": {"A00": 0.5}, "twice": {"A00": 1, "A01": 1}, "whole": {"A00": 1}}
    strategies = [{"name": name, "use": "fixed", "weights": mix} for name, mix in mixes.items()]
    own, fair = (
        run_backtest(prices, strategies, rebalance="monthly", cash_rate=rate) for rate in (cash_rate, 0.04)
    )
    factors = factors_of(prices).assign(RF=(1 + fair.cash_returns).resample("ME").prod() - 1)
    found = factor_regression(own, factors)
    expected = factor_regression(fair, factors).terms.xs("alpha", level="term")
    net = found.fit[["net_alpha", "net_t_statistic", "net_p_value"]]
    assert net.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-9)
    # These prices have no holidays, so a calendar year holds 261 bars of a 252nd of the rate.
    gap = np.log((1 + cash_rate) / 1.04) * 261 / 252
    assert found.fit["gap_alpha"].tolist() == pytest.approx([gap / 2, -gap, 0], abs=0.001)
