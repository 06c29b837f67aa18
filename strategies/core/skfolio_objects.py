"""Builds skfolio's estimators from class names and parameters, and fits them reproducibly.

Only skfolio's own public estimators can be named, so an experiment file still runs no code of its own.
"""

import hashlib
import inspect
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import Enum
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...datasets.errors import unknown_name
from ...datasets.spec import mistake
from .window import Window

_MODULES = ("optimization", "moments", "prior", "distance", "cluster", "uncertainty_set")
_PLAIN = str | int | float | None
# Arguments of `fit` that cannot be worked out from prices.
_NOT_IN_PRICES = {"implied_vol": "implied volatilities", "characteristics": "the assets' characteristics"}
# These weigh clusters or other estimators, which have no names.
_UNNAMED = frozenset({"outer_estimator", "final_estimator"})
# An estimator may fit another within its own fit.
_global_generator = threading.RLock()


class Parameter(NamedTuple):
    """A parameter of an estimator, or of one that is nested in it."""

    path: str  # as scikit-learn writes it: inner_estimator__budget
    value: Any
    owner: Any

    @property
    def place(self) -> tuple[str, ...]:
        return tuple(self.path.split("__"))

    @property
    def name(self) -> str:
        return self.place[-1]

    @property
    def is_skfolios(self) -> bool:
        """A user's own estimator may mean something else by the same word."""
        return self.name in _skfolio_parameters(type(self.owner))

    @property
    def sees_names(self) -> bool:
        return _UNNAMED.isdisjoint(self.place[:-1])

    @property
    def sees_one_cluster(self) -> bool:
        return "inner_estimator" in self.place[:-1]

    @property
    def sees_factors(self) -> bool:
        """Whether it counts the factors, and not the assets."""
        return "factor_prior_estimator" in self.place[:-1] or self.name == "factor_families"

    @property
    def is_foreign_list(self) -> bool:
        """A list in a user's own estimator, which may have a value for each asset."""
        is_list = isinstance(self.value, list | tuple) or bool(getattr(self.value, "shape", ()))
        is_sklearns = type(self.owner).__module__.startswith("sklearn.")
        return is_list and not self.is_skfolios and not is_sklearns

    def beside(self, name: str) -> str:
        """The path of another parameter of the same estimator."""
        return self.path.removesuffix(self.name) + name


def parameters_of(estimator: Any) -> list[Parameter]:
    """With those of all nested estimators."""
    values = estimator.get_params()
    return [
        Parameter(path, value, values.get(path.rpartition("__")[0], estimator))
        for path, value in values.items()
    ]


def estimators_in(estimator: Any) -> list[Any]:
    """The estimator, and all that are nested in it."""
    return [estimator, *(value for value in estimator.get_params().values() if hasattr(value, "fit"))]


def with_parameters(estimator: Any, changes: Mapping[str, Any]) -> Any:
    """A copy with these values, by path. Without any, it is the estimator itself."""
    from sklearn.base import clone

    if not changes:
        return estimator
    copy: Any = clone(estimator)
    return copy.set_params(**changes)


@cache
def fit_arguments(kind: Any) -> frozenset[str]:
    return frozenset(inspect.signature(kind.fit).parameters)


@cache
def _skfolio_parameters(kind: type) -> frozenset[str]:
    theirs = [each for each in kind.__mro__ if each.__module__.startswith("skfolio.")]
    return frozenset(name for each in theirs for name in inspect.signature(each.__init__).parameters)


def require_only_prices(estimator: Any, *place: str) -> None:
    """Refuse an estimator that needs data which a backtest does not have."""
    for each in estimators_in(estimator):
        for argument in sorted(fit_arguments(type(each)).intersection(_NOT_IN_PRICES)):
            raise mistake(
                f"{type(each).__name__} needs {_NOT_IN_PRICES[argument]}, and a backtest has only prices. Choose "
                "another estimator, or fit this one in a function of your own.",
                *place,
            )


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


def fit(estimator: Any, window: Window, order: Sequence[int] | None = None, **series: Any) -> Any:
    """A copy of the estimator, fitted with the window's seed to its assets in this order, and to `y` or `factors`."""
    from sklearn import config_context
    from sklearn.base import clone

    copy: Any = clone(estimator)
    unseeded = [each.path for each in parameters_of(copy) if each.value is None and _is_seed(each)]
    copy.set_params(**dict.fromkeys(unseeded, window.seed))
    returns = pd.DataFrame(window.returns, columns=list(window.assets), copy=True)
    if order is not None and list(order) != sorted(order):
        returns = returns.take(list(order), axis=1)
    # Routing leads the factors to a nested estimator. None leaves the user's own setting.
    with _global_seed(window.seed), config_context(enable_metadata_routing="factors" in series or None):
        return copy.fit(returns, **series)


def _is_seed(parameter: Parameter) -> bool:
    return "random_state" in parameter.name or parameter.name == "seed"


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Some estimators take no seed, and draw from NumPy's global generator, which threads share."""
    with _global_generator:
        before = np.random.get_state()  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(before)  # noqa: NPY002
