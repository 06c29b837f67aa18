"""The assumptions of a backtest."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Annotated, Any, Literal, Self, TypedDict

import pandas as pd
from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from ..datasets.days import BARS_CLOSE, BarsClose, as_day
from ..datasets.frames import TableLike
from ..datasets.spec import Spec, mistake
from ..datasets.units import BASIS_POINTS, POSITION, SMALL_FRACTION
from ..strategies.core.covariance import Covariance
from ..strategies.core.scope import AssetNames, Period, Schedule
from ..strategies.core.tables import CashRate
from .universe_keys import DelistingReturn, Members

# The settings that simulated orders cannot honour.
LEDGER_ONLY = ("cash_rate", "borrow_bps", "no_trade_band", "max_turnover")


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
        default="weekly", description="daily, weekly, monthly, quarterly, yearly, never, or a number of bars."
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
        default=0, ge=0, lt=1, description="Skip a rebalance while all weights, and the cash, are this near."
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
        default=None, gt=0, le=10**9, description="Bars a year. Inferred if not given."
    )
    reference_asset: str | None = Field(
        default=None, description="The asset that dimensionality is measured against."
    )
    measure_from: Annotated[date | None, BeforeValidator(as_day, json_schema_input_type=str | int | None)] = (
        Field(
            default=None,
            description="The date, month or year from which to measure. Earlier prices only warm up.",
        )
    )
    benchmark: str | None = Field(
        default=None, description="A strategy's name, or an asset, which then gets a bought-and-held row."
    )
    watch_only: AssetNames = Field(default=(), description="Assets that a strategy gets only by naming them.")
    members: Members = Field(
        default=None, description="Who is in the universe and when: spells, dated lists or a dated table."
    )
    delisting_return: DelistingReturn = Field(
        default=0.0,
        description="The return after an asset's last price: one figure, or by asset with a default.",
    )
    futures: AssetNames = Field(
        default=(), description="Assets that are futures contracts. A data set of futures fills it in."
    )
    bars_close: BarsClose | None = Field(default=None, description=BARS_CLOSE)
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


class SettingsBesidesBenchmark(TypedDict, total=False):
    """The fields of `Settings` as an editor completes them, for a function that takes `benchmark` itself."""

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
    measure_from: date | str | int | None
    watch_only: Sequence[str]
    members: TableLike | None
    delisting_return: float | Mapping[str, float] | pd.Series
    futures: Sequence[str]
    bars_close: BarsClose | None
    execution: Execution | Mapping[str, Any] | None


class SettingsKeywords(SettingsBesidesBenchmark, total=False):
    """The fields of `Settings` as an editor completes them, with all that each accepts."""

    benchmark: str | None
