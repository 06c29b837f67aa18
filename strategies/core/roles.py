"""What some strategies and steps are besides, and the one way to find what a strategy is made of.

These are mix-ins and functions, so that no name is taken from a user's own subclass of Strategy or Step.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

from ..compiled import Floats
from .context import Day
from .window import Window

Kind = TypeVar("Kind")


class HoldsByName:
    """Holds assets that it names. Its window includes them even where they are flat or not on offer."""

    def held_by_name(self) -> Collection[str]:
        """The assets that it may hold."""
        raise NotImplementedError

    def required_by_name(self) -> Collection[str]:
        """Those without which it fails."""
        return ()

    def held_on(self, day: Day) -> Collection[str]:
        """Those that it names on one date.

        Parameters
        ----------
        day
            The date, as `window.context.day` has it.
        """
        return self.held_by_name()


class GivesWeights(HoldsByName):
    """Holds nothing but what it names, at weights that the user gave."""


class AsksEveryPart:
    """A strategy made of strategies, none of which sits out a date."""


class WatchesByName:
    """Reads the prices of assets that it need not hold."""

    def watched_by_name(self) -> Collection[str]:
        """The assets that it reads."""
        raise NotImplementedError


class NeedsHistory:
    """Cannot start as soon as an asset has a window."""

    def lacks(self, window: Window) -> str | None:
        """What is still missing on this date, if anything.

        Parameters
        ----------
        window
            The assets that the strategy may choose from.
        """
        raise NotImplementedError


class SetsLimits:
    """An allocator with limits of its own, which its steps could undo."""

    def breaches(self, weights: Floats, window: Window) -> Iterator[str]:
        raise NotImplementedError


class MayBeInfeasible:
    """Can fail for want of assets, so a plan makes its first decision before any other work."""

    def required_groups(self) -> Iterator[tuple[Collection[str], int]]:
        """Each group of assets that has a floor, with the fewest of them that can fill it."""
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


def within(value: Any, kind: type[Kind], *, nested: bool = True) -> Iterator[Kind]:
    """The value if it is of this kind, and everything of the kind among its fields, at any depth.

    Unless `nested`, the search does not go on inside what it finds.
    """
    if isinstance(value, kind):
        yield value
        if not nested:
            return
    if isinstance(value, BaseModel):
        inner = [getattr(value, name) for name in type(value).model_fields]
    elif isinstance(value, Mapping):
        inner = value.values()
    else:
        inner = value if isinstance(value, list | tuple) else ()
    for each in inner:
        if not isinstance(each, str | float | int | None):
            yield from within(each, kind, nested=nested)
