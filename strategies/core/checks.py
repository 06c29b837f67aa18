"""What can be known about a strategy before any decision: its mistakes, and the date on which it can start."""

from collections.abc import Collection

from ...datasets.errors import InputError, listing
from .base import Composite, Strategy, candidates, parts_of
from .roles import GivesWeights, HoldsByName, LimitsSize, NeedsHistory, WatchesByName, within
from .rules import Above, Bottom, Top, require_in_data
from .signal import Signal
from .step import Step
from .window import Window


def check_scope(strategy: Strategy, assets: Collection[str], offered: Collection[str] | None = None) -> None:
    """Raise InputError for a misspelt asset, and for terms that can never leave anything to hold."""
    require_in_data("assets", strategy.own_assets or (), assets)
    require_in_data("exclude", strategy.own_exclude, assets)
    for watcher in within(strategy, WatchesByName):
        require_in_data(getattr(watcher, "key", "watch"), watcher.watched_by_name(), assets)
    left = [asset for asset in (assets if offered is None else offered) if asset not in strategy.own_exclude]
    left = [asset for asset in left if asset in (strategy.own_assets or (asset,))]
    if not left:
        raise InputError("assets and exclude, its own and those of its whole, leave it no asset.")
    for rule in strategy.own_select:
        rule.check_names(assets)
        if isinstance(rule, Above) and left == [rule.asset]:
            raise InputError(f"select: {rule.asset} is its only asset, and can never be above itself.")
    for asset in strategy.required_by_name() if isinstance(strategy, HoldsByName) else ():
        if asset in assets and asset not in left:
            raise InputError(
                f"It holds {asset!r} by name, which assets or exclude leave out. Change one of them."
            )
    for part in parts_of(strategy) if isinstance(strategy, Composite) else ():
        if part.own_rebalance is not None:
            raise InputError("A part decides on the dates of its whole. Move its rebalance to the whole.")
        check_scope(part, assets, left)


def lookbacks_of(strategy: Strategy, inherited: int) -> set[int]:
    """The length of every window that it or a part sees."""
    own = strategy.own_lookback or inherited
    return {own}.union(*(lookbacks_of(part, own) for part in parts_of(strategy)))


def why_not_ready(strategy: Strategy, window: Window, *, waits_for_named: bool = True) -> str | None:
    """What the history up to this window lacks for the strategy to start, if anything."""
    context = window.context
    lookback = strategy.own_lookback or context.lookback
    for asset in strategy.required_by_name() if waits_for_named and isinstance(strategy, HoldsByName) else ():
        if not context.day.has_window(asset, lookback):
            return f"{asset} has no {lookback + 1} prices"
    if isinstance(strategy, GivesWeights) and not strategy.held_on(context.day):
        # It asks for cash, which takes no score.
        strategy = strategy.model_copy(update={"own_select": ()})
    window = candidates(strategy, context)
    if not window.assets and not isinstance(strategy, Composite):
        if strategy.own_assets:
            names = listing(list(strategy.own_assets), 3)
            return (
                f"none of {names} has {lookback + 1} prices that move (use fixed to hold a constant return)"
            )
        return f"none of its assets has {lookback + 1} prices that move"
    for each in (strategy, *strategy.own_select, *strategy.then):
        if isinstance(each, NeedsHistory) and (reason := each.lacks(window)):
            return reason
    return None


def named_assets(strategy: Strategy, *, also_watched: bool = True) -> frozenset[str]:
    """The assets that a strategy, its parts or its steps hold, watch or choose from by name."""
    held = [holder.held_by_name() for holder in within(strategy, HoldsByName)]
    watched = watched_assets(strategy) if also_watched else ()
    listed = [each.own_assets or () for each in within(strategy, Strategy)]
    return frozenset[str]().union(*held, watched, *listed)


def watched_assets(strategy: Strategy) -> frozenset[str]:
    return frozenset[str]().union(*(watcher.watched_by_name() for watcher in within(strategy, WatchesByName)))


def check_size(strategy: Strategy, assets: int) -> None:
    """Raise InputError if it cannot work on what its terms leave of this many assets."""
    if isinstance(strategy, LimitsSize):
        strategy.check_size(_most_seen(strategy, assets))


def cost_notice(strategy: Strategy, assets: int, dates: int, lookback: int) -> str | None:
    """`Strategy.cost_notice` on its own terms."""
    return strategy.cost_notice(_most_seen(strategy, assets), dates, strategy.own_lookback or lookback)


def _most_seen(strategy: Strategy, assets: int) -> int:
    seen = len(strategy.own_assets) if strategy.own_assets else assets - len(strategy.own_exclude)
    for rule in strategy.own_select:
        if isinstance(rule, Top | Bottom):
            seen = rule.chosen_of(seen)
    return max(seen, 1)


def needs_holdings(strategy: Strategy) -> bool:
    """Whether it, a part, a step or a signal asks to see the holdings."""
    askers = (*within(strategy, Strategy), *within(strategy, Step), *within(strategy, Signal))
    return any(each.needs_holdings for each in askers)
