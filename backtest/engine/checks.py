"""The mistakes that show only against the prices. The plan looks for all of them before any real work."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from ...datasets.days import BarsClose, are_dated_the_first
from ...datasets.errors import InputError, unknown_name
from ...datasets.facts import OWN_PRICES
from ...datasets.spec import DEFAULT
from ...datasets.tickers import match_tickers
from ...strategies import Strategy
from ...strategies.compiled import Ints
from ...strategies.core.base import parts_of
from ...strategies.core.checks import check_scope, named_assets, needs_holdings
from ...strategies.core.roles import AsksEveryPart, GivesWeights, MayBeInfeasible, within
from ...strategies.core.rules import require_in_data
from ...strategies.core.scope import narrows
from ...strategies.core.tables import DatedRows
from ..accounting.costs import lacks_rate
from ..accounting.orders import import_vectorbt, refuse_what_cannot_be_honoured
from ..decisions.days import Days, DecisionSettings
from ..decisions.decider import DecisionLog, Decisions, StrategyError
from ..market.members import current_members
from ..market.prices import Market
from ..results.benchmark import AssetBenchmark
from ..settings import Settings
from .cells import Cell


def check_setting_names(cell: Cell, assets: Collection[str]) -> None:
    require_in_data("watch_only", cell.settings.watch_only, assets)
    require_in_data("futures", cell.settings.futures, assets)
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


def check_strategy_names(strategy: Strategy, assets: Collection[str]) -> None:
    check_scope(strategy, assets)
    strategy.check_names(assets)
    if taken := [sleeve for sleeve in strategy.fixed_rates() if sleeve in assets]:
        raise InputError(f"{taken[0]!r} is an asset with prices. Rename the fixed-rate holding.")


def check_unconverted(market: Market, futures: Collection[str]) -> None:
    if not futures or (own := market.table(OWN_PRICES)) is None:
        return
    for name in futures:
        column = market.positions[name]
        is_priced = own[:, column] * market.prices[:, column] > 0
        rates = market.prices[is_priced, column] / own[is_priced, column]
        if not np.allclose(rates, rates[:1]):
            raise InputError(
                f"futures: `convert:` has applied exchange rates to the whole value of {name}, which is never paid. "
                "Give its currency as the one to convert to, so that its returns stay as they are."
            )


def check_measurement(market: Market, cell: Cell, start: int) -> None:
    """That there is all that the returns after the bar `start` are measured with."""
    settings = cell.settings
    if (reference := settings.reference_asset) is not None and reference not in market.assets:
        raise InputError(f"reference_asset: {unknown_name('asset', reference, market.assets)}")
    rate = settings.cash_rate
    if isinstance(rate, DatedRows) and lacks_rate(market, rate, start):
        raise InputError(
            f"cash_rate starts on {rate.dates[0]:%Y-%m-%d}, after the first trade on {market.dates[start]:%Y-%m-%d}. "
            "Bring earlier rates, or start the prices later."
        )
    for name, strategy in cell.strategies.items():
        if isinstance(strategy, AssetBenchmark):
            _check_benchmark(market, name, start, settings.bars_close or market.facts.bars_close)
    if settings.execution is not None:
        import_vectorbt()


def _check_benchmark(market: Market, name: str, start: int, bars_close: BarsClose | None) -> None:
    is_quoted = ~market.is_blank[:, market.positions[name]]
    if np.count_nonzero(is_quoted[start:]) < 2:
        raise InputError(
            f"benchmark: {name} has no two prices from {market.dates[start]:%Y-%m-%d} on, so nothing can be "
            "compared with it. Bring its later prices, or choose another."
        )
    is_faster = not are_dated_the_first(market.dates)
    if (
        is_faster
        and bars_close != "on_their_dates"
        and are_dated_the_first(pd.DatetimeIndex(market.dates[is_quoted]))
    ):
        raise InputError(
            f"benchmark: Every price of {name} is dated the 1st, unlike the assets'. If these are the months' last "
            "closes, as Yahoo's are, date them on the months' last days. If not, set bars_close: on_their_dates."
        )


def try_known_decisions(name: str, market: Market, cell: Cell, rows: Ints, stops_from: int) -> None:
    """Make those of a strategy's decisions that cost nothing, and raise what its backtest would."""

    def decide(strategy: Strategy, *, on_every_date: bool) -> Decisions:
        """As if nothing were held yet."""
        days = Days(
            market, rows if on_every_date else rows[:1], DecisionSettings.of(cell.settings, cell.seed)
        )
        log = DecisionLog(name, strategy, days, stops_from)
        for day in days:
            log.ask(day, {} if needs_holdings(strategy) else None)
        return log.decisions

    strategy = cell.strategies[name]
    for part in _given_weights(strategy):
        absent = sorted(named_assets(part).difference(market.assets))
        try:
            decide(part.model_copy(update={"then": ()}), on_every_date=bool(absent))
        except StrategyError as error:
            if not absent:
                raise
            raise StrategyError(
                f"It has no prices for {', '.join(absent)}. {error.problem}", error.advice
            ) from error
    if any(True for _ in within(strategy, MayBeInfeasible)):
        decide(strategy, on_every_date=False)
    # Given weights show at once whether they borrow, and one decision shows a fixed rate.
    is_given = isinstance(strategy, GivesWeights) and not strategy.then
    if cell.settings.execution is not None and (is_given or strategy.fixed_rates()):
        refuse_what_cannot_be_honoured(name, market, decide(strategy, on_every_date=is_given), cell.settings)


def _given_weights(strategy: Strategy) -> Iterator[Strategy]:
    """Those that are asked on every date, on the lookback that they name."""
    if isinstance(strategy, GivesWeights) and not strategy.own_select:
        yield strategy
    elif isinstance(strategy, AsksEveryPart) and not narrows(strategy):
        for part in parts_of(strategy):
            yield from _given_weights(part)
