"""The ranked comparison on the terminal."""

from collections.abc import Iterable
from dataclasses import replace

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .exhibits import Sheet, printable
from .sections import tables
from .sections.sentences import answer, answer_across, assumptions
from .study import Study

_WIDTH = 100
_SHORTER = {"Volatility": "Vol.", "Against benchmark": "Vs benchmark", "not distinguishable": "may be luck"}


def print_study(study: Study) -> None:
    console = Console(highlight=False)
    console.width = min(console.width, _WIDTH) if console.is_terminal else _WIDTH
    for name in study.datasets:
        ranking = replace(tables.comparison(study, name), title=name, caption=assumptions(study, name))
        _print_sheet(console, ranking)
        _print_sentences(console, answer(study, name))
        for sheet in tables.robustness(study, name):
            _print_sheet(console, sheet)
    if len(study.datasets) > 1:
        _print_sheet(console, tables.ranks_across(study))
        _print_sentences(console, [answer_across(study)])
    console.print()


def _print_sentences(console: Console, sentences: Iterable[str]) -> None:
    console.print()
    for sentence in sentences:
        console.print(Text(printable(sentence)))


def _print_sheet(console: Console, sheet: Sheet) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in sheet.columns:
        heading = Text(printable(_SHORTER.get(column.label, column.label)))
        table.add_column(heading, justify="right" if column.form else "left", overflow="fold")
    for cells in sheet.cells():
        name, *others = (Text(printable(cell.text), "bold" if cell.is_best else "") for cell in cells)
        table.add_row(name, *(_SHORTER.get(text.plain, text) for text in others))
    console.print(Text(f"\n{printable(sheet.title)}", "bold"))
    console.print(Text(f"{printable(sheet.caption)}\n"))
    console.print(table)
