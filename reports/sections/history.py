"""How each strategy fared over time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...backtest.results.plotting import line_styles
from ...backtest.results.ranks import is_ruined
from ...backtest.variation import NO_VARIATION
from ..exhibits import Choice, Exhibit, Figure, OtherView, Table, heat_map
from ..study import Study
from ..tabulation.drawdowns import MOST_FALLS, growth_of_one, worst_drawdowns
from .columns import columns
from .tables import ranked
from .wording import count

_YEARS_A_TABLE = 18
_DARKEST_RETURN = 0.5


def history(study: Study, dataset: str, points: int) -> Iterator[Exhibit]:
    """Each line has at most `points` points."""
    returns = study.wide_returns(dataset)
    periods = study.datasets[dataset].periods_per_year
    growth = _growth(study, dataset)
    dates = growth.index
    value = growth.to_numpy()
    kept = spaced(len(dates), points)
    thinned = f" Drawn at {len(kept):,} of {len(dates):,} dates." if len(kept) < len(dates) else ""

    styles = line_styles(study.strategies)  # a strategy has one colour on every data set

    def lines(title: str, caption: str, values: NDArray[np.float64], axis: Mapping[str, Any]) -> Figure:
        traces = [
            {"name": name, "y": column, "mode": "lines", "line": styles[name]}
            for name, column in zip(study.strategies_of(dataset), values.T, strict=True)
        ]
        layout = {"xaxis": {"type": "date"}, "yaxis": axis}
        return Figure(title, caption, traces, layout, iso_dates(dates[kept]), of_strategies=True)

    alive = np.where(value > 0, value, np.nan)
    grown = lines("Growth of 1", f"After costs, on a log scale.{thinned}", alive[kept], {"type": "log"})
    yield replace(grown, switch=_at_equal_volatility(study, dataset, kept))
    falls = value / np.maximum.accumulate(value) - 1
    worst = np.minimum.reduceat(falls, np.append(0, kept[:-1] + 1))
    caption = "The fall from the last peak." + (
        " Each point is the deepest since the one before." if thinned else ""
    )
    yield lines("Drawdowns", caption, worst, {"tickformat": ".0%", "hoverformat": ".1%"})
    yield from _drawdowns_by_strategy(drawdowns(study, dataset))
    span, words = _rolling_span(len(returns), periods)
    excess = returns.sub(study.main("cash", dataset)["return"].to_numpy(), axis=0)
    sharpe = _rolling_sharpe(excess, span, periods)
    yield lines("Rolling Sharpe ratio", f"Over the last {words}.", sharpe[kept], {"hoverformat": ".2f"})
    yield from _returns_by_year(returns)


def drawdowns(study: Study, dataset: str) -> Table:
    """Every strategy's deepest falls. They follow from the returns, so older results have them too."""
    falls = worst_drawdowns(_growth(study, dataset))
    places = {name: place for place, name in enumerate(ranked(study, dataset)["strategy"].tolist())}
    rows = falls.sort_values("strategy", key=lambda names: names.map(places), kind="stable")
    unrecovered = np.where(is_ruined(rows["depth"]), "never", "not yet")
    rows["recovery"] = rows["recovery"].dt.strftime("%Y-%m-%d").where(rows["recovery"].notna(), unrecovered)
    caption = "Days run from the peak until it was regained, or else to the last date."
    return Table("Worst drawdowns", caption, rows, columns(*rows.columns))


def _growth(study: Study, dataset: str) -> pd.DataFrame:
    returns = study.wide_returns(dataset)
    if start := study.datasets[dataset].start:
        return growth_of_one(returns, pd.Timestamp(start))
    # Without it, take the day of the first trade, or else the day before the first return.
    traded = study.main("trades", dataset)["date"]
    before = traded[traded < returns.index[0]].tolist() or [returns.index[0] - pd.Timedelta(days=1)]
    return growth_of_one(returns, before[0])


def _drawdowns_by_strategy(falls: Table) -> Iterator[Table | Choice]:
    if len(falls.rows):
        yield replace(falls, title="The deepest drawdown", rows=falls.rows.drop_duplicates("strategy"))
        shown = [column for column in falls.columns if column.key != "strategy"]
        options = {
            str(name): Table("", "", own, shown) for name, own in falls.rows.groupby("strategy", sort=False)
        }
        yield Choice(falls.title, f"Up to {MOST_FALLS} for each strategy.", options)


def _at_equal_volatility(study: Study, dataset: str, kept: NDArray[np.int64]) -> OtherView | None:
    """Each strategy mixed with cash, to the benchmark's volatility or else to the best ranked one's."""
    cash = study.main("cash", dataset)["return"].to_numpy()
    excess = study.wide_returns(dataset).sub(cash, axis=0)
    summary = ranked(study, dataset)
    scalable = summary.loc[
        summary["sharpe"].notna() & ~is_ruined(summary["max_drawdown"]), "strategy"
    ].tolist()
    if len(scalable) < 2:
        return None
    model = study.benchmark_of(dataset) if study.benchmark_of(dataset) in scalable else scalable[0]
    deviation = excess.loc[:, scalable].std().reindex(excess.columns)
    scaled = excess.to_numpy() * (deviation[model] / deviation).to_numpy() + cash[:, None]
    value = np.cumprod(np.vstack([np.ones(excess.shape[1]), np.maximum(1 + scaled, 0)]), axis=0)
    caption = (
        f"Each strategy holds cash, or borrows at the cash rate, to be as volatile as {model}. "
        "The mix is fixed in hindsight and kept at no cost."
    )
    if len(scalable) < len(summary):
        caption += " One that took no risk or lost everything is not drawn."
    return OtherView("At equal volatility", caption, list(np.where(value > 0, value, np.nan)[kept].T))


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
