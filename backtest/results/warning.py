"""A result's notes as Python warnings."""

import warnings

from ...strategies import LimitWarning
from ..decisions.decider import Note
from .notices import BacktestWarning, without_figures
from .result import BacktestResult

_MOST_WARNINGS = 5  # for one strategy


def warn_of_notes(result: BacktestResult, stacklevel: int = 3) -> None:
    """Tell a Python caller of the strategies' notes, and of each rule that changed the answer."""
    for name, run in result.runs.items():
        kinds: dict[str, list[Note]] = {}
        for note in sorted(run.notes, key=lambda note: note.kind != "held"):
            kinds.setdefault("held" if note.kind == "held" else without_figures(note.text), []).append(note)
        for notes in list(kinds.values())[:_MOST_WARNINGS]:
            dates = len({note.row for note in notes})
            first = notes[0]
            when = f"on {dates} dates, first on {result.market.dates[first.row]:%Y-%m-%d}"
            text = f"It failed, and did not trade. {first.text}" if first.kind == "held" else first.text
            warnings.warn(f"Strategy {name!r}, {when}: {text}", LimitWarning, stacklevel=stacklevel)
    ruins = [f"Strategy {name!r} lost everything, and ranks last." for name in result.ruined]
    for note in (*result.notes, *ruins):
        warnings.warn(note, BacktestWarning, stacklevel=stacklevel)
