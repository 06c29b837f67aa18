"""What some strategies and steps are besides, and the one way to find what a strategy is made of.

These are mix-ins and functions, so that no name is taken from a user's own subclass of Strategy or Step.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

from ..compiled import Floats
from .window import Window

Kind = TypeVar("Kind")


class HoldsByName:
    """Holds assets that it names. Its window includes them even where they are flat or not on offer."""

    def held_by_name(self) -> Collection[str]:
        """The assets that it may hold."""
        raise NotImplementedError


class SetsLimits:
    """An allocator with limits of its own, which its steps could undo."""

    def breaches(self, weights: Floats, window: Window) -> Iterator[str]:
        raise NotImplementedError


class LimitsSize:
    """Works only on some numbers of assets, or has a part that does."""

    def check_size(self, assets: int) -> None:
        """Raise InputError if it cannot work on this many.

        Parameters
        ----------
        assets
            How many assets it would be given.
        """
        raise NotImplementedError


def check_size(strategy: object, assets: int) -> None:
    if isinstance(strategy, LimitsSize):
        strategy.check_size(assets)


def within(value: Any, kind: type[Kind]) -> Iterator[Kind]:
    """The value if it is of this kind, and everything of the kind among its fields, at any depth."""
    if isinstance(value, kind):
        yield value
    if isinstance(value, BaseModel):
        inner = [getattr(value, name) for name in type(value).model_fields]
    elif isinstance(value, Mapping):
        inner = value.values()
    else:
        inner = value if isinstance(value, list | tuple) else ()
    for each in inner:
        if not isinstance(each, str | float | int | None):
            yield from within(each, kind)


def named_assets(strategy: BaseModel) -> frozenset[str]:
    """The assets that a strategy, its parts or its steps hold by name."""
    return frozenset(asset for holder in within(strategy, HoldsByName) for asset in holder.held_by_name())
