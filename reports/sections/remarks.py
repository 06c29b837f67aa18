"""What a run must say beyond its opening: further verdicts, and each rule that changed the answer."""

from collections.abc import Iterator

import pandas as pd

from ...backtest.results.notices import without_figures
from ...backtest.statistics.sentences import against_the_benchmark, in_words, untested
from ...backtest.statistics.verdicts import SharpeVerdict
from ..study import Study
from .factors import factors_answer
from .walk_forward import walk_forward_answer
from .wording import count

_TOLD_BY_NOTES = (
    "off_target",
    "wait",
    "gap",
    "long_gap",
    "delisted",
    "delisting_return",
    "total_loss",
    "never_eligible",
    "unused_rows",
)
_TOLD_BY_WORDING = ("note", "limit")
_MOST_WORDINGS = 3  # for one strategy


def remarks(study: Study, dataset: str) -> list[str]:
    parts = (_cautions, _further_tests, walk_forward_answer, factors_answer)
    return [sentence for part in parts for sentence in part(study, dataset)]


def _further_tests(study: Study, dataset: str) -> Iterator[str]:
    if "significance" in study.tables and len(tests := study.main("significance", dataset)) > 1:
        tests = tests.set_index("strategy")
        if len(tests) > 2 and {SharpeVerdict.BETTER, SharpeVerdict.WORSE} & set(tests["verdict"]):
            yield from against_the_benchmark(tests)
        if SharpeVerdict.TOO_FEW_RETURNS not in set(tests["verdict"]):
            yield from untested(tests)
    if "confidence_set" in study.tables:
        members = study.main("confidence_set", dataset)
        if names := members.loc[members["included"], "strategy"].tolist():
            which = "every strategy" if len(names) == len(members) else in_words(names)
            yield f"The {100 - 100 * study.level:g}% confidence set for the best holds {which}."
    facts = study.datasets[dataset]
    if facts.overfitting_probability is not None:
        yield (
            f"The grid tried {facts.trials:,} different backtests. The best on one half of the dates is not above the "
            f"median on the other half {facts.overfitting_probability:.0%} of the time "
            "(the probability of overfitting)."
        )


def _cautions(study: Study, dataset: str) -> Iterator[str]:
    shown = study.main("events", dataset)
    told, untold = _limit_wordings(shown)
    for kind, events in told.groupby("kind", sort=False):
        yield from _describe_events(str(kind), events)
    for name, number in untold.items():
        yield f"{name} has {count(number, 'further remark')}. See events.csv."
    ruined = shown.loc[shown["kind"] == "ruin", "strategy"].tolist()
    if study.benchmark_of(dataset) in ruined and len(study.strategies_of(dataset)) > 1:
        yield "The benchmark lost everything, so nothing is measured against it."
    yield from study.notes("notes", dataset)
    yield from study.notes("survivors", dataset)
    yield from _other_cells(study, dataset)


def _limit_wordings(events: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, int]]:
    """The events to tell, with a column `wording`, and how many of each strategy's wordings that leaves out."""
    wordings = []
    is_told = []
    places: dict[str, dict[tuple[str, str], int]] = {}
    for kind, name, detail in zip(events["kind"], events["strategy"], events["detail"], strict=True):
        if kind in _TOLD_BY_WORDING:
            own = places.setdefault(name, {})
            wordings.append(without_figures(detail))
            is_told.append(own.setdefault((kind, wordings[-1]), len(own)) < _MOST_WORDINGS)
        else:
            wordings.append("")
            is_told.append(True)
    untold = {name: len(own) - _MOST_WORDINGS for name, own in places.items() if len(own) > _MOST_WORDINGS}
    return events.assign(wording=wordings).loc[is_told], untold


def _describe_events(kind: str, events: pd.DataFrame) -> Iterator[str]:
    if kind == "flat":
        assets = count(len(set(events["asset"])), "asset")
        yield f"Left out of some windows for a price that did not move: {assets}."
    elif kind not in _TOLD_BY_NOTES:
        for _, own in events.groupby(["strategy", "wording"], sort=False):
            yield _describe_own(kind, own["strategy"].iloc[0], own)


def _describe_own(kind: str, name: str, events: pd.DataFrame) -> str:
    """A kind without words of its own is told by the detail of its first event."""
    detail = f"{events['detail'].iloc[0].rstrip('.')}."
    match kind:
        case "held":
            return f"{name} failed, and kept its holdings, {_when(events)}."
        case "ruin":
            return f"{name} lost everything on {events['date'].min():%Y-%m-%d}."
        case _:
            return f"{name or events['asset'].iloc[0] or 'Every strategy'}, {_when(events)}: {detail}"


def _when(events: pd.DataFrame) -> str:
    dates = len(set(events["date"]))
    first = f"{events['date'].min():%Y-%m-%d}"
    return f"on {first}" if dates == 1 else f"on {count(dates, 'date')}, first on {first}"


def _other_cells(study: Study, dataset: str) -> Iterator[str]:
    def kinds(events: pd.DataFrame) -> pd.Series:
        return events["kind"].value_counts(sort=False).drop("flat", errors="ignore")

    elsewhere = kinds(study.all_cells("events", dataset)).sub(
        kinds(study.main("events", dataset)), fill_value=0
    )
    if counts := [
        f"{str(kind).replace('_', ' ')} {number:,.0f}" for kind, number in elsewhere.items() if number
    ]:
        yield f"Events in the grid's other cells: {', '.join(counts)}. See events.csv."
    if "notes" in study.tables and (
        others := set(study.all_cells("notes", dataset)["note"]) - set(study.notes("notes", dataset))
    ):
        yield f"The grid's other cells have {count(len(others), 'further note')}. See notes.csv."
