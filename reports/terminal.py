"""The ranked comparison on the terminal."""

from collections.abc import Iterable
from dataclasses import replace

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from ..backtest import BacktestResult, GridResult
from ..backtest.statistics.verdicts import SharpeVerdict, VolatilityVerdict
from .exhibits import Column, Table, TableEntry, printable
from .sections import tables
from .sections.assumptions import assumptions
from .sections.factors import factor_tables
from .sections.holdings import most_diversified
from .sections.opening import answer_across, opening
from .sections.remarks import remarks
from .sections.walk_forward import walk_forward_tables
from .study import Study
from .tabulation.results import study_of

_WIDTH = 100
# So that the ranking fits beside names of 26 letters.
_SHORTER_HEADINGS = {
    "Rank": "#",
    "Volatility": "Vol.",
    "Drawdown": "Max DD",
    "Difference": "Diff.",
    "Against benchmark": "Vs benchmark",
    "Risk test": "Risk",
}
_SHORTER_VERDICTS: dict[str, dict[str, str]] = {
    "verdict": {SharpeVerdict.NOT_DISTINGUISHABLE: "may be luck", SharpeVerdict.TOO_FEW_RETURNS: "too short"},
    "risk_verdict": {
        tables.RiskVerdict.BY_CASH: "by cash",
        tables.RiskVerdict.UNCLEAR: "unclear",
        VolatilityVerdict.BENCHMARK: "",
        VolatilityVerdict.TOO_FEW_RETURNS: "",
        VolatilityVerdict.UNDEFINED: "",
    },
}


def print_study(study: Study | BacktestResult | GridResult) -> None:
    """Print each data set's ranking, whether it is luck, and the checks that were asked for.

    Parameters
    ----------
    study : Study, BacktestResult or GridResult
        What `run_experiment`, `load_results`, `run_backtest` or `run_grid` gave. A grid keeps only its
        summaries, so its cells are run again.

    Examples
    --------
    >>> from manybaskets.backtest import run_backtest
    >>> from manybaskets.datasets import load_sample
    >>> result = run_backtest(load_sample().loc["2022":], ["equal_weight", "mca"])
    >>> print_study(result)  # doctest: +ELLIPSIS
    <BLANKLINE>
    ...ranks first...
    """
    if not isinstance(study, Study):
        study = study_of(study)
    console = Console(highlight=False)
    console.width = min(console.width, _WIDTH) if console.is_terminal else _WIDTH
    for name in study.datasets:
        ranking = tables.comparison(study, name)
        caption = f"{assumptions(study, name)} {ranking.caption}"
        _print_table(console, replace(ranking, title=name, caption=caption))
        _print_sentences(console, opening(study, name))
        if further := [*remarks(study, name), *most_diversified(study, name)]:
            _print_sentences(console, further)
        for checks in (tables.relative_metrics, tables.robustness, walk_forward_tables, factor_tables):
            for table in checks(study, name):
                _print_table(console, table)
    if len(study.datasets) > 1:
        _print_table(console, tables.ranks_across(study))
        _print_sentences(console, [answer_across(study)])
    console.print()


def _print_sentences(console: Console, sentences: Iterable[str]) -> None:
    console.print()
    for sentence in sentences:
        console.print(Text(printable(sentence)))


def _print_table(console: Console, table: Table) -> None:
    grid = RichTable(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        padding=(0, _padding(table, console.width), 0, 0),
        pad_edge=False,
    )
    for column in table.columns:
        grid.add_column(_heading(column), justify="right" if column.form else "left", overflow="fold")
    for cells in table.cells():
        grid.add_row(*map(_entry_text, cells, table.columns))
    console.print(Text(f"\n{printable(table.title)}", "bold"))
    console.print(Text(f"{printable(table.caption)}\n"))
    console.print(grid)


def _padding(table: Table, width: int) -> int:
    """A second space between the columns, where there is room."""
    rows = [list(map(_entry_text, cells, table.columns)) for cells in table.cells()]
    columns = zip(map(_heading, table.columns), *rows, strict=True)
    return int(sum(max(text.cell_len for text in column) + 2 for column in columns) - 2 <= width)


def _heading(column: Column) -> Text:
    return Text(printable(_SHORTER_HEADINGS.get(column.label, column.label)))


def _entry_text(entry: TableEntry, column: Column) -> Text:
    text = _SHORTER_VERDICTS.get(column.key, {}).get(entry.text, entry.text)
    return Text(printable(text), "bold" if entry.is_best else "")
