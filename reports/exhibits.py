"""What a page or an export shows, apart from how it is written. All text is plain text."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Column:
    """`form` is a format for numbers, or empty for text. `best` says which end is marked."""

    key: Any
    label: str
    form: str = ""
    best: Literal["high", "low"] | None = None
    meaning: str = ""
    hides_ruin: bool = False  # a mean return can be positive for a portfolio that lost everything
    under_name: str = ""  # with this label, a phone repeats the entry below the row's name


class TableEntry(NamedTuple):
    """`value` is a number, or None for text and for a blank. `shade` runs from -1 to 1 in a heat map."""

    text: str
    value: float | None = None
    is_best: bool = False
    shade: float = 0


@dataclass(frozen=True, eq=False)
class Table:
    """A table. With `heat`, its numbers are shaded: by sign and size, or darkest where highest or lowest."""

    title: str
    caption: str
    rows: pd.DataFrame
    columns: Sequence[Column]
    heat: Literal["signed", "high", "low"] | None = None
    darkest: float | None = None  # for signed heat; by default the size that few values exceed
    unmarked: Sequence[bool] = ()  # the ruined rows: they hold no best value, nor one that hides ruin

    def cells(self) -> list[tuple[TableEntry, ...]]:
        values = np.array([[_number(each) for each in self.rows[column.key]] for column in self.columns])
        values[[not column.form for column in self.columns]] = np.nan
        is_ruined = np.array(
            self.unmarked if len(self.unmarked) else [False] * len(self.rows), dtype=np.bool_
        )
        void = np.outer([column.hides_ruin for column in self.columns], is_ruined)
        values[void] = np.nan
        contest = np.where(is_ruined, np.nan, values)
        columns = [
            map(
                TableEntry,
                [
                    "ruined" if is_void else _text(each, column.form)
                    for each, is_void in zip(self.rows[column.key], voids, strict=True)
                ],
                [None if math.isnan(each) else each for each in own.tolist()],
                _best(rivals, column.best).tolist(),
                shades.tolist(),
            )
            for column, own, voids, rivals, shades in zip(
                self.columns, values, void, contest, _shades(values, self.heat, self.darkest), strict=True
            )
        ]
        return list(zip(*columns, strict=True))


class OtherView(NamedTuple):
    """What a figure draws while its switch is on: other values of `y` for each trace."""

    label: str
    caption: str
    values: Sequence[Any]


@dataclass(frozen=True, eq=False)
class Figure:
    """Plotly traces as plain data. A trace without `x` takes the figure's."""

    title: str
    caption: str
    traces: Sequence[dict[str, Any]]
    layout: Mapping[str, Any]
    x: Sequence[Any] = ()
    legend: bool = True
    of_strategies: bool = False  # whether pointing at a strategy brings its trace forward
    switch: OtherView | None = None


@dataclass(frozen=True, eq=False)
class Choice:
    """One of several exhibits, which the reader picks by label."""

    title: str
    caption: str
    options: Mapping[str, Table | Figure]


Exhibit = Table | Figure | Choice


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    paragraphs: Sequence[str] = ()
    exhibits: Sequence[Exhibit] = field(default_factory=list)


def printable(text: str) -> str:
    """On one line, without the control codes that a terminal obeys and a workbook refuses."""
    return "".join(each if each.isprintable() else " " if each.isspace() else "\ufffd" for each in text)


def heat_map(
    title: str, caption: str, table: pd.DataFrame, form: str, heat: Literal["signed", "high", "low"]
) -> Table:
    """A shaded Table of the numbers, led by its index. Its labels may be any text, so the keys are positions."""
    lead = str(table.index.name)
    rows = pd.DataFrame(table.to_numpy(dtype=np.float64)).assign(**{lead: list(map(str, table.index))})
    columns = [Column(position, str(label), form) for position, label in enumerate(table.columns)]
    label = "Strategy" if lead == "strategy" else lead
    return Table(title, caption, rows, [Column(lead, label), *columns], heat)


def plain_table(title: str, caption: str, rows: pd.DataFrame) -> Table:
    """A Table of the columns under their own names. Format numbers as text where their digits matter."""
    return Table(title, caption, rows, [Column(key, str(key), _form(column)) for key, column in rows.items()])


def _form(column: pd.Series) -> str:
    if column.dtype.kind in "iuf":
        return ".4g" if column.dtype.kind == "f" else ",.0f"
    # Numbers that are already text are still set flush right.
    return ".4g" if column.astype(str).str.fullmatch(r"[-+\d.,%e ]*|inf").all() else ""


def _number(value: Any) -> float:
    return float(value) if isinstance(value, numbers.Real) else math.nan


def _text(value: Any, form: str) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    # z drops the sign of a value that rounds to zero.
    return format(value, f"z{form}") if form and isinstance(value, numbers.Real) else str(value)


def _best(values: Any, end: str | None) -> Any:
    """Nothing is marked where all are equal."""
    if end is None or np.isnan(values).all():
        return np.zeros(len(values), bool)
    marked = np.isclose(values, np.nanmax(values) if end == "high" else np.nanmin(values), rtol=0, atol=1e-9)
    return marked & ~marked.all()


def _shades(values: Any, heat: str | None, darkest: float | None) -> Any:
    known = values[np.isfinite(values)]
    if heat is None or not len(known):
        return np.zeros_like(values)
    if heat == "signed":
        shades = values / (darkest or np.quantile(np.abs(known), 0.95) or 1)
    else:
        shades = (values - known.min() if heat == "high" else known.max() - values) / (np.ptp(known) or 1)
    return np.nan_to_num(shades).clip(-1, 1)
