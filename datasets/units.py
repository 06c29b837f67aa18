"""Catches a rate, share or limit that was given in the wrong unit, such as 25 for 25%."""

import math
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from pydantic import AfterValidator, GetCoreSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema

from .errors import PlacedError
from .spec import is_carried_over, mistake

_LIBRARIES = ("manybaskets.", "pydantic", "functools", "contextlib")


class UnitWarning(UserWarning):
    """A number can be meant as it stands, but looks like one in another unit."""


@dataclass(frozen=True)
class Unit:
    """The sizes at which a kind of number is believed. Use it as `Annotated[float, POSITION]`, or call `check`.

    A size outside `usual` gives a warning, unless it is zero. One of `absurd` or more is refused.
    """

    usual: tuple[float, float]
    absurd: float = math.inf
    in_basis_points: bool = False

    def check(self, given: Any, *place: str | int) -> None:
        """Judge a number, or the numbers of a mapping or a list. `place` is the path of keys that leads to it."""
        least, most = self.usual
        unusual = [
            each for each in numbers_in(given, place) if each.number and not least <= abs(each.number) <= most
        ]
        if not unusual:
            return
        at, number = max(unusual, key=lambda found: abs(found.number))
        others = f" The same goes for {len(unusual) - 1} more." if len(unusual) > 1 else ""
        if abs(number) >= self.absurd:
            raise PlacedError(f"{self._reading(number)}, which cannot be meant. {self._fix(number)}", *at)
        warn_of_unit(f"{self._reading(number)}. {self._fix(number)}{others}", *at)

    def validate(self, given: Any, *place: str | int) -> None:
        """`check` within a model's validator, where a refusal has to keep its place."""
        try:
            self.check(given, *place)
        except PlacedError as error:
            raise mistake(error.problem, *error.place) from None

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return AfterValidator(self._validate_field).__get_pydantic_core_schema__(source, handler)

    def _validate_field(self, given: Any, info: ValidationInfo) -> Any:
        key = info.field_name or "value"
        if not is_carried_over(key, given):
            try:
                self.check(given, key)
            except PlacedError as error:
                raise mistake(error.problem, *error.place[1:]) from None
        return given

    def _reading(self, number: float) -> str:
        if self.in_basis_points:
            return f"{number:g} is read as basis points, so as {number / 100:.6f}%"
        return f"{number:g} is read as {number * 100:,g}%"

    def _fix(self, number: float) -> str:
        if self.in_basis_points:
            return (
                f"For {number * 100:g}%, write {number * 10_000:g}; for {number:g}%, write {number * 100:g}."
            )
        return f"For {number:g}%, write {number / 100:g}."


# A weight, or a limit on one, on a group or on turnover. Above 1 it takes leverage to mean anything.
POSITION = Unit(usual=(0, 1), absurd=20)
# The size of a whole portfolio, or of one side. Nobody means 2% by a gross exposure of 2.
LEVERAGE = Unit(usual=(0, 5), absurd=25)
VOLATILITY = Unit(usual=(0, 0.99), absurd=5)
YEARLY_RETURN = Unit(usual=(0, 1), absurd=5)
# Interest, or a distance between weights, where 0.25 is more often a quarter of a percent than 25%.
SMALL_FRACTION = Unit(usual=(0, 0.24))
BASIS_POINTS = Unit(usual=(0.1, math.inf), in_basis_points=True)


def warn_of_unit(problem: str, *place: str | int) -> None:
    """Give a UnitWarning that starts with the key, and points at the caller's own line."""
    level = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        level = level + 1
        frame = frame.f_back
    warnings.warn(str(PlacedError(problem, *place)), UnitWarning, stacklevel=level)


class PlacedNumber(NamedTuple):
    place: tuple[str | int, ...]
    number: float


def numbers_in(given: Any, place: tuple[str | int, ...] = ()) -> Iterator[PlacedNumber]:
    """Each finite number with its place. An infinite limit is none at all."""
    if isinstance(given, Real):
        if math.isfinite(given):
            yield PlacedNumber(place, float(given))
    elif hasattr(given, "items"):
        for name, value in given.items():
            yield from numbers_in(value, (*place, str(name)))
    elif isinstance(given, np.ndarray):
        yield from numbers_in(given.tolist(), place)
    elif isinstance(given, list | tuple):
        for position, value in enumerate(given):
            yield from numbers_in(value, (*place, position))
