"""A vine copula's central and conditioning assets, which skfolio takes by name or by position."""

from collections.abc import Callable, Collection, Mapping
from numbers import Integral
from typing import Any

from ...datasets.errors import PlacedError, listing, unknown_name
from ..core.skfolio_assets import cannot_follow_clusters, counted_assets
from ..core.skfolio_objects import Parameter
from ..core.universe import Universe

_CENTRAL = "central_assets"
_CONDITIONING = "conditioning"


def vine_assets(parameter: Parameter) -> list[Any]:
    """The names or positions in it. A distribution of the user's own may not take names."""
    if parameter.value is None or not (parameter.is_skfolios and parameter.sees_names):
        return []
    if parameter.name == _CENTRAL:
        return list(parameter.value)
    if parameter.name == "sample_args" and isinstance(parameter.value, Mapping):
        distribution = parameter.owner.distribution_estimator
        if distribution is None or hasattr(distribution, _CENTRAL):
            return list(parameter.value.get(_CONDITIONING) or ())
    return []


def name_vine_assets(parameter: Parameter, universe: Universe) -> tuple[str, ...]:
    """A name for each of `vine_assets`. A position counts along the columns on offer."""
    if parameter.sees_one_cluster:
        raise cannot_follow_clusters(parameter)
    return tuple(_name_of(asset, universe, parameter.place) for asset in vine_assets(parameter))


def cut_vine_assets(
    parameter: Parameter, names: tuple[str, ...], present: Collection[str], note: Callable[[str], None]
) -> Any:
    """The parameter's value by name, without the assets that are missing."""
    if parameter.name == _CENTRAL:
        return [name for name in names if name in present] or None
    if absent := [name for name in names if name not in present]:
        note(f"The conditioning on {listing(absent)} is left out, as it names what is not in the window.")
    conditions = zip(names, parameter.value[_CONDITIONING].values(), strict=True)
    kept = {name: condition for name, condition in conditions if name in present}
    return {**parameter.value, _CONDITIONING: kept or None}


def _name_of(asset: Any, universe: Universe, place: tuple[str, ...]) -> str:
    if isinstance(asset, Integral):
        assets = counted_assets(universe, place)
        if not 0 <= int(asset) < len(assets):
            raise PlacedError(
                f"There is no position {asset} among {len(assets)} assets. Give the asset's name, as text.",
                *place,
            )
        return assets[int(asset)]
    known = (*universe.columns, *universe.elsewhere)
    if asset not in known:
        raise PlacedError(unknown_name("asset", asset, known), *place)
    return str(asset)
