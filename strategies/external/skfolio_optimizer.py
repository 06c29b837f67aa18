"""Any of skfolio's optimisers as a strategy."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Annotated, Any, Protocol, runtime_checkable

from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from ...datasets.errors import InputError, unknown_name
from ...datasets.spec import mistake
from ..compiled import Floats
from ..core.base import Strategy
from ..core.skfolio_objects import as_json, build, fit, skfolio_classes
from ..core.window import Window
from .skfolio_checks import check_parameters, measured_from_holdings, yearly_rates

# skfolio passes over a name that it does not find in these.
_BY_ASSET = ("min_weights", "max_weights", "transaction_costs", "management_fees", "risk_budget", "groups")


@runtime_checkable
class SkfolioOptimizer(Protocol):
    """An object of skfolio.optimization, named without importing skfolio."""

    def fit(self, X: Any, /) -> Any: ...


# It is checked when it is built.
_NamedOrBuilt = Annotated[
    str | SkfolioOptimizer,
    PlainValidator(lambda given: given),
    PlainSerializer(as_json),
    WithJsonSchema({"type": "string"}),
]


class Skfolio(Strategy):
    """One of skfolio's optimisers, fitted afresh to each window.

    `w = optimizer.fit(returns).weights_`. skfolio's manual has each optimiser's formula and source. One with
    `transaction_costs` or `max_turnover` is given the holdings as its `previous_weights`.

    Examples
    --------
    >>> from manybaskets.strategies import Skfolio, Window
    >>> window = Window([[0.01, 0], [-0.01, 0], [0, 0.02], [0, -0.02]])
    >>> Skfolio(optimizer="InverseVolatility").decide(window).round(2)
    array([0.67, 0.33])
    """

    key = "skfolio"

    optimizer: _NamedOrBuilt = Field(description="A class of skfolio.optimization, such as MeanRisk.")
    parameters: Annotated[dict[str, Any], PlainSerializer(as_json)] = Field(
        default={}, description="Its parameters. {use: CLASS, ...} gives a nested estimator."
    )

    def model_post_init(self, context: Any, /) -> None:
        check_parameters(self._built)

    @property
    def needs_holdings(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        """Whether its answer depends on what is held."""
        return bool(measured_from_holdings(self._built))

    def allocate(self, window: Window) -> Floats:
        optimizer = _with_holdings(self._built, window)
        for sentence in yearly_rates(optimizer, window.periods_per_year):
            window.note(sentence)
        if window.estimator is not None:
            from .skfolio_prior import with_covariance

            optimizer = with_covariance(optimizer, window.estimator)
        return fit(optimizer, window).weights_

    def default_name(self) -> str:
        return type(self._built).__name__

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        for name, value in self._built.get_params(deep=False).items():
            for asset in value if name in _BY_ASSET and isinstance(value, Mapping) else ():
                if asset not in assets:
                    raise InputError(f"{name}: {unknown_name('asset', asset, assets)}")

    @cached_property
    def _built(self) -> Any:
        from skfolio.optimization import BaseOptimization
        from sklearn.base import clone

        if isinstance(self.optimizer, BaseOptimization):
            if self.parameters:
                raise mistake("Give the parameters to the optimiser object itself.", "parameters")
            return clone(self.optimizer)
        known = skfolio_classes(BaseOptimization)
        if not isinstance(self.optimizer, str):
            raise mistake(f"Expected one of skfolio's optimisers, not {self.optimizer!r}.", "optimizer")
        if self.optimizer not in known:
            raise mistake(unknown_name("optimizer", self.optimizer, known), "optimizer")
        return build(known[self.optimizer], self.parameters, "parameters")


def _with_holdings(optimizer: Any, window: Window) -> Any:
    """A copy that starts from the holdings. No cost or limit on trading holds back the first purchase."""
    from sklearn.base import clone

    needs = measured_from_holdings(optimizer)
    if not needs:
        return optimizer
    if window.context.is_first_purchase:
        changes = {path: None if path.endswith("max_turnover") else 0.0 for path in needs}
    else:
        held = dict(zip(window.assets, window.holdings.tolist(), strict=True))
        changes = dict.fromkeys(needs.values(), held)
    copy: Any = clone(optimizer)
    return copy.set_params(**changes)
