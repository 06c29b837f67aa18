"""The interface of every allocation strategy, and the way from a window to its targets."""

from collections.abc import Callable, Collection, Mapping
from itertools import compress
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, model_validator

from ...datasets.errors import listing
from ...datasets.spec import mistake
from ..compiled import Flags, Floats
from .context import Context
from .covariance import Covariance
from .keys import register
from .roles import GivesWeights, HoldsByName, SetsLimits, within
from .rules import Bottom, Top
from .scope import Scope, narrowed, narrows, without_narrowing
from .step import AnyStep, run_steps, shortened
from .targets import Targets, as_weights
from .window import Window, cut_window, widened

STRATEGIES: dict[str, type["Strategy"]] = {}


class Strategy(Scope):
    """A window in, weights out. It has no state, so dates can run in any order.

    A new strategy defines `allocate`; its fields are its parameters. One that sets `key` can be named in YAML.
    One that sets `needs_holdings = True` sees `window.holdings`, and its dates run in order.
    """

    key: ClassVar[str] = ""
    needs_holdings: ClassVar[bool] = False

    then: tuple[AnyStep, ...] = Field(default=(), description="Steps that adjust the weights, in order.")
    covariance: Covariance | None = Field(
        default=None, description="An estimator in place of the backtest's."
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        register(STRATEGIES, cls)

    @model_validator(mode="before")
    @classmethod
    def _point_to_project(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and "limits" in given and "limits" not in cls.model_fields:
            raise mistake(
                "Unknown key 'limits', which only min_var, max_div, max_sharpe and mean_variance take. "
                "For any other strategy, use 'then: [{project: {limits: {...}}}]'.",
                "limits",
            )
        return given

    def allocate(self, window: Window) -> Floats:
        """One weight for each of `window.assets`. Negative is short, and `1 - sum` is cash.

        Parameters
        ----------
        window
            The past of the assets to choose from.
        """
        raise NotImplementedError(f"{type(self).__name__} must define allocate(self, window).")

    def decide(self, window: Window, warn: Callable[[str], None] | None = None) -> Floats:
        """The target weights: `allocate` on the chosen assets and this strategy's covariance, then each step.

        Parameters
        ----------
        window
            The past of the assets to choose from.
        warn
            Is given each note, such as a broken limit. By default they go where the window's go.
        """
        if warn is not None:
            window = window.under(window.context._replace(note=lambda _, text: warn(text)))
        return _targets(self, window).over((*window.assets, *self.fixed_rates()))

    def default_name(self) -> str:
        """The name in tables, where none is given."""
        return vars(type(self)).get("key") or type(self).__name__

    def fixed_rates(self) -> Mapping[str, float]:
        """Holdings without a price column, as name: yearly rate. Their weights follow those of the assets."""
        return {}

    def check_names(self, assets: Collection[str]) -> None:
        """Raise InputError if a parameter names an asset that is not in the data.

        Parameters
        ----------
        assets
            All assets of the data.
        """
        for step in self.then:
            step.check_names(assets)

    def cost_notice(self, assets: int, dates: int, lookback: int) -> str | None:
        """For a run that will be slow: its expected cost and the setting that lowers it.

        Parameters
        ----------
        assets, dates, lookback
            The usual number of eligible assets, the number of decisions, and the returns in each window.
        """
        return None


class Composite(Strategy):
    """A strategy made of strategies, whose parts may hold assets beyond its own window."""

    def combine(self, window: Window) -> Targets:
        """The parts' targets, from `targets_of_parts`, as one portfolio.

        Parameters
        ----------
        window
            The whole's own, which may be empty.
        """
        raise NotImplementedError

    def allocate(self, window: Window) -> Floats:
        return self.combine(window).over((*window.assets, *self.fixed_rates()))


_NAME_THEIR_ASSETS = (GivesWeights, Composite)


def targets_of(strategy: Strategy, window: Window) -> Targets:
    """What a backtest, or a composite of its part, asks of a strategy. An empty window means cash."""
    if type(strategy).decide is Strategy.decide:
        return _targets(strategy, window)
    if narrows(strategy):
        window = _own_window(strategy, window.context)
        strategy = without_narrowing(strategy)
    names = (*window.assets, *strategy.fixed_rates())
    if not window.assets:
        return Targets(names, np.zeros(len(names)))
    weights = strategy.decide(window, lambda text: window.context.note("limit", text))
    return Targets(names, as_weights(weights, names))


def targets_function(strategy: Strategy) -> Callable[[Strategy, Window], Targets]:
    """`targets_of`, or its last stage if the others have nothing to do, which saves a tenth of a quick backtest."""
    is_bare = not (narrows(strategy) or strategy.then or strategy.covariance or strategy.fixed_rates())
    is_plain = type(strategy).decide is Strategy.decide and not isinstance(strategy, Composite | HoldsByName)
    return _allocated if is_bare and is_plain else targets_of


def parts_of(strategy: Strategy) -> list[Strategy]:
    """The strategies directly within this one."""
    fields = [getattr(strategy, name) for name in type(strategy).model_fields]
    return list(within(fields, Strategy, nested=False))


def may_hold(strategy: Strategy, context: Context) -> set[str]:
    """The assets that it may give a weight on these terms, with or without a window, before its rules and steps."""
    context = narrowed(context, strategy)
    named = set(
        filter(context.allows, strategy.held_on(context.day) if isinstance(strategy, HoldsByName) else ())
    )
    if isinstance(strategy, GivesWeights):
        return named
    if isinstance(strategy, Composite):
        return named.union(*(may_hold(part, context) for part in parts_of(strategy)))
    only_watched = context.day.watch_only - context.invited
    return named | {
        asset for asset in context.day.assets if context.allows(asset) and asset not in only_watched
    }


def note_idle_choices(strategy: Strategy, barred: Flags, window: Window) -> None:
    """Rules do not know an allocator's own parameters, so they may choose an asset that those keep at 0."""
    if any(isinstance(rule, Top | Bottom) for rule in strategy.own_select) and barred.any():
        window.note(
            f"select chose {listing(list(compress(window.assets, barred)))}, which a budget or a cap of 0 keeps out. "
            "To give that place to another asset, use exclude."
        )


def candidates(strategy: Strategy, context: Context) -> Window:
    """The sample window that the strategy starts from. Its rules choose only among what it may hold."""
    context = narrowed(context, strategy)
    if context.covariance is not None:
        context = context._replace(covariance=None)
    window = _with_named(strategy, cut_window(context, context.offered()))
    if not strategy.own_select or not isinstance(strategy, _NAME_THEIR_ASSETS):
        return window
    holdable = may_hold(strategy, context)
    if all(isinstance(each, _NAME_THEIR_ASSETS) for each in within(strategy, Strategy)):
        window = widened(window, holdable)
    return cut_window(context, tuple(asset for asset in window.assets if asset in holdable))


def _with_named(strategy: Strategy, window: Window) -> Window:
    if not isinstance(strategy, HoldsByName):
        return window
    context = window.context
    return widened(window, list(filter(context.allows, strategy.held_on(context.day))))


def _own_window(strategy: Strategy, context: Context) -> Window:
    """Its covariance is estimated on the chosen assets alone, as if there were no others."""
    window = candidates(strategy, context)
    for rule in strategy.own_select:
        window = window.select(rule.chooses(window))
    estimator = strategy.covariance or context.covariance
    return window if estimator is None else window.estimated_by(estimator)


def _targets(strategy: Strategy, window: Window) -> Targets:
    is_given = isinstance(strategy, GivesWeights) and not strategy.then
    if is_given and window.estimator is not None and window.estimator.has_values_by_asset:
        # Given weights need no covariance, and the estimator may have no value for a watched asset.
        window = window.under(window.context._replace(covariance=None))
    if narrows(strategy):
        window = _own_window(strategy, window.context)
    else:
        window = _with_named(strategy, window)
        if strategy.covariance is not None:
            window = window.estimated_by(strategy.covariance)
    if type(strategy).allocate is Composite.allocate and isinstance(strategy, Composite):
        targets = strategy.combine(window)
    else:
        targets = _allocated(strategy, window, tuple(strategy.fixed_rates()))
    if not strategy.then:
        return targets
    if isinstance(strategy, Composite):
        lookbacks = [part.own_lookback for part in within(strategy, Strategy) if part.own_lookback]
        window = shortened(window, targets, lookbacks)
    allocated = targets
    targets, window = run_steps(strategy.then, targets, window, tuple(strategy.fixed_rates()))
    if strategy.needs_holdings and not np.allclose(allocated.over(targets.names), targets.weights, rtol=0):
        window.note(
            "Its steps changed the weights after it had compared them with the holdings, which can defeat a "
            "limit or a penalty on turnover. To limit turnover, end with the step project."
        )
    if isinstance(strategy, SetsLimits) and window.assets:
        for breach in strategy.breaches(targets.weights, window):
            if breach not in strategy.breaches(allocated.over(targets.names), window):
                window.context.note("limit", f"A later step breaks a limit of {strategy.key!r}: {breach}")
    return targets


def _allocated(strategy: Strategy, window: Window, fixed_rates: tuple[str, ...] = ()) -> Targets:
    assets = window.assets
    names = assets + fixed_rates
    if assets:
        return Targets(names, as_weights(strategy.allocate(window), names))
    if window.context.holdings and any(each.needs_holdings for each in (strategy, *strategy.then)):
        window.note(
            "It has no asset to choose from, so its targets are all cash, whatever its limit on turnover."
        )
    return Targets(names, np.zeros(len(names)))
