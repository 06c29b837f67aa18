"""The dates on which a backtest did something other than trade its targets."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...datasets.days import LONG_WEEKEND
from ...strategies import Strategy
from ...strategies.compiled import Flags, Ints
from ...strategies.core.roles import GivesWeights, within
from ...strategies.core.tables import DatedRows
from ..market.calendars import day_numbers
from ..market.delistings import worthless_from
from ..market.prices import Market
from .benchmark import AssetBenchmark
from .run import Run

# With more in one trade, as when a whole exchange is closed, they share a row.
_MOST_ASSETS_NAMED = 10
_LONG_WAIT = 14  # days
_NEVER_HELD = (
    "never held, as a newer one comes before the next decision. Set rebalance: daily to hold each row."
)
_AFTER_THE_LAST = "never held, as no decision follows. Set rebalance: daily to hold each row."
_MOST_OF_A_PERIOD_LATE = (
    "dated soon after a decision, and so used only at the next, most of a period later. To use them sooner, "
    "rebalance more often or set rebalance_offset."
)
_JUST_MISSED = (
    "dated on a closed day just after a decision, and so used only from the next. If they were known at the close "
    "before, date them on it."
)


class Event(NamedTuple):
    kind: str
    strategy: str
    asset: str
    bar: int
    detail: str


def list_events(market: Market, runs: Mapping[str, Run]) -> list[Event]:
    events = [event for name, run in runs.items() for event in _of_run(market, name, run)]
    if market.closed.any():
        events += _long_gaps(market, runs)
    return events


def events_table(market: Market, events: list[Event]) -> pd.DataFrame:
    table = pd.DataFrame(events, columns=["kind", "strategy", "asset", "date", "detail"]).astype(
        {"kind": "str", "strategy": "str", "asset": "str", "detail": "str"}
    )
    return table.assign(date=market.dates[table["date"].to_numpy(dtype=np.int64)])


def _of_run(market: Market, name: str, run: Run) -> Iterator[Event]:
    measured = slice(run.first, None)
    yield from (Event(note.kind, name, "", note.row, note.text) for note in run.notes)
    if run.ruined_on is not None:
        yield Event("ruin", name, "", run.ruined_on, "The portfolio's value reached zero, and it stopped.")
    waited = "No quote, so the trade waited for the next one."
    yield from _by_asset(market, "wait", name, run.trade_bars[measured], run.ledger.waited[measured], waited)
    yield from _delistings(market, name, run)
    yield from _unused_rows(market, name, run)
    was_idle = not run.decisions.weights[measured].any() and not run.decisions.held[measured].any()
    if was_idle and any(each.own_select for each in within(run.strategy, Strategy)):
        detail = "Its rules never chose an asset that it then held, so it stayed in cash."
        yield Event("note", name, "", int(run.decisions.rows[run.first]), detail)


def _delistings(market: Market, name: str, run: Run) -> Iterator[Event]:
    """Each holding whose prices end, when they do, and each later order for such an asset."""
    count = len(market.assets)
    last = np.minimum(market.last_tradable, worthless_from(market, run.settings.delisting_return) - 1)
    ended = np.flatnonzero(last < len(market.dates) - 1)
    if not len(ended) or isinstance(run.strategy, AssetBenchmark):
        return
    for column in ended[
        (market.has_ended | market.ends_delisted)[ended] | (last[ended] < run.trade_bars[-1])
    ].tolist():
        bar = int(last[column]) + 1
        if run.ledger.holdings[max(bar - 1, run.start), column] and not market.ends_at_zero[column]:
            detail = "Never quoted again. The holding keeps its last value until a rebalance sells it."
            yield Event("delisted", name, market.assets[column], bar, detail)
    orders = run.first + np.flatnonzero(run.ledger.ordered[run.first :])
    bars = run.trade_bars[orders]
    is_wanted = run.decisions.weights[orders, :count] != 0
    in_vain = is_wanted & (bars[:, np.newaxis] > last) & (run.ledger.holdings[bars, :count] == 0)
    yield from _by_asset(market, "delisted", name, bars, in_vain, "Never quoted again, and so not bought.")


def _by_asset(
    market: Market, kind: str, name: str, bars: Ints, marked: Flags, detail: str
) -> Iterator[Event]:
    for position in np.flatnonzero(marked.any(axis=1)).tolist():
        assets = [market.assets[column] for column in np.flatnonzero(marked[position]).tolist()]
        if len(assets) > _MOST_ASSETS_NAMED:
            yield Event(kind, name, "", int(bars[position]), f"{len(assets)} assets. {detail}")
        else:
            yield from (Event(kind, name, asset, int(bars[position]), detail) for asset in assets)


def _long_gaps(market: Market, runs: Mapping[str, Run]) -> Iterator[Event]:
    """Each return that a holding took on the bar that ends a long gap."""
    start = next(iter(runs.values())).start
    is_first = market.is_blank[start:-1] & (market.returns[start + 1 :] != 0)
    for before, column in (np.argwhere(is_first) + np.array([start, 0])).tolist():
        is_held = any(run.ledger.holdings[before, column] for run in runs.values())
        if is_held and market.listings.first_bars[before + 1, column] > before:
            detail = (
                f"{market.assets[column]} returned {market.returns[before + 1, column]:+.0%} across its gap. If the "
                "later prices are another company's, give them a column of their own."
            )
            yield Event("long_gap", "", market.assets[column], before + 1, detail)


def _unused_rows(market: Market, name: str, run: Run) -> Iterator[Event]:
    """Rows of dated tables that the schedule passes over, or just misses."""
    tables = list(within(run.strategy, DatedRows))
    if not tables:
        return
    rows = run.decisions.rows[run.first :]
    decided = day_numbers(market.as_of(rows))
    reopens = np.minimum(market.days[rows + 1], decided + LONG_WEEKEND)
    # By the last decision that any schedule can make.
    (reachable,) = day_numbers(market.as_of(np.array([len(market.dates) - 2 - run.settings.lag])))
    weights = [getattr(strategy, "weights", None) for strategy in within(run.strategy, GivesWeights)]
    for table in dict.fromkeys(tables):
        dated = day_numbers(table.dates)
        last_before = np.searchsorted(decided, dated) - 1
        in_span = (last_before >= 0) & (last_before < len(rows) - 1)
        values = np.nan_to_num(table.values)
        is_new = np.append(True, (values[1:] != values[:-1]).any(axis=1))
        is_replaced = np.append(last_before[1:] == last_before[:-1], False)
        lost = in_span & is_replaced & np.append(is_new[1:], False) & ~np.isnan(table.values).all(axis=1)
        is_used = in_span & is_new & ~is_replaced
        waits = decided[np.minimum(last_before + 1, len(rows) - 1)] - dated
        late = is_used & (dated < reopens[last_before])
        slow = is_used & ~late & (waits > _LONG_WAIT) & (waits > 3 * (dated - decided[last_before]))
        if table in weights and lost.any():
            yield _unused(name, table, lost, rows[last_before[lost] + 1], _NEVER_HELD)
        unreached = is_new & (dated > decided[-1]) & (dated <= min(reachable, market.days[-1] - _LONG_WAIT))
        if table in weights and unreached.any():
            yield _unused(name, table, unreached, rows[-1:], _AFTER_THE_LAST)
        if 2 * slow.sum() > is_used.sum():
            yield _unused(name, table, slow, rows[last_before[slow]], _MOST_OF_A_PERIOD_LATE)
        if late.any():
            yield _unused(name, table, late, rows[last_before[late]], _JUST_MISSED)


def _unused(name: str, table: DatedRows, marked: Flags, bars: Ints, fate: str) -> Event:
    count = int(marked.sum())
    first = table.dates[int(marked.argmax())]
    subject = f"{count:,} of the table's {len(marked):,} rows, first {first:%Y-%m-%d},"
    return Event("unused_rows", name, "", int(bars[0]), f"{subject} {'is' if count == 1 else 'are'} {fate}")
