"""`manybaskets inspect`: how prices were read, and what is suspect in them."""

from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...datasets import DataSource, find_suspects
from ...datasets.cells.vocabulary import counted
from ...reports.exhibits import printable

_WIDTH = 100
_ASSETS_SHOWN = 12
_FINDINGS_SHOWN = 40
_LESSER_FINDINGS_SHOWN = 5
# These change returns, so many more of them are shown.
_SERIOUS = ("spike", "split", "jump")
_MEANINGS = {
    "spike": "far from its neighbours, then straight back. `repair: spikes` removes them.",
    "split": "a lasting move by a round ratio, unless it is real. `repair: splits` undoes them.",
    "jump": "a lasting move, far beyond the asset's usual ones. Check it against the news.",
    "empty": "never held.",
    "stale": "an unchanged price looks riskless. `repair: stale` removes the repeats.",
    "gap": "too long to carry a price over, so the asset sits out until it has a whole window.",
    "hole": "dates missing from the whole table.",
    "sparse": "many assets lack a price. `calendar: common` drops such dates.",
    "delisting": "sold at its last price, after any `delisting_return`.",
    "listing": "held only once it has a whole window.",
}


def show_inspection(source: DataSource, *, show_all: bool) -> None:
    """Print the notes on reading, the assets and the findings. Long lists are cut unless `show_all`."""
    loaded = source.load(Path())
    console = Console(width=_WIDTH, markup=False, highlight=False, emoji=False)
    prices, dates = loaded.prices, loaded.prices.index.astype(str)
    size = f"{counted(prices.shape[1], 'asset')}, {counted(len(prices), 'bar')}"
    console.print(f"{size}, {dates[0]} to {dates[-1]}", style="bold")
    for note in loaded.notes:
        console.print(_plain(f"- {note}"))
    console.print()
    _show_assets(console, prices, show_all)
    findings = find_suspects(prices)
    if findings.empty:
        console.print("\nNothing looks suspect.")
    for kind, found in findings.groupby("kind", sort=False):
        _show_findings(console, str(kind), found, show_all)


def _show_assets(console: Console, prices: pd.DataFrame, show_all: bool) -> None:
    table = _table("asset", "first", "last", "prices", "first price", "last price")
    for column in table.columns[3:]:
        column.justify = "right"
    for asset, column in prices.iloc[:, : None if show_all else _ASSETS_SHOWN].items():
        quotes = column.dropna()
        ends = quotes.iloc[[0, -1]] if len(quotes) else None
        dates = ("", "") if ends is None else ends.index.astype(str)
        levels = () if ends is None else (f"{price:,.6g}" for price in ends)
        table.add_row(_plain(str(asset)), *dates, f"{len(quotes):,}", *levels)
    _show(console, table, prices.shape[1])


def _show_findings(console: Console, kind: str, found: pd.DataFrame, show_all: bool) -> None:
    console.print(Text.assemble("\n", (f"{kind} ({len(found):,})", "bold"), f": {_MEANINGS[kind]}"))
    most = len(found) if show_all else _FINDINGS_SHOWN if kind in _SERIOUS else _LESSER_FINDINGS_SHOWN
    table = _table("asset", "date", "until", "detail")
    for finding in found.head(most).to_dict("records"):
        date, end = f"{finding['date']:%Y-%m-%d}", f"{finding['end']:%Y-%m-%d}"
        table.add_row(
            _plain(finding["asset"] or "(all)"), date, "" if end == date else end, finding["detail"]
        )
    _show(console, table, len(found))


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for header in headers:
        table.add_column(header, overflow="fold")
    return table


def _show(console: Console, table: Table, total: int) -> None:
    console.print(table)
    if total > table.row_count:
        console.print(f" ... and {total - table.row_count:,} more; --all lists them.")


def _plain(text: str) -> Text:
    """Neither markup nor a terminal's control codes."""
    return Text(printable(text))
