"""The dates on which a backtest did something other than trade its targets."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..strategies.compiled import Ints
from .decisions import Note
from .market import FLAT, Market


def list_events(
    market: Market, lookback: int, rows: Ints, by_strategy: Mapping[str, tuple[Sequence[Note], int | None]]
) -> pd.DataFrame:
    """From the decision rows, and each strategy's notes and bar of ruin, to one row an event."""
    events: list[tuple[str, str, str, int, str]] = []
    for name, (notes, ruined_on) in by_strategy.items():
        events += [(note.kind, name, "", note.row, note.text) for note in notes if note.row >= rows[0]]
        if ruined_on is not None:
            events.append(
                ("ruin", name, "", ruined_on, "The portfolio's value reached zero, and it stopped.")
            )
    for position, column in zip(*np.nonzero(market.statuses(lookback)[rows] == FLAT), strict=True):
        events.append(
            ("flat", "", market.assets[column], int(rows[position]), "Left out: its returns are all equal.")
        )
    table = pd.DataFrame(events, columns=["kind", "strategy", "asset", "date", "detail"]).astype(
        {"kind": "str", "strategy": "str", "asset": "str", "detail": "str"}
    )
    return table.assign(date=market.dates[table["date"].to_numpy(dtype=np.int64)])
