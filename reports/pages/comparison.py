"""The comparison page."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...backtest.results.plotting import line_styles
from ..exhibits import Section
from ..sections import tables
from ..sections.findings import findings
from ..sections.history import history
from ..sections.holdings import holdings
from ..sections.luck import luck
from ..sections.sentences import answer, answer_across, assumptions
from ..study import Study
from .page import write_page
from .tearsheets import write_tearsheets

# Shared by all lines of one kind of chart on a page, which keeps the page below 15 MB.
_POINTS_A_PAGE = 100_000
_MOST_POINTS = 1_200
_FEWEST_POINTS = 60


def write_report(study: Study, folder: Path, *, tearsheets: bool = False) -> None:
    """Write report.html, which needs no other file and no network, and if asked the tear sheets that it links."""
    lines = len(study.datasets) * len(study.strategies)
    points = max(min(_POINTS_A_PAGE // lines, _MOST_POINTS), _FEWEST_POINTS)
    parts = [
        {
            "name": name,
            "answer": answer(study, name),
            "assumptions": assumptions(study, name),
            "ranking": replace(tables.comparison(study, name), title=""),
            "tearsheets": write_tearsheets(study, name, folder) if tearsheets else {},
            "sections": [
                section
                for section in _sections(study, name, points)
                if section.exhibits or section.paragraphs
            ],
        }
        for name in study.datasets
    ]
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


def _sections(study: Study, dataset: str, points: int) -> Iterator[Section]:
    yield Section(
        "Performance", exhibits=[*history(study, dataset, points), tables.further_metrics(study, dataset)]
    )
    yield Section("Is the ranking luck?", exhibits=list(luck(study, dataset)))
    yield Section("Holdings and costs", exhibits=list(holdings(study, dataset, points // 4)))
    odd = list(findings(study, dataset))
    said = study.notes("notes", dataset)
    unsaid = [note for note in study.datasets[dataset].notes if note not in said]
    notes = [*unsaid, *([] if odd else ["Nothing in the prices looks suspect."])]
    yield Section("Data and events", notes, odd)
