"""Any of skfolio's optimisers as a strategy."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Annotated, Any, Protocol, Self, runtime_checkable

from pydantic import Field, PlainSerializer, PlainValidator, PrivateAttr, WithJsonSchema

from ...datasets.errors import InputError, PlacedError, unknown_name
from ...datasets.spec import mistake
from ...datasets.units import warn_of_unit
from ..compiled import Floats
from ..core.base import Strategy
from ..core.roles import NeedsHistory
from ..core.skfolio_objects import as_json, build, skfolio_classes
from ..core.universe import BindsToUniverse, Universe
from ..core.window import Window
from .skfolio_binding import Binding, check_asset_names
from .skfolio_checks import check_parameters, measured_from_holdings
from .skfolio_holdings import weights_from_holdings
from .skfolio_notes import notes_on
from .skfolio_series import lacking_history
from .skfolio_units import yearly_figures, yearly_views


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


class Skfolio(Strategy, BindsToUniverse, NeedsHistory):
    """One of skfolio's optimisers, fitted afresh to each window.

    `w = optimizer.fit(returns).weights_`. skfolio's manual has each optimiser's formula and source. One with
    `transaction_costs` or `max_turnover` is given the holdings as its `previous_weights`. A list with a value
    for each asset is in the order of the prices' columns. A tracker follows the backtest's `benchmark`, and a factor
    model takes the assets under `watch_only`.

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

    _binding: Binding | None = PrivateAttr(default=None)

    def model_post_init(self, context: Any, /) -> None:
        check_parameters(self._built)

    @property
    def needs_holdings(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        """Whether its answer depends on what is held."""
        return bool(measured_from_holdings(self._built))

    def bound_to(self, universe: Universe) -> Self:
        copy = self.model_copy()
        copy._binding = self._bind(universe)
        return copy

    def lacks(self, window: Window) -> str | None:
        if self._binding is None:
            return None
        return lacking_history(self._binding.watched, window)

    def allocate(self, window: Window) -> Floats:
        binding = self._binding or self._bind(Universe.of_window(window))
        for sentence in yearly_figures(self._built, window.periods_per_year):
            window.note(sentence)
        optimizer = binding.cut(self._built, window)
        for sentence in notes_on(optimizer, binding.factors, window):
            window.note(sentence)
        if window.estimator is not None:
            from .skfolio_prior import with_covariance

            optimizer = with_covariance(optimizer, window)
        with _advising_on_limits(window):
            return weights_from_holdings(optimizer, window, lambda each: binding.weights(each, window))

    def default_name(self) -> str:
        return type(self._built).__name__

    def check_names(self, assets: Collection[str]) -> None:
        super().check_names(assets)
        with _under_parameters():
            check_asset_names(self._built, assets)

    def _bind(self, universe: Universe) -> Binding:
        with _under_parameters():
            binding = Binding.of(self._built, universe)
        for sentence in yearly_views(binding.equations, universe.periods_per_year):
            warn_of_unit(sentence)
        return binding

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


@contextmanager
def _advising_on_limits(window: Window) -> Iterator[None]:
    """skfolio blames its solver for limits that cannot be met. Its hierarchies add up the caps first."""
    from cvxpy import SolverError

    try:
        yield
    except (SolverError, ValueError) as error:
        if not isinstance(error, SolverError) and "`max_weights`: sum" not in str(error):
            raise
        raise InputError(
            f"Its limits may be infeasible on these {len(window.assets)} assets: loosen one. If the cause is caps that "
            "they cannot fill, move those from the optimiser to "
            "'then: [{project: {limits: {max_weight: ..., shortfall: cash}}}]'. "
            f"skfolio says: {error}"
        ) from error


@contextmanager
def _under_parameters() -> Iterator[None]:
    try:
        yield
    except PlacedError as error:
        raise PlacedError(error.problem, "parameters", *error.place) from None
