"""Limits on overlapping groups: Pedersen (2022), "Portfolio Group Constraints"."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any, NamedTuple, Self, TypedDict, Unpack

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ...datasets.errors import InputError, unknown_name
from ...datasets.spec import keywords_from, mistake, plain_errors
from ...datasets.units import POSITION, numbers_in, warn_of_unit
from ..compiled import Floats, Ints, kernel
from ..core.step import Step
from ..core.tables import Groups
from ..core.window import Window
from .bounds import SLACK, Ceilings, limits_of, named_in, require_known
from .inputs import AnyWeights, by_iteration, labelled, read_weights
from .sparse import Positions
from .ungrouped import GroupsOrTable, notes_on_ungrouped

_SIDES = ("long", "short")


class _GroupLayout(NamedTuple):
    """Asset i is in the groups `memberships[starts[i]:starts[i + 1]]`. `limits` is sides x groups."""

    starts: Ints
    memberships: Positions
    limits: Floats
    has_absent_members: bool
    has_limit_above_one: bool


@dataclass(frozen=True)
class ConstrainHistory:
    """A row for each iteration, from the original weights to the result. Short sums are positive sizes.

    Attributes
    ----------
    weights
        Iterations x assets.
    long_sums, short_sums
        Iterations x groups: what each group holds on that side.
    long_ratios, short_ratios
        Iterations x groups: the limit over the sum, infinite where nothing is held.
    """

    weights: pd.DataFrame
    long_sums: pd.DataFrame
    short_sums: pd.DataFrame
    long_ratios: pd.DataFrame
    short_ratios: pd.DataFrame


class Constrain(Step):
    """Shrink weights until no group is above its limit. What is cut goes to cash.

    Each iteration multiplies a weight by the least of `original / weight` and the `limit / sum` of its
    groups (equations 4 to 8). The first meets every limit, and later ones give back what was cut too much.

    References
    ----------
    Pedersen (2022), "Portfolio Group Constraints".

    Examples
    --------
    >>> from manybaskets.strategies import Constrain, EqualWeight, Window
    >>> window = Window.from_moments(
    ...     std=[0.01, 0.02], corr=[[1, 0], [0, 1]], mean=[0.001, -0.001], assets=["a", "b"]
    ... )
    >>> step = Constrain(groups={"tech": ["a"]}, max_long=0.3)
    >>> EqualWeight(then=[step]).decide(window).round(2)
    array([0.3, 0.5])
    """

    key = "constrain"

    groups: GroupsOrTable = Field(description="Each group's assets, or a table of them. Groups may overlap.")
    max_long: Ceilings = Field(
        default=None, description="The most held in a group: a number, or one for each group."
    )
    max_short: Ceilings = Field(
        default=None, description="The most sold short in a group, as a positive size."
    )
    allow_absent: bool = Field(default=False, description="Allow members that are not in the data.")
    tol: float = Field(default=1e-9, gt=0, description="A weight is final once it changes by less than this.")
    max_iter: int = Field(default=1000, ge=1, le=10**9, description="Stop here; the limits hold in any case.")

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if not any(self.groups.values()):
            raise mistake("Give at least one group with an asset in it.", "groups")
        if not self.model_fields_set & {"max_long", "max_short"}:
            raise mistake("Give a limit with max_long or max_short, as in 'max_long: 0.3'.")
        for key, limits in self._limits().items():
            for name in named_in(limits):
                if name not in self.groups:
                    raise mistake(unknown_name("group", name, self.groups), key, name)
        return self

    def apply(self, weights: Floats, window: Window) -> Floats:
        for note in notes_on_ungrouped(self.groups, window.assets, "constrain limits nothing there"):
            window.note(note)
        constrained, _ = self._run(weights.copy(), self._layout(window.assets))
        return constrained

    def breach(self, weights: Floats, window: Window) -> str | None:
        starts, memberships, limits, *_ = self._layout(window.assets)
        sums = _group_sums(weights.copy(), starts, memberships, len(self.groups))
        side, group = divmod(int(np.argmax(sums - limits)), len(self.groups))
        if sums[side, group] <= limits[side, group] + SLACK:
            return None
        return (
            f"group {list(self.groups)[group]!r} is {sums[side, group]:.2%} {_SIDES[side]}, "
            f"above its {limits[side, group]:.2%}."
        )

    def check_names(self, assets: Collection[str]) -> None:
        self._require_members(assets)
        # Only a backtest calls this. Its weights are fractions, while those of `adjust` may be in any unit.
        if vars(self).get("_checked_limits") != self._limits():
            for key, limits in self._limits().items():
                POSITION.check(limits, self.key, key)
            vars(self)["_checked_limits"] = self._limits()

    def adjust(self, weights: AnyWeights) -> Floats | pd.Series:
        """Constrain a Series, or an array whose assets are named by position. Repeated calls share set-up.

        Parameters
        ----------
        weights
            One for each asset, long or short: a Series, a mapping or an array.
        """
        values, labels, layout = self._read(weights)
        constrained, _ = self._run(values, layout)
        return labelled(constrained, labels)

    def history(self, weights: AnyWeights) -> ConstrainHistory:
        """The weights, group sums and group ratios in each iteration of `adjust`.

        Parameters
        ----------
        weights
            One for each asset, long or short: a Series, a mapping or an array.
        """
        values, labels, layout = self._read(weights)
        _, iterations = self._run(values, layout)
        rows = np.tile(values, (iterations + 1, 1))
        _constrain(values, layout.starts, layout.memberships, layout.limits, self.tol, self.max_iter, rows)
        sums = np.array(
            [_group_sums(row, layout.starts, layout.memberships, len(self.groups)) for row in rows]
        )
        ratios = np.divide(layout.limits, sums, out=np.full_like(sums, np.inf), where=sums > 0)
        tables = [
            by_iteration(both[:, side], list(self.groups))
            for both in (sums, ratios)
            for side in range(len(_SIDES))
        ]
        return ConstrainHistory(by_iteration(rows, labels), *tables)

    def _run(self, weights: Floats, layout: _GroupLayout) -> tuple[Floats, int]:
        return _constrain(
            weights,
            layout.starts,
            layout.memberships,
            layout.limits,
            self.tol,
            self.max_iter,
            np.empty((0, 0)),
        )

    def _read(self, weights: AnyWeights) -> tuple[Floats, pd.Index | None, _GroupLayout]:
        values, labels = read_weights(weights)
        assets = tuple(map(str, range(len(values)) if labels is None else labels.tolist()))
        layout = self._layout(assets)
        if layout.has_absent_members:
            self._require_members(assets)
        if layout.has_limit_above_one and np.abs(values).max() <= 1:
            self._doubt_idle_limits(np.abs(values).sum())
        return values, labels, layout

    def _require_members(self, assets: Collection[str]) -> None:
        members = chain.from_iterable(self.groups.values())
        require_known(members, assets, "constrain.groups", self.allow_absent)

    def _doubt_idle_limits(self, gross: float) -> None:
        """Weights that look like fractions, under a limit that all of them together could not reach."""
        for key, limits in self._limits().items():
            if (largest := max((limit for _, limit in numbers_in(limits)), default=0)) > max(gross, 1):
                warn_of_unit(
                    f"{largest:g} limits nothing, as the weights' sizes add up to {gross:g}. "
                    f"For {largest:g}%, write {largest / 100:g}.",
                    key,
                )

    def _limits(self) -> dict[str, Ceilings]:
        return {"max_long": self.max_long, "max_short": self.max_short}

    def _layout(self, assets: tuple[str, ...]) -> _GroupLayout:
        """The last layout is kept, since the eligible assets seldom change from one date to the next."""
        source = (assets, self.groups, self.max_long, self.max_short)
        last_source, layout = vars(self).get("_last_layout", (None, None))
        if layout is None or last_source != source:
            layout = _lay_out(*source)
            vars(self)["_last_layout"] = source, layout
        return layout


class ConstrainKeywords(TypedDict, total=False):
    """The fields of `Constrain` after `groups`, for editors."""

    max_long: float | Mapping[Any, float | None] | pd.Series | None
    max_short: float | Mapping[Any, float | None] | pd.Series | None
    allow_absent: bool
    tol: float
    max_iter: int


@keywords_from(Constrain)
def constrain(
    weights: AnyWeights, groups: Mapping[Any, Collection[Any]], **options: Unpack[ConstrainKeywords]
) -> Floats | pd.Series:
    """Shrink weights until no group is above its limit, as the step `Constrain` does.

    Parameters
    ----------
    weights
        One for each asset, long or short: a Series, a mapping or an array. An array's assets are named by
        position.
    groups
        Each group's assets. Groups may overlap.

    Returns
    -------
    Series or ndarray
        A Series if the weights have labels.

    References
    ----------
    Pedersen (2022), "Portfolio Group Constraints".

    Examples
    --------
    >>> from manybaskets.strategies import constrain
    >>> constrain({"a": 0.4, "b": 0.4, "c": 0.2}, {"tech": ["a", "b"]}, max_long=0.4).round(2).to_dict()
    {'a': 0.2, 'b': 0.2, 'c': 0.2}
    """
    with plain_errors():
        step = Constrain.model_validate({"groups": groups, **options})
    return step.adjust(weights)


def _lay_out(
    assets: tuple[str, ...], groups: Groups, max_long: Ceilings, max_short: Ceilings
) -> _GroupLayout:
    positions = {asset: position for position, asset in enumerate(assets)}
    if len(positions) < len(assets):
        raise InputError("Two labels of the weights read the same as text. Give each asset its own name.")
    sizes = np.array([len(members) for members in groups.values()])
    members = map(positions.get, chain.from_iterable(groups.values()), repeat(-1))
    found = np.fromiter(members, dtype=np.int64, count=sizes.sum())
    limits = np.array([limits_of(max_long, groups), limits_of(max_short, groups)])
    above_one = bool((np.isfinite(limits) & (limits > 1)).any())
    return _GroupLayout(
        *_groups_by_asset(found, sizes, len(assets)), limits, bool((found < 0).any()), above_one
    )


@kernel
def _groups_by_asset(members: Ints, sizes: Ints, count: int) -> tuple[Ints, Positions]:
    """Turns each group's members, -1 where absent, into each asset's groups, by a counting sort."""
    starts = np.zeros(count + 1, dtype=np.int64)
    for asset in members:
        starts[asset + 1] += asset >= 0
    for asset in range(count):
        starts[asset + 1] += starts[asset]
    memberships = np.empty(starts[count], dtype=np.uint32)
    free = starts.copy()
    first = 0
    for group in range(len(sizes)):
        for asset in members[first : first + sizes[group]]:
            if asset >= 0:
                memberships[free[asset]] = group
                free[asset] += 1
        first += sizes[group]
    return starts, memberships


@kernel
def _add_to_groups(
    sums: Floats, side: int, memberships: Positions, first: int, last: int, size: float
) -> None:
    for entry in range(np.uint64(first), np.uint64(last)):
        sums[side, memberships[entry]] += size


@kernel
def _group_sums(weights: Floats, starts: Ints, memberships: Positions, groups: int) -> Floats:
    """Equation 2, as sizes: longs in row 0 and shorts in row 1."""
    sums = np.zeros((2, groups))
    for i in range(len(starts) - 1):
        _add_to_groups(sums, int(weights[i] < 0), memberships, starts[i], starts[i + 1], abs(weights[i]))
    return sums


@kernel
def _constrain(
    original: Floats,
    starts: Ints,
    memberships: Positions,
    limits: Floats,
    tol: float,
    max_iter: int,
    history: Floats,
) -> tuple[Floats, int]:
    """Section 2: the weights and the number of iterations. Each goes into `history`, if that has rows."""
    weights = original.copy()
    ratios = np.empty(limits.shape)
    sums = _group_sums(weights, starts, memberships, limits.shape[1])
    remaining = np.arange(len(starts) - 1)
    left = len(starts) - 1
    iteration = 0
    while left and iteration < max_iter:
        for side in range(2):
            for group in range(limits.shape[1]):
                total = sums[side, group]
                ratios[side, group] = limits[side, group] / total if total > 0 else np.inf
        left = _sweep(weights, original, remaining[:left], starts, memberships, ratios, sums, tol)
        iteration += 1
        if len(history):
            for i in range(len(weights)):
                history[iteration, i] = weights[i]
    return weights, iteration


@kernel
def _sweep(
    weights: Floats,
    original: Floats,
    remaining: Ints,
    starts: Ints,
    memberships: Positions,
    ratios: Floats,
    sums: Floats,
    tol: float,
) -> int:
    """Equations 5 to 9. Moves the assets that are not final to the front of `remaining`, and counts them."""
    left = 0
    for position in range(len(remaining)):
        i = int(remaining[position])
        size = abs(weights[i])
        side = int(original[i] < 0)
        least = np.inf
        if size == 0.0:
            continue
        for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            ratio = ratios[side, memberships[entry]]
            least = ratio if ratio < least else least
        # Equations 6 and 7 as a bound on the weight itself, which rounding cannot pass (section 11).
        new_size = float(min(size * least, abs(original[i])))
        if new_size != size:
            weights[i] = np.copysign(new_size, original[i])
            _add_to_groups(sums, side, memberships, starts[i], starts[i + 1], new_size - size)
        remaining[left] = i
        left += abs(new_size - size) >= tol
    return left
