"""Whether picking the recent winner, year after year, would have worked."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...backtest.robustness.walk_forward import Record
from ...backtest.statistics.verdicts import SharpeVerdict
from ..exhibits import Column, Figure, Table
from ..study import Study
from .columns import columns
from .history import iso_dates, spaced
from .wording import count

_LABELS = {
    Record.WALK_FORWARD: "Walk-forward",
    Record.HINDSIGHT: "Best in hindsight",
    Record.BENCHMARK: "Benchmark",
}
_LINES = {
    Record.WALK_FORWARD: {"color": "#0072B2", "width": 2.2},
    Record.HINDSIGHT: {"color": "#D55E00", "dash": "dot"},
    Record.BENCHMARK: {"color": "#000000"},
}
_OUTCOMES = {
    SharpeVerdict.BETTER: "That is better by more than luck.",
    SharpeVerdict.WORSE: "That is worse by more than luck.",
    SharpeVerdict.NOT_DISTINGUISHABLE: "The test cannot tell the two apart.",
    SharpeVerdict.TOO_FEW_RETURNS: "There are too few returns to test that.",
}


def walk_forward_answer(study: Study, dataset: str) -> Iterator[str]:
    if "walk_forward" not in study.tables:
        return
    records = {row["record"]: row for row in study.all_cells("walk_forward", dataset).to_dict("records")}
    own = records[Record.WALK_FORWARD]
    best = records[Record.HINDSIGHT]
    aside = ", on its own dates," if study.datasets[dataset].benchmark_has_own_dates else ""
    sentences = [
        f"Holding each year the best of the last {count(own['years'], 'year')} {_fate(own)}, "
        f"where the benchmark{aside} {_fate(records[Record.BENCHMARK])}.",
        _OUTCOMES.get(own["verdict"], ""),
    ]
    if not pd.isna(best["strategy"]):
        sentences.append(f"The best in hindsight, {_candidate(study, best)}, {_fate(best)}.")
    yield " ".join(filter(None, sentences))


def walk_forward_tables(study: Study, dataset: str) -> Iterator[Table]:
    if "walk_forward" in study.tables:
        yield _records(study, dataset)
        yield _picks(study, dataset)


def walk_forward_growth(study: Study, dataset: str, points: int) -> Iterator[Figure]:
    if "walk_forward" not in study.tables:
        return
    rows = study.all_cells("walk_forward_returns", dataset)
    returns = rows.pivot(index="date", columns="record", values="return")
    first_pick = study.all_cells("walk_forward_picks", dataset)["date"].iloc[0]
    dates = returns.index.insert(0, first_pick)
    kept = spaced(len(dates), points)
    traces = []
    for record, line in _LINES.items():
        if record in returns:
            value = np.cumprod(np.append(1, 1 + returns[record].to_numpy()))[kept]
            alive = np.where(value > 0, value, np.nan)
            traces.append({"name": _LABELS[record], "y": alive, "mode": "lines", "line": line})
    layout = {"xaxis": {"type": "date"}, "yaxis": {"type": "log"}}
    yield Figure("Growth of 1 from the first pick", "On a log scale.", traces, layout, iso_dates(dates[kept]))


def _is_ruined(record: Mapping[Any, Any]) -> bool:
    """A benchmark that was ruined before the first pick has a verdict, but no drawdown."""
    return str(record["verdict"]) == SharpeVerdict.RUINED


def _fate(record: Mapping[Any, Any]) -> str:
    if _is_ruined(record):
        return "lost everything"
    return "took no risk" if pd.isna(record["sharpe"]) else f"had a Sharpe ratio of {record['sharpe']:z.3f}"


def _candidate(study: Study, row: Mapping[Any, Any]) -> str:
    """A strategy and its cell. A blank elsewhere in its column makes a whole number a float."""
    labels = {key: row[key] for key in study.grid if not pd.isna(row[key])}
    cell = ", ".join(f"{key} = {label:{'g' * isinstance(label, float)}}" for key, label in labels.items())
    return f"{row['strategy']} ({cell})" if cell else row["strategy"]


def _held(study: Study, rows: pd.DataFrame, otherwise: str) -> list[str]:
    return [
        otherwise if pd.isna(row["strategy"]) else _candidate(study, row) for row in rows.to_dict("records")
    ]


def _records(study: Study, dataset: str) -> Table:
    rows = study.all_cells("walk_forward", dataset)
    own = rows.loc[rows["record"] == Record.WALK_FORWARD].iloc[0]
    caption = (
        f"Over the dates after the first pick, among {count(own['candidates'], 'candidate')}. "
        f"The pick changed {count(own['switches'], 'time')}. The best in hindsight could not have been known, "
        "so it is not tested."
    )
    # The benchmark is always the main cell's.
    held = np.where(rows["record"] == Record.BENCHMARK, rows["strategy"].fillna(""), _held(study, rows, ""))
    names = [
        ": ".join(filter(None, [_LABELS[record], name]))
        for record, name in zip(rows["record"], held, strict=True)
    ]
    keys = ("sharpe", "cagr", "volatility", "max_drawdown", "difference", "difference_low", "difference_high")
    shown = columns("record", *keys, "p_value", "verdict")
    ruined = list(map(_is_ruined, rows.to_dict("records")))
    return Table("Walk-forward record", caption, rows.assign(record=names), shown, unmarked=ruined)


def _picks(study: Study, dataset: str) -> Table:
    rows = study.all_cells("walk_forward_picks", dataset)
    shown = [
        Column("date", "Picked on"),
        Column("pick", "Pick"),
        Column("past_sharpe", "Past Sharpe", ".2f"),
        Column("held_return", "Its return", ".1%"),
        Column("benchmark_return", "Benchmark's", ".1%"),
        Column("traded", "Traded", ".0%", None, "Bought plus sold, to change the pick"),
        Column("cost", "Cost", ".2%"),
    ]
    caption = (
        "Both returns run from the switch to this pick until the switch to the next. Traded and Cost are those of "
        "the switch to it, and its return is after that cost."
    )
    return Table("Walk-forward picks", caption, rows.assign(pick=_held(study, rows, "cash")), shown)
