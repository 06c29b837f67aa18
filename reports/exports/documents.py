"""A study's tables as Markdown, LaTeX and a workbook. Names from users stay text in each."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..exhibits import Cell, Sheet, printable
from ..sections import tables
from ..sections.holdings import trading_costs
from ..sections.sentences import assumptions
from ..study import Study

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, these would be read as options of the line break before.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


def export_tables(study: Study, folder: Path, formats: Collection[str]) -> None:
    """Write tables.md, tables.tex or tables.xlsx, for the formats md, tex and xlsx."""
    sheets = list(_sheets(study))
    for suffix, write in (("md", _markdown), ("tex", _latex)):
        if suffix in formats:
            text = "\n\n".join("\n".join(write(sheet)) for sheet in sheets)
            (folder / f"tables.{suffix}").write_text(text + "\n", encoding="utf-8")
    if "xlsx" in formats:
        _write_workbook(sheets, folder / "tables.xlsx")


def _sheets(study: Study) -> Iterator[Sheet]:
    if len(study.datasets) > 1:
        yield from (tables.ranks_across(study), *tables.ranks_by_dataset(study))
    for name in study.datasets:
        own = [
            replace(tables.comparison(study, name), caption=assumptions(study, name)),
            tables.further_metrics(study, name),
            *([tables.significance(study, name)] if "significance" in study.tables else []),
            *tables.robustness(study, name),
            trading_costs(study, name),
        ]
        yield from (replace(sheet, title=f"{sheet.title}: {name}") for sheet in own)


def _markdown(sheet: Sheet) -> Iterator[str]:
    def plain(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|#!~&$]|:(?=//)", r"\\\g<0>", printable(text))

    def row(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    yield f"## {plain(sheet.title)}\n"
    if sheet.caption:
        yield f"{plain(sheet.caption)}\n"
    yield row([plain(column.label) for column in sheet.columns])
    yield row(["---:" if column.form else ":---" for column in sheet.columns])
    for cells in sheet.cells():
        yield row([f"**{plain(cell.text)}**" if cell.is_best else plain(cell.text) for cell in cells])


def _latex(sheet: Sheet) -> Iterator[str]:
    def plain(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in printable(text))

    def shown(cell: Cell) -> str:
        text = plain(cell.text) if cell.value is None else plain(cell.text).replace("-", "$-$")
        return rf"\textbf{{{text}}}" if cell.is_best else text

    yield "\\begin{table}\n\\centering"
    yield rf"\caption{{{plain(f'{sheet.title}. {sheet.caption}'.strip())}}}"
    yield rf"\begin{{tabular}}{{{''.join('r' if column.form else 'l' for column in sheet.columns)}}}"
    yield "\\hline\n" + " & ".join(plain(column.label) for column in sheet.columns) + " \\\\\n\\hline"
    yield from (" & ".join(map(shown, cells)) + r" \\" for cells in sheet.cells())
    yield "\\hline\n\\end{tabular}\n\\end{table}"


def _write_workbook(sheets: Sequence[Sheet], path: Path) -> None:
    """Numbers are unrounded, and shown as on the page."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(), Font(bold=True)
    book.remove(book.worksheets[0])
    for number, sheet in enumerate(sheets, 1):
        page = book.create_sheet(f"{number} {sheet.title.partition(':')[0]}"[:31].strip())
        headings = [Cell(column.label, None, True, 0) for column in sheet.columns]
        grid = [
            [Cell(sheet.title, None, True, 0)],
            [Cell(sheet.caption, None, False, 0)],
            headings,
            *sheet.cells(),
        ]
        for row, cells in enumerate(grid, 1):
            for position, (cell, column) in enumerate(zip(cells, sheet.columns, strict=False), 1):
                target = page.cell(
                    row, position, printable(cell.text) or None if cell.value is None else cell.value
                )
                if cell.value is not None:
                    target.number_format = _number_format(column.form)
                elif cell.text:
                    # openpyxl takes a leading = for a formula, and #N/A for an error.
                    target.data_type, target.quotePrefix = "s", True
                if cell.is_best:
                    target.font = bold
        for position, cells in enumerate(zip(*grid[2:], strict=True), 1):
            page.column_dimensions[get_column_letter(position)].width = min(
                max(len(c.text) for c in cells) + 3, 60
            )
        page.freeze_panes = "B4"
    book.save(path)


def _number_format(form: str) -> str:
    digits = "0" * int(form[-2])
    return "General" if form.endswith("g") else f"0.{digits}".rstrip(".") + "%" * form.endswith("%")
