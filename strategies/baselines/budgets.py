"""Each asset's share of the risk, from budgets by asset or by group."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field

from ...datasets.errors import InputError, listing
from ...datasets.spec import DEFAULT, mistake
from ..compiled import Floats
from ..core.tables import Groups
from ..core.window import Window
from ..pipeline.ungrouped import notes_on_ungrouped


def _as_mapping(given: Any) -> Any:
    return given.to_dict() if isinstance(given, pd.Series) else given


def _require_some(budgets: dict[str, float]) -> dict[str, float]:
    if not any(budgets.values()):
        raise mistake("Give at least one budget above 0, as in {SPY: 2, default: 1}.")
    return budgets


RiskBudgets = Annotated[
    dict[str, Annotated[float, Field(ge=0)]], BeforeValidator(_as_mapping), AfterValidator(_require_some)
]


def budgets_of(budgets: RiskBudgets, groups: Groups, window: Window) -> Floats:
    """A group's budget is split equally among its members in the window. An asset adds up what it is given."""
    positions = {asset: position for position, asset in enumerate(window.assets)}
    shares = np.zeros(len(positions))
    covered = np.zeros(len(positions), dtype=np.bool_)
    unspent = []
    for name, budget in budgets.items():
        if members := [positions[asset] for asset in groups.get(name, (name,)) if asset in positions]:
            shares[members] += budget / len(members)
            covered[members] = True
        elif budget and name != DEFAULT:
            unspent.append(name)
    if not covered.all():
        if DEFAULT not in budgets:
            raise InputError(
                f"budgets: {window.assets[int(np.argmin(covered))]!r} has no budget. Give it one, or give all "
                "the others one with 'default'. A budget of 0 leaves an asset out."
            )
        shares[~covered] = budgets[DEFAULT]
        others = (window.assets[position] for position in np.flatnonzero(~covered))
        for note in notes_on_ungrouped(groups, others, "the default budget applies there"):
            window.note(note)
    if unspent:
        named = listing(list(map(repr, unspent)), 1)
        outcome = "the others share the risk" if shares.any() else "all is in cash"
        window.note(f"No asset is on offer for the risk budget of {named}, so {outcome}.")
    return shares
