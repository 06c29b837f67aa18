"""All that a skfolio optimiser says of assets, bound to their names once and then cut to each window."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...datasets.errors import PlacedError, listing, unknown_name
from ..core.skfolio_assets import (
    POSITIONS_SHIFT,
    BoundValues,
    bind_values,
    check_labels,
    is_per_asset,
    order_for_own_lists,
    positions_in_order,
    without_group,
)
from ..core.skfolio_objects import Parameter, fit, parameters_of, with_parameters
from ..core.universe import Universe
from ..core.window import Window
from .skfolio_equations import CONSTRAINTS, VIEWS, Equation, cut_constraints, read_equations, usable_views
from .skfolio_series import benchmark_for, factors_for, returns_of, universe_of_factors
from .skfolio_vine import cut_vine_assets, name_vine_assets, vine_assets

_GROUP_COUNTS = "group_cardinalities"
_FUNCTIONS = ("add_objective", "add_constraints", "overwrite_expected_return")


@dataclass(frozen=True, eq=False)
class Binding:
    """It has only what the optimiser uses, so that nothing else in the data changes a fingerprint."""

    values: dict[str, BoundValues]  # by path, as are the next two
    vines: dict[str, tuple[str, ...]]
    equations: dict[str, tuple[Equation, ...]]
    benchmark: str | None
    factors: tuple[str, ...]
    order: tuple[str, ...]  # of the columns, if the user's own code may count along them

    @staticmethod
    def of(optimizer: Any, universe: Universe) -> "Binding":
        factors = factors_for(optimizer, universe)
        values, vines = {}, {}
        for parameter in parameters_of(optimizer):
            seen = universe
            if parameter.sees_factors:
                seen = universe_of_factors(factors, universe)
            if is_per_asset(parameter):
                values[parameter.path] = bind_values(parameter, seen)
            elif vine_assets(parameter):
                vines[parameter.path] = name_vine_assets(parameter, seen)
        equations = dict(_read(optimizer, {*universe.columns, *universe.elsewhere}))
        order = order_for_own_lists(parameters_of(optimizer), universe)
        if any(map(_may_count_assets, parameters_of(optimizer))):
            order = universe.offered
        return Binding(values, vines, equations, benchmark_for(optimizer, universe), factors, order)

    @property
    def watched(self) -> tuple[str, ...]:
        if self.benchmark is None or self.benchmark in self.factors:
            return self.factors
        return (self.benchmark, *self.factors)

    def cut(self, optimizer: Any, window: Window) -> Any:
        """A copy of the optimiser for the assets of this window."""
        assets = [window.assets[position] for position in positions_in_order(window.assets, self.order)]
        changes = {}
        for parameter in parameters_of(optimizer):
            seen = assets
            if parameter.sees_factors:
                seen = self.factors
            if parameter.path in self.values:
                changes |= self._cut_values(parameter, seen, window)
            elif parameter.path in self.vines:
                changes[parameter.path] = cut_vine_assets(
                    parameter, self.vines[parameter.path], seen, window.note
                )
            elif parameter.path in self.equations:
                changes |= self._cut_equations(parameter, self._present(parameter, seen), window)
            elif parameter.name == _GROUP_COUNTS and parameter.is_skfolios and parameter.value:
                present = self._present(parameter, seen)
                counts = {group: most for group, most in parameter.value.items() if str(group) in present}
                changes[parameter.path] = counts or None
        if len(assets) < len(self.order) and any(map(_cannot_see_names, parameters_of(optimizer))):
            window.note(POSITIONS_SHIFT)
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
        positions = positions_in_order(window.assets, self.order)
        return fit(optimizer, window, positions, **series).weights_[np.argsort(positions)]

    def _present(self, parameter: Parameter, assets: Sequence[str]) -> set[str]:
        """The names that skfolio will find."""
        present = set(assets)
        if groups := self.values.get(parameter.beside("groups")):
            present |= _words_in([groups.values.get(asset) for asset in assets])
        if parameter.name == CONSTRAINTS and _factor_families(parameter) is not None:
            present |= set(self.factors)
            for path, values in self.values.items():
                if path.startswith(parameter.beside("")) and path.endswith("factor_families"):
                    present |= _words_in(values.cut(self.factors))
        return present

    def _cut_values(self, parameter: Parameter, assets: Sequence[str], window: Window) -> dict[str, Any]:
        values = self.values[parameter.path].cut(assets)
        if parameter.name == "left_inequality":
            return _without_empty_rows(parameter, values, window)
        if parameter.name == "groups" and set(blank := without_group(values)).intersection(assets):
            window.note(
                f"groups has a blank for {listing(blank)}, which no limit on a group counts. Give a label."
            )
        return {parameter.path: values}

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


def _without_empty_rows(parameter: Parameter, left: np.ndarray, window: Window) -> dict[str, Any]:
    """An inequality on absent assets alone binds nothing, and a floor on them cannot be met."""
    right = np.atleast_1d(parameter.owner.right_inequality)
    binds = np.any(left != 0, axis=1)
    if binds.all() or right.shape != binds.shape or parameter.owner.right_inequality is None:
        return {parameter.path: left}
    for row in np.flatnonzero(~binds & (right < 0)):
        window.note(f"The constraint left_inequality[{row}] is not met, as none of its assets can be held.")
    if not binds.any():
        return {parameter.path: None, parameter.beside("right_inequality"): None}
    return {parameter.path: left[binds], parameter.beside("right_inequality"): right[binds]}


def _read(optimizer: Any, assets: Collection[str]) -> Iterator[tuple[str, tuple[Equation, ...]]]:
    """The constraints and the views, by path."""
    for parameter in parameters_of(optimizer):
        is_text = parameter.name == CONSTRAINTS or parameter.name in VIEWS
        if not (is_text and parameter.value is not None and parameter.is_skfolios and parameter.sees_names):
            continue
        equations = read_equations(parameter.value, _known_names(parameter, assets), *parameter.place)
        if parameter.sees_one_cluster and any(len(each.names) > 1 for each in equations):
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


def _may_count_assets(parameter: Parameter) -> bool:
    """A function of the weights, or the arguments of an estimator that is not skfolio's."""
    takes_code = parameter.name in (*_FUNCTIONS, "sample_args")
    return takes_code and parameter.value is not None and not vine_assets(parameter)


def _cannot_see_names(parameter: Parameter) -> bool:
    """skfolio gives the estimator only to a function of two arguments."""
    code = getattr(parameter.value, "__code__", None)
    is_blind = parameter.name in _FUNCTIONS and code is not None and code.co_argcount == 1
    return is_blind or parameter.is_foreign_list
