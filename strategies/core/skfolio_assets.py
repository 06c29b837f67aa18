"""Binds the parameters that skfolio takes for each asset to names, and cuts them to a window.

skfolio reads a list, an array and even a Series by position, and a window has other assets, in another order.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...datasets.errors import PlacedError, listing, unknown_name
from ...datasets.frames import as_pandas, is_table
from .skfolio_objects import Parameter
from .universe import Universe

# skfolio also takes these as a dict, and has a default for an asset that is not in it.
_TAKEN_BY_NAME = frozenset(
    {"min_weights", "max_weights", "threshold_long", "threshold_short", "risk_budget", "groups"}
    | {"transaction_costs", "management_fees", "previous_weights", "target_weights", "log_transform"}
)
# It takes these only as an array, whose last axis is the assets.
_TAKEN_AS_ARRAY = frozenset(
    {"max_turnover", "weights", "regime_portfolio_weights", "left_inequality", "target", "factor_families"}
)
_TABLES = frozenset({"groups", "regime_portfolio_weights", "left_inequality", "target"})
_MARKET_WEIGHTS = "weights"
_COVARIANCE_TARGET = "target"
POSITIONS_SHIFT = (
    "Some assets are not in the window, so a position in your own function or estimator is not that of the column. "
    "Go by name, with the estimator's feature_names_in_."
)


@dataclass(frozen=True, eq=False)
class BoundValues:
    """One parameter's values, with an asset's name for each place along their last axis."""

    place: tuple[str, ...]
    assets: tuple[str, ...]
    values: Any  # a dict by asset, where skfolio takes one

    def cut(self, assets: Sequence[str]) -> Any:
        """As skfolio takes it for these assets."""
        if isinstance(self.values, dict):
            return self.values
        positions = {asset: position for position, asset in enumerate(self.assets)}
        if missing := [asset for asset in assets if asset not in positions]:
            raise PlacedError(
                f"It has no value for {listing(missing)}. Give one for every asset.", *self.place
            )
        chosen = [positions[asset] for asset in assets]
        values = self.values[..., chosen]
        if self.place[-1] == _COVARIANCE_TARGET:
            return values[chosen]
        if self.place[-1] == _MARKET_WEIGHTS and values.sum():
            # The market is made of the assets that there are.
            return values * (self.values.sum() / values.sum())
        return values


def is_per_asset(parameter: Parameter) -> bool:
    has_many = isinstance(parameter.value, Mapping) or np.ndim(np.asarray(parameter.value, dtype=object)) > 0
    is_known = parameter.name in _TAKEN_BY_NAME or parameter.name in _TAKEN_AS_ARRAY
    return is_known and has_many and parameter.is_skfolios and parameter.sees_names


def names_what_has_no_name(parameter: Parameter) -> bool:
    """Whether it goes by name in an estimator that weighs clusters or other estimators."""
    if parameter.sees_names or not parameter.is_skfolios:
        return False
    if parameter.name == "linear_constraints":
        return parameter.value is not None and parameter.owner.groups is None
    return parameter.name in _TAKEN_BY_NAME and isinstance(parameter.value, Mapping)


def check_labels(parameter: Parameter, assets: Collection[str]) -> None:
    """Refuse a misspelt name, which skfolio would pass over."""
    for label in _by_label(parameter, assets) or ():
        if label not in assets:
            raise PlacedError(unknown_name("asset", label, assets), *parameter.place)


def bind_values(parameter: Parameter, universe: Universe) -> BoundValues:
    """By its labels, or else in the order of the columns."""
    by_asset = _by_label(parameter, universe.columns)
    if by_asset is None:
        by_asset = _by_position(parameter, universe)
    assets = tuple(by_asset)
    if parameter.name in _TAKEN_BY_NAME:
        _refuse_blanks(parameter, by_asset)
        if parameter.name == "groups":
            _refuse_two_spellings(parameter, by_asset)
        return BoundValues(parameter.place, assets, by_asset)
    if parameter.sees_one_cluster:
        raise cannot_follow_clusters(parameter)
    found = BoundValues(parameter.place, assets, _as_array(parameter, by_asset))
    # A missing value is found now, and not on the date when its asset lists.
    found.cut(universe.offered)
    return found


def cannot_follow_clusters(parameter: Parameter) -> PlacedError:
    return PlacedError(
        "This estimator weighs one cluster at a time, and skfolio cannot cut this parameter to a cluster's assets. "
        "Remove it, or use it in an optimiser of all assets, such as MeanRisk.",
        *parameter.place,
    )


def has_own_list(parameter: Parameter, universe: Universe) -> bool:
    """Whether a user's own estimator has a list as long as the assets, and so must see them in the columns' order."""
    return parameter.is_foreign_list and len(parameter.value) == len(universe.offered)


def order_for_own_lists(parameters: Iterable[Parameter], universe: Universe) -> tuple[str, ...]:
    """The assets that such lists count along, if there is one."""
    for parameter in parameters:
        if has_own_list(parameter, universe):
            is_labelled = isinstance(parameter.value, pd.Series | pd.DataFrame)
            return universe.offered if is_labelled else counted_assets(universe, parameter.place)
    return ()


def positions_in_order(assets: Sequence[str], order: Sequence[str]) -> list[int]:
    """Those of the assets, sorted as in `order`. Any others stay behind them as they are."""
    places = {asset: place for place, asset in enumerate(order)}
    return sorted(range(len(assets)), key=lambda position: places.get(assets[position], len(places)))


def counted_assets(universe: Universe, place: tuple[str, ...]) -> tuple[str, ...]:
    """The assets on offer, for a parameter that goes by position."""
    offered = universe.offered
    if universe.listed and offered != tuple(filter(set(offered).__contains__, universe.listed)):
        raise PlacedError(
            f"The columns and the list under assets or watch_only have {listing(offered)} in different orders, and "
            "either may be meant. Go by name, as in a dict or a Series, or list the assets in the columns' order.",
            *place,
        )
    return offered


def _refuse_blanks(parameter: Parameter, by_asset: Mapping[str, Any]) -> None:
    blank = [asset for asset, value in by_asset.items() if pd.isna(value) is True]
    if blank and parameter.name != "groups":
        raise PlacedError(
            f"It is blank for {listing(blank)}. Give a number, or go by name and leave the asset out, as a Series' "
            "dropna() does.",
            *parameter.place,
        )


def _labels(given: Any) -> list[Any]:
    """An asset's group on each level."""
    return np.ravel(np.asarray(given, dtype=object)).tolist()


def _is_blank(label: Any) -> bool:
    return pd.isna(label) is True or not str(label).strip()


def without_group(groups: Mapping[str, Any]) -> list[str]:
    """The assets that have a blank for a group."""
    return [asset for asset, given in groups.items() if any(map(_is_blank, _labels(given)))]


def _refuse_two_spellings(parameter: Parameter, groups: Mapping[str, Any]) -> None:
    """skfolio would make two groups of them, and a limit would bind only one."""
    spellings: dict[tuple[int, str], str] = {}
    for asset, given in groups.items():
        for level, label in enumerate(_labels(given)):
            if not isinstance(label, str) or _is_blank(label) or label == asset:
                continue
            first = spellings.setdefault((level, "".join(label.casefold().split())), label)
            if first != label:
                raise PlacedError(
                    f"{asset}'s group {label!r} looks like {first!r}. Spell them alike, or further apart.",
                    *parameter.place,
                )


def _by_label(parameter: Parameter, assets: Collection[str]) -> dict[str, Any] | None:
    """None if it has no labels. pandas' and polars' own numbering counts as none."""
    value = parameter.value
    if isinstance(value, Mapping):
        return {str(label): each for label, each in value.items()}
    if is_table(value) and hasattr(value, "columns") and not isinstance(value, pd.DataFrame):
        value = as_pandas(value)
    if not isinstance(value, pd.Series | pd.DataFrame):
        return None
    if isinstance(value, pd.DataFrame) and _count_among(value.index, assets) > _count_among(
        value.columns, assets
    ):
        value = value.T
    if (
        isinstance(value, pd.DataFrame)
        and len(value) == 1
        and parameter.name not in (*_TABLES, _COVARIANCE_TARGET)
    ):
        value = value.iloc[0]
    labels = value.axes[-1]
    is_numbering = isinstance(labels, pd.RangeIndex) or list(labels) == [
        f"column_{at}" for at in range(len(labels))
    ]
    if is_numbering and not _count_among(labels, assets):
        return None
    if labels.has_duplicates:
        twice = labels[labels.duplicated()][0]
        raise PlacedError(f"It has two values for {twice!r}. Keep one.", *parameter.place)
    if parameter.name == _COVARIANCE_TARGET and isinstance(value, pd.DataFrame):
        value = value.reindex(labels)
    return dict(zip(map(str, labels), value.to_numpy().T.tolist(), strict=True))


def _count_among(labels: pd.Index, assets: Collection[str]) -> int:
    return len(set(map(str, labels)).intersection(assets))


def _by_position(parameter: Parameter, universe: Universe) -> dict[str, Any]:
    values = np.asarray(parameter.value, dtype=object)
    if parameter.name == "groups" and values.ndim == 1 and not any(map(np.ndim, values)):
        values = values[np.newaxis]
    if values.ndim > 1 and parameter.name not in _TABLES:
        raise PlacedError("Expected one value for each asset, not a table.", *parameter.place)
    assets = _assets_counted(values.shape[-1], universe, parameter.place)
    if parameter.name == "groups":
        # skfolio adds a level of the assets' own names to a dict.
        values = np.array([level for level in values.tolist() if tuple(level) != assets], dtype=object)
        values = values.reshape(-1, len(assets))
    return dict(zip(assets, values.T.tolist(), strict=True))


def _assets_counted(count: int, universe: Universe, place: tuple[str, ...]) -> tuple[str, ...]:
    """The assets that a list of this length stands for: those on offer, or all columns."""
    offered = universe.offered
    advice = "Give the values by name, as a dict or a Series."
    if count == len(offered):
        return counted_assets(universe, place)
    if count == len(universe.columns):
        return universe.columns
    raise PlacedError(
        f"It has {count} values for {len(offered)} assets ({listing(offered)}). {advice}", *place
    )


def _as_array(parameter: Parameter, by_asset: Mapping[str, Any]) -> np.ndarray:
    if parameter.name == "factor_families":
        return np.array(list(by_asset.values()), dtype=object)
    try:
        values = np.array(list(by_asset.values()), dtype=np.float64).T
    except (TypeError, ValueError) as error:
        raise PlacedError("Expected numbers, and as many for each asset.", *parameter.place) from error
    if np.isnan(values).any():
        raise PlacedError("It has a blank. Give a number for every asset.", *parameter.place)
    if parameter.name == _COVARIANCE_TARGET and values.shape != (len(by_asset), len(by_asset)):
        raise PlacedError("Expected a row and a column for each asset.", *parameter.place)
    if parameter.name == "left_inequality":
        _refuse_reordered_rows(parameter)
        return np.atleast_2d(values)
    return values


def _refuse_reordered_rows(parameter: Parameter) -> None:
    """skfolio pairs the two sides of the inequalities by position."""
    left, right = parameter.value, parameter.owner.right_inequality
    if isinstance(left, pd.DataFrame) and isinstance(right, pd.Series):
        alike = [list(labels) for labels in left.axes if set(labels) == set(right.index)]
        if alike and alike[0] != list(right.index):
            raise PlacedError(
                "right_inequality has its rows in another order. Sort both alike.", *parameter.place
            )
