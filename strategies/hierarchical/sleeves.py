"""The split across asset classes, as a strategy."""

from collections.abc import Collection, Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...datasets.errors import InputError, unknown_name
from ...datasets.spec import Spec, mistake
from ...datasets.units import SMALL_FRACTION
from ..core.base import Composite
from ..core.checks import check_size, cost_notice, why_not_ready
from ..core.context import Context
from ..core.parts import note_left_out, targets_of_parts
from ..core.registry import AnyStrategy
from ..core.roles import AsksEveryPart, HoldsByName, LimitsSize, NeedsHistory
from ..core.targets import SMALLEST_HOLDING, Targets, mixed
from ..core.window import Window, cut_window, funded_mean, per_bar
from .capital import RISKY, SleeveLimits
from .hrp_utility import HrpUtility


class Sleeve(Spec):
    """A holding beside the risky portfolio."""

    column: str | None = Field(default=None, description="The price column that this sleeve holds.")
    rate: Annotated[float | None, SMALL_FRACTION] = Field(
        default=None, gt=-1, le=1, description="Or its fixed yearly rate, as a fraction."
    )

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if (self.column is None) == (self.rate is None):
            raise mistake("Give a sleeve either a column or a rate, as in {column: TLT} or {rate: 0.04}.")
        return self


class Sleeves(SleeveLimits, Composite, AsksEveryPart, HoldsByName, LimitsSize, NeedsHistory):
    """Split capital between a risky portfolio and other sleeves by expected return, under limits.

    The linear program of Martínez López et al. (2018, section 6). The expected return of the risky portfolio
    or of a price column is its mean in the window, with the interest on any cash.
    A fixed rate is compared as its return per bar.

    Examples
    --------
    >>> window = Window.from_moments(cov=np.eye(2), mean=[0.0, 0.0])
    >>> Sleeves(risky="equal_weight", sleeves={"bank": {"rate": 0.03}}).decide(window)
    array([0., 0., 1.])
    """

    key = "sleeves"

    risky: AnyStrategy = Field(
        default_factory=HrpUtility,
        description="The strategy for the assets that are not a sleeve.",
    )
    sleeves: dict[str, Sleeve] = Field(
        default={}, description="By name, each a price column or a fixed rate."
    )

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        if RISKY in self.sleeves:
            raise mistake(f"{RISKY!r} is the name of the risky portfolio. Choose another.", "sleeves", RISKY)
        if len(set(self._columns().values())) < len(self._columns()):
            raise mistake("Two sleeves hold the same column. Keep one, and list it in classes.", "sleeves")
        if self.then and self.fixed_rates():
            raise mistake("Steps cannot adjust a fixed-rate sleeve. Put them under risky instead.", "then")
        if self.risky.fixed_rates():
            raise mistake("The risky strategy cannot hold fixed rates. Move them to sleeves.", "risky")
        self.check_sleeves([RISKY, *self.sleeves])
        return self

    def combine(self, window: Window) -> Targets:
        note_left_out(self, window)
        portfolios = self._portfolios(window)
        if not portfolios:
            if self.fixed_rates():
                window.note("It has no asset to choose from, so all is cash, even the fixed-rate sleeves.")
            return mixed([])
        expected = {name: _mean_return(targets, window) for name, targets in portfolios.items()}
        for name, rate in self.fixed_rates().items():
            portfolios[name] = _all_in(name)
            expected[name] = per_bar(rate, window)
        try:
            shares = self.solve(expected)
        except InputError as error:
            if absent := [name for name in (RISKY, *self.sleeves) if name not in expected]:
                raise InputError(f"Nothing is eligible for {', '.join(absent)}. {error}") from None
            raise
        if window.context.account and not shares.get(RISKY):
            window.context.account.part(0).targets = None
        return mixed((shares[name], targets) for name, targets in portfolios.items())

    def held_by_name(self) -> Collection[str]:
        return self._columns().values()

    def lacks(self, window: Window) -> str | None:
        if not window.assets:
            return f"none of its assets has {window.context.lookback + 1} prices that move"
        if set(window.assets) <= set(self._columns().values()):
            return None
        return why_not_ready(self.risky, window.under(self._risky_terms(window)), waits_for_named=False)

    def fixed_rates(self) -> Mapping[str, float]:
        return {name: sleeve.rate for name, sleeve in self.sleeves.items() if sleeve.rate is not None}

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        columns = self._columns()
        for name, column in columns.items():
            if column not in assets:
                raise InputError(f"sleeves.{name}: {unknown_name('column', column, assets)}")
        if rest := [asset for asset in assets if asset not in columns.values()]:
            self.risky.check_names(rest)
        # Limits that no date could meet are refused before the run.
        self.solve(dict.fromkeys([*self.sleeves, *([RISKY] if rest else [])], 0.0))

    def check_size(self, assets: int) -> None:
        if (rest := assets - len(self._columns())) > 0:
            check_size(self.risky, rest)

    def cost_notice(self, assets: int, dates: int, lookback: int) -> str | None:
        return cost_notice(self.risky, max(assets - len(self._columns()), 1), dates, lookback)

    def _columns(self) -> dict[str, str]:
        return {name: sleeve.column for name, sleeve in self.sleeves.items() if sleeve.column is not None}

    def _risky_terms(self, window: Window) -> Context:
        return window.context._replace(without=window.context.without.union(self._columns().values()))

    def _portfolios(self, window: Window) -> dict[str, Targets]:
        """The weights within the risky portfolio and within each price sleeve, if it is eligible."""
        columns = self._columns()
        portfolios = {name: _all_in(column) for name, column in columns.items() if column in window.assets}
        rest = np.array([asset not in columns.values() for asset in window.assets], dtype=bool)
        if rest.any():
            risky = window if rest.all() else window.select(rest)
            context = self._risky_terms(window)
            if self.sleeves and context.holdings and context.account is None:
                # Of holdings that were given, the cash and the columns are the sleeves'.
                own = {
                    asset: weight
                    for asset, weight in context.holdings.items()
                    if asset not in columns.values()
                }
                invested = sum(own.values())
                own = {asset: weight / invested for asset, weight in own.items()} if invested > 0 else {}
                context = context._replace(holdings=own)
            ((_, targets),) = targets_of_parts([(1.0, self.risky)], risky.under(context))
            portfolios[RISKY] = mixed([(1.0, targets)])
        return portfolios


def _all_in(name: str) -> Targets:
    return Targets((name,), np.ones(1))


def _mean_return(targets: Targets, window: Window) -> float:
    if not set(targets.names) <= set(window.assets):
        window = cut_window(window.context, window.context.in_order(targets.names))
    weights = targets.over(window.assets)
    mean = weights @ funded_mean(window)
    if abs(cash := 1 - weights.sum()) > SMALLEST_HOLDING:
        mean += cash * per_bar(window.cash_rate, window)
    return float(mean)
