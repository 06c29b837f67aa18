"""What was asked is done, or said."""

from itertools import pairwise

import pandas as pd

from . import keys
from .books import ROUNDING, Books, with_plain_years
from .comparing import assert_equal
from .studies import draw_strategy, omit
from .trials import accepted, assume, law

SOLVER = 1e-8
FAR = 0.1
LONGEST_UNSAID_WAIT = pd.Timedelta(days=7)


def books_alone(study, d):
    study = with_plain_years(study.alone(), d)
    result = accepted(study.run)
    return result, Books(study, result)


def dates_of(books, *kinds):
    return pd.DatetimeIndex(books.events.loc[books.events["kind"].isin(kinds), "date"])


def spells_of(flags, end):
    """Each run of flagged dates, from its first to the next date without a flag."""
    flags = pd.concat([flags.drop(end, errors="ignore"), pd.Series({end: False})])
    edges = flags.index[flags != flags.shift(fill_value=False)]
    return list(zip(edges[::2], edges[1::2], strict=True))


@law()
def test_targets_are_reached_where_nothing_holds_them_back(study, d):
    _, books = books_alone(study.without("no_trade_band", "max_turnover", "execution"), d)
    wanted = books.due().mask(books.delisted(), 0.0)
    is_stuck = (books.closed() & ((wanted != 0) | (books.drifted != 0))).any(axis=1)
    dates = wanted.index[~(is_stuck | books.ruined).loc[wanted.index]]
    assume(len(dates))
    assert_equal(books.holdings.loc[dates], wanted.loc[dates], ROUNDING)


@law()
def test_trades_fall_on_their_dates_or_on_a_reopening(study, d):
    _, books = books_alone(study, d)
    closed = books.closed()
    reopens = (closed.shift(fill_value=False) & ~closed).any(axis=1)
    traded = books.dates[books.trades["traded"] > 0]
    assume(len(traded))
    assert traded.difference(books.due().index).difference(books.dates[reopens]).empty


@law()
def test_max_turnover_holds_on_each_rebalance(study, d):
    limit = d.number(0.005, 0.2)
    _, books = books_alone(study.without("execution").but(max_turnover=limit), d)
    due = books.due().index
    assume(len(due) > 1)
    must_leave = books.must_leave().loc[due]
    is_unsold = (books.drifted.loc[due] != 0) & (books.due() == 0)
    for before, date in pairwise(due):
        must_leave.loc[date] |= must_leave.loc[before] & is_unsold.loc[date]
    must_leave = must_leave.reindex(books.dates, method="ffill", fill_value=False) | books.delisted()
    limited = books.changes().mask(books.first_purchase() | must_leave, 0.0).sum(axis=1) / 2
    by_rebalance = limited.groupby(books.dates.isin(due).cumsum()).transform("sum")
    assert by_rebalance[by_rebalance > limit + ROUNDING].to_dict() == {}


@law()
def test_what_must_leave_is_sold_whatever_holds_trades_back(study, d):
    study = study.without("execution").but(no_trade_band=d.number(0, 0.3), max_turnover=d.number(0.005, 0.1))
    _, books = books_alone(study, d)
    due = books.due()
    # The band knows only of the sales that could be made at the decision's close.
    lag = study.settings.get("lag", 0)
    is_delisted_later = books.delisted() & ~books.delisted().shift(lag, fill_value=False)
    known = books.must_leave() & ~is_delisted_later & ~books.closed(bars_ago=lag)
    to_sell = (known & ~books.closed() & (books.drifted != 0)).loc[due.index]
    assume(to_sell.any(axis=None))
    assert not books.holdings.loc[due.index].where(to_sell, 0.0).any(axis=None)


@law()
def test_a_rebalance_trades_if_and_only_if_the_band_is_breached(study, d):
    """Where no trade waits for a quote, each decision's holdings and pending targets are plain to see."""
    band, lag = d.number(0.005, 0.15), study.settings.get("lag", 0)
    study = study.without("execution", "max_turnover").but(no_trade_band=band, on_missing_quote="last_quote")
    _, books = books_alone(study, d)
    assume(len(books.targets) > 1 and not books.ruined.any() and not books.delisted().any(axis=None))
    must_leave = books.must_leave()
    pending = latest = None
    for (decided, targets), due in zip(books.targets.iterrows(), books.due().index, strict=True):
        if pending is None:
            is_breach = targets.any()
        else:
            held = latest if pending > decided else (books.holdings if lag else books.drifted).loc[decided]
            gaps = books.gaps(targets.to_frame(0).T, held.to_frame(0).T)
            is_breach = gaps.max(axis=None) >= band or held[must_leave.loc[due]].any()
        if is_breach:
            pending, latest = due, targets
        expected = targets if is_breach else books.drifted.loc[due]
        assert_equal(books.holdings.loc[due], expected.rename(due), ROUNDING, f"holdings on {due}")


@law()
def test_an_optimisers_bounds_hold_on_its_targets(study, d):
    optimiser = omit(draw_strategy(d, kinds=keys.OPTIMISERS), "then")
    limits = optimiser.get("limits", {})
    assume(limits.keys() & {"max_weight", "max_gross", "group_max"})
    _, books = books_alone(study.of(optimiser), d)
    # On a date with a note, max_sharpe may be on its way to cash.
    targets = books.targets.drop(dates_of(books, "note", "limit"), errors="ignore")
    assume(len(targets))
    caps = limits.get("max_weight", float("inf"))
    caps = [caps.get(asset, caps["default"]) if isinstance(caps, dict) else caps for asset in targets]
    assert (targets - SOLVER <= caps).all(axis=None)
    assert targets.abs().sum(axis=1).max() - SOLVER <= limits.get("max_gross", float("inf"))
    for members in limits.get("groups", {}).values():
        assert targets[members].sum(axis=1).max() - SOLVER <= limits["group_max"]


@law()
def test_an_optimisers_max_turnover_holds_on_the_trades_or_the_date_is_listed(study, d):
    """It sees the holdings at the decision, and nothing of a delisting."""
    limit = d.number(0.01, 0.2)
    optimiser = omit(draw_strategy(d, kinds=keys.OPTIMISERS), "then")
    optimiser["limits"] = optimiser.get("limits", {}) | {"max_turnover": limit}
    _, books = books_alone(study.of(optimiser).without("lag", "execution"), d)
    turnover = books.changes().mask(books.first_purchase() | books.delisted(), 0.0).sum(axis=1) / 2
    dates = books.targets.index.difference(dates_of(books, "note", "limit"))
    assume(len(dates))
    assert turnover[dates][turnover[dates] > limit + SOLVER].to_dict() == {}


@law()
def test_holdings_that_stay_far_from_their_targets_get_a_note(study, d):
    study = d.pick(study, study.without("execution").but(max_turnover=d.number(0.01, 0.1)))
    result, books = books_alone(study, d)
    assume(len(books.targets) and not books.ruined.any())
    due = books.due()
    measured = due.index.union(books.trade_dates(dates_of(books, "held")))
    measured = measured.union(books.dates[books.trades["traded"] > 0])
    measured = measured[measured >= due.index[0]]
    distance = books.gaps(due.reindex(measured, method="ffill"), books.holdings.loc[measured]).sum(axis=1) / 2
    assume(((distance - FAR).abs() > ROUNDING).all())
    spells = spells_of(distance >= FAR, books.dates[-1])
    waits = (books.closed() & (due.reindex(books.dates, method="ffill") != books.holdings)).any(axis=1)
    excused = {since for since, until in spells if waits[since] and until - since <= LONGEST_UNSAID_WAIT}
    said = set(dates_of(books, "off_target"))
    assert said | excused == {since for since, _ in spells}
    assert bool(said) == any("away from the targets" in note for note in result.notes)


@law()
def test_a_delisting_is_noticed_when_it_happens(study, d):
    _, books = books_alone(study.but(on_missing_quote="wait"), d)
    prices = study.prices
    expected = set()
    for asset in prices.columns[prices.iloc[-6:].isna().all() & (prices != 0).all() & prices.notna().any()]:
        last = prices[asset].last_valid_index()
        if last >= books.dates[0] and books.holdings.loc[last, asset]:
            expected.add((asset, prices.index[prices.index.get_loc(last) + 1]))
    assume(expected)
    said = books.events.query("kind == 'delisted'")
    assert expected <= set(zip(said["asset"], said["date"], strict=True))
