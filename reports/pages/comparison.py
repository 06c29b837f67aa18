"""The comparison page."""

from dataclasses import dataclass, replace
from pathlib import Path

from ...backtest.results.plotting import line_styles
from ..exhibits import Section, Table
from ..sections import tables
from ..sections.assumptions import assumptions
from ..sections.contents import sections_of
from ..sections.opening import answer_across, opening
from ..sections.remarks import remarks
from ..study import Study
from .page import write_page
from .tearsheets import write_tearsheets

# Shared by all lines of one kind of chart on a page, which keeps the page below 15 MB.
_POINTS_A_PAGE = 100_000
_MOST_POINTS = 1_200
_FEWEST_POINTS = 60


def write_report(study: Study, folder: Path, *, tearsheets: bool = False) -> None:
    """Write report.html, which needs no other file and no network, and if asked the tear sheets that it links."""
    lines = sum(len(study.strategies_of(name)) for name in study.datasets)
    points = max(min(_POINTS_A_PAGE // lines, _MOST_POINTS), _FEWEST_POINTS)
    parts = [_part(study, name, folder, points, tearsheets=tearsheets) for name in study.datasets]
    across = None
    if len(parts) > 1:
        across = Section(
            "", [answer_across(study)], [tables.ranks_across(study), *tables.ranks_by_dataset(study)]
        )
    colours = {name: style["color"] for name, style in line_styles(study.strategies).items()}
    write_page(
        folder / "report.html",
        "comparison.html",
        title=study.name,
        parts=parts,
        across=across,
        colours=colours,
        seed=study.seed,
    )


@dataclass(frozen=True)
class _Part:
    """What the page shows of one data set."""

    name: str
    opening: list[str]
    remarks: list[str]
    assumptions: str
    ranking: Table
    tearsheets: dict[str, str]
    sections: list[Section]


def _part(study: Study, dataset: str, folder: Path, points: int, *, tearsheets: bool) -> _Part:
    return _Part(
        name=dataset,
        opening=opening(study, dataset),
        remarks=remarks(study, dataset),
        assumptions=assumptions(study, dataset),
        ranking=replace(tables.comparison(study, dataset), title=""),
        tearsheets=write_tearsheets(study, dataset, folder) if tearsheets else {},
        sections=sections_of(study, dataset, points),
    )
