"""All that a skfolio optimiser says of assets, bound to their names once and then cut to each window."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...datasets.errors import PlacedError, unknown_name
from ..core.skfolio_assets import BoundValues, bind_values, check_labels, is_per_asset
from ..core.skfolio_objects import Parameter, fit, parameters_of, with_parameters
from ..core.universe import Universe
from ..core.window import Window
from .skfolio_equations import CONSTRAINTS, VIEWS, Equation, cut_constraints, read_equations, usable_views
from .skfolio_series import benchmark_for, factors_for, returns_of

# What is nested here is fitted to the factors, and not to the assets.
_OF_FACTORS = "factor_prior_estimator"
_GROUP_COUNTS = "group_cardinalities"
_FUNCTIONS = ("add_objective", "add_constraints", "overwrite_expected_return")
# A vine copula takes an asset's position in place of its name.
_MAY_HOLD_POSITIONS = ("central_assets", "sample_args")


@dataclass(frozen=True, eq=False)
class Binding:
    """It has only what the optimiser uses, so that nothing else in the data changes a fingerprint."""

    values: dict[str, BoundValues]  # by path, as are the equations
    equations: dict[str, tuple[Equation, ...]]
    benchmark: str | None
    factors: tuple[str, ...]
    order: tuple[str, ...]  # of the columns, if the user's own code may count along them

    @staticmethod
    def of(optimizer: Any, universe: Universe) -> "Binding":
        factors = factors_for(optimizer, universe)
        values = {}
        for parameter in filter(is_per_asset, parameters_of(optimizer)):
            seen = universe
            if _OF_FACTORS in parameter.place:
                seen = replace(universe, columns=factors, listed=factors, excluded=frozenset())
            values[parameter.path] = bind_values(parameter, seen)
        equations = dict(_read(optimizer, {*universe.columns, *universe.elsewhere}))
        order = ()
        if any(_may_count_assets(each, universe) for each in parameters_of(optimizer)):
            order = universe.offered
        return Binding(values, equations, benchmark_for(optimizer, universe), factors, order)

    @property
    def watched(self) -> tuple[str, ...]:
        if self.benchmark is None or self.benchmark in self.factors:
            return self.factors
        return (self.benchmark, *self.factors)

    def cut(self, optimizer: Any, window: Window) -> Any:
        """A copy of the optimiser for the assets of this window."""
        assets = self._in_order(window)
        changes = {}
        for parameter in parameters_of(optimizer):
            seen = assets
            if _OF_FACTORS in parameter.place:
                seen = self.factors
            if parameter.path in self.values:
                changes[parameter.path] = self.values[parameter.path].cut(seen)
            elif parameter.path in self.equations:
                changes |= self._cut_equations(parameter, self._present(parameter, seen), window)
            elif parameter.name == _GROUP_COUNTS and parameter.is_skfolios and parameter.value:
                present = self._present(parameter, seen)
                counts = {group: most for group, most in parameter.value.items() if str(group) in present}
                changes[parameter.path] = counts or None
        if len(assets) < len(self.order) and any(map(_cannot_see_names, parameters_of(optimizer))):
            window.note(
                "Some assets are not in the window, so a position in your own function or estimator is not that of "
                "the column. Go by name, with the estimator's feature_names_in_."
            )
        return with_parameters(optimizer, changes)

    def weights(self, optimizer: Any, window: Window) -> Any:
        """Those of an optimiser from `cut`, in the window's order."""
        series = {}
        if self.benchmark is not None:
            series["y"] = returns_of((self.benchmark,), window)[self.benchmark]
        if self.factors:
            series["factors"] = returns_of(self.factors, window)
        if not self.order:
            return fit(optimizer, window, **series).weights_
        positions = [window.assets.index(asset) for asset in self._in_order(window)]
        return fit(optimizer, window, positions, **series).weights_[np.argsort(positions)]

    def _in_order(self, window: Window) -> Sequence[str]:
        if not self.order:
            return window.assets
        places = {asset: place for place, asset in enumerate(self.order)}
        return sorted(window.assets, key=lambda asset: places.get(asset, len(places)))

    def _present(self, parameter: Parameter, assets: Sequence[str]) -> set[str]:
        """The names that skfolio will find."""
        present = set(assets)
        if groups := self.values.get(parameter.beside("groups")):
            present |= _words_in([groups.values.get(asset) for asset in assets])
        if parameter.name == CONSTRAINTS and (families := _factor_families(parameter)) is not None:
            present |= {*self.factors, *families}
        return present

    def _cut_equations(self, parameter: Parameter, present: set[str], window: Window) -> dict[str, Any]:
        equations = self.equations[parameter.path]
        if parameter.name == CONSTRAINTS:
            return {parameter.path: cut_constraints(equations, present, window.note) or None}
        kept = usable_views(equations, present, window.note)
        changes: dict[str, Any] = {parameter.path: [equations[position].text for position in kept]}
        if not kept and parameter.name != "views":
            changes[parameter.path] = None
        if (confidences := getattr(parameter.owner, "view_confidences", None)) is not None:
            changes[parameter.beside("view_confidences")] = np.asarray(confidences, dtype=np.float64)[kept]
        return changes


def check_asset_names(optimizer: Any, assets: Collection[str]) -> None:
    """Raise InputError for a misspelt asset or group, in nested estimators too."""
    for parameter in parameters_of(optimizer):
        if is_per_asset(parameter):
            check_labels(parameter, assets)
        if parameter.name == _GROUP_COUNTS and parameter.is_skfolios:
            known = _known_names(parameter, assets)
            for group in set(map(str, parameter.value or ())).difference(known):
                raise PlacedError(unknown_name("group", group, known), *parameter.place)
    dict(_read(optimizer, assets))


def _read(optimizer: Any, assets: Collection[str]) -> Iterator[tuple[str, tuple[Equation, ...]]]:
    """The constraints and the views, by path."""
    for parameter in parameters_of(optimizer):
        is_text = parameter.name == CONSTRAINTS or parameter.name in VIEWS
        if not (is_text and parameter.value is not None and parameter.is_skfolios and parameter.sees_names):
            continue
        equations = read_equations(parameter.value, _known_names(parameter, assets), *parameter.place)
        if "inner_estimator" in parameter.place and any(len(each.names) > 1 for each in equations):
            raise PlacedError(
                "This estimator weighs one cluster at a time, and the names may fall into different ones. For a "
                "limit on the whole portfolio, use 'then: [{project: {limits: {...}}}]'.",
                *parameter.place,
            )
        confidences = getattr(parameter.owner, "view_confidences", None)
        if confidences is not None and np.shape(confidences) != (len(equations),):
            raise PlacedError("Give one for each view.", *parameter.place[:-1], "view_confidences")
        yield parameter.path, equations


def _known_names(parameter: Parameter, assets: Collection[str]) -> dict[str, None]:
    groups = _words_in(getattr(parameter.owner, "groups", None))
    return dict.fromkeys(sorted({*assets, *groups, *(_factor_families(parameter) or ())}))


def _factor_families(parameter: Parameter) -> set[str] | None:
    """Those of the factor model under the parameter's estimator, or None if it has no such model."""
    models = [each for each in parameters_of(parameter.owner) if each.name == "factor_families"]
    if not models:
        return None
    return _words_in([each.value for each in models])


def _words_in(labels: Any) -> set[str]:
    if isinstance(labels, Mapping):
        labels = list(labels.values())
    if hasattr(labels, "shape"):
        labels = np.asarray(labels).tolist()
    if isinstance(labels, list | tuple):
        return set().union(*map(_words_in, labels))
    if labels is None:
        return set()
    return {str(labels)}


def _may_count_assets(parameter: Parameter, universe: Universe) -> bool:
    """A function of the weights, positions, or a list as long as the assets in an estimator that is not skfolio's."""
    if parameter.name in (*_FUNCTIONS, *_MAY_HOLD_POSITIONS):
        return parameter.value is not None
    return _is_foreign_list(parameter) and len(parameter.value) == len(universe.offered)


def _cannot_see_names(parameter: Parameter) -> bool:
    """skfolio gives the estimator only to a function of two arguments."""
    code = getattr(parameter.value, "__code__", None)
    is_blind = parameter.name in _FUNCTIONS and code is not None and code.co_argcount == 1
    return is_blind or _is_foreign_list(parameter)


def _is_foreign_list(parameter: Parameter) -> bool:
    is_list = isinstance(parameter.value, list | tuple) or bool(getattr(parameter.value, "shape", ()))
    is_sklearns = type(parameter.owner).__module__.startswith("sklearn.")
    return is_list and not parameter.is_skfolios and not is_sklearns
