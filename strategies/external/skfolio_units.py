"""Finds figures that skfolio takes for one bar, and that are so high that they were probably meant for a year."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...datasets.units import numbers_in
from ..core.skfolio_objects import parameters_of
from .skfolio_equations import Equation


class _PerBar(NamedTuple):
    most_a_year: float
    power: float = 1.0  # of the number of bars, with which it grows


_RETURN = _PerBar(0.3)
_DEVIATION = _PerBar(0.4, power=0.5)
_EXTREME_LOSS = _PerBar(2.0, power=0.5)
PER_BAR = {
    "management_fees": _PerBar(0.03),
    "risk_free_rate": _PerBar(0.1),
    "min_acceptable_return": _RETURN,
    # A high return is asked for on purpose.
    "min_return": _PerBar(0.5),
    "max_tracking_error": _PerBar(0.1, power=0.5),
    **dict.fromkeys(("max_variance", "max_semi_variance"), _PerBar(_DEVIATION.most_a_year**2)),
    **dict.fromkeys(("max_standard_deviation", "max_semi_deviation", "max_gini_mean_difference"), _DEVIATION),
    **dict.fromkeys(("max_mean_absolute_deviation", "max_first_lower_partial_moment"), _DEVIATION),
    **dict.fromkeys(("max_cvar", "max_evar"), _PerBar(1.0, power=0.5)),
    "max_worst_realization": _EXTREME_LOSS,
}
# A view is often of one stock, which is riskier than a portfolio.
_VIEWS = {
    **dict.fromkeys(("views", "mean_views"), _RETURN),
    "variance_views": _PerBar(0.4),
    **dict.fromkeys(("value_at_risk_views", "cvar_views"), _EXTREME_LOSS),
}


def yearly_figures(optimizer: Any, periods_per_year: float) -> Iterator[str]:
    """A sentence for each such parameter."""
    for parameter in parameters_of(optimizer):
        if parameter.name in PER_BAR:
            figure = max((abs(number) for _, number in numbers_in(parameter.value)), default=0)
            yield from _if_yearly(parameter.path, figure, PER_BAR[parameter.name], periods_per_year)


def yearly_views(equations: Mapping[str, Sequence[Equation]], periods_per_year: float) -> Iterator[str]:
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
