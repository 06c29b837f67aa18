"""What a strategy and its parts may hold, and which holdings they see."""

import numpy as np
import pandas as pd
import pytest

from manybaskets.backtest import allocate, resample, run_backtest
from manybaskets.strategies import LimitWarning, Signal

MOMENTUM = {"use": "momentum", "bars": 20}
SLOW = {"use": "min_var", "limits": {"max_turnover": 0.03}}


def fixed(**weights):
    return {"use": "fixed", "weights": weights}


def blend(*parts, **keys):
    return {"use": "blend", "parts": list(parts), **keys}


def run(prices, strategy, **settings):
    return run_backtest(prices, {"it": strategy}, jobs=1, **{"lookback": 20, **settings})


def spy(seen, weights):
    def part(window):
        seen[window.date] = dict(window.context.holdings)
        return weights(window)

    part.needs_holdings = True
    return part


@pytest.mark.parametrize(
    "settings",
    [{"lag": 2, "cost_bps": 30}, {"max_turnover": 0.01}, {"no_trade_band": 0.02, "cash_rate": 0.05}],
)
@pytest.mark.parametrize("share", [1, 1 - 1e-9])
def test_the_only_part_sees_what_it_would_alone(untidy, settings, share):
    prices = untidy(3, "B")
    alone, whole = (run(prices, each, **settings) for each in (SLOW, blend((share, SLOW))))
    np.testing.assert_allclose(whole.weights["it"], alone.weights["it"], atol=1e-7)


def test_a_part_remembers_nothing_from_a_date_that_was_not_traded(make_prices):
    prices, seen = make_prices(60, 2), {}

    def fails_in_february(window):
        return {} if window.date.month != 2 else 1 / 0

    part = spy(seen, lambda window: {"A00": 1} if window.date.month == 1 else {"A01": 1})
    run(prices, blend(part, fails_in_february), lookback=5, on_error="hold")
    assert seen[pd.Timestamp("2020-03-06")] == {"A00": pytest.approx(1)}
    assert seen[pd.Timestamp("2020-03-13")] == {"A01": pytest.approx(1)}


def test_a_part_that_comes_back_starts_from_cash_and_keeps_nothing_of_the_other(make_prices):
    prices = make_prices(100, 4)
    by_month = {"use": "switch", "watch": "A00", "by": lambda window: [window.date.month % 2]}
    free, slow = (
        run(prices, by_month | {"risk_on": fixed(A03=1), "risk_off": part}).weights["it"]
        for part in ("min_var", SLOW)
    )
    firsts = free.index[~free.index.to_period("M").duplicated()]
    np.testing.assert_allclose(slow.loc[firsts], free.loc[firsts], atol=1e-9)


def test_allocate_gives_each_part_the_holdings_that_only_it_may_hold(make_prices):
    prices = make_prices(80, 4)
    strategy = blend((0.7, SLOW | {"exclude": "A03"}), (0.3, fixed(A03=1)))
    targets = run(prices, strategy).weights["it"]
    before, today = targets.index[-2:]
    shares = 1e6 * targets.loc[before] / prices.loc[before]
    account = {"holdings": shares, "capital": shares @ prices.loc[today], "lookback": 20}
    found = allocate(prices.loc[:today], strategy, **account)
    np.testing.assert_allclose(found.weights, targets.loc[today], atol=1e-9)
    assert not any("whose" in note for note in found.notes)
    for part in (SLOW, {"use": "hrp", "then": [{"project": {"limits": SLOW["limits"]}}]}):
        with pytest.warns(LimitWarning, match="which holdings and cash are whose"):
            allocate(prices.loc[:today], blend(part, "mca"), **account)


def test_a_signal_gets_the_holdings_as_a_class_or_a_function(make_prices):
    class Sticky(Signal):
        needs_holdings = True

        def score(self, window):
            return window.mean + window.holdings

    def sticky(window):
        return Sticky().score(window)

    sticky.needs_holdings = True
    prices = make_prices(100, 4)
    for signal in (Sticky(), sticky):
        strategy = {"use": "equal_weight", "select": {"top": {"count": 1, "by": signal}}}
        assert run(prices, strategy).summary()["turnover"].item() == 0
        assert allocate(prices, strategy, holdings={"A02": 10}, capital=2_000).weights["A02"] == 1


def test_select_chooses_among_what_the_strategy_may_hold(make_prices):
    prices, select = make_prices(120, 6), {"top": {"count": 1, "by": MOMENTUM}}
    pair = pd.DataFrame({"A00": 0.5, "A01": 0.5, "A02": [0, 1]}, [prices.index[0], prices.index[-1]])
    expected = run(prices[["A00", "A01"]], fixed(A00=0.5, A01=0.5) | {"select": select}).returns
    for strategy in (
        fixed(A00=0.5, A01=0.5),
        {"use": "dated_weights", "weights": pair},
        blend(fixed(A00=1), fixed(A01=1)),
    ):
        assert run(prices, strategy | {"select": select}, watch_only="A01").returns.equals(expected)


@pytest.mark.parametrize("part", [fixed(A03=1), {"use": "mca", "assets": ["A03"]}])
def test_the_run_says_when_select_takes_what_a_part_names(make_prices, part):
    select = {"top": {"count": 2, "by": lambda window: -np.arange(4)}}
    with pytest.warns(LimitWarning, match="A part names A03"):
        run(make_prices(60, 4), blend("mca", part, select=select))


def test_every_draw_can_fill_its_floors(make_prices):
    limits = {
        "groups": {"few": ["A00", "A01", "A02"]},
        "group_min": 0.5,
        "max_weight": 0.3,
    }
    found = resample(
        make_prices(200, 10), {"use": "min_var", "limits": limits}, draws=12, assets=5, years=0.2, jobs=1
    )
    for assets in found.draws["assets"]:
        assert sum(name in assets for name in limits["groups"]["few"]) >= 2
    assert "floor" in found.notes[0]


def test_the_run_says_when_exclude_takes_what_a_part_names(make_prices):
    part = fixed(A00=0.6, A01=0.4) | {"if_ineligible": "cash"}
    with pytest.warns(LimitWarning, match="A part names A00"):
        run(make_prices(60, 4), blend("mca", part, exclude=["A00"]))


def test_no_number_of_notes_hides_a_failure(make_prices):
    def talkative(window):
        window.note(window.date.strftime("It is %B."))
        return {} if window.date.month < 10 else 1 / 0

    with pytest.warns(LimitWarning) as heard:
        run(make_prices(250, 2), talkative, on_error="hold")
    assert any("It failed, and did not trade" in str(each.message) for each in heard)
