"""The books add up."""

import numpy as np
import pandas as pd
import pytest

from .books import ROUNDING, Books, with_plain_years
from .comparing import assert_equal
from .trials import accepted, assume, law


def living_books(study, d):
    """Those of each row that lives to the first return."""
    study = with_plain_years(study, d)
    result = accepted(study.run)
    books = [Books(study, result, name) for name in result.returns if result.returns[name].iloc[0] > -1]
    assume(books)
    return result, books


def growth_of(books):
    """By bar, after its cost. The first has only the cost of a first purchase."""
    return (1 + books.gains.sum(axis=1)).clip(lower=0) * (1 - books.trades["cost"])


@law()
def test_returns(study, d):
    result, all_books = living_books(study, d)
    for books in all_books:
        assert books.dates.equals(study.prices.index[-len(result.returns) - 1 :])
        growth = growth_of(books)
        growth.iloc[1] *= growth.iloc[0]
        expected = (growth - 1).mask(books.ruined.shift(fill_value=False), 0.0).iloc[1:]
        assert_equal(books.returns, expected.rename(books.name), ROUNDING)
        assert not books.holdings.loc[books.ruined].any(axis=None)


@law()
def test_holdings_change_only_by_drift_and_by_trades_at_quoted_prices(study, d):
    for books in living_books(study, d)[1]:
        is_known = ~books.ruined
        is_known.iloc[0] = books.trades["traded"].iloc[0] > 0  # or else it entered invested
        assert_equal(
            books.changes().sum(axis=1)[is_known].rename("traded"), books.trades["traded"][is_known], 1e-11
        )
        kept = books.drifted.div(1 - books.trades["cost"], axis=0)
        closed = books.closed().loc[is_known]
        assert_equal(books.holdings.loc[is_known].where(closed), kept.loc[is_known].where(closed), ROUNDING)


@law()
def test_costs(study, d):
    study = study.without("execution").but(cost_bps=d.integer(1, 50))
    by_asset = study.settings.get("asset_cost_bps", {})
    for books in living_books(study, d)[1]:
        rates = [by_asset.get(name, study.settings["cost_bps"]) / 10_000 for name in books.holdings]
        expected = (books.changes() @ rates).where(books.trades["traded"] > 0, 0.0)
        assert_equal(books.trades["cost"], expected.rename("cost"), ROUNDING)


@law()
def test_contributions(study, d):
    result, all_books = living_books(study, d)
    for books in all_books:
        before = growth_of(books).cumprod().shift(fill_value=1.0)
        # A portfolio loses no more than it has.
        borne = 1 / (-books.gains.sum(axis=1)).clip(lower=1)
        expected = books.gains.mul(before * borne, axis=0).sum().drop("fee")
        got = result.contributions[books.name].droplevel("kind")
        total = (1 + books.returns).prod() - 1
        assert got[expected.index].to_dict() == pytest.approx(expected.to_dict(), rel=1e-10, abs=1e-11)
        assert got.sum() == pytest.approx(total, rel=1e-10, abs=1e-11)


@law()
def test_turnover(study, d):
    result, (books,) = living_books(study.alone(), d)
    years = len(books.returns) / result.periods_per_year
    expected = books.changes().mask(books.first_purchase(), 0.0).sum(axis=None) / 2 / years
    assert result.summary().loc["first", "turnover"] == pytest.approx(expected, rel=1e-9, abs=1e-9)


@law()
def test_growth_risk_and_cash(study, d):
    """A benchmark asset is measured on its own dates."""
    result, all_books = living_books(study, d)
    periods = result.periods_per_year
    rows = [books for books in all_books if books.name not in study.prices]
    assume(rows and len(result.returns) > 1)
    for books in rows:
        values = pd.Series([1.0, *(1 + books.returns).cumprod()])
        expected = {
            "cagr": values.iloc[-1] ** (periods / len(books.returns)) - 1,
            "volatility": books.returns.std() * np.sqrt(periods),
            "max_drawdown": (values / values.cummax()).min() - 1,
            "cash": books.cash(books.holdings)[~books.ruined].iloc[: len(books.returns)].mean(),
        }
        got = result.summary().loc[books.name, list(expected)]
        assert got.to_dict() == pytest.approx(expected, rel=1e-10, abs=ROUNDING)
