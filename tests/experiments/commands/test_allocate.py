import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest.trading import allocate
from manybaskets.experiments.cli import main
from manybaskets.strategies import STRATEGIES

EXPERIMENT = """
datasets:
  few: {path: ../prices.csv, assets: [A00, A01, A02], lookback: 30}
  all: {path: ../prices.csv}
backtest: {cost_bps: 20, on_error: hold, asset_cost_bps: {A04: 50}}
strategies: [hrp, {name: mine, use: lucky}]
seed: 5
"""
PLUGIN = """
import numpy as np

def lucky(window):
    return np.random.default_rng(window.seed).dirichlet(1 + 100 * window.std)
"""


@pytest.fixture(autouse=True)
def prices(make_prices, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = make_prices().round(2)
    table.to_csv("prices.csv")
    Path("held.csv").write_text("ticker,shares\nA00,300\nA03,2\n")
    return table


@pytest.fixture
def command(capsys):
    """Run `allocate` with these flags, and give what it printed and what it warned of."""

    def run(flags, code=0):
        with pytest.raises(SystemExit) as stopped:
            main(["allocate", *flags.split()])
        out, errors = capsys.readouterr()
        assert stopped.value.code == code, errors
        return out, errors

    return run


@pytest.fixture
def experiment(monkeypatch):
    Path("study").mkdir()
    Path("study/file.yaml").write_text(EXPERIMENT)
    Path("plugin.py").write_text(PLUGIN)
    monkeypatch.setattr("sys.path", sys.path[:])
    yield "--experiment study/file.yaml --plugin plugin.py"
    STRATEGIES.pop("lucky", None)


def saved(path="trades-2020-10-06.csv"):
    return pd.read_csv(path, index_col="asset")


def test_it_prints_weights_and_figures_and_writes_nothing(command, prices):
    out, errors = command("prices.csv --strategy mca --lookback 40")
    expected = allocate(prices, "mca", lookback=40)
    row = next(line.split() for line in out.splitlines() if "A02" in line)
    assert row[1:3] == [f"{expected.weights['A02']:.2%}", f"{expected.risk_shares['A02']:.2%}"]
    assert f"CDI {expected.cdi:.3f}" in out
    assert "Warning: The last price is from 2020-10-06" in errors
    assert not list(Path().glob("trades*"))


def test_it_saves_the_trades(command, prices):
    out, _ = command("prices.csv --strategy hrp --capital 50000 --holdings held.csv --set cost_bps=10")
    expected = allocate(prices, "hrp", cost_bps=10).trades(capital=50_000, holdings={"A00": 300, "A03": 2})
    pd.testing.assert_frame_equal(saved(), expected.table, check_dtype=False)
    assert "whole value, holdings included" in out
    assert f"cash left {expected.cash:,.2f}" in out


def test_a_brokers_export_is_matched_to_the_prices(command, prices):
    prices = prices.rename(columns={"A00": "BRK-B"})
    prices.to_csv("classes.csv")
    Path("held.csv").write_text("Symbol,Qty,Value\nBRK B,200,9\nbrk/b,100,9\na03,2,9\nAccount Total,--,27\n")
    flags = "classes.csv --strategy hrp --capital 50000 --holdings held.csv"
    out, errors = command(flags)
    expected = allocate(prices, "hrp").trades(capital=50_000, holdings={"BRK-B": 300, "A03": 2})
    pd.testing.assert_frame_equal(saved(), expected.table, check_dtype=False)
    assert "Skipped totals: line 5 (Account Total)" in errors
    assert "The holding BRK B is counted as BRK-B." in out
    Path("held.csv").write_text('ticker,shares\nA03,"1,200"\n')
    assert "load_holdings()" in command(flags, 2)[1]


def test_fractional_trades_meet_the_targets(command):
    command("prices.csv --strategy hrp --capital 50 --fractional")
    np.testing.assert_allclose(saved()["weight"], saved()["target"])
    assert "--fractional needs --capital" in command("prices.csv --strategy hrp --fractional", 2)[1]


@pytest.mark.parametrize(
    ("flags", "assets", "settings"),
    [
        ("", 3, {}),
        ("--lookback 50 --seed 1 --assets A00,A01", 2, {"lookback": 50, "seed": 1}),
        ("prices.csv", 3, {}),
        ("prices.csv --assets A00,A01,A02,A03", 4, {}),
    ],
)
def test_an_experiment_gives_data_settings_and_seed(command, experiment, prices, flags, assets, settings):
    command(f"{experiment} --dataset few --strategy mine --capital 1e5 {flags}")
    settings = {"lookback": 30, "seed": 5} | settings
    expected = allocate(prices.iloc[:, :assets], "lucky", **settings).weights
    np.testing.assert_allclose(saved()["target"].sort_index(), expected, rtol=1e-12)
    assert saved().loc["A00", "cost"] == pytest.approx(0.002 * saved().loc["A00", "amount"])


def test_choices_within_an_experiment(command, experiment):
    assert "--dataset: few, all" in command(f"{experiment} --strategy hrp", 2)[1]
    assert "--strategy: hrp, mine" in command(f"{experiment} --dataset all", 2)[1]
    assert "Did you mean 'mine'" in command(f"{experiment} --dataset all --strategy mien", 2)[1]
    assert "has its defaults" in command(f"{experiment} --dataset all --strategy mca")[1]


def test_no_file_of_the_users_is_overwritten(command):
    flags, before = "prices.csv --strategy mca --capital 90000", Path("held.csv").read_text()
    for target in ("held.csv", "prices.csv", "."):
        assert "exists" in command(f"{flags} --holdings held.csv --out {target}", 2)[1]
    assert Path("held.csv").read_text() == before
    command(flags)
    assert "trades-2020-10-06-2.csv" in command(flags)[0]
    assert "replaced" not in command(f"{flags} --out new/list.csv")[0]
    assert "replaced" in command(f"{flags} --out new/list.csv")[0]


def test_names_stay_text_within_100_columns(command, prices):
    prices.set_axis(["[bold]x[/]", "=1+1", ":smile:", "long" * 40, "E"], axis=1).to_csv("odd.csv")
    out, errors = command("odd.csv --strategy equal_weight --capital 1e9")
    assert out.count("[bold]x[/]") == out.count(":smile:") == 2
    assert max(map(len, (out + errors).splitlines())) <= 100
    assert "'=1+1" in saved().index


def test_prices_that_are_not_what_shares_cost(command, prices):
    prices.pct_change().iloc[1:].to_csv("returns.csv")
    flags = "returns.csv --strategy mca --read kind=returns --read unit=fraction"
    assert "A00" in command(flags)[0]
    assert "built from returns" in command(f"{flags} --capital 1000", 2)[1]
    assert "If adjusted" in command("prices.csv --strategy mca --capital 1e4 --end 2020-08-03")[1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--strategy mca", "Give PRICES"),
        ("prices.csv", "Give --strategy"),
        ("prices.csv --strategy min_vra", "Did you mean 'min_var'"),
        ("prices.csv --strategy mca --dataset x", "--experiment"),
        ("prices.csv --strategy mca --seed -1", "--seed"),
        ("prices.csv --strategy mca --lookback 1", "lookback"),
        ("prices.csv --strategy mca --holdings held.csv", "needs --capital"),
        ("prices.csv --strategy mca --out x.csv", "needs --capital"),
        ("prices.csv --strategy mca --capital nan", "above zero"),
        ("prices.csv --strategy mca --capital 100 --holdings held.csv", "whole value"),
        ("prices.csv --strategy mca --capital 100 --holdings none.csv", "none.csv"),
    ],
)
def test_mistakes_exit_with_one_message(command, flags, message):
    assert message in command(flags, 2)[1]
    assert not list(Path().glob("trades*"))


def test_newer_prices_keep_the_data_sets_keys_and_the_headline_is_the_strategys_own(command, prices):
    prices.assign(OLD=1.0).to_csv("old.csv", date_format="%m|%d|%Y")
    Path("pence.yaml").write_text(
        "datasets: {s: {path: old.csv, date_format: '%m|%d|%Y', end: 2020-08, exclude: [OLD, A04],\n"
        "  convert: {to: GBP, currencies: GBp}}}\n"
        "strategies: [{use: equal_weight, lookback: 100, assets: [A00, A01]}]\n"
    )
    out, errors = command("prices.csv --experiment pence.yaml --capital 1000")
    assert "on 2020-10-06, from 100 returns of 2 assets" in out
    assert "keeps its exclude, convert" in errors
    assert "without the data set's date_format" in errors
    assert saved().loc["A00", "price"] == pytest.approx(prices["A00"].iloc[-1] / 100)


def test_newer_prices_of_contracts_are_futures_too(command):
    Path("f.yaml").write_text(
        "datasets: {s: {futures: {backadjusted: prices.csv, unadjusted: prices.csv}}}\n"
        "strategies: [{use: fixed, weights: {A00: 2}}]\n"
    )
    out, _ = command("prices.csv --experiment f.yaml")
    assert "(cash, also behind futures) 100.00%" in " ".join(out.split())
    assert "futures contract" in command("prices.csv --experiment f.yaml --capital 1000", 2)[1]
