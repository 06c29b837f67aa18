"""How each strategy fared over time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...backtest.results.plotting import line_styles
from ...backtest.variation import NO_VARIATION
from ..exhibits import Figure, Table, heat_map
from ..study import Study
from .sentences import count

_YEARS_A_TABLE = 18
_DARKEST_RETURN = 0.5


def history(study: Study, dataset: str, points: int) -> Iterator[Figure | Table]:
    """Each line has at most `points` points."""
    returns = study.wide_returns(dataset)
    periods = study.datasets[dataset].periods_per_year
    dates = _dates_of_values(returns, study.main("trades", dataset))
    value = np.vstack([np.ones(returns.shape[1]), np.cumprod(1 + returns.to_numpy(), axis=0)])
    kept = spaced(len(dates), points)
    thinned = f" Drawn at {len(kept):,} of {len(dates):,} dates." if len(kept) < len(dates) else ""

    styles = line_styles(study.strategies)  # a strategy has one colour on every data set

    def lines(title: str, caption: str, values: NDArray[np.float64], axis: Mapping[str, Any]) -> Figure:
        traces = [
            {"name": name, "y": column, "mode": "lines", "line": styles[name]}
            for name, column in zip(study.strategies_of(dataset), values.T, strict=True)
        ]
        return Figure(
            title, caption, traces, {"xaxis": {"type": "date"}, "yaxis": axis}, iso_dates(dates[kept])
        )

    alive = np.where(value > 0, value, np.nan)
    yield lines("Growth of 1", f"After costs, on a log scale.{thinned}", alive[kept], {"type": "log"})
    falls = value / np.maximum.accumulate(value) - 1
    worst = np.minimum.reduceat(falls, np.append(0, kept[:-1] + 1))
    caption = "The fall from the last peak." + (
        " Each point is the deepest since the one before." if thinned else ""
    )
    yield lines("Drawdowns", caption, worst, {"tickformat": ".0%", "hoverformat": ".1%"})
    span, words = _rolling_span(len(returns), periods)
    excess = returns.sub(study.main("cash", dataset)["return"].to_numpy(), axis=0)
    sharpe = _rolling_sharpe(excess, span, periods)
    yield lines("Rolling Sharpe ratio", f"Over the last {words}.", sharpe[kept], {"hoverformat": ".2f"})
    yield from _returns_by_year(returns)


def _dates_of_values(returns: pd.DataFrame, trades: pd.DataFrame) -> pd.Index:
    """The starting capital stands on the day of the first trade, or else the day before the first return."""
    traded = trades["date"]
    before = traded[traded < returns.index[0]].tolist() or [returns.index[0] - pd.Timedelta(days=1)]
    return returns.index.insert(0, before[0])


def _rolling_sharpe(excess: pd.DataFrame, span: int, periods: float) -> NDArray[np.float64]:
    """With a blank first row, for the day of the starting capital."""
    rolling = excess.rolling(span)
    deviation = np.asarray(rolling.std())
    sharpe = np.asarray(rolling.mean()) / np.where(deviation > NO_VARIATION, deviation, np.nan) * periods**0.5
    return np.vstack([np.full(excess.shape[1], np.nan), sharpe])


def _returns_by_year(returns: pd.DataFrame) -> Iterator[Table]:
    """Several tables, so that a long history needs no scrolling."""
    years = pd.DataFrame((1 + returns).groupby(returns.index.to_series().dt.year).prod() - 1).T
    caption = "The first and the last year may be partial."
    for part in np.array_split(np.arange(years.shape[1]), -(-years.shape[1] // _YEARS_A_TABLE)):
        table = heat_map("Returns by year", caption, years.iloc[:, part], ".0%", "signed")
        yield replace(table, title="" if part[0] else table.title, darkest=_DARKEST_RETURN)


def spaced(length: int, most: int) -> NDArray[np.int64]:
    """Evenly spaced positions, with the first and the last among them."""
    return np.linspace(0, length - 1, min(length, most)).round().astype(np.int64)


def iso_dates(dates: Any) -> list[str]:
    return np.datetime_as_string(dates.to_numpy(), unit="auto").tolist()


def _rolling_span(bars: int, periods: float) -> tuple[int, str]:
    for years in (3, 1):
        if bars >= 3 * years * periods and years * periods >= 12:
            return round(years * periods), count(years, "year")
    span = max(bars // 3, 3)
    return span, count(span, "bar")
