"""Which column of a table of factors is the riskless return, and whether the columns hold returns of one period."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ...datasets.errors import InputError, listing
from ...strategies.compiled import Floats

RISK_FREE = "RF"

# Without case or punctuation: R_F at global-q.org, Rfree in Goyal and Welch's file, Risk_free at NEFIN.
_RISKLESS_NAME = re.compile(r"(rf|rfr|rfree|riskfree|riskless)(rate|ret|return)?")
_LARGEST_TYPICAL_RETURN = 0.2
# Kenneth French writes -99.99% for a missing value.
_WORST_RETURN = -0.99
# A year. Dollar bills have stayed below the first.
_HIGH_RATE = 0.2
_ABSURD_RATE = 5.0
_SAME_SIZE = 0.25
# Returns change their sign in about half of all periods.
_FEWEST_SIGN_CHANGES = 0.1


def riskless_column(names: Sequence[str]) -> str | None:
    """RF itself goes before its other names."""
    found = [name for name in names if name.strip().upper() == RISK_FREE]
    if not found:
        found = [name for name in names if _RISKLESS_NAME.fullmatch(re.sub(r"[\W_]", "", name.lower()))]
    if len(found) > 1:
        raise InputError(f"The factors have several riskless returns: {listing(found)}. Keep one.")
    return next(iter(found), None)


def check_factor_returns(factors: Floats) -> None:
    if (typical := float(np.median(np.abs(factors)))) > _LARGEST_TYPICAL_RETURN:
        raise InputError(
            f"The typical factor return would be {typical:.0%} a period. Set `unit: percent`, or divide by 100. "
            "If these are prices, give their returns."
        )
    _refuse_codes("A factor", factors)


def check_riskless_returns(name: str, returns: Floats, per_year: float) -> None:
    _refuse_codes(name, returns)
    if (typical := float(np.median(returns))) * per_year >= _ABSURD_RATE:
        raise InputError(f"{name} would typically earn {typical:.1%} a period. {_unit_advice(per_year)}")


def doubtful_riskless_unit(name: str, returns: Floats, cash: Floats, per_year: float) -> Iterator[str]:
    """A note if the column is too high for a bill, or is the backtest's cash in another unit."""
    yearly = float(returns.mean()) * per_year
    yearly_cash = float(cash.mean()) * per_year
    is_high = returns.max() * per_year > _HIGH_RATE and yearly > 2 * yearly_cash
    slips = [factor for factor in (per_year, 100, 0.01) if factor > 1 + _SAME_SIZE or factor < 1]
    is_scaled = any(abs(yearly - slip * yearly_cash) < _SAME_SIZE * abs(slip * yearly_cash) for slip in slips)
    if is_high or is_scaled:
        yield (
            f"{name} averages {yearly:.2%} a year, and the backtest's cash {yearly_cash:.2%}. Alpha is measured over "
            f"{name}. {_unit_advice(per_year)} If it is right, set cash_rate to its yearly rates."
        )


def rates_among_factors(names: Sequence[str], factors: Floats) -> Iterator[str]:
    """A riskless rate under an unknown name would take alpha's place."""
    is_loss = factors < 0
    changes = (is_loss[1:] != is_loss[:-1]).mean(axis=0)
    for name, share in zip(names, changes, strict=True):
        if share < _FEWEST_SIGN_CHANGES:
            yield (
                f"The factor {name} hardly ever changes its sign, like a rate and unlike a return, so its loading "
                f"takes from alpha. If it is the riskless return, name it {RISK_FREE}."
            )


def _refuse_codes(subject: str, returns: Floats) -> None:
    if (worst := float(returns.min())) <= _WORST_RETURN:
        raise InputError(
            f"{subject} loses {-worst:.2%} in one period. Set `unit: percent`, or list the value under `missing:` "
            "if it is a code."
        )


def _unit_advice(per_year: float) -> str:
    return (
        "It must be each period's return, in the factors' unit: divide a yearly rate by "
        f"{per_year:.0f}, and a percentage among fractions by 100."
    )
