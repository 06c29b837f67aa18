"""The mistakes that show only against the prices. The plan looks for all of them before any real work."""

from collections.abc import Collection, Iterator

import numpy as np

from ...datasets.errors import InputError, unknown_name
from ...datasets.spec import DEFAULT
from ...datasets.tickers import match_tickers
from ...strategies import Blend, DatedWeights, Fixed, Sleeves, Strategy
from ...strategies.compiled import Ints
from ...strategies.core.checks import check_scope, check_size, named_assets, needs_holdings, parts_of
from ...strategies.core.roles import MayBeInfeasible, within
from ...strategies.core.rules import require_in_data
from ...strategies.core.scope import narrows
from ..accounting.ledger import cash_returns
from ..accounting.orders import import_vectorbt, refuse_what_cannot_be_honoured
from ..decisions.days import Days, Terms
from ..decisions.decider import Decisions, Sheet, StrategyError
from ..market.members import current_members
from ..market.prices import Market
from ..settings import Settings
from .cells import Cell


def check_setting_names(cell: Cell, assets: Collection[str]) -> None:
    require_in_data("watch_only", cell.settings.watch_only, assets)
    sleeves = [sleeve for strategy in cell.strategies.values() for sleeve in strategy.fixed_rates()]
    for asset in cell.settings.asset_cost_bps:
        if asset not in assets and asset not in sleeves:
            raise InputError(f"asset_cost_bps: {unknown_name('asset', asset, assets)}")
    if isinstance(by_asset := cell.settings.delisting_return, dict):
        for name in sorted(by_asset.keys() - {DEFAULT, *match_tickers(by_asset, assets)}):
            raise InputError(f"delisting_return: {unknown_name('asset', name, assets)}")


def check_members(market: Market, settings: Settings) -> None:
    members = settings.members
    if members is None:
        return
    if not match_tickers(members.names.tolist(), market.assets):
        raise InputError(
            f"members: none of them has prices. They have names such as {members.names[0].item()!r}, and the "
            f"assets such as {market.assets[0]!r}. Name them alike, or choose another `asset_column:`."
        )
    if not current_members(market, members, np.arange(len(market.dates))).any():
        raise InputError(
            f"members: no asset is one between {market.dates[0]:%Y-%m-%d} and {market.dates[-1]:%Y-%m-%d}. "
            "Bring members and prices of the same years."
        )


def check_strategy_names(name: str, strategy: Strategy, assets: Collection[str]) -> None:
    try:
        check_scope(strategy, assets)
        strategy.check_names(assets)
    except InputError as error:
        raise InputError(f"Strategy {name!r}: {error}") from error
    if taken := [sleeve for sleeve in strategy.fixed_rates() if sleeve in assets]:
        raise InputError(
            f"Strategy {name!r}: {taken[0]!r} is an asset with prices. Rename the fixed-rate holding."
        )


def check_strategy_size(name: str, strategy: Strategy, assets: int) -> None:
    try:
        check_size(strategy, assets)
    except InputError as error:
        raise InputError(f"Strategy {name!r}: {error}") from error


def check_reference_asset(market: Market, settings: Settings) -> None:
    reference = settings.reference_asset
    if reference is not None and reference not in market.assets:
        raise InputError(f"reference_asset: {unknown_name('asset', reference, market.assets)}")


def check_accounting(market: Market, settings: Settings, first_trade: int) -> None:
    cash_returns(market, settings, first_trade)
    if settings.execution is not None:
        import_vectorbt()


def try_known_decisions(name: str, market: Market, cell: Cell, rows: Ints) -> None:
    """Make those of a strategy's decisions that cost nothing, and raise what its backtest would."""
    strategy = cell.strategies[name]
    for part in _given_weights(strategy):
        _try_given_weights(name, part, market, cell, rows)
    if any(True for _ in within(strategy, MayBeInfeasible)):
        _decide(name, strategy, market, cell, rows[:1])
    if cell.settings.execution is not None:
        _try_orders(name, strategy, market, cell, rows)


def _given_weights(strategy: Strategy) -> Iterator[Strategy]:
    """Those that are asked on every date, on the lookback that they name. A switch may never ask its parts."""
    if isinstance(strategy, Fixed | DatedWeights) and not strategy.own_select:
        yield strategy
    elif isinstance(strategy, Sleeves | Blend) and not narrows(strategy):
        for part in parts_of(strategy):
            yield from _given_weights(part)


def _try_given_weights(name: str, part: Strategy, market: Market, cell: Cell, rows: Ints) -> None:
    """On every date if an asset is absent, or else on the first."""
    absent = sorted(named_assets(part).difference(market.assets))
    try:
        _decide(name, part.model_copy(update={"then": ()}), market, cell, rows if absent else rows[:1])
    except StrategyError as error:
        if not absent:
            raise
        problem = f"It has no prices for {', '.join(absent)}. {error.problem}"
        raise StrategyError(problem, error.advice) from error


def _try_orders(name: str, strategy: Strategy, market: Market, cell: Cell, rows: Ints) -> None:
    """Given weights show at once whether they borrow, and one decision shows a fixed rate."""
    is_given = isinstance(strategy, Fixed | DatedWeights) and not strategy.then
    if is_given or strategy.fixed_rates():
        decisions = _decide(name, strategy, market, cell, rows if is_given else rows[:1])
        refuse_what_cannot_be_honoured(name, market, decisions, cell.settings)


def _decide(name: str, strategy: Strategy, market: Market, cell: Cell, rows: Ints) -> Decisions:
    """As if nothing were held yet."""
    days = Days(market, rows, Terms.of(cell.settings, cell.seed))
    sheet = Sheet(name, strategy, days)
    for day in days:
        sheet.ask(day, {} if needs_holdings(strategy) else None)
    return sheet.decisions()
