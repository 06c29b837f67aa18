"""The sections of the comparison page. A new one is a function here, and its line in SECTIONS."""

from collections.abc import Callable, Mapping

from ...backtest.statistics import describe_significance
from ..exhibits import Section
from ..study import Study
from .contributions import contributions_by_strategy
from .factors import factor_tables, factors_answer
from .findings import findings, members
from .history import history
from .holdings import holdings, most_diversified
from .luck import luck
from .tables import further_metrics, relative_metrics
from .walk_forward import walk_forward_answer, walk_forward_growth, walk_forward_tables


def _performance(study: Study, dataset: str, points: int) -> Section:
    exhibits = [
        *history(study, dataset, points),
        *contributions_by_strategy(study, dataset),
        further_metrics(study, dataset),
        *relative_metrics(study, dataset),
    ]
    return Section("Performance", exhibits=exhibits)


def _luck(study: Study, dataset: str, points: int) -> Section:
    said = []
    if "significance" in study.tables:
        said = describe_significance(study.main("significance", dataset).set_index("strategy"), study.level)
    return Section("Is the ranking luck?", said, list(luck(study, dataset)))


def _walk_forward(study: Study, dataset: str, points: int) -> Section:
    exhibits = [*walk_forward_growth(study, dataset, points), *walk_forward_tables(study, dataset)]
    return Section("Does picking the winner work?", list(walk_forward_answer(study, dataset)), exhibits)


def _factors(study: Study, dataset: str, points: int) -> Section:
    return Section("Factors", list(factors_answer(study, dataset)), list(factor_tables(study, dataset)))


def _holdings(study: Study, dataset: str, points: int) -> Section:
    # Each strategy has a line for each of its larger assets.
    exhibits = list(holdings(study, dataset, points // 4))
    return Section("Holdings and costs", list(most_diversified(study, dataset)), exhibits)


def _data(study: Study, dataset: str, points: int) -> Section:
    odd = list(findings(study, dataset))
    said = study.notes("notes", dataset)
    notes = [note for note in study.datasets[dataset].notes if note not in said]
    if not odd and not study.notes("survivors", dataset):
        notes.append("Nothing in the prices looks suspect.")
    return Section("Data and events", notes, [*members(study, dataset), *odd])


# In the page's order. Each takes the study, a data set's name, and the most points that a line may have.
SECTIONS: Mapping[str, Callable[[Study, str, int], Section]] = {
    "performance": _performance,
    "luck": _luck,
    "walk_forward": _walk_forward,
    "factors": _factors,
    "holdings": _holdings,
    "data": _data,
}


def sections_of(study: Study, dataset: str, points: int) -> list[Section]:
    """One with nothing to show is left out."""
    sections = (build(study, dataset, points) for build in SECTIONS.values())
    return [section for section in sections if section.exhibits or section.paragraphs]
