"""The base of every value that a YAML file can describe."""

import inspect
import math
import re
import reprlib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, Self, TypeVar

import pandas as pd
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from .docstrings import fields_by_key, introduction, keyword_parameters, with_parameters
from .errors import PlacedError, unknown_name

# In a mapping by name, the key for all that are not named.
DEFAULT = "default"
# What compiled code can hold.
MOST_WHOLE_NUMBER = 2**63 - 1
# Of one Spec within another, as in a blend of blends. Far deeper, Python's stack runs out.
MOST_LEVELS = 50
_TOO_DEEP = f"This is nested deeper than the limit of {MOST_LEVELS} levels. Put the parts side by side."

_Function = TypeVar("_Function", bound=Callable[..., Any])
_original: ContextVar[BaseModel | None] = ContextVar("original", default=None)


def mistake(message: str, *place: str | int) -> PydanticCustomError:
    """A validation error. `place` is the path below the value being validated, to find the file's line."""
    return PydanticCustomError("mistake", "{message}", {"place": place, "message": message})


def number_or_nan(given: Any) -> float:
    """Text counts, since YAML reads 1e-2 as text. A boolean does not."""
    try:
        return float(given) if isinstance(given, Real | str) and not isinstance(given, bool) else math.nan
    except ValueError:
        return math.nan


def one_or_by_name(parse: Callable[..., Any]) -> Callable[[Any], Any]:
    """A validator of one value for all, or of one for each name. `parse` takes a value and then its place."""

    def validate(given: Any) -> Any:
        if isinstance(given, Mapping | pd.Series):
            return {str(name): parse(value, str(name)) for name, value in given.items()}
        return parse(given)

    return validate


class _SelfDescribing(type(BaseModel)):
    """Shows `help` a model's fields in place of pydantic's machinery. Nothing is worked out until it is asked for."""

    @property
    def __doc__(cls: Any) -> str:  # pyright: ignore[reportIncompatibleVariableOverride]
        return with_parameters(vars(cls).get("__doc__"), fields_by_key(cls))

    @__doc__.setter
    def __doc__(cls, text: str | None) -> None:  # pyright: ignore[reportIncompatibleVariableOverride]
        vars(type)["__doc__"].__set__(cls, text)

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        return inspect.Signature(keyword_parameters(fields_by_key(cls)))

    @__signature__.setter
    def __signature__(cls, _: object) -> None:
        """Pydantic's own signature spells out every validator."""

    def __dir__(cls) -> list[str]:
        return [name for name in super().__dir__() if name[0] != "_" and name not in vars(BaseModel)]


def _describe_briefly(schema: dict[str, Any], model: type) -> None:
    """A schema describes each field in its own place, and has no use for examples in Python."""
    schema.pop("description", None)
    if text := introduction(model.__doc__):
        schema["description"] = text


# Editors complete the fields only of a class whose metaclass they know.
if TYPE_CHECKING:
    _Model = BaseModel
else:

    class _Model(BaseModel, metaclass=_SelfDescribing, defer_build=True):
        pass


class Spec(_Model):
    """A frozen, validated value whose fields are its YAML keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        coerce_numbers_to_str=True,
        defer_build=True,
        json_schema_extra=_describe_briefly,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            fields = {field.alias or name: field for name, field in cls.model_fields.items()}
            for key, value in given.items():
                if key not in fields:
                    raise mistake(unknown_name("key", key, fields), str(key))
                # YAML reads yes, no, on and off as booleans, which would pass for 1 and 0.
                if isinstance(value, bool) and fields[key].annotation in _NUMBERS:
                    raise mistake(f"Expected a number, not {value}.", key)
        return given

    @model_validator(mode="after")
    def _refuse_huge_whole_numbers(self) -> Self:
        """A seed may have any size, and so may the fields of a user's own class."""
        for name, value in vars(self).items():
            if type(value) is int and abs(value) > MOST_WHOLE_NUMBER and name != "seed":
                owners = (each for each in type(self).__mro__ if name in inspect.get_annotations(each))
                if next(owners, object).__module__.startswith("manybaskets."):
                    key = type(self).model_fields[name].alias or name
                    raise mistake(f"The limit for a whole number is {MOST_WHOLE_NUMBER:,}.", key)
        return self

    @model_validator(mode="after")
    def _refuse_deep_nesting(self) -> Self:
        level: Collection[Spec] = [self]
        for _ in range(MOST_LEVELS):
            level = {id(inner): inner for spec in level for inner in _specs_in(spec)}.values()
            if not level:
                return self
        raise mistake(_TOO_DEEP)

    def __copy__(self) -> Self:
        return super().__copy__()._without_cached_values()

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return super().__deepcopy__(memo)._without_cached_values()

    def _without_cached_values(self) -> Self:
        """`model_copy` may go on to change the fields that they came from."""
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), cached_property):
                del vars(self)[name]
        return self

    def replace(self, changes: Mapping[str, Any], context: Mapping[str, Any] | None = None) -> Self:
        """A validated copy with some keys changed.

        Parameters
        ----------
        changes
            The new values, by key.
        context
            Is passed to the validators, as in pydantic's `model_validate`.
        """
        fields = type(self).model_fields
        given = {fields[name].alias or name: getattr(self, name) for name in self.model_fields_set}
        token = _original.set(self)
        try:
            return self.model_validate({**given, **changes}, context=context)
        finally:
            _original.reset(token)


def _specs_in(spec: Spec) -> Iterator[Spec]:
    for value in map(vars(spec).get, type(spec).model_fields):
        for each in value if isinstance(value, tuple) else (value,):
            if isinstance(each, Spec):
                yield each


def keywords_from(*specs: type[Spec], without: Collection[str] = ()) -> Callable[[_Function], _Function]:
    """Mark a function whose `**keywords` are the fields of `specs`, so that `help` lists each of them.

    The fields go into its signature and its Parameters section, but for its own parameters and those `without`.
    """

    def describe(function: _Function) -> _Function:
        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        left_out = {*without, *(each.name for each in own)}
        fields = {key: field for spec in specs for key, field in fields_by_key(spec).items()}
        fields = {key: field for key, field in fields.items() if key not in left_out}
        function.__doc__ = with_parameters(function.__doc__, fields)
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *keyword_parameters(fields)])
        return function

    return describe


def is_carried_over(key: str, value: object) -> bool:
    """Whether `Spec.replace` is copying this value from the original, which has already warned of it."""
    original = _original.get()
    return original is not None and key in original.model_fields_set and getattr(original, key) == value


_NUMBERS = (int, float, int | None, float | None)


def explain(error: ValidationError) -> tuple[tuple[str | int, ...], str]:
    """The first problem of a failed validation: the path of keys that leads to it, and a plain sentence."""
    problem = error.errors(include_url=False)[0]
    context, given = problem.get("ctx", {}), problem["input"]
    place = (*problem["loc"], *context.get("place", ()))
    match problem["type"]:
        case "mistake":
            return place, context["message"]
        case "value_error":
            return place, str(context["error"])
        case "missing":
            return place, "This key is required."
        case "literal_error" | "enum" if choices := re.findall(r"'([^']*)'", context["expected"]):
            return place, unknown_name("value", given, choices)
        case "model_type" | "dict_type":
            return place, f"Expected keys with values, not {reprlib.repr(given)}."
        case "tuple_type" | "list_type":
            return place, f"Expected a list, not {reprlib.repr(given)}."
    return place, f"{problem['msg'].replace('Input should', 'The value should')}, not {reprlib.repr(given)}."


@contextmanager
def plain_errors(*within: str | int) -> Iterator[None]:
    """Raise a failed validation as a PlacedError of one line, below the keys `within`."""
    try:
        yield
    except ValidationError as error:
        place, message = explain(error)
        raise PlacedError(message, *within, *place) from None
    except RecursionError as error:
        raise PlacedError(_TOO_DEEP, *within) from error
