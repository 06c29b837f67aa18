"""What a plan tells a strategy or an estimator about the data, once, before any window is cut."""

from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar, cast

from pydantic import BaseModel

from .context import GivenDay
from .roles import within
from .scope import Scope
from .window import Window

Value = TypeVar("Value")


@dataclass(frozen=True)
class Universe:
    """The assets in the order of the user's columns, which windows do not keep, and the part that each plays."""

    columns: tuple[str, ...]
    periods_per_year: float
    watched: tuple[str, ...] = ()  # in the order of `watch_only`
    benchmark: str | None = None  # if it is an asset
    elsewhere: tuple[str, ...] = ()  # in other data sets only
    listed: tuple[str, ...] | None = None  # under a strategy's `assets`, in that order
    excluded: frozenset[str] = frozenset()

    @staticmethod
    def of_window(window: Window) -> "Universe":
        """For a caller who has no plan, and so counts along the window that they give."""
        day = window.context.day
        if isinstance(day, GivenDay):
            return Universe(day.assets, day.periods_per_year, listed=window.assets)
        return Universe(window.assets, day.periods_per_year, elsewhere=day.assets)

    @property
    def offered(self) -> tuple[str, ...]:
        """The columns that may come up in a window."""
        allowed = set(self.columns).difference(self.watched)
        if self.listed is not None:
            allowed = set(self.listed)
        allowed -= self.excluded
        return tuple(asset for asset in self.columns if asset in allowed)

    def narrowed(self, scope: Scope) -> "Universe":
        """On a strategy's own terms. It cannot undo what its whole has left out."""
        listed = self.listed
        if scope.own_assets:
            listed = tuple(asset for asset in scope.own_assets if listed is None or asset in listed)
        return replace(self, listed=listed, excluded=self.excluded.union(scope.own_exclude))


class BindsToUniverse:
    """Has parameters whose meaning depends on the order of the columns, the benchmark or the watched assets."""

    def bound_to(self, universe: Universe) -> Self:
        """A copy that carries what it needs to know, so that this is part of its fingerprint.

        Parameters
        ----------
        universe
            The data, on its own terms.
        """
        raise NotImplementedError


def bound(value: Value, universe: Universe) -> Value:
    """The value with all that is within it bound to the universe. It is the same object if nothing binds."""
    if not any(True for _ in within(value, BindsToUniverse)):
        return value
    if isinstance(value, Scope):
        universe = universe.narrowed(value)
    copy: Any = _with_bound_contents(value, universe)
    if isinstance(copy, BindsToUniverse):
        return cast(Value, copy.bound_to(universe))
    return copy


def _with_bound_contents(value: Any, universe: Universe) -> Any:
    if isinstance(value, BaseModel):
        fields = {name: bound(getattr(value, name), universe) for name in type(value).model_fields}
        changes = {name: field for name, field in fields.items() if field is not getattr(value, name)}
        return value.model_copy(update=changes)
    if isinstance(value, list | tuple):
        # A named tuple is made from its items in another way.
        make = getattr(value, "_make", type(value))
        return make(bound(each, universe) for each in value)
    return {key: bound(each, universe) for key, each in value.items()}
