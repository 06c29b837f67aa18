"""A grid's key as a way into the settings or a strategy, and the copy that has another value there."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import ValidationError

from ...datasets.errors import InputError, PlacedError, unknown_name
from ...datasets.spec import Spec, explain
from ...strategies import BlendPart
from ..engine.cells import Cell

Way = tuple[str | int, ...]


class KeyPath(NamedTuple):
    key: str
    owner: str | None  # a strategy's name, or None for the settings
    way: Way  # keys and positions


def key_path(key: str, base: Cell) -> KeyPath:
    """A key is `setting` or `strategy.parameter`, and may go on by keys, positions and names of rules or steps."""
    known: dict[str, KeyPath] = {}
    for owner, spec in (*base.strategies.items(), (None, base.settings)):
        prefix = "" if owner is None else f"{owner}."
        known |= {prefix + text: KeyPath(key, owner, way) for text, way in _ways(spec).items()}
    if key not in known:
        raise PlacedError(unknown_name("key", key, known), "grid", key)
    return known[key]


def _ways(value: Any) -> dict[str, Way]:
    """Every way into the value, by how it is written."""
    ways: dict[str, Way] = {}
    for text, step, inner in _steps(value):
        ways[text] = (step,)
        ways |= {f"{text}.{rest}": (step, *way) for rest, way in _ways(inner).items()}
    if isinstance(value, BlendPart):
        ways = {text.removeprefix("strategy."): way for text, way in ways.items()} | ways
    return ways


def _steps(value: Any) -> list[tuple[str, str | int, Any]]:
    if isinstance(value, Spec):
        fields = type(value).model_fields
        return [
            (field.alias or name, field.alias or name, getattr(value, name)) for name, field in fields.items()
        ]
    if isinstance(value, dict):
        return [(key, key, item) for key, item in value.items() if isinstance(key, str)]
    if not isinstance(value, tuple) or not all(isinstance(item, Spec) for item in value):
        return []
    keys = [getattr(item, "key", "") for item in value]
    by_position: list[tuple[str, str | int, Any]] = [
        (str(position), position, item) for position, item in enumerate(value)
    ]
    return by_position + [(key, at, value[at]) for at, key in enumerate(keys) if key and keys.count(key) == 1]


def changed(original: Spec, values: Mapping[KeyPath, Any], context: Mapping[str, Any] | None) -> Spec:
    """A validated copy with the values at their paths."""
    if not values:
        return original
    try:
        return _changed(original, {path.way: value for path, value in values.items()}, context)
    except ValidationError as error:
        place, message = explain(error)
        blamed = next((path for path in values if place and path.way[-1] == place[0]), next(iter(values)))
        raise PlacedError(message, "grid", blamed.key) from None
    except InputError as error:
        raise PlacedError(str(error), "grid", next(iter(values)).key) from None


def _changed(original: Any, values: Mapping[Way, Any], context: Mapping[str, Any] | None) -> Any:
    if () in values:
        if len(values) > 1:
            raise InputError("One key of the grid replaces what another leads into. Keep one of them.")
        return values[()]
    inner = {step: value for _, step, value in _steps(original)}
    changes = {
        step: _changed(
            inner[step], {way[1:]: value for way, value in values.items() if way[0] == step}, context
        )
        for step in dict.fromkeys(way[0] for way in values)
    }
    if isinstance(original, Spec):
        return original.replace({str(step): value for step, value in changes.items()}, context)
    if isinstance(original, dict):
        return original | changes
    return [changes.get(position, item) for position, item in enumerate(original)]
