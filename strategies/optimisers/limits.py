"""The limits of an optimiser, as a user writes them."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...datasets.errors import listing, unknown_name
from ...datasets.spec import DEFAULT, Spec, mistake, number_or_nan, one_or_by_name
from ...datasets.units import LEVERAGE, POSITION
from ..compiled import Floats
from ..core.roles import MayBeInfeasible
from ..core.window import Window
from ..pipeline.bounds import SLACK, named_in, require_known
from ..pipeline.ungrouped import GroupsOrTable, notes_on_ungrouped
from .conflicts import least, require_feasible
from .region import LimitRow, Region
from .solver import Polytope
from .turnover import halted_holdings

_MOST_REGIONS_KEPT = 32

Halted = tuple[tuple[str, float], ...]


def _parse_bound(given: Any, *place: str) -> float | None:
    if given is None:
        return None
    bound = number_or_nan(given)
    if math.isnan(bound):
        raise mistake(
            f"A limit is a fraction, such as 0.25 for 25%, or null for none, not {given!r}.", *place
        )
    return None if math.isinf(bound) else bound


def _parse_invested(given: Any) -> Any:
    if isinstance(given, Mapping | InvestedRange):
        return InvestedRange.model_validate(given)
    if given is None or isinstance(given, list | tuple):
        raise mistake("Give a share, such as 1, or a range, such as {min: 0.9, max: 1}.")
    return _parse_bound(given)


WeightBounds = Annotated[
    float | dict[str, float | None] | None, BeforeValidator(one_or_by_name(_parse_bound)), POSITION
]


class InvestedRange(Spec):
    """A range for the sum of the weights."""

    min: float | None = Field(default=0.0, description="The least; null is no limit.")
    max: float | None = Field(default=1.0, description="The most; null is no limit.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        LEVERAGE.validate({"min": self.min, "max": self.max})
        if self.min is not None and self.max is not None and self.min > self.max:
            raise mistake(f"min is {self.min:g}, which is above max at {self.max:g}.", "min")
        return self


class Limits(Spec, MayBeInfeasible):
    """What a portfolio may hold. An optimiser finds its true optimum within them, and `project` the nearest point.

    All are fractions of the portfolio's value, and a short position is negative. A bound on assets or groups is
    one number for all, or a mapping by name with an optional `default`. None is no limit.

    Examples
    --------
    >>> from manybaskets.strategies import Limits, MinVar, Window
    >>> window = Window.from_moments(std=[0.01, 0.02], corr=[[1, 0], [0, 1]])
    >>> MinVar(limits=Limits(max_weight=0.6)).decide(window).round(2)
    array([0.6, 0.4])
    """

    min_weight: WeightBounds = Field(default=0.0, description="Each asset's floor. Below 0 allows shorts.")
    max_weight: WeightBounds = Field(default=None, description="Each asset's cap.")
    groups: GroupsOrTable = Field(
        default={}, description="Each group's assets, or a table. Groups may overlap."
    )
    group_min: WeightBounds = Field(default=None, description="The least net weight of each group.")
    group_max: WeightBounds = Field(default=None, description="The most net weight of each group.")
    invested: Annotated[float | InvestedRange, BeforeValidator(_parse_invested), LEVERAGE] = Field(
        default=1.0, description="The sum of the weights, or a range as {min, max}. The rest is cash."
    )
    shortfall: Literal["error", "cash"] = Field(
        default="error",
        description="Where the other limits cannot fill `invested`: fail, or invest as much as they allow.",
    )
    max_gross: Annotated[float | None, LEVERAGE] = Field(
        default=None, gt=0, description="The most that the positions' sizes add up to."
    )
    max_turnover: Annotated[float | None, POSITION] = Field(
        default=None, gt=0, description="The most one-way turnover from the holdings, sum|change| / 2."
    )
    allow_absent: bool = Field(default=False, description="Allow names of assets that are not in the data.")

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        for key, bounds in {"group_min": self.group_min, "group_max": self.group_max}.items():
            if bounds is not None and not self.groups:
                raise mistake("Say what the groups are, as in 'groups: {tech: [AAPL, MSFT]}'.", key)
            for name in named_in(bounds):
                if name not in self.groups:
                    raise mistake(unknown_name("group", name, self.groups), key, name)
        if self.groups and not self.model_fields_set & {"group_min", "group_max"}:
            raise mistake("The groups limit nothing. Give group_min or group_max.", "groups")
        assets = [*named_in(self.min_weight), *named_in(self.max_weight), DEFAULT]
        _require_order(assets, *_asset_bounds(self, assets), "min_weight", "max_weight")
        _require_order(list(self.groups), *_group_bounds(self), "group_min", "group_max")
        return self

    def check_names(self, assets: Collection[str]) -> None:
        """Raise InputError for an unknown asset, and for limits that no choice among the assets can keep.

        Parameters
        ----------
        assets
            All assets of the data.
        """
        named = {
            "min_weight": named_in(self.min_weight),
            "max_weight": named_in(self.max_weight),
            "groups": chain.from_iterable(self.groups.values()),
        }
        for key, names in named.items():
            require_known(names, assets, f"limits.{key}", self.allow_absent)
        # A window may lack any of them, and then it has no weight, whatever its floor.
        floors, caps = _asset_bounds(self, list(assets))
        require_feasible(_lay_out(self, tuple(assets), np.minimum(floors, 0), np.maximum(caps, 0), ()))

    def required_groups(self) -> Iterator[tuple[Collection[str], int]]:
        for members, floor in zip(self.groups.values(), _group_bounds(self)[0].tolist(), strict=True):
            if floor > 0:
                caps = np.sort(_asset_bounds(self, members)[1].clip(0))
                yield members, int(np.searchsorted(caps.cumsum(), floor - SLACK)) + 1

    @cached_property
    def _regions(self) -> dict[Any, Region]:
        return {}

    def region(self, assets: tuple[str, ...], fixed: tuple[float, ...] = (), halted: Halted = ()) -> Region:
        """The limits but that on turnover as matrices, which are kept for later dates.

        Parameters
        ----------
        assets
            Those of a window.
        fixed
            The weights of any fixed-rate holdings, which count as invested.
        halted
            The name and weight of each holding that cannot be sold. It counts in its groups too.
        """
        regions = self._regions
        region = regions.get((assets, fixed, halted))
        if region is None:
            if len(regions) >= _MOST_REGIONS_KEPT:
                regions.clear()
            region = _lay_out(self, assets, *_asset_bounds(self, assets), fixed, halted)
            regions[assets, fixed, halted] = region
        return region


def allowed(limits: Limits, window: Window, from_holdings: bool, fixed: tuple[float, ...] = ()) -> Region:
    """What the limits but that on turnover allow on the window's date. The run is told what they miss."""
    region = region_on(limits, window, from_holdings, fixed)
    for note in region.notes:
        window.note(note)
    return region


def region_on(limits: Limits, window: Window, from_holdings: bool, fixed: tuple[float, ...] = ()) -> Region:
    """One that starts `from_holdings` counts halted ones as invested, if that leaves it a portfolio to choose."""
    halted = halted_holdings(window) if from_holdings else {}
    if halted and sum(halted.values()) < 1 - SLACK:
        region = limits.region(window.assets, fixed, tuple(halted.items()))
        if least(np.zeros(region.polytope.size), region.polytope) < np.inf:
            note = (
                f"{listing([repr(name) for name in halted], 1)} has no quote, so the rest is chosen beside that "
                f"{sum(halted.values()):.1%}. It is sold as soon as it can be, whatever the limit on turnover."
            )
            return replace(region, notes=(*region.notes, note))
    return limits.region(window.assets, fixed)


def refuse_stray_limits(given: Any, own_keys: Collection[str]) -> None:
    """For the settings of something that takes `limits`, with a key of those beside it."""
    for key in given if isinstance(given, Mapping) else ():
        if key in Limits.model_fields and key not in own_keys:
            raise mistake(f"Unknown key {key!r}. It goes under limits, as in 'limits: {{{key}: ...}}'.", key)


def _notes(limits: Limits, assets: tuple[str, ...], fixed: tuple[float, ...]) -> Iterator[str]:
    yield from notes_on_ungrouped(limits.groups, assets, "no group's limit applies there")
    floors, _ = _asset_bounds(limits, [*named_in(limits.min_weight), DEFAULT])
    _, most = _invested_bounds(limits)
    if limits.max_gross is not None and limits.max_gross > most and min((*floors, *fixed)) >= 0:
        yield (
            f"max_gross of {limits.max_gross:g} limits nothing, as the portfolio is long-only and invests at most "
            f"{most:g}. For shorts, give a min_weight below 0; for leverage, raise invested."
        )


def _lay_out(
    limits: Limits,
    assets: tuple[str, ...],
    floors: Floats,
    caps: Floats,
    fixed: tuple[float, ...],
    halted: Halted = (),
) -> Region:
    fixed += tuple(weight for _, weight in halted)
    region = Region(assets, Polytope(np.empty((0, len(assets))), floors, caps))
    floor, cap = _invested_bounds(limits)
    region = region.with_rows(
        [LimitRow("the invested share", "invested", "invested", sum(fixed))],
        np.ones((1, len(assets))),
        np.array([floor]),
        np.array([cap]),
    )
    if limits.groups:
        region = _with_groups(region, limits, halted)
    if limits.max_gross is not None:
        row = LimitRow("the gross exposure", "", "max_gross", sum(map(abs, fixed)))
        region = region.with_distance(row, np.zeros(len(assets)), 1.0, limits.max_gross)
    region = replace(region, notes=tuple(_notes(limits, assets, fixed)))
    if limits.shortfall == "cash":
        return _as_full_as_possible(region)
    return region


def _as_full_as_possible(region: Region) -> Region:
    """With the floor on the invested share lowered to what the other limits can hold, if that is less."""
    polytope = region.polytope
    lower = polytope.lower.copy()
    lower[polytope.size] = -np.inf
    most = -least(-polytope.matrix[0], replace(polytope, lower=lower))
    if not -np.inf < most < region.least_invested:
        return region
    lower[polytope.size] = most
    notes = region.notes
    if (shortfall := region.least_invested - most) > SLACK:
        notes += (f"The limits leave its assets {shortfall:.2%} short of invested, which stays in cash.",)
    return replace(region, polytope=replace(polytope, lower=lower), notes=notes)


def _invested_bounds(limits: Limits) -> tuple[float, float]:
    invested = limits.invested
    floor, cap = (invested.min, invested.max) if isinstance(invested, InvestedRange) else (invested, invested)
    return -np.inf if floor is None else floor, np.inf if cap is None else cap


def _with_groups(region: Region, limits: Limits, halted: Halted) -> Region:
    positions = {asset: position for position, asset in enumerate(region.assets)}
    members = np.zeros((len(limits.groups), len(positions)))
    for row, group in zip(members, limits.groups.values(), strict=True):
        row[[positions[asset] for asset in group if asset in positions]] = 1.0
    lower, upper = _group_bounds(limits)
    stuck = [sum(weight for name, weight in halted if name in group) for group in limits.groups.values()]
    # A group that a halted holding overfills can only go without more than its floors.
    fewest = stuck + members @ region.floors.clip(0)
    upper = np.where(np.array(stuck) > 0, np.maximum(upper, fewest), upper)
    can_bind = np.where(
        members.any(axis=1), np.isfinite(lower) | np.isfinite(upper), (lower > 0) | (upper < 0)
    )
    rows = [
        LimitRow(f"group {name!r}", f"group_min.{name}", f"group_max.{name}", offset)
        for name, offset, binds in zip(limits.groups, stuck, can_bind, strict=True)
        if binds
    ]
    return region.with_rows(rows, members[can_bind], lower[can_bind], upper[can_bind])


def _asset_bounds(limits: Limits, assets: Sequence[str]) -> tuple[Floats, Floats]:
    floors = {DEFAULT: 0.0} | limits.min_weight if isinstance(limits.min_weight, dict) else limits.min_weight
    return _each(floors, assets, -np.inf), _each(limits.max_weight, assets, np.inf)


def _group_bounds(limits: Limits) -> tuple[Floats, Floats]:
    return _each(limits.group_min, limits.groups, -np.inf), _each(limits.group_max, limits.groups, np.inf)


def _each(bounds: WeightBounds, names: Collection[str], none: float) -> Floats:
    by_name = bounds if isinstance(bounds, dict) else {DEFAULT: bounds}
    default = by_name.get(DEFAULT)
    return np.array([none if (bound := by_name.get(name, default)) is None else bound for name in names])


def _require_order(
    names: Sequence[str], lower: Floats, upper: Floats, lower_key: str, upper_key: str
) -> None:
    for name, floor, cap in zip(names, lower, upper, strict=True):
        if floor > cap:
            whose = "" if name == DEFAULT else f" of {name!r}"
            raise mistake(
                f"The {lower_key}{whose} is {floor:g}, which is above the {upper_key} of {cap:g}.", lower_key
            )
