"""A thing equals itself: an asset, against a copy of it as the benchmark."""

import pytest

from .comparing import assert_equal
from .trials import accepted, assume, law

EQUAL = {"beta": 1, "alpha": 0, "tracking_error": 0, "up_capture": 1, "down_capture": 1}


def against_a_copy(study, d, copy_of):
    """The two may buy on different dates, so trading is free. They are paid for, as a contract's weight drifts."""
    asset = d.asset()
    assume((study.prices[asset] > 0).all())
    study = study.of({"name": "first", "use": "fixed", "weights": {asset: 1}})
    study = study.on(study.prices.assign(COPY=copy_of(study.prices[asset])))
    study = study.without("cost_bps", "asset_cost_bps", "futures", "execution")
    return study.but(benchmark="COPY", watch_only=[*study.settings.get("watch_only", []), "COPY"])


def assert_equals_its_benchmark(result, copy, tolerance):
    moves = copy.loc[result.returns.index[0] :].dropna().diff()
    assume((moves > 0).sum() > 1 and (moves < 0).sum() > 1)
    assert result.summary().loc["first", list(EQUAL)].to_dict() == pytest.approx(EQUAL, abs=tolerance)


def check_thinned_copy(study, d, is_quoted):
    study = against_a_copy(study, d, lambda prices: prices.where(is_quoted))
    assert_equals_its_benchmark(accepted(study.run), study.prices["COPY"], 1e-11)


@law(calendars=("B", "D"))
def test_a_weekly_copy(study, d):
    check_thinned_copy(study, d, study.prices.index.day_of_week == d.integer(0, 4))


@law()
def test_a_copy_with_gaps(study, d):
    is_quoted = d.rng.random(len(study.prices)) > d.pick(0.03, 0.3)
    is_quoted[(halt := d.integer(30, 80)) : halt + d.integer(0, 15)] = False
    check_thinned_copy(study, d, is_quoted)


@law()
def test_a_copy_that_ends_early(study, d):
    check_thinned_copy(study, d, study.prices.index <= d.date(0.5, 1))


@law()
def test_a_copy_too_dear_for_whole_shares(study, d):
    """The capital buys a few shares of the copy, and so many of the asset that rounding is lost."""
    study = against_a_copy(study, d, lambda prices: prices / prices.max() * 0.4e13)
    study = study.without("cash_rate", "borrow_bps", "no_trade_band", "max_turnover")
    result = accepted(study.but(execution={"capital": 1e13, "whole_shares": True}).run)
    assert_equals_its_benchmark(result, study.prices["COPY"], 1e-8)
    assert_equal(result.returns["COPY"], study.prices["COPY"].pct_change().loc[result.returns.index], 1e-14)
