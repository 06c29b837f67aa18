"""Builds skfolio's estimators from class names and parameters, and fits them reproducibly.

Only skfolio's own public estimators can be named, so an experiment file still runs no code of its own.
"""

import hashlib
import inspect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import Enum
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from ...datasets.errors import unknown_name
from ...datasets.spec import mistake
from .window import Window

_MODULES = ("optimization", "moments", "prior", "distance", "cluster", "uncertainty_set")
_PLAIN = str | int | float | None


@cache
def skfolio_classes(base: type = object) -> dict[str, type]:
    """By name, the estimators that derive from `base`."""
    modules = [import_module(f"skfolio.{name}") for name in _MODULES]
    exported = {name: vars(module).get(name) for module in modules for name in module.__all__}
    return {
        name: kind
        for name, kind in exported.items()
        if isinstance(kind, type)
        and hasattr(kind, "fit")
        and not inspect.isabstract(kind)
        and issubclass(kind, base)
    }


def build(kind: type, parameters: Mapping[str, Any], *place: str | int) -> Any:
    """An estimator of this class. A mistake is reported at `place`."""
    signature = inspect.signature(kind).parameters
    for name in parameters:
        if name not in signature:
            raise mistake(unknown_name(f"parameter of {kind.__name__}", name, signature), *place, name)
    for name, parameter in signature.items():
        if parameter.default is parameter.empty and name not in parameters:
            raise mistake(f"{kind.__name__} needs the parameter {name!r}.", *place)
    return kind(
        **{key: _value(given, signature[key].default, *place, key) for key, given in parameters.items()}
    )


def _value(given: Any, default: Any, *place: str | int) -> Any:
    """`{use: NAME, ...}` is another estimator, and text may name a member of an enumeration."""
    if isinstance(given, Mapping) and "use" in given:
        if not isinstance(name := given["use"], str) or name not in skfolio_classes():
            raise mistake(unknown_name("skfolio class", name, skfolio_classes()), *place)
        return build(skfolio_classes()[name], {k: v for k, v in given.items() if k != "use"}, *place)
    if isinstance(given, list):
        return [_value(item, None, *place, position) for position, item in enumerate(given)]
    if isinstance(default, Enum) and isinstance(given, str) and not isinstance(given, Enum):
        members = _members(default)
        if (word := given.lower().replace(" ", "_")) not in members:
            raise mistake(unknown_name("value", given, members), *place)
        return members[word]
    # The text "no" would count as true.
    if isinstance(default, bool) and not isinstance(given, bool):
        raise mistake(f"Expected true or false, not {given!r}.", *place)
    return given


def _members(default: Enum) -> dict[str, Enum]:
    """What can stand in place of this default. skfolio spreads its measures over several enumerations."""
    from skfolio.measures import BaseMeasure

    kinds = BaseMeasure.__subclasses__() if isinstance(default, BaseMeasure) else [type(default)]
    return {member.name.lower(): member for kind in kinds for member in kind}


def as_json(value: Any) -> Any:
    """Parameters as they were written, with a fingerprint for each Python object among them."""
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, Enum):
        return value.name.lower()
    return value if isinstance(value, _PLAIN) else _fingerprint(value)


def _fingerprint(value: Any) -> dict[str, str]:
    """A repr may be cut short, so a hash tells two objects apart."""
    import cloudpickle

    return {"object": repr(value), "sha256": hashlib.sha256(cloudpickle.dumps(value)).hexdigest()}


def fit(estimator: Any, window: Window) -> Any:
    """A copy of the estimator, fitted to the window with the window's seed."""
    from sklearn.base import clone

    copy: Any = clone(estimator)
    unseeded = [name for name, value in copy.get_params().items() if "random_state" in name and value is None]
    copy.set_params(**dict.fromkeys(unseeded, window.seed))
    with _global_seed(window.seed):
        return copy.fit(pd.DataFrame(window.returns, columns=list(window.assets), copy=True))


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Some estimators take no seed, and draw from NumPy's global generator."""
    before = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(before)  # noqa: NPY002
