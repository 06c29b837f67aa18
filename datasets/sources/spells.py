"""Spans of membership: from lists, joined, and as a table."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..cells.dates import date_index


class Spell(NamedTuple):
    """Days since 1970, infinite at an open end."""

    asset: str
    start: float
    end: float


def spells_of(lists: Mapping[float, set[str]]) -> list[Spell]:
    """Each list holds until the next, and the last one for good."""
    spells = []
    since: dict[str, float] = {}
    for day, members in [*lists.items(), (np.inf, set[str]())]:
        spells += [Spell(asset, since.pop(asset), day) for asset in since.keys() - members]
        since |= dict.fromkeys(members - since.keys(), day)
    return spells


def joined_spells(spells: Iterable[Spell]) -> list[Spell]:
    """In order, with those of an asset that touch or overlap as one."""
    by_asset: dict[str, list[Spell]] = defaultdict(list)
    for spell in sorted(spells):
        own = by_asset[spell.asset]
        if own and spell.start <= own[-1].end:
            own[-1] = own[-1]._replace(end=max(own[-1].end, spell.end))
        else:
            own.append(spell)
    return [spell for own in by_asset.values() for spell in own]


def spells_table(spells: list[Spell]) -> pd.DataFrame:
    table = pd.DataFrame(spells)
    for column in ("start", "end"):
        days = table[column].to_numpy(dtype=float)
        is_dated = np.isfinite(days)
        table[column] = date_index(np.where(is_dated, days, 0).astype(np.int64)).where(is_dated)
    return table
