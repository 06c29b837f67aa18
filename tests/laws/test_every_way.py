"""Every way agrees."""

import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from manybaskets.backtest import allocate, run_backtest, run_grid, timing_luck
from manybaskets.datasets import DataSource, load_prices
from manybaskets.experiments import run_experiment

from . import keys
from .books import Books
from .comparing import assert_equal, assert_same_records, figures
from .studies import draw_strategy, draw_study, looks_at_holdings, omit, uses
from .trials import accepted, assume, law


def stored(experiment, cache=False):
    with TemporaryDirectory() as folder:
        experiment = experiment | {"robustness": {"significance": False}}
        return run_experiment(experiment, folder, jobs=1, cache=cache, report=False)


def assert_stored(study, result):
    assert_equal(study.wide_returns("prices"), result.returns)
    assert_equal(figures(study.main("summary", "prices").set_index("strategy")), figures(result.summary()))


def allocated(study, day, **holdings):
    """The last date cannot show whether the rest of its month is a holiday.

    It is refused where a strategy lacks what it needs to start, though a backtest under way would go on.
    """
    assume(not 0 < (day + pd.offsets.MonthEnd(0) - day).days < 4)
    settings = omit(study.settings, "on_error")
    return accepted(allocate, study.prices.loc[:day], study.strategies[0], **holdings, **settings).weights


@law()
def test_allocate_and_the_backtest(study, d):
    """Without holdings, it decides as for the first purchase."""
    study = study.alone()
    targets = accepted(study.run).weights["first"]
    targets = targets.iloc[:1] if looks_at_holdings(study.strategies) else targets
    assume(targets.any(axis=None))
    day = d.pick(*targets.index[targets.any(axis=1)])
    assert_equal(allocated(study, day).rename(day), targets.loc[day])


@law()
def test_allocate_from_the_backtests_holdings(study, d):
    optimiser = draw_strategy(d, kinds=keys.OPTIMISERS)
    assume(looks_at_holdings(optimiser))
    study = (
        study.of(optimiser).alone().without("lag", "borrow_bps", "execution", "futures", "delisting_return")
    )
    study = study.but(on_missing_quote="last_quote")
    books = Books(study, accepted(study.run))
    assume(len(books.targets) > 1 and not books.ruined.any())
    day = d.pick(*books.targets.index[1:])
    held = books.drifted.loc[day].loc[lambda weights: weights != 0]
    # It takes no shorts or loans, and all cash stands for an account that has never bought.
    assume(len(held) and (held > 0).all() and held.sum() < 1 + 1e-12)
    shares = 1e6 * held / study.prices.ffill().loc[day, held.index]
    got = allocated(study, day, holdings=shares, capital=1e6)
    assert_equal(got.rename(day), books.targets.loc[day], 1e-7)


@law(cost=2)
def test_both_ledgers(study, d):
    """Orders pay their costs on top, and weights out of the value, so they agree where trading is free."""
    study = study.without("execution", "cost_bps", "asset_cost_bps", "futures")
    study = study.without("cash_rate", "borrow_bps", "no_trade_band", "max_turnover")
    expected = accepted(study.run)
    # Orders scale away a loan or a short that is small enough to be rounding.
    for targets in expected.weights.values():
        assume((targets > -1e-12).all(axis=None) and (targets.sum(axis=1) < 1 + 1e-12).all())
    got = accepted(study.but(execution={}).run)
    assert_same_records(got, expected, 1e-7 if looks_at_holdings(study.strategies) else 1e-10)


@law(cost=2)
def test_cached_and_fresh(study, d):
    """The cache first holds a study that differs in one thing."""
    expected = accepted(study.run)
    key = d.pick(*omit(keys.SETTINGS, "execution"))
    prices = study.prices.copy()
    prices.iloc[d.integer(0, len(prices) - 1)] *= 1.01
    other_setting = study.but(**{key: keys.SETTINGS[key][1](d)})
    other_strategies = study.of(*draw_study(d).strategies)
    accepted(
        stored, d.pick(*[other_setting] * 4, other_strategies, study.on(prices)).experiment(), cache=True
    )
    for _ in range(2):
        assert_stored(stored(study.experiment(), cache=True), expected)


@law(cost=10)
def test_any_number_of_workers(study, d):
    here = os.getpid()

    def slow_here(window):
        """Only work that seems slow is sent to workers."""
        if os.getpid() == here:
            time.sleep(0.1)
        window.note(f"Process {os.getpid()}.")
        return {}

    def quick(window):
        return {}

    def beside(function, jobs):
        strategies = {each["name"]: omit(each, "name") for each in study.strategies}
        strategies["probe"] = {"use": "blend", "parts": [function], "rebalance": 1}
        return run_backtest(study.prices, strategies, jobs=jobs, **study.settings)

    expected = accepted(beside, quick, 1)
    assume(len(expected.returns) > 60)
    got = beside(slow_here, 2)
    assert f"Process {here}." not in set(got.events["detail"])
    assert_same_records(got, expected)


@law(cost=2)
def test_a_file_and_its_dataframe(study, d):
    options = d.keys({"calendar": (0.5, lambda d: "common"), "convert": (0.5, lambda d: d.conversion())})
    if "bars_close" in study.settings:
        options["bars_close"] = study.settings["bars_close"]
    with TemporaryDirectory() as folder:
        path = str(Path(folder, "prices.csv"))
        study.prices.to_csv(path)
        expected = accepted(study.on(accepted(load_prices, path, **options)).without("bars_close").run)
        assert_stored(stored(study.experiment(datasets={"prices": {"path": path, **options}})), expected)


@law(cost=2)
def test_files_of_futures_and_their_dataframe(study, d):
    assume((study.prices != 0).all(axis=None))
    study = study.without("futures", "execution").but(cash_rate=0.05)
    with TemporaryDirectory() as folder:
        files = {name: str(Path(folder, f"{name}.csv")) for name in ("backadjusted", "unadjusted")}
        (study.prices - 10).to_csv(files["backadjusted"])
        study.prices.to_csv(files["unadjusted"])
        prices = accepted(DataSource(futures=files).load, Path(folder)).prices
        expected = accepted(study.on(prices).run)
        assert_stored(stored(study.experiment(datasets={"prices": {"futures": files}})), expected)
    bare = pd.DataFrame(prices.to_numpy(), prices.index, prices.columns)
    assert_same_records(study.on(bare).but(futures=d.names).run(), expected)


@law(cost=2)
def test_timing_luck_and_a_grid_over_offsets(study, d):
    assume(not uses(study.strategies, *keys.SLOW))
    study = study.each(lambda strategy: strategy | {"rebalance": 3})
    grid = accepted(study.call, run_grid, {"rebalance_offset": [0, 1, 2]})
    got = study.call(timing_luck).set_index(["strategy", "offset"])
    expected = grid.summary().set_index(["strategy", "rebalance_offset"])
    assert_equal(got, expected.loc[got.index, got.columns])
