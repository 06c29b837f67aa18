"""An idle change changes nothing."""

import pandas as pd

from manybaskets.backtest import resample
from manybaskets.datasets import load_prices

from . import keys
from .comparing import assert_equal, assert_same, assert_same_records
from .markets import ASSETS, FLAWS, random_walks
from .studies import draw_strategy, omit, uses
from .trials import accepted, assume, law

ROUNDING = 1e-10  # sums in another order, carried on through the holdings
SOLVER = 1e-7  # another program with the same optimum


def blend_of_one(strategy, **share):
    outer = {key: strategy[key] for key in ("name", "rebalance") if key in strategy}
    return {"use": "blend", "parts": [omit(strategy, *outer) | share], **outer}


def renamed(study, names):
    def rename(value):
        if isinstance(value, pd.DataFrame):
            return value.replace({"asset": names}) if "asset" in value else value.rename(columns=names)
        return names.get(value, value) if isinstance(value, str) else value

    return study.rewritten(rename).on(rename(study.prices))


def assert_same_but_for_names(study, names, tolerance):
    expected, got = accepted(study.run), renamed(study, names).run()
    assert_equal(got.returns, expected.returns.rename(columns=names), tolerance)
    for name, targets in expected.weights.items():
        assert_equal(got.weights[names.get(name, name)], targets.rename(columns=names), tolerance, name)


@law()
def test_hold_without_failures(study, d):
    expected = accepted(study.but(on_error="raise").run)
    assert_same(study.but(on_error="hold").run(), expected)


@law()
def test_members_that_list_everyone(study, d):
    expected = accepted(study.without("members").run)
    everyone = pd.DataFrame({"asset": d.names, "start": study.prices.index[0]})
    assert_same(study.but(members=everyone).run(), expected)


@law()
def test_a_turnover_limit_that_never_binds(study, d):
    study = study.without("max_turnover", "execution")
    expected = accepted(study.run)
    assume(not expected.ruined and (expected.trades["traded"] < 19).all())
    assert_same(study.but(max_turnover=19).run(), expected)


@law()
def test_steps_that_never_bind(study, d):
    steps = [
        {"cap": {"max_weight": 19}},
        {"constrain": {"groups": d.groups(), "max_long": 19, "max_short": 19}},
        {"scale": {"gross": 19, "only_down": True}},
    ]
    assume(not uses(study.strategies, *keys.FIXED_RATES))
    expected = accepted(study.run)
    assume(all(targets.abs().sum(axis=1).max() < 19 for targets in expected.weights.values()))
    step = d.pick(*steps)
    limited = study.each(lambda strategy: strategy | {"then": [*strategy.get("then", []), step]})
    assert_same_records(limited.run(), expected)


@law()
def test_an_optimisers_limit_that_never_binds(study, d):
    """Under any limit on turnover it leaves room for a halted holding, as that cannot be sold."""
    key = d.pick("max_weight", "max_gross", "max_turnover")
    free = omit(draw_strategy(d, kinds=keys.OPTIMISERS), "then")
    free["limits"] = omit(free.get("limits", {}), key)
    study = study.of(free).alone().without("execution")
    expected = accepted(study.run)
    if key == "max_turnover" and study.settings.get("on_missing_quote") != "last_quote":
        is_held = expected.holdings["first"].shift(fill_value=0.0) != 0
        is_stuck = is_held & (study.prices.isna() & study.prices.bfill().notna()).loc[is_held.index]
        assume(not is_stuck.loc[is_stuck.index.isin(expected.weights["first"].index)].any(axis=None))
    limited = free | {"limits": free["limits"] | {key: 19}}
    assert_same_records(study.of(limited).run(), expected, SOLVER)


@law()
def test_conversion_at_a_constant_rate(study, d):
    """The rate is a power of two, which rounds nothing."""
    study = study.but(execution={}) if "execution" in study.settings else study
    expected = accepted(study.run)
    days = pd.date_range(study.prices.index[0], study.prices.index[-1] + pd.Timedelta(days=31))
    convert = {"to": "EUR", "currencies": "USD", "rates": pd.DataFrame({"USD": 2.0}, days), "per": "EUR"}
    assert_same(study.on(load_prices(study.prices, convert=convert)).run(), expected)


@law()
def test_a_watched_column_more(study, d):
    expected = accepted(study.run)
    more = random_walks(d.rng, len(study.prices), 1, d.bars_a_year)[:, 0]
    d.pick(*FLAWS)(d.rng, more, study.prices.index)
    name = d.pick("A", "DE", "ZZ")
    watched = study.on(study.prices.assign(**{name: more}))
    got = watched.but(watch_only=[*study.settings.get("watch_only", []), name]).run()
    assert not any(holdings[name].any() for holdings in got.holdings.values())
    assert_same_records(got, expected, ROUNDING, view=lambda table: table.drop(columns=name, errors="ignore"))


def waiting_for_named_assets(study):
    """A part always waits. Alone, a strategy fails instead, which an offset or `on_error: hold` can get past."""
    gets_past = "rebalance_offset" in study.settings or study.settings.get("on_error") == "hold"
    if gets_past and "measure_from" not in study.settings:
        assume(not any(strategy["use"] in ("fixed", "dated_weights") for strategy in study.strategies))
    return study


@law()
def test_a_blend_of_one(study, d):
    study = waiting_for_named_assets(study)
    expected = accepted(study.run)
    share = d.pick({}, {"share": 1})
    assert_same(study.each(lambda strategy: blend_of_one(strategy, **share)).run(), expected)


@law()
def test_a_share_of_nearly_one(study, d):
    """The billionth in cash would outlive a total loss."""
    study = waiting_for_named_assets(study)
    expected = accepted(study.run)
    assume(not expected.ruined)
    got = study.each(lambda strategy: blend_of_one(strategy, share=1 - 1e-9)).run()
    assert_same_records(got, expected, 1e-6)


@law()
def test_another_order_of_columns_and_strategies(study, d):
    expected = accepted(study.run)
    shuffled = study.prices.iloc[:, d.rng.permutation(len(d.names))]
    assert_same(study.on(shuffled).of(*study.strategies[::-1]).run(), expected)


@law()
def test_other_names_in_the_same_order(study, d):
    assert_same_but_for_names(study, {asset: f"{asset.lower()} fund" for asset in ASSETS}, 0)


@law()
def test_other_names_in_another_order(study, d):
    """Ties go by name, as do HRP's leaves and the draws of a random search."""
    assume(not uses(study.strategies, "top", "bottom", "hrp", *keys.SLOW))
    names = dict(zip(d.names, d.rng.permutation(d.names).tolist(), strict=True))
    assert_same_but_for_names(study, names, SOLVER)


@law()
def test_another_order_of_parts(study, d):
    blend = draw_strategy(d, kinds={"blend": keys.STRATEGIES["blend"]})
    assume(len(blend["parts"]) > 1)
    expected = accepted(study.of(blend).run)
    assert_same_records(study.of(blend | {"parts": blend["parts"][::-1]}).run(), expected, ROUNDING)


@law()
def test_a_twin_more(study, d):
    expected = accepted(study.run)
    got = study.of(study.strategies[0] | {"name": "twin"}, *study.strategies).run()
    assert_same_records(got, expected)
    assert_equal(got.returns["twin"].rename("first"), expected.returns["first"])


@law(cost=2)
def test_idle_changes_in_resampling(study, d):
    study = waiting_for_named_assets(study.but(on_error="hold"))
    expected = accepted(study.call, resample, draws=3)
    changed = study.on(study.prices.iloc[:, ::-1]).each(blend_of_one)
    assert_equal(changed.call(resample, draws=3).draws, expected.draws)
