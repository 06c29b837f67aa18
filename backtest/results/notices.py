"""Says where a rule changed a backtest's answer."""

import re
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from ..market.calendars import USUAL_BARS_A_YEAR
from ..market.prices import Market
from .events import Event

_MOST_NAMED = 5


class BacktestWarning(UserWarning):
    """A rule changed the answer: a trade waited for a quote, an asset was never eligible, or the like."""


def notices(market: Market, counted_periods: float | None, events: Sequence[Event]) -> Iterator[str]:
    """`counted_periods` is the number of bars a year, unless the user set it."""
    if counted_periods is not None and counted_periods not in USUAL_BARS_A_YEAR:
        yield (
            f"The dates fit no usual calendar, so a year is taken as {counted_periods:.4g} bars: the returns over "
            "the years that passed. periods_per_year sets another figure."
        )
    by_kind: dict[str, list[Event]] = {}
    for event in events:
        by_kind.setdefault(event.kind, []).append(event)
    if waits := by_kind.get("wait"):
        bars = sorted({event.bar for event in waits})
        yield (
            f"Trades waited for a quote on {len(bars):,} rebalance date{'s' * (len(bars) > 1)}, first on "
            f"{market.dates[bars[0]]:%Y-%m-%d}{_naming(waits)}. on_missing_quote: last_quote trades at stale prices."
        )
    if gone := by_kind.get("delisted"):
        yield f"Assets that are never quoted again were not bought, and sold at their last quote{_naming(gone)}."
    never = by_kind.get("never_eligible", [])
    for event in never[:_MOST_NAMED]:
        yield f"{event.asset} is never eligible. {event.detail}"
    if len(never) > _MOST_NAMED:
        yield f"Never eligible besides: {len(never) - _MOST_NAMED:,}. The events list them."
    for event in by_kind.get("unused_rows", []):
        yield f"Strategy {event.strategy!r}: {event.detail}"


def notes_table(notes: Iterable[str]) -> pd.DataFrame:
    return pd.DataFrame({"note": list(notes)}, dtype="str")


def gist(note: str) -> str:
    """The same for notes that differ only in their numbers, or in the asset that they are about."""
    return re.sub(r"[-+]?\d[\d.,e-]*|'[^']*'(?= (has|is) )", "", note)


def _naming(events: Sequence[Event]) -> str:
    assets = list(dict.fromkeys(event.asset for event in events if event.asset))
    more = len(assets) > _MOST_NAMED or any(not event.asset for event in events)
    return f" ({', '.join(assets[:_MOST_NAMED])}{' and more' * more})" if assets else ""
