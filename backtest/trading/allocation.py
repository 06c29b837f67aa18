"""The target weights on the last date of a price table."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ...datasets.days import LONG_WEEKEND
from ...datasets.errors import InputError
from ...datasets.frames import TableLike
from ...datasets.quality.currencies import describe_mix
from ...datasets.spec import keywords_from
from ...strategies import LimitWarning, Strategy
from ...strategies.compiled import Floats
from ...strategies.core.base import may_hold
from ...strategies.core.checks import lookbacks_of, needs_holdings, watched_assets
from ...strategies.core.context import Context
from ...strategies.core.registry import StrategyLike
from ...strategies.core.roles import within
from ...strategies.core.tables import DatedRows
from ..decisions.days import Days, DecisionSettings
from ..decisions.decider import DecisionLog, Decisions, StrategyError
from ..engine.cells import Cell, cell_of
from ..engine.plan import market_for, plan_last_bar
from ..market.dating import dating_notes
from ..market.delistings import final_returns
from ..market.gaps import ELIGIBLE, FLAT, SHORT_HISTORY, UNQUOTED
from ..market.members import current_members, former_members, no_members
from ..market.prices import Market
from ..market.stale import constant_watch_notes, foreign_date_notes, stale_notes
from ..parallel.workers import one_thread
from ..results.notices import BacktestWarning, unlikely_year
from ..results.old_tables import old_setting_tables, old_strategy_tables
from ..settings import Settings, SettingsKeywords
from .trade_list import TradeList, list_trades, names_held, weights_held

_FROM_CASH = (
    "This list starts from all cash. To start from the holdings, give them to trades() as to allocate()."
)
_UNQUOTED = "no recent quote"
_WORTHLESS = "a total loss"
_FORMER = "no longer a member"
_OUTSIDER = "not a member"
_REASONS = {FLAT: "returns all equal", SHORT_HISTORY: "no whole window of prices", UNQUOTED: _UNQUOTED}


@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """One strategy's targets on one date. The risk figures use the window's sample covariance.

    Figures that are undefined, as with one asset or no risk, are NaN.

    Parameters
    ----------
    strategy : str
        The strategy's name.
    date : Timestamp
        The last date of the prices.
    weights : Series
        Every asset, then any fixed-rate sleeves. The rest is cash.
    risk_shares : Series
        Each asset's share of the variance.
    volatility : float
        Of the targets, a year.
    diversification, diversification_ratio, risk_dispersion : float
        As in a backtest's summary, for this date.
    prices, price_dates : Series
        Each asset's last quote, after any `delisting_return`, and its date.
    left_out : dict
        The assets that were not eligible, and why.
    notes : tuple of str
        Old prices and broken limits.
    settings : Settings
        The assumptions, of which `trades` uses the costs and the limits on trading.
    decided_from : dict, optional
        The weights held that the strategy saw, if it is one that asks for them.
    mixed_currencies : str, optional
        Which currencies the prices are in, if not in one. There is then no trade list.
    lookbacks : tuple of int
        The returns in the strategy's window, and in any others of its parts.
    candidates : tuple of str
        The assets that it chose from.
    halted : tuple of str
        Those that have a weight, but no recent quote. A trade list has no order for them.
    compounded : tuple of str
        Those whose prices are an index built from returns. No shares of them can be counted.
    was_given_holdings : bool
        Whether `allocate` was told of any. `trades` must be told of them again.
    """

    strategy: str
    date: pd.Timestamp
    weights: pd.Series
    risk_shares: pd.Series
    volatility: float
    diversification: float
    diversification_ratio: float
    risk_dispersion: float
    prices: pd.Series
    price_dates: pd.Series
    left_out: Mapping[str, str]
    notes: tuple[str, ...]
    settings: Settings
    decided_from: Mapping[str, float] | None = None
    mixed_currencies: str | None = None
    lookbacks: tuple[int, ...] = ()
    candidates: tuple[str, ...] = ()
    halted: tuple[str, ...] = ()
    compounded: tuple[str, ...] = ()
    was_given_holdings: bool = False

    @property
    def cdi(self) -> float:
        """The mean of `diversification` and `risk_dispersion`."""
        return (self.diversification + self.risk_dispersion) / 2

    def trades(
        self,
        *,
        capital: float,
        holdings: Mapping[str, float] | pd.Series | None = None,
        fractional: bool = False,
    ) -> TradeList:
        """The trades towards `weights` that the cash can pay for, costs included.

        Parameters
        ----------
        capital : float
            The portfolio's whole value: its cash, and its holdings at `prices`.
        holdings : dict or Series, optional
            Shares held now, by asset.
        fractional : bool
            Allow parts of a share.

        Examples
        --------
        >>> from manybaskets.datasets import load_sample
        >>> prices = load_sample().loc["2021":]
        >>> set(allocate(prices, "equal_weight").trades(capital=100_000).table["action"])
        {'buy'}
        """
        if self.mixed_currencies:
            raise InputError(self.mixed_currencies)
        wanted = self.weights.index[self.weights.to_numpy() != 0]
        _require_share_prices([*wanted, *names_held(holdings, self.prices)], self.settings, self.compounded)
        self._require_same_holdings(holdings, capital)
        assets = sorted(self.prices.index)
        dropped = np.array([self.left_out.get(asset) in (_UNQUOTED, _FORMER) for asset in assets])
        halted = np.isin(assets, self.halted)
        quotes = self.prices.loc[assets]
        trades = list_trades(
            self.weights, quotes, dropped, halted, self.settings, capital, holdings, fractional
        )
        notes = [
            f"{asset} has had no quote since {self.price_dates[asset]:%Y-%m-%d}. The trades count on selling "
            f"it at that price{', after any delisting_return' if self.settings.delisting_return else ''}."
            for asset in trades.table.index[trades.table["trade"].to_numpy() < 0]
            if self.price_dates.loc[asset] < self.date
        ]
        notes += [f"{asset} has no recent quote, so it gets no order." for asset in self.halted]
        if holdings is None and self.was_given_holdings:
            notes.append(_FROM_CASH)
            warnings.warn(_FROM_CASH, BacktestWarning, stacklevel=2)
        return replace(trades, notes=(*trades.notes, *notes))

    def _require_same_holdings(self, holdings: Any, capital: float) -> None:
        if self.decided_from is not None and self.decided_from != weights_held(
            holdings, self.prices, capital
        ):
            raise InputError(
                f"The weights of {self.strategy!r} depend on what is held. Give the same holdings and capital to "
                "allocate() as to trades()."
            )

    def __repr__(self) -> str:
        table = pd.DataFrame({"weight": self.weights, "risk_share": self.risk_shares, "price": self.prices})
        shown = table.loc[table["weight"] != 0].sort_values("weight", ascending=False, kind="stable")
        return "\n".join(
            [f"{self.strategy} on {self.date:%Y-%m-%d}", shown.round(4).to_string(), *self.notes]
        )


@keywords_from(Settings)
def allocate(
    prices: TableLike,
    strategy: StrategyLike,
    *,
    seed: int = 0,
    holdings: Mapping[str, float] | pd.Series | None = None,
    capital: float | None = None,
    **settings: Unpack[SettingsKeywords],
) -> Allocation:
    """The weights that `run_backtest` would decide on the last date of `prices`, given the same arguments.

    The schedule (`rebalance`, `rebalance_offset`, `lag`) and `measure_from` play no part, and `benchmark` only for
    a strategy that tracks it. Costs and limits on trading apply in `Allocation.trades`.

    Parameters
    ----------
    prices : DataFrame, or a polars or Arrow table
        Dates x assets, adjusted for dividends and splits. A blank is a date without a quote.
    strategy : strategy
        It is a key such as "mca", a mapping as in an experiment file, a Strategy, a skfolio optimiser or a
        function of a Window.
    seed : int
        The seed of everything random.
    holdings : dict or Series, optional
        Shares held now, by asset, for a strategy that looks at its holdings. By default it sees only cash.
    capital : float, optional
        The portfolio's whole value, holdings included. Needed with `holdings`.

    Returns
    -------
    Allocation
        The targets, their risk, and the trades that reach them.

    Examples
    --------
    >>> from manybaskets.datasets import load_sample
    >>> prices = load_sample().loc["2021":]
    >>> float(allocate(prices, "equal_weight").weights["AAPL"])
    0.05
    """
    cell = cell_of(strategy, settings, seed)
    allocation, breaches = allocate_cell(market_for(prices, [cell]), cell, holdings=holdings, capital=capital)
    for breach in breaches:
        warnings.warn(f"Strategy {allocation.strategy!r}: {breach}", LimitWarning, stacklevel=2)
    if allocation.mixed_currencies:
        warnings.warn(allocation.mixed_currencies, BacktestWarning, stacklevel=2)
    return allocation


def allocate_cell(
    market: Market,
    cell: Cell,
    elsewhere: Collection[str] = (),
    holdings: Any = None,
    capital: float | None = None,
) -> tuple[Allocation, list[str]]:
    """The allocation of the cell's one strategy, and those of its notes that are broken limits."""
    if len(cell.strategies) != 1:
        raise InputError(f"Give one strategy to allocate with, not {len(cell.strategies)}.")
    if cell.settings.on_error == "hold":
        raise InputError(
            "on_error: hold is for backtests. One date has no earlier weights to hold; remove it."
        )
    expired = no_members(market, cell.settings.members, np.array([len(market.dates) - 1]))
    try:
        cell = plan_last_bar(market, cell, elsewhere)
    except InputError as error:
        if expired:
            raise InputError(expired) from error
        raise
    ((name, strategy),) = cell.strategies.items()
    quotes, quote_dates = _last_quotes(market)
    quotes *= 1 + final_returns(market, cell.settings.delisting_return)
    if holdings is not None and capital is None:
        raise InputError("Give capital beside holdings: the portfolio's whole value, holdings included.")
    _require_share_prices(names_held(holdings, quotes), cell.settings, market.facts.compounded)
    held = {} if holdings is None else weights_held(holdings, quotes, capital)
    seen = held if needs_holdings(strategy) else None
    days = Days(market, np.array([len(market.dates) - 1]), DecisionSettings.of(cell.settings, cell.seed))
    decisions = _decide(name, strategy, days, seen)
    volatility, shares, shortened = _risk(market, decisions, cell.settings.lookback)
    assets = list(market.assets)
    columns = list(market.columns)
    sleeves = list(strategy.fixed_rates())
    weights = pd.Series(decisions.weights[0], index=[*assets, *sleeves], name="weight")
    lookbacks = tuple(sorted(lookbacks_of(strategy, cell.settings.lookback)))
    reasons = _reasons(market, cell.settings, lookbacks[0])
    left_out = {asset: reason for asset, reason in reasons.items() if weights.loc[asset] == 0}
    (day,) = days
    holdable = may_hold(strategy, Context(day, cell.settings.lookback))
    currencies = market.facts.currencies
    breaches = [note.text for note in decisions.notes]
    if seen is not None and holdings is None:
        breaches.append(
            "It looks at its holdings, and none were given, so it decided as for a first purchase."
        )
    breaches += _pending_rows(strategy, market)
    last_date = market.dates[-1:].tolist()[0]
    breaches += [*old_strategy_tables(strategy, last_date), *old_setting_tables(cell.settings, last_date)]
    breaches += [expired] if expired else []
    today = quote_dates.max()
    is_held = decisions.weights[0, : len(assets)] != 0
    is_watched = market.flags(watched_assets(strategy))
    return Allocation(
        strategy=name,
        date=last_date,
        weights=weights.loc[[*columns, *sleeves]],
        risk_shares=pd.Series(shares, index=assets, name="risk_share").loc[columns],
        volatility=float(volatility * np.sqrt(days.periods_per_year[0])),
        diversification=decisions.diversification.item(),
        diversification_ratio=decisions.diversification_ratio.item(),
        risk_dispersion=decisions.risk_dispersion.item(),
        prices=quotes.loc[columns],
        price_dates=quote_dates.loc[columns],
        left_out=left_out,
        notes=(
            *market.notes,
            *dating_notes(market, cell.settings),
            *stale_notes(market, len(market.dates) - 1, lookbacks, is_held, is_watched),
            *constant_watch_notes(market, [strategy]),
            *foreign_date_notes(market, max(len(market.dates) - 1 - lookbacks[-1], 0), {name: is_held}),
            *unlikely_year(market, cell.settings, 0),
            *_old_prices(today, quote_dates.loc[is_held | is_watched]),
            *shortened,
            *breaches,
        ),
        settings=cell.settings,
        decided_from=seen,
        mixed_currencies=describe_mix({asset: currencies[asset] for asset in assets if asset in currencies}),
        lookbacks=lookbacks,
        compounded=market.facts.compounded,
        was_given_holdings=bool(held),
        halted=tuple(asset for asset in columns if weights.loc[asset] and day.is_halted(asset)),
        candidates=tuple(asset for asset in columns if asset in holdable and asset not in left_out),
    ), breaches


def _require_share_prices(assets: Iterable[str], settings: Settings, compounded: Collection[str]) -> None:
    for asset in assets:
        if asset in settings.futures:
            raise InputError(
                f"{asset} is a futures contract, whose price counts no shares. Trade from the weights, and give no "
                "holdings."
            )
        if asset in compounded:
            raise InputError(
                f"The prices of {asset} are an index built from returns, so shares cannot be counted from them. Bring "
                'share prices. If you have rescaled these, delete prices.attrs["compounded"].'
            )


def _risk(market: Market, decisions: Decisions, lookback: int) -> tuple[float, Floats, list[str]]:
    """The targets' volatility a bar and the shares of it, over the returns that all of their assets have."""
    weights = decisions.weights[0, : len(market.assets)]
    listed = market.listings.first_bars[-1][weights != 0].max(initial=0)
    count = min(lookback, len(market.dates) - 1 - int(listed))
    returns = market.returns[-count:] * weights
    total = returns.sum(axis=1)
    if count == lookback or not total.std():
        shares = decisions.risk_shares[0]
        return total.std(ddof=1), shares if shares.any() else np.full(len(shares), np.nan), []
    note = (
        f"The volatility and the shares of the risk are from the {count} returns that every holding has. "
        f"The diversification figures leave out assets with fewer than {lookback}."
    )
    return total.std(ddof=1), (total - total.mean()) @ returns / (count * total.var()), [note]


def _reasons(market: Market, settings: Settings, lookback: int) -> dict[str, str]:
    """Why each asset that is not eligible on the last bar is not."""
    last = np.array([len(market.dates) - 1])
    statuses = market.statuses(lookback)[-1].tolist()
    (has_left,) = former_members(market, settings, last)
    (is_member,) = current_members(market, settings.members, last)
    reasons = {}
    for column, (asset, status) in enumerate(zip(market.assets, statuses, strict=True)):
        if market.ends_at_zero[column]:
            reasons[asset] = _WORTHLESS
        elif has_left[column]:
            reasons[asset] = _FORMER
        elif status != ELIGIBLE:
            reasons[asset] = _REASONS[status]
        elif not is_member[column] and asset not in settings.watch_only:
            reasons[asset] = _OUTSIDER
    return reasons


def _decide(name: str, strategy: Strategy, days: Days, holdings: Mapping[str, float] | None) -> Decisions:
    log = DecisionLog(name, strategy, days)
    try:
        with one_thread():
            log.ask(next(iter(days)), holdings)
    except StrategyError as error:
        # Its advice, to set on_error, does not apply here.
        raise StrategyError(error.problem) from error.__cause__
    return log.finish()


def _pending_rows(strategy: Strategy, market: Market) -> list[str]:
    """A backtest would know whether the rest of the month is a holiday, which the last date cannot show."""
    (as_of,) = market.as_of(np.array([len(market.dates) - 1])).tolist()
    month_end = as_of + pd.offsets.MonthEnd(0)
    is_near = 0 < (month_end - as_of).days < LONG_WEEKEND
    if not is_near or not any(month_end in table.dates for table in within(strategy, DatedRows)):
        return []
    return [
        f"A table's row of {month_end:%Y-%m-%d} is not used yet. "
        f"If no market opens until then, date it {as_of:%Y-%m-%d}."
    ]


def _last_quotes(market: Market) -> tuple[pd.Series, pd.Series]:
    """Each asset's last price and its date; both missing if it never had one."""
    rows = market.last_quoted
    quotes = pd.Series(market.prices[rows, np.arange(len(rows))], index=list(market.assets), name="price")
    return quotes, pd.Series(market.dates[rows], index=quotes.index, name="date").where(quotes.notna())


def _old_prices(latest: Any, quote_dates: pd.Series) -> list[str]:
    notes = []
    if (age := (date.today() - latest.date()).days) > LONG_WEEKEND:
        notes.append(
            f"The last price is from {latest:%Y-%m-%d}, {age:,} days ago. Update the prices before you trade."
        )
    if carried := [f"{asset} ({day:%Y-%m-%d})" for asset, day in quote_dates.items() if day < latest]:
        notes.append(f"No quote on {latest:%Y-%m-%d}, so an older price stands in: {', '.join(carried)}.")
    return notes
