"""The assumptions of a backtest."""

import numbers
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypedDict, get_args

import pandas as pd
from pydantic import (
    Field,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from ..datasets.errors import unknown_name
from ..datasets.spec import Spec, mistake
from ..datasets.units import BASIS_POINTS, POSITION, SMALL_FRACTION
from ..strategies.core.covariance import Covariance
from ..strategies.core.tables import CashRate

Period = Literal["daily", "weekly", "monthly", "quarterly"]
# The settings that simulated orders cannot honour.
LEDGER_ONLY = ("cash_rate", "borrow_bps", "no_trade_band", "max_turnover")


def _parse_rebalance(given: Any) -> Any:
    if isinstance(given, numbers.Integral) and not isinstance(given, bool) and int(given) >= 1:
        return int(given)
    if not isinstance(given, str):
        raise mistake(f"Expected {', '.join(get_args(Period))} or a whole number of bars, not {given!r}.")
    if given not in get_args(Period):
        raise mistake(unknown_name("schedule", given, get_args(Period)))
    return given


Schedule = Annotated[
    Period | int,
    PlainValidator(_parse_rebalance),
    WithJsonSchema({"anyOf": [{"enum": list(get_args(Period))}, {"type": "integer", "minimum": 1}]}),
]
BasisPoints = Annotated[float, Field(ge=0, lt=10_000)]


class Execution(Spec):
    """Simulate each order in shares and money, in place of the ledger of weights."""

    engine: Literal["vectorbt"] = Field(default="vectorbt", description="The order-level simulator.")
    capital: float = Field(default=100_000, gt=0, description="The starting cash.")
    whole_shares: bool = Field(default=False, description="Trade whole shares only.")
    fixed_fee: float = Field(default=0, ge=0, description="A fee per order, in money.")
    slippage_bps: Annotated[BasisPoints, BASIS_POINTS] = Field(
        default=0, description="How far each fill is from the close, in basis points."
    )


class Settings(Spec):
    """The keys under `backtest:`, which are also the keyword arguments of `run_backtest`."""

    lookback: int = Field(default=60, ge=2, description="Returns in each window.")
    rebalance: Schedule = Field(
        default="weekly", description="daily, weekly, monthly, quarterly, or a number of bars."
    )
    rebalance_offset: int = Field(
        default=0, ge=0, description="Decide this many bars after each scheduled date."
    )
    lag: int = Field(default=0, ge=0, description="Bars from a decision to its trade.")
    cost_bps: Annotated[BasisPoints, BASIS_POINTS] = Field(
        default=0, description="Cost of each unit bought or sold, in basis points."
    )
    asset_cost_bps: Annotated[dict[str, BasisPoints], BASIS_POINTS] = Field(
        default={}, description="Costs of single assets, in place of cost_bps."
    )
    cash_rate: Annotated[CashRate, SMALL_FRACTION] = Field(
        default=0.0, description="Yearly rate on cash and on loans, or a dated series of them."
    )
    borrow_bps: Annotated[float, BASIS_POINTS] = Field(
        default=0, ge=0, description="Yearly fee on the value of shorts, in basis points."
    )
    no_trade_band: Annotated[float, SMALL_FRACTION] = Field(
        default=0, ge=0, lt=1, description="Skip a rebalance while all weights are this near."
    )
    max_turnover: Annotated[float | None, POSITION] = Field(
        default=None, gt=0, description="Most one-way turnover in one rebalance."
    )
    on_missing_quote: Literal["wait", "last_quote"] = Field(
        default="wait",
        description="For an asset that is closed or halted: wait for a quote, or trade at its last.",
    )
    covariance: Covariance | None = Field(
        default=None, description="sample (the default), ewma, ledoit_wolf or skfolio's."
    )
    on_error: Literal["raise", "hold"] = Field(
        default="raise", description="When a strategy fails: stop, or do not trade."
    )
    periods_per_year: float | None = Field(
        default=None, gt=0, description="Bars a year. Inferred if not given."
    )
    reference_asset: str | None = Field(
        default=None, description="The asset that dimensionality is measured against."
    )
    execution: Execution | None = Field(default=None, description="Simulate orders with vectorbt.")

    @model_validator(mode="after")
    def _refuse_what_orders_cannot_honour(self) -> Self:
        if self.execution is not None:
            for key in LEDGER_ONLY:
                if getattr(self, key):
                    raise mistake(
                        f"The vectorbt engine cannot honour {key}. Remove it, or remove execution.", key
                    )
        return self


class SettingsKeywords(TypedDict, total=False):
    """The fields of `Settings` as an editor completes them, with all that each accepts."""

    lookback: int
    rebalance: Period | str | int
    rebalance_offset: int
    lag: int
    cost_bps: float
    asset_cost_bps: Mapping[str, float]
    cash_rate: float | pd.Series | pd.DataFrame
    borrow_bps: float
    no_trade_band: float
    max_turnover: float | None
    on_missing_quote: Literal["wait", "last_quote"]
    covariance: str | Mapping[str, Any] | object | None
    on_error: Literal["raise", "hold"]
    periods_per_year: float | None
    reference_asset: str | None
    execution: Execution | Mapping[str, Any] | None
