"""Signals score each asset from the past, for rules to choose by."""

from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, ValidationInfo

from ...datasets.errors import unknown_name
from ...datasets.spec import Spec, mistake
from ..compiled import Floats
from .keys import register
from .roles import within
from .tables import DatedRows
from .window import Window, cut_window

SIGNALS: dict[str, type["Signal"]] = {}


class Signal(Spec):
    """A window in, a score for each asset out.

    A new signal defines `score`; its fields are its parameters. One that sets `key` can be named under `by`.

    Examples
    --------
    >>> class Skew(Signal):
    ...     def score(self, window):
    ...         return (window.centred**3).mean(axis=0) / window.std**3
    """

    key: ClassVar[str] = ""
    needs_holdings: ClassVar[bool] = False

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        register(SIGNALS, cls)

    def score(self, window: Window) -> Floats:
        """One score for each of `window.assets`, or a dict or Series by name. NaN is no score.

        Parameters
        ----------
        window
            The assets to score. `window.prices` reaches further back than its returns.
        """
        raise NotImplementedError(f"{type(self).__name__} must define score(self, window).")

    def check_names(self, assets: Collection[str]) -> None:
        """Raise InputError if this signal names an asset that is not in the data.

        Parameters
        ----------
        assets
            All assets of the data.
        """

    def check_level(self, level: float) -> None:
        """Raise ValueError if no score can be above this level, or if it is in another unit.

        Parameters
        ----------
        level
            What a rule compares the scores with.
        """


class FunctionSignal(Signal):
    """A plain function of a window."""

    function: Annotated[Callable[[Window], Any], PlainSerializer(lambda function: {"object": repr(function)})]

    def score(self, window: Window) -> Floats:
        return self.function(window)

    @property
    def needs_holdings(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        return bool(getattr(self.function, "needs_holdings", False))


def name_of(signal: Signal) -> str:
    return signal.key or getattr(getattr(signal, "function", type(signal)), "__name__", "function")


def scores_in(signal: Signal, window: Window) -> Floats:
    """One float for each of `window.assets`, whichever way the signal gave them."""
    if not window.assets:
        return np.empty(0)
    with_gaps = window.context.day.with_gaps(window.assets, window.context.lookback)
    if with_gaps and not any(within(signal, DatedRows)):
        for asset in with_gaps:
            window.note(f"{asset!r} has a gap in its window, so its score may rest on an old price.")
    given: Any = signal.score(window)
    if hasattr(given, "items"):
        by_name = {str(name): score for name, score in given.items()}
        given = [by_name.get(asset, np.nan) for asset in window.assets]
    scores = np.asarray(given, dtype=np.float64)
    if scores.shape != (len(window.assets),):
        raise ValueError(
            f"the signal {name_of(signal)} returned scores of shape {scores.shape}, not ({len(window.assets)},)"
        )
    return scores


def scores_of(signal: Signal, assets: Collection[str], window: Window) -> Floats:
    """The scores of watched assets, which need not be on offer. One without a whole window has none."""
    context = window.context._replace(covariance=None)
    present = context.in_order([asset for asset in assets if context.day.has_window(asset, context.lookback)])
    found = dict(zip(present, scores_in(signal, cut_window(context, present)).tolist(), strict=True))
    return np.array([found.get(asset, np.nan) for asset in assets])


def _parse(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, Signal):
        return given
    if isinstance(given, str):
        given = {"use": given}
    if isinstance(given, type) and issubclass(given, Signal):
        return given()
    if callable(given):
        return FunctionSignal(function=given)
    if not isinstance(given, Mapping) or not isinstance(key := given.get("use"), str):
        raise mistake("Name a signal, as in '{use: momentum, months: 12}'.")
    if key not in SIGNALS:
        raise mistake(unknown_name("signal", key, SIGNALS), "use")
    return SIGNALS[key].model_validate({k: v for k, v in given.items() if k != "use"}, context=info.context)


def _describe(signal: Signal) -> dict[str, Any]:
    return {"use": name_of(signal), **signal.model_dump(mode="json", by_alias=True)}


AnySignal = Annotated[Signal, BeforeValidator(_parse), PlainSerializer(_describe)]
