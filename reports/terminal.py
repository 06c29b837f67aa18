"""The ranked comparison on the terminal."""

from collections.abc import Iterable
from dataclasses import replace

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from ..backtest import BacktestResult, GridResult
from ..backtest.statistics.verdicts import SharpeVerdict
from .exhibits import Column, Table, TableEntry, printable
from .sections import tables
from .sections.sentences import answer, answer_across, assumptions
from .study import Study
from .tabulation.results import study_of

_WIDTH = 100
_SHORTER_HEADINGS = {"volatility": "Vol.", "verdict": "Vs benchmark"}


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
        ranking = replace(tables.comparison(study, name), title=name, caption=assumptions(study, name))
        _print_table(console, ranking)
        _print_sentences(console, answer(study, name))
        for table in tables.robustness(study, name):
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
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in table.columns:
        heading = Text(printable(_SHORTER_HEADINGS.get(column.key, column.label)))
        grid.add_column(heading, justify="right" if column.form else "left", overflow="fold")
    for cells in table.cells():
        grid.add_row(*map(_entry_text, cells, table.columns))
    console.print(Text(f"\n{printable(table.title)}", "bold"))
    console.print(Text(f"{printable(table.caption)}\n"))
    console.print(grid)


def _entry_text(entry: TableEntry, column: Column) -> Text:
    if column.key == "verdict" and entry.text == SharpeVerdict.NOT_DISTINGUISHABLE:
        return Text("may be luck")
    return Text(printable(entry.text), "bold" if entry.is_best else "")
