"""The mistakes of an experiment that show only against its prices. All are found before any backtest runs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from ...backtest.accounting.orders import refuse_what_cannot_be_honoured
from ...backtest.decisions.days import Terms
from ...backtest.decisions.decider import Decider, Decisions, StrategyError
from ...backtest.engine.cells import Cell, check_setting_names, check_strategy_names
from ...backtest.engine.preflight import check_settings
from ...backtest.market.prices import Market
from ...backtest.market.schedule import decision_rows
from ...backtest.robustness.resampling import check_draws
from ...backtest.robustness.timing import offset_cells
from ...backtest.statistics.inputs import FEWEST_BLOCKS, FEWEST_RETURNS, Bootstrap, block_length
from ...datasets.errors import InputError, PlacedError
from ...strategies import DatedWeights, Fixed, Strategy
from ...strategies.compiled import Ints
from ...strategies.core.fingerprint import identity
from ...strategies.core.roles import check_size, named_assets, within
from .config import Robustness


@contextmanager
def at(*place: str | int, dataset: str | None = None) -> Iterator[None]:
    """Give a mistake its place in the file, and name the data set on which it shows."""
    try:
        yield
    except (InputError, StrategyError) as error:
        where = "" if dataset is None else f"On the data set {dataset!r}: "
        raise PlacedError(f"{where}{error}", *place) from error


def check_names(markets: Mapping[str, Market], cells: Mapping[str, Sequence[Cell]]) -> None:
    """A strategy serves every data set, so the assets that it names need only be in one of them."""
    assets = dict.fromkeys(asset for market in markets.values() for asset in market.assets)
    for own in cells.values():
        with at():
            for cell in own:
                check_setting_names(cell, assets)
        for position, name, strategy, _ in _variants(own, by_settings=False):
            with at("strategies", position):
                check_strategy_names(name, strategy, assets)


def check_dataset(
    dataset: str, market: Market, cells: Sequence[Cell], main: Cell, checks: Robustness
) -> None:
    """Raise PlacedError unless every cell, and every check that was asked for, can run on this data set."""
    with at("datasets", dataset):
        start = max(check_settings(market, cell.settings) for cell in cells)
    for position, name, strategy, cell in _variants(cells, by_settings=True):
        with at("strategies", position, dataset=dataset):
            check_size(strategy, len(market.assets))
            _check_given_weights(name, strategy, market, cell)
            if cell.settings.execution:
                _check_orders(name, strategy, market, cell)
    returns = len(market.dates) - 1 - start
    if checks.significance:
        with at("robustness", "significance"):
            _block(checks.significance, returns, checks.level)
    if checks.confidence_set:
        with at("robustness", "confidence_set", dataset=dataset):
            if _block(checks.confidence_set, returns, checks.level) is None:
                raise InputError(
                    f"It needs {FEWEST_RETURNS} returns and {FEWEST_BLOCKS} blocks or more, and there are {returns} "
                    "returns. Bring a longer history, shorten the block or turn confidence_set off."
                )
    if checks.timing_luck:
        with at("robustness", "timing_luck", dataset=dataset):
            for cell in offset_cells(market, main):
                check_settings(market, cell.settings)
    if checks.resample:
        with at("robustness", "resample", dataset=dataset):
            check_draws(market, main, checks.resample)


def _block(test: Bootstrap, returns: int, level: float) -> int | None:
    return block_length(returns, level, test.draws, test.block, seed=0)


def _variants(cells: Sequence[Cell], *, by_settings: bool) -> Iterator[tuple[int, str, Strategy, Cell]]:
    """Each distinct strategy once, or once for each distinct settings, with its position and its name."""
    seen = set()
    for cell in cells:
        settings = identity(cell.settings) if by_settings else None
        for position, (name, strategy) in enumerate(cell.strategies.items()):
            key = (position, identity(strategy), settings)
            if key not in seen:
                seen.add(key)
                yield position, name, strategy, cell


def _check_given_weights(name: str, strategy: Strategy, market: Market, cell: Cell) -> None:
    """Looking up given weights is no work, so try it: on every date if an asset is absent, or else on the first."""
    for part in (*within(strategy, Fixed), *within(strategy, DatedWeights)):
        rows, absent = decision_rows(market, cell.settings), sorted(named_assets(part) - set(market.assets))
        try:
            _decide(name, part.replace({"then": ()}), market, cell, rows if absent else rows[:1])
        except StrategyError as error:
            lacking = f"It has no prices for {', '.join(absent)}. " if absent else ""
            raise InputError(f"{lacking}{error}") from error


def _check_orders(name: str, strategy: Strategy, market: Market, cell: Cell) -> None:
    """Given weights show at once whether they borrow, and one decision shows a fixed rate."""
    is_given = isinstance(strategy, Fixed | DatedWeights) and not strategy.then
    if is_given or strategy.fixed_rates():
        rows = decision_rows(market, cell.settings)
        decisions = _decide(name, strategy, market, cell, rows if is_given else rows[:1])
        refuse_what_cannot_be_honoured(name, market, decisions, cell.settings)


def _decide(name: str, strategy: Strategy, market: Market, cell: Cell, rows: Ints) -> Decisions:
    return Decider(Terms.of(cell.settings, cell.seed))(market, {name: strategy}, rows)[name]
