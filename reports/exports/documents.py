"""A study's tables as Markdown, LaTeX and a workbook. Names from users stay text in each."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...backtest import BacktestResult, GridResult
from ..exhibits import Table, TableEntry, printable
from ..sections import tables
from ..sections.assumptions import assumptions
from ..sections.contributions import all_contributions
from ..sections.factors import factor_tables
from ..sections.findings import members
from ..sections.history import drawdowns
from ..sections.holdings import trading_costs
from ..sections.walk_forward import walk_forward_tables
from ..study import Study
from ..tabulation.results import study_of
from .files import write_text, writing_whole
from .latex import latex_of


def export_tables(
    study: Study | BacktestResult | GridResult, folder: str | Path, formats: Collection[str]
) -> None:
    """Write the report's tables as tables.md, tables.tex or tables.xlsx.

    Parameters
    ----------
    study : Study, BacktestResult or GridResult
        What `run_experiment`, `load_results`, `run_backtest` or `run_grid` gave. A grid keeps only its
        summaries, so its cells are run again.
    folder : str or Path
        Where to write. It is made if need be, and earlier files of these names are replaced.
    formats : collection of str
        Any of "md", "tex" and "xlsx".

    Examples
    --------
    >>> from manybaskets.backtest import run_backtest
    >>> from manybaskets.datasets import load_sample
    >>> result = run_backtest(load_sample().loc["2022":], ["equal_weight", "mca"])
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     export_tables(result, folder, ["md"])
    ...     [path.name for path in Path(folder).iterdir()]
    ['tables.md']
    """
    if not isinstance(study, Study):
        study = study_of(study)
    shown = list(_tables(study))
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    if "md" in formats:
        write_text(folder / "tables.md", "\n\n".join("\n".join(_markdown(table)) for table in shown) + "\n")
    if "tex" in formats:
        write_text(folder / "tables.tex", latex_of(shown))
    if "xlsx" in formats:
        _write_workbook(shown, folder / "tables.xlsx")


def _tables(study: Study) -> Iterator[Table]:
    if len(study.datasets) > 1:
        yield from (tables.ranks_across(study), *tables.ranks_by_dataset(study))
    for name in study.datasets:
        own = [
            replace(tables.comparison(study, name), caption=assumptions(study, name)),
            tables.further_metrics(study, name),
            *tables.relative_metrics(study, name),
            drawdowns(study, name),
            *all_contributions(study, name),
            *tables.tests(study, name),
            *tables.robustness(study, name),
            *walk_forward_tables(study, name),
            *factor_tables(study, name),
            trading_costs(study, name),
            *members(study, name),
        ]
        yield from (replace(table, title=f"{table.title}: {name}") for table in own)


def _markdown(table: Table) -> Iterator[str]:
    def plain(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|#!~&$]|:(?=//)", r"\\\g<0>", printable(text))

    def row(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    yield f"## {plain(table.title)}\n"
    if table.caption:
        yield f"{plain(table.caption)}\n"
    yield row([plain(column.label) for column in table.columns])
    yield row(["---:" if column.form else ":---" for column in table.columns])
    for cells in table.cells():
        yield row([f"**{plain(cell.text)}**" if cell.is_best else plain(cell.text) for cell in cells])


def _write_workbook(shown: Sequence[Table], path: Path) -> None:
    """Numbers are unrounded, and shown as on the page."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    for number, table in enumerate(shown, 1):
        _fill_worksheet(book.create_sheet(f"{number} {table.title.partition(':')[0]}"[:31].strip()), table)
    with writing_whole(path) as draft:
        book.save(draft)


def _fill_worksheet(page: Any, table: Table) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    bold = Font(bold=True)
    above = [[TableEntry(table.title, is_best=True)], [TableEntry(table.caption)]]
    body = [[TableEntry(column.label, is_best=True) for column in table.columns], *table.cells()]
    for row, entries in enumerate([*above, *body], 1):
        for position, (entry, column) in enumerate(zip(entries, table.columns, strict=False), 1):
            target = page.cell(row, position)
            _fill_entry(target, entry, column.form)
            if entry.is_best:
                target.font = bold
    for position, entries in enumerate(zip(*body, strict=True), 1):
        longest = max(len(entry.text) for entry in entries)
        page.column_dimensions[get_column_letter(position)].width = min(longest + 3, 60)
    page.freeze_panes = "B4"


def _fill_entry(target: Any, entry: TableEntry, form: str) -> None:
    if entry.value is not None:
        target.value = entry.value
        target.number_format = _number_format(form)
    elif entry.text:
        target.value = printable(entry.text)
        # openpyxl takes a leading = for a formula, and #N/A for an error.
        target.data_type = "s"
        target.quotePrefix = True


def _number_format(form: str) -> str:
    digits = "0" * int(form[-2])
    return "General" if form.endswith("g") else f"0.{digits}".rstrip(".") + "%" * form.endswith("%")
