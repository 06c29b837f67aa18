"""Steps adjust any strategy's weights, and chain after it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, PlainSerializer, ValidationInfo

from ...datasets.errors import unknown_name
from ...datasets.spec import Spec, mistake
from ..compiled import Floats
from .keys import register
from .roles import HoldsByName
from .targets import Targets, as_weights, require_finite
from .window import Window, cut_window, widened

STEPS: dict[str, type["Step"]] = {}


class Step(Spec):
    """One adjustment of weights. A subclass that sets `key` can be named under `then:` in YAML."""

    key: ClassVar[str] = ""
    needs_holdings: ClassVar[bool] = False

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        register(STEPS, cls)

    def apply(self, weights: Floats, window: Window) -> Floats:
        """New weights for `window.assets`. The given ones stay as they are.

        Parameters
        ----------
        weights
            One for each asset, then any fixed-rate holdings.
        window
            What the strategy saw.
        """
        raise NotImplementedError(f"{type(self).__name__} must define apply(self, weights, window).")

    def breach(self, weights: Floats, window: Window) -> str | None:
        """How the chain's final weights break the limit that this step set, if they do.

        Parameters
        ----------
        weights, window
            As the last step left them.
        """
        return None

    def check_names(self, assets: Collection[str]) -> None:
        """Raise InputError if this step names an asset that is not in the data.

        Parameters
        ----------
        assets
            All assets of the data.
        """


def run_steps(
    steps: Sequence[Step], targets: Targets, window: Window, fixed_rates: tuple[str, ...]
) -> tuple[Targets, Window]:
    """The targets after each step in turn, and the window that they are in the order of."""
    if targets.names != (*window.assets, *fixed_rates):
        window = widened(window, [name for name, weight in targets.by_name().items() if weight])
    for step in steps:
        if isinstance(step, HoldsByName):
            window = widened(window, step.held_by_name())
        require_finite(targets.weights, targets.names)
        names = (*window.assets, *fixed_rates)
        weights = targets.over(names)
        targets = Targets(names, as_weights(step.apply(weights, window), names) if window.assets else weights)
    for step in steps[:-1] if window.assets else ():
        if breach := step.breach(targets.weights, window):
            name = step.key or type(step).__name__
            window.context.note("limit", f"A later step breaks the limit of {name!r}: {breach}")
    return targets, window


def shortened(window: Window, targets: Targets, lookbacks: Collection[int]) -> Window:
    """The window, cut to the history that all holdings have. A part with a shorter lookback may hold a new listing."""
    context, present = window.context, set(window.assets)
    outside = [name for name, weight in targets.by_name().items() if weight and name not in present]
    outside = list(context.in_order(outside)) if outside else []
    for lookback in sorted(lookbacks, reverse=True):
        if lookback < context.lookback and not all(
            context.day.has_window(a, context.lookback) for a in outside
        ):
            context = context._replace(lookback=lookback)
    if context.lookback == window.context.lookback:
        return window
    window.note(
        f"A part holds an asset with a short history, so the steps see only {context.lookback} returns."
    )
    return cut_window(context, window.assets)


def _parse(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, Step):
        return given
    if isinstance(given, str):
        given = {given: {}}
    if not isinstance(given, Mapping) or len(given) != 1:
        raise mistake("A step is one name with its settings, as in '- cap: {max_weight: 0.1}'.")
    ((key, settings),) = given.items()
    if key not in STEPS:
        raise mistake(unknown_name("step", key, STEPS), str(key))
    return STEPS[key].model_validate({} if settings is None else settings, context=info.context)


def _describe(step: Step) -> dict[str, Any]:
    return {step.key or type(step).__name__: step.model_dump(mode="json", by_alias=True)}


AnyStep = Annotated[Step, BeforeValidator(_parse), PlainSerializer(_describe)]
