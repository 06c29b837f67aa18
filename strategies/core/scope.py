"""The keys by which any strategy gets its own assets, window and schedule."""

import numbers
from copy import copy
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import pandas as pd
from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema

from ...datasets.errors import unknown_name
from ...datasets.spec import Spec, mistake
from .context import Context
from .rules import AnyRule

Period = Literal["daily", "weekly", "monthly", "quarterly", "yearly", "never"]
_SYNONYMS = {"annual": "yearly", "annually": "yearly", "year": "yearly", "none": "never", "once": "never"}


def _parse_schedule(given: Any) -> Any:
    if isinstance(given, numbers.Integral) and not isinstance(given, bool) and int(given) >= 1:
        return int(given)
    if not isinstance(given, str):
        raise mistake(f"Expected {', '.join(get_args(Period))} or a whole number of bars, not {given!r}.")
    if given.lower() in _SYNONYMS:
        raise mistake(f"Unknown schedule {given!r}. Did you mean {_SYNONYMS[given.lower()]!r}?")
    if given not in get_args(Period):
        raise mistake(unknown_name("schedule", given, get_args(Period)))
    return given


def _as_list(given: Any) -> Any:
    if isinstance(given, str | int):
        return [given]
    return given.tolist() if isinstance(given, pd.Index | pd.Series) else given


def _as_rules(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [] if given is None else [given]


Schedule = Annotated[
    Period | int,
    PlainValidator(_parse_schedule),
    WithJsonSchema({"anyOf": [{"enum": list(get_args(Period))}, {"type": "integer", "minimum": 1}]}),
]
AssetNames = Annotated[tuple[str, ...], BeforeValidator(_as_list, json_schema_input_type=list[str] | str)]


class Scope(Spec):
    """A strategy's own terms. Each field goes by its alias, unless a subclass has a use for that name."""

    own_assets: Annotated[AssetNames, Field(min_length=1)] | None = Field(
        default=None, alias="assets", description="The only assets to choose from."
    )
    own_exclude: AssetNames = Field(default=(), alias="exclude", description="Assets to leave out.")
    own_lookback: int | None = Field(
        default=None,
        ge=2,
        alias="lookback",
        description="Returns in each window, in place of the backtest's.",
    )
    own_rebalance: Schedule | None = Field(
        default=None, alias="rebalance", description="A schedule in place of the backtest's."
    )
    own_select: Annotated[tuple[AnyRule, ...], BeforeValidator(_as_rules)] = Field(
        default=(),
        alias="select",
        description="Rules that choose the assets, in order, before they are weighed.",
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        fields = cls.model_fields
        theirs = {field.alias or name for name, field in fields.items() if name not in _FIELDS}
        for name, alias in _FIELDS.items():
            if alias in theirs and fields[name].alias == alias:
                fields[name] = _without_alias(fields[name])
        super().__pydantic_init_subclass__(**kwargs)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if f"own_{name}" in _FIELDS and f"own_{name}" in self.model_fields_set:
                return getattr(self, f"own_{name}")
            return super().__getattr__(name)


_FIELDS = {name: field.alias for name, field in Scope.model_fields.items()}


def _without_alias(field: Any) -> Any:
    field = copy(field)
    field.alias = field.validation_alias = field.serialization_alias = None
    return field


def narrows(scope: Scope) -> bool:
    """Whether it sees another window than the one on offer."""
    return bool(scope.own_select or scope.own_assets or scope.own_exclude or scope.own_lookback)


def without_narrowing(scope: Scope) -> Any:
    return scope.model_copy(
        update={"own_assets": None, "own_exclude": (), "own_lookback": None, "own_select": ()}
    )


def narrowed(context: Context, scope: Scope) -> Context:
    """The terms with the strategy's own assets and lookback. It cannot undo what its whole has left out."""
    if scope.own_lookback:
        context = context._replace(lookback=scope.own_lookback)
    if scope.own_exclude:
        context = context._replace(without=context.without.union(scope.own_exclude))
    if scope.own_assets:
        named = frozenset(filter(context.allows, scope.own_assets))
        context = context._replace(only=named, invited=context.invited | named)
    return context
