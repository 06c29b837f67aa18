"""From a key, a YAML entry, a function or an object to a Strategy, and back."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Protocol, TypeAlias

from pydantic import BeforeValidator, PlainSerializer, ValidationInfo

from ...datasets.errors import InputError, unknown_name
from ...datasets.spec import mistake
from ..compiled import Floats
from .base import STRATEGIES, Strategy
from .window import Window


class Optimiser(Protocol):
    """One of skfolio's."""

    def fit(self, *args: Any, **kwargs: Any) -> Any: ...


# A key such as "mca", an entry as in an experiment file, a Strategy or its class, an optimiser, or a function.
StrategyLike: TypeAlias = (
    str | Mapping[str, Any] | Strategy | type[Strategy] | Optimiser | Callable[[Window], Any]
)


class FunctionStrategy(Strategy):
    """A plain function of a window."""

    function: Annotated[Callable[[Window], Any], PlainSerializer(lambda function: {"object": repr(function)})]

    def allocate(self, window: Window) -> Floats:
        return self.function(window)

    @property
    def needs_holdings(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        return bool(getattr(self.function, "needs_holdings", False))

    def default_name(self) -> str:
        return getattr(self.function, "__name__", "function")


def as_strategy(given: StrategyLike, context: Mapping[str, Any] | None = None) -> Strategy:
    """The Strategy that a key, a mapping, a function or an object stands for.

    Parameters
    ----------
    given
        A key such as "mca", a Strategy or its class, a skfolio optimiser, a function of a window, or a mapping
        with one of those under `use` and parameters beside it.
    context
        The readers of files, which an experiment supplies.

    Examples
    --------
    >>> as_strategy({"use": "hrp", "lookback": 120}).key
    'hrp'
    """
    if isinstance(given, Strategy):
        return given
    if isinstance(given, str):
        given = {"use": given}
    if isinstance(given, Mapping):
        if "use" not in given:
            raise InputError("Say which strategy this is with 'use', as in 'use: mca'.")
        key, parameters = given["use"], {name: value for name, value in given.items() if name != "use"}
        if isinstance(key, type) and issubclass(key, Strategy):
            return key.model_validate(parameters, context=context)
        if isinstance(key, Strategy) or callable(key) or hasattr(key, "fit"):
            return as_strategy(key).replace(parameters, context)
        if not isinstance(key, str) or key not in STRATEGIES:
            raise InputError(unknown_name("strategy", key, STRATEGIES))
        return STRATEGIES[key].model_validate(parameters, context=context)
    if isinstance(given, type) and issubclass(given, Strategy):
        return given()
    if hasattr(given, "fit") and not isinstance(given, type):
        return as_strategy({"use": "skfolio", "optimizer": given})
    if callable(given) and not isinstance(given, type):
        return FunctionStrategy(function=given)
    raise InputError(
        f"{given!r} is not a strategy. Give a key such as 'mca', a Strategy or a function of a window."
    )


def describe(strategy: Strategy) -> dict[str, Any]:
    """The YAML entry of a strategy, with every default filled in."""
    return {"use": Strategy.default_name(strategy), **strategy.model_dump(mode="json", by_alias=True)}


def parse_strategy(given: Any, info: ValidationInfo) -> Strategy:
    """`as_strategy` as a validator."""
    try:
        return as_strategy(given, info.context)
    except InputError as error:
        raise mistake(str(error), "use") from error


# The type of a field that holds a strategy.
AnyStrategy = Annotated[Strategy, BeforeValidator(parse_strategy), PlainSerializer(describe)]
