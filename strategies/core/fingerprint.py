"""Tells strategies, settings and work apart by what they are made of.

A value is its class and its parts. Only code whose edits would show can be named: this package, the libraries whose
versions go with each result, and plugins. Any other class or function is foreign, and equals nothing but itself.
"""

import dataclasses
import datetime
import hashlib
import sys
from collections.abc import Iterable
from enum import Enum
from functools import reduce
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from pydantic import BaseModel

from .tables import DatedRows

_VERSIONED_PACKAGES = frozenset({"manybaskets", "builtins", "numpy", "pandas", "scipy", "sklearn", "skfolio"})
# The repr of these is their whole value.
_PLAIN = frozenset(
    {type(None), bool, int, float, complex, str, bytes, range}
    | {datetime.date, datetime.datetime, datetime.timedelta, pd.Timestamp, pd.Timedelta, pd.Period}
)
_vouched: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


@dataclasses.dataclass(frozen=True)
class Identity:
    """A key for dicts and sets within one process. It holds the foreign objects, so none can take their address."""

    digest: str
    foreign: tuple[Any, ...] = dataclasses.field(compare=False, repr=False)


def fingerprint(value: Any) -> str | None:
    """A hash that is the same for equal values in every process, or None if a part of the value is foreign."""
    found = identity(value)
    return None if found.foreign else found.digest


def identity(value: Any) -> Identity:
    """Equal for values of the same structure, whose foreign parts are the very same objects."""
    foreign: list[Any] = []
    digest = _digest(value, foreign, ())
    return Identity(digest, tuple(foreign))


def vouch_for(code: Any, name: str) -> None:
    """Let a class or function be fingerprinted, under a name that changes with every edit to what it runs."""
    _vouched[code] = name


def _digest(value: Any, foreign: list[Any], parents: tuple[Any, ...]) -> str:
    if type(value) in _PLAIN:
        return _hash(repr(value))
    if name := _name_of_code(value):
        return _hash(f"code {name}")
    kind = _name_of_code(type(value))
    contains_itself = any(value is parent for parent in parents)
    if kind is None or contains_itself or (parts := _parts(value)) is None:
        foreign.append(value)
        return _hash(f"object {id(value)}")
    digests = [_digest(part, foreign, (*parents, value)) for part in parts]
    if isinstance(value, set | frozenset):
        digests.sort()
    return _hash(f"value {kind} {digests}")


def _parts(value: Any) -> Iterable[Any] | None:
    """Everything on which the value's behaviour depends besides its class, or None if that is not known."""
    match value:
        case BaseModel():
            fields = {name: getattr(value, name, None) for name in type(value).model_fields}
            return fields, value.__pydantic_extra__, value.__pydantic_private__
        case DatedRows():
            return (value.digest,)
        case Enum():
            return (value.name,)
        case dict():
            # In their order, which can decide a tie or the place of a holding.
            return value.items()
        case list() | tuple() | set() | frozenset():
            return value
        case np.ma.MaskedArray():
            return None
        case np.ndarray() | np.generic():
            content = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
            return str(value.dtype), value.shape, content
        case pd.Index():
            return str(value.dtype), list(value.names), value.to_numpy()
        case pd.Series():
            return value.name, value.index, str(value.dtype), value.to_numpy()
        case pd.DataFrame():
            return value.columns, value.index, list(map(str, value.dtypes)), value.to_numpy()
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if hasattr(value, "get_params") and hasattr(value, "fit"):
        return _estimator_parts(value)
    return None


def _estimator_parts(estimator: Any) -> Iterable[Any] | None:
    """A copy of an estimator is built from its parameters, unless it has its own way to be copied."""
    from sklearn.base import BaseEstimator

    if getattr(type(estimator), "__sklearn_clone__", None) is not BaseEstimator.__sklearn_clone__:
        return None
    return estimator.get_params(deep=False).items()


def _name_of_code(code: Any) -> str | None:
    """The lasting name of a class or function, if it has one."""
    qualified = getattr(code, "__qualname__", None)
    module = getattr(code, "__module__", None)
    if not isinstance(qualified, str) or not isinstance(module, str):
        return None
    if module.partition(".")[0] not in _VERSIONED_PACKAGES:
        return next((name for known, name in _vouched.items() if known is code), None)
    # A closure, a bound method or a wrapper bears a name that leads to something else.
    found = reduce(
        lambda owner, name: getattr(owner, name, None), qualified.split("."), sys.modules.get(module)
    )
    return f"{module}.{qualified}" if found is code else None


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
