"""The repairs that an experiment can ask for. Each is told in the notes."""

from typing import Literal

import numpy as np
import pandas as pd

from ..cells.vocabulary import counted
from ..errors import listing
from .suspects import Finding, scan

Repair = Literal["nonpositive", "spikes", "splits", "stale"]

_ACTIONS = {
    "spikes": ("spike", "removed {}"),
    "splits": ("split", "scaled the prices before {}"),
    "stale": ("stale", "kept only the first price of {}"),
}
_NOUNS = {"spike": "spike", "split": "apparent split", "stale": "stale run"}


def drop_nonpositive(prices: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    wrong = prices <= 0
    notes.append(f"Repair: removed {counted(wrong.to_numpy().sum(), 'price')} at or below zero.")
    return prices.mask(wrong)


def repair_findings(prices: pd.DataFrame, repairs: tuple[Repair, ...], notes: list[str]) -> pd.DataFrame:
    """Mend what `find_suspects` lists. A finding rests on later prices too, so repairs use hindsight."""
    actions = [action for repair, action in _ACTIONS.items() if repair in repairs]
    if not actions:
        return prices
    findings = list(scan(prices))
    values = prices.to_numpy(copy=True)
    dates = prices.index.astype(str)
    for kind, action in actions:
        found = [finding for finding in findings if finding.kind == kind]
        for finding in found:
            _mend(values[:, finding.column], finding)
        places = [f"{prices.columns[finding.column]} {dates[finding.first]}" for finding in found]
        told = action.format(counted(len(found), _NOUNS[kind]))
        notes.append(f"Repair: {told}{': ' if places else ''}{listing(places, 30)}.")
    return pd.DataFrame(values, index=prices.index, columns=prices.columns, copy=False)


def _mend(column: np.ndarray, finding: Finding) -> None:
    if finding.kind == "split":
        column[: finding.first] *= finding.ratio
    else:
        column[finding.first + (finding.kind == "stale") : finding.last + 1] = np.nan
