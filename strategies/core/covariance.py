"""Covariance estimators, for a whole backtest or for one strategy."""

import uuid
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from ...datasets.errors import InputError, PlacedError, unknown_name
from ...datasets.spec import Spec, mistake
from ..compiled import Floats
from .fingerprint import fingerprint
from .skfolio_assets import (
    POSITIONS_SHIFT,
    BoundValues,
    bind_values,
    check_labels,
    is_per_asset,
    order_for_own_lists,
    positions_in_order,
)
from .skfolio_objects import (
    as_json,
    build,
    fit,
    parameters_of,
    require_only_prices,
    skfolio_classes,
    with_parameters,
)
from .universe import BindsToUniverse, Universe
from .window import Window


class CovarianceEstimator(Spec):
    """Turns a window's returns into a covariance matrix."""

    key: ClassVar[str] = ""

    def estimate(self, window: Window) -> Floats:
        raise NotImplementedError(f"{type(self).__name__} must define estimate(self, window).")

    @property
    def is_sample(self) -> bool:
        return type(self) is _Sample

    @property
    def has_values_by_asset(self) -> bool:
        """Such an estimator means nothing for clusters or factors."""
        return False

    @cached_property
    def identity(self) -> str:
        """Equal for estimators that give the same matrix, so that strategies share it. A user's own is unique."""
        return fingerprint(self) or uuid.uuid4().hex

    def describe(self) -> dict[str, Any]:
        return {"use": self.key or type(self).__name__, **self.model_dump(mode="json")}


class _Sample(CovarianceEstimator):
    key = "sample"

    def estimate(self, window: Window) -> Floats:
        return window.cov


class _Ewma(CovarianceEstimator):
    """Exponential weights within the window, about the weighted mean, corrected for bias as pandas does."""

    key = "ewma"

    half_life: float = Field(default=30, ge=1, description="Bars after which a return counts half.")

    def estimate(self, window: Window) -> Floats:
        ages = np.arange(len(window.returns))[::-1]
        return np.atleast_2d(np.cov(window.returns, rowvar=False, aweights=0.5 ** (ages / self.half_life)))


class _LedoitWolf(CovarianceEstimator):
    """Shrinkage towards a multiple of the identity (Ledoit and Wolf, 2004), by scikit-learn."""

    key = "ledoit_wolf"

    def estimate(self, window: Window) -> Floats:
        from sklearn.covariance import ledoit_wolf_shrinkage

        # The estimator class would also invert the matrix, which costs more than all the rest.
        bars, count = window.returns.shape
        shrinkage = ledoit_wolf_shrinkage(window.centred, assume_centered=True)
        likeliest = window.cov * ((bars - 1) / bars)
        return (1 - shrinkage) * likeliest + shrinkage * np.trace(likeliest) / count * np.eye(count)


class _Fitted(CovarianceEstimator, BindsToUniverse):
    """An estimator with scikit-learn's interface. `given` is how the user wrote it."""

    estimator: Any
    given: Any
    by_asset: dict[str, BoundValues] | None = None  # by path, once it is bound
    order: tuple[str, ...] = ()  # of the columns, if the user's own estimator may count along them

    def model_post_init(self, context: Any, /) -> None:
        require_only_prices(self.estimator)

    @property
    def has_values_by_asset(self) -> bool:
        return bool(self.order) or any(map(is_per_asset, parameters_of(self.estimator)))

    def bound_to(self, universe: Universe) -> Self:
        try:
            order = order_for_own_lists(parameters_of(self.estimator), universe)
            for parameter in filter(is_per_asset, parameters_of(self.estimator)):
                check_labels(parameter, (*universe.columns, *universe.elsewhere))
            return self.model_copy(update={"by_asset": self._values_by_asset(universe), "order": order})
        except PlacedError as error:
            raise PlacedError(error.problem, "covariance", *error.place) from None

    def estimate(self, window: Window) -> Floats:
        by_asset = self.by_asset
        if by_asset is None:
            by_asset = self._values_by_asset(Universe.of_window(window))
        if len(window.assets) < len(self.order):
            window.note(POSITIONS_SHIFT)
        positions = positions_in_order(window.assets, self.order)
        assets = [window.assets[position] for position in positions]
        changes = {path: values.cut(assets) for path, values in by_asset.items()}
        covariance = np.asarray(fit(with_parameters(self.estimator, changes), window, positions).covariance_)
        if np.isnan(covariance).any():
            raise InputError(
                f"covariance: {type(self.estimator).__name__} gives no estimate from {len(window.returns)} returns. "
                "Raise lookback, or lower its min_observations"
            )
        back = np.argsort(positions)
        return covariance[np.ix_(back, back)]

    def _values_by_asset(self, universe: Universe) -> dict[str, BoundValues]:
        per_asset = filter(is_per_asset, parameters_of(self.estimator))
        return {parameter.path: bind_values(parameter, universe) for parameter in per_asset}

    def describe(self) -> dict[str, Any]:
        return as_json(self.given)


_OURS = {kind.key: kind for kind in (_Sample, _Ewma, _LedoitWolf)}


def _parse(given: Any) -> CovarianceEstimator:
    if isinstance(given, CovarianceEstimator):
        return given
    if hasattr(given, "fit") and not isinstance(given, type):
        from sklearn.base import clone

        return _Fitted(estimator=clone(given), given=clone(given))
    if isinstance(given, str):
        given = {"use": given}
    if not isinstance(given, Mapping) or not isinstance(name := given.get("use"), str):
        raise mistake("Name an estimator, as in 'ledoit_wolf' or '{use: ewma, half_life: 20}'.")
    parameters = {key: value for key, value in given.items() if key != "use"}
    if name in _OURS:
        return _OURS[name].model_validate(parameters)
    from skfolio.moments import BaseCovariance

    if name not in (theirs := skfolio_classes(BaseCovariance)):
        raise mistake(unknown_name("covariance estimator", name, [*_OURS, *theirs]))
    return _Fitted(estimator=build(theirs[name], parameters), given=dict(given))


# The type of a field that holds an estimator: a name, a mapping with `use`, or an object with `fit`.
Covariance = Annotated[
    CovarianceEstimator,
    PlainValidator(_parse),
    PlainSerializer(lambda estimator: estimator.describe()),
    WithJsonSchema({"anyOf": [{"enum": list(_OURS)}, {"type": "string"}, {"type": "object"}]}),
]
