"""Finds figures that skfolio takes for one bar, and that are so high that they were probably meant for a year."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...datasets.units import numbers_in
from ..core.skfolio_objects import parameters_of
from .skfolio_equations import Equation


class _PerBar(NamedTuple):
    most_a_year: float
    power: float = 1.0  # of the number of bars, with which it grows


_PARAMETERS = {
    **dict.fromkeys(("risk_free_rate", "management_fees"), _PerBar(0.2)),
    # Higher returns than a fee or a riskless rate are asked for on purpose.
    **dict.fromkeys(("min_return", "min_acceptable_return"), _PerBar(1.0)),
    **dict.fromkeys(("max_variance", "max_semi_variance"), _PerBar(1.0)),
    **dict.fromkeys(("max_standard_deviation", "max_semi_deviation"), _PerBar(0.6, power=0.5)),
    "max_tracking_error": _PerBar(0.15, power=0.5),
}
_VIEWS = {"views": _PerBar(0.5), "mean_views": _PerBar(0.5), "variance_views": _PerBar(1.0)}

Equations = Mapping[str, Sequence[Equation]]


def yearly_figures(optimizer: Any, equations: Equations, periods_per_year: float) -> Iterator[str]:
    """A sentence for each such parameter or view."""
    for parameter in parameters_of(optimizer):
        if parameter.name in _PARAMETERS:
            figure = max((abs(number) for _, number in numbers_in(parameter.value)), default=0)
            yield from _if_yearly(parameter.path, figure, _PARAMETERS[parameter.name], periods_per_year)
    yield from yearly_views(equations, periods_per_year)


def yearly_views(equations: Equations, periods_per_year: float) -> Iterator[str]:
    """A sentence for each such view, among the equations by path."""
    for path, views in equations.items():
        if unit := _VIEWS.get(path.rpartition("__")[2]):
            for view in views:
                yield from _if_yearly(f"the view {view.text!r}", abs(view.constant()), unit, periods_per_year)


def _if_yearly(what: str, figure: float, unit: _PerBar, periods_per_year: float) -> Iterator[str]:
    growth = periods_per_year**unit.power
    if growth > 1 and figure * growth > unit.most_a_year:
        yield (
            f"skfolio reads {what} for one bar, so {figure:g} is {figure * growth:,.0%} a year. "
            f"For {figure * 100:g}% a year, write {figure / growth:.3g}."
        )
