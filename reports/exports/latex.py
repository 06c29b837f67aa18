"""Tables as LaTeX floats that fit the page of a plain article, at 10, 11 or 12 points, without any package.

A table that is too wide becomes several panels that repeat its first columns, and one that is too long goes on in
another float. Widths are in em of the tables' font, and heights in its lines.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, takewhile

from ..exhibits import Column, Table, TableEntry
from .latex_text import FALLBACK, escape, width_of, wrap

_PAGE_WIDTH = 38.5
_PAGE_HEIGHT = 41
_TEXT_WIDTH = 16
_HEADING_WIDTH = 12
_PADDING = 0.5
_BOLD = 1.16  # how much wider
_TITLE_SIZE = 1.25
_TITLE_WIDTH = 25  # in em of its larger font, beside "Table 100:"
# LaTeX stops when too many floats wait for a page: 18 in old versions.
_FLOATS_AT_ONCE = 16


@dataclass(frozen=True)
class _Box:
    """A cell, or a whole panel, as it is set."""

    source: str
    width: float
    height: int


@dataclass(frozen=True)
class _SetColumn:
    align: str
    heading: _Box
    cells: Sequence[_Box]
    width: float


def latex_of(tables: Iterable[Table]) -> str:
    floats = [each for table in tables for each in _floats(table)]
    batches = (floats[start : start + _FLOATS_AT_ONCE] for start in range(0, len(floats), _FLOATS_AT_ONCE))
    return "\n\n\\clearpage\n\n".join("\n\n".join(batch) for batch in batches) + "\n"


def _floats(table: Table) -> Iterator[str]:
    continued = f"{table.title} (continued)"
    room = _PAGE_HEIGHT - round(_TITLE_SIZE * len(wrap(continued, _TITLE_WIDTH)))
    boxes = list(_panels(table, room))
    note = wrap(table.caption, _PAGE_WIDTH) if table.caption else []
    for lines in _runs([1] * len(note), room - 1):
        text = "\n".join(escape(note[line]) for line in lines)
        boxes.append(_Box(f"{{\\raggedright {text}\\par}}", _PAGE_WIDTH, len(lines) + 1))
    for number, members in enumerate(_runs([box.height for box in boxes], room)):
        yield _float(continued if number else table.title, [boxes[member] for member in members])


def _float(title: str, boxes: Sequence[_Box]) -> str:
    caption = " ".join(map(escape, wrap(title, _TITLE_WIDTH)))
    body = "\n\\par\\medskip\n".join(box.source for box in boxes)
    lines = [
        r"\begin{table}[!htbp]",
        *([FALLBACK] if r"\unicodechar" in caption + body else []),
        r"\centering\sloppy\setlength{\emergencystretch}{\linewidth}",
        rf"\caption{{{caption}}}",
        rf"\smallskip\footnotesize\setlength{{\tabcolsep}}{{{_PADDING}em}}",
        body,
        r"\end{table}",
    ]
    return "\n".join(lines)


def _panels(table: Table, room: int) -> Iterator[_Box]:
    rows = table.cells()
    columns = [_set(column, [row[at] for row in rows]) for at, column in enumerate(table.columns)]
    for panel in _side_by_side(table, columns):
        above = max(column.heading.height for column in panel) + 1
        heights = [max(column.cells[row].height for column in panel) for row in range(len(rows))]
        for run in _runs(heights, room - above) or [range(0)]:
            height = above + sum(heights[row] for row in run)
            yield _Box(_tabular(panel, run), sum(column.width for column in panel), height)


def _side_by_side(table: Table, columns: Sequence[_SetColumn]) -> Iterator[list[_SetColumn]]:
    """The columns of each panel. The first ones, which name the rows, lead them all."""
    text = [columns[0], *takewhile(lambda column: column.align == "l", columns[1:])]
    leading = sum(edge <= _PAGE_WIDTH / 2 for edge in accumulate(column.width for column in text)) or 1
    # A label that recurs, such as a t-statistic's, only makes sense beside the column before it.
    labels = Counter(column.label for column in table.columns)
    groups: list[list[_SetColumn]] = []
    for column, own in zip(table.columns[leading:], columns[leading:], strict=True):
        if not groups or labels[column.label] == 1 or len(groups[-1]) > 1:
            groups.append([])
        groups[-1].append(own)
    room = _PAGE_WIDTH - sum(column.width for column in columns[:leading])
    for run in _runs([sum(column.width for column in group) for group in groups], room) or [range(0)]:
        yield [*columns[:leading], *(column for group in run for column in groups[group])]


def _runs(sizes: Sequence[float], room: float) -> list[range]:
    """Consecutive positions, as many at a time as fit."""
    runs: list[range] = []
    used = 0.0
    for position, size in enumerate(sizes):
        if runs and used + size <= room:
            runs[-1] = range(runs[-1].start, position + 1)
            used += size
        else:
            runs.append(range(position, position + 1))
            used = size
    return runs


def _set(column: Column, entries: Sequence[TableEntry]) -> _SetColumn:
    align = "r" if column.form else "l"
    cells = [_cell(entry, align) for entry in entries]
    widest = max((cell.width for cell in cells), default=0)
    longest_word = max(map(width_of, column.label.split()), default=0)
    # A heading takes a line a word, unless that would make a tower of it.
    is_long = width_of(column.label) > 2 * _HEADING_WIDTH
    room = max(widest, _HEADING_WIDTH if is_long else min(longest_word, _HEADING_WIDTH))
    heading = _stack(wrap(column.label, room), align, "b")
    return _SetColumn(align, heading, cells, max(widest, heading.width) + 2 * _PADDING)


def _cell(entry: TableEntry, align: str) -> _Box:
    text = entry.text if entry.value is None else entry.text.replace("-", "\N{MINUS SIGN}")
    box = _stack(wrap(text, _TEXT_WIDTH), align, "t")
    return _Box(rf"\textbf{{{box.source}}}", box.width * _BOLD, box.height) if entry.is_best else box


def _stack(lines: Sequence[str], align: str, anchor: str) -> _Box:
    source = r" \\ ".join(map(escape, lines))
    if len(lines) > 1:
        source = rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{source}\end{{tabular}}"
    return _Box(source, max(map(width_of, lines)), len(lines))


def _tabular(panel: Sequence[_SetColumn], rows: range) -> str:
    lines = [
        rf"\begin{{tabular}}{{{''.join(column.align for column in panel)}}}",
        r"\hline",
        " & ".join(column.heading.source for column in panel) + r" \\",
        r"\hline",
        *(" & ".join(column.cells[row].source for column in panel) + r" \\" for row in rows),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines)
