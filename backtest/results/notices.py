"""Says where a rule changed a backtest's answer."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ...datasets.days import closing_dates
from ...datasets.errors import listing
from ...datasets.facts import OWN_PRICES
from ...strategies.core.checks import needs_holdings
from ...strategies.core.tables import DatedRows
from ...strategies.core.targets import SMALLEST_HOLDING
from ..accounting.costs import lacks_rate
from ..market.calendars import DAYS_A_YEAR, USUAL_BARS_A_YEAR, bars_per_year_after
from ..market.prices import Market
from ..market.schedule import bars_per_year
from ..settings import Settings
from .benchmark import AssetBenchmark
from .events import Event
from .old_tables import holes_in_rates, old_setting_tables, old_strategy_tables
from .run import Run

_MOST_NAMED = 5
_OTHER_YEAR = 0.12
_CHANGE_OF_PACE = 1.25
_FEWEST_DAYS_COUNTED = 56  # in fewer, holidays would pass for another calendar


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
        yield (
            f"Assets that were held or wanted are never quoted again{_naming(gone)}. A holding keeps its last value, "
            "and a short its fee, until a rebalance sells it."
        )
    if crossed := by_kind.get("long_gap"):
        yield f"Holdings took the whole move across a long gap in their prices{_naming(crossed)}. {crossed[0].detail}"
    if ended := by_kind.get("delisting_return"):
        yield (
            f"Holdings took delisting_return on the bar after their last quote{_naming(ended)}, on top of any "
            "that their prices hold already."
        )
    if lost := by_kind.get("total_loss"):
        yield f"A last price of 0 counts as a total loss{_naming(lost)}."
    if gaps := by_kind.get("gap"):
        yield (
            f"After a gap in its prices, an asset is left out until it has a whole window again{_naming(gaps)}, "
            "unless it is held or watched by name. No signal reaches across a gap of over five weeks."
        )
    never = by_kind.get("never_eligible", [])
    for event in never[:_MOST_NAMED]:
        yield f"{event.asset} is never eligible. {event.detail}"
    if len(never) > _MOST_NAMED:
        yield f"Never eligible besides: {len(never) - _MOST_NAMED:,}. The events list them."
    for event in by_kind.get("unused_rows", []):
        yield f"Strategy {event.strategy!r}: {event.detail}"


def unlikely_year(market: Market, settings: Settings, start: int) -> Iterator[str]:
    if settings.periods_per_year:
        counted = bars_per_year_after(market.dates, start)
        if abs(settings.periods_per_year / counted - 1) > _OTHER_YEAR:
            yield (
                f"periods_per_year is {settings.periods_per_year:g}, but the dates have about {counted:.4g} bars a "
                "year. Every yearly figure goes by the setting."
            )


def changed_calendar(market: Market, start: int) -> Iterator[str]:
    """The measured dates may be regular although the warm-up's are not."""
    days = market.days
    earlier = days[(days >= days[start] - DAYS_A_YEAR) & (days <= days[start])]
    later = days[(days >= days[start]) & (days <= days[start] + DAYS_A_YEAR)]
    if min(np.ptp(earlier), np.ptp(later)) < _FEWEST_DAYS_COUNTED:
        return
    before, after = ((len(each) - 1) * DAYS_A_YEAR / np.ptp(each) for each in (earlier, later))
    if max(before / after, after / before) > _CHANGE_OF_PACE:
        yield (
            f"Before the first return there are about {before:.0f} bars a year, and after it {after:.0f}. Windows "
            "across that change mix both, and interest may follow the old calendar for some weeks."
        )


def late_start(market: Market, settings: Settings, runs: Mapping[str, Run]) -> Iterator[str]:
    """Where one strategy's first date shortens what is measured of the others, or of what was asked for."""
    start = next(iter(runs.values())).start
    last = [name for name, run in runs.items() if run.earliest_trade == start]
    waited = any(
        run.earliest_trade < start and not isinstance(run.strategy, AssetBenchmark) for run in runs.values()
    )
    first_return = f"{market.dates[start + 1]:%Y-%m-%d}"
    if settings.measure_from is not None:
        if market.dates.to_numpy()[start] >= np.datetime64(settings.measure_from):
            who = f"{last[0]!r} cannot" if last else "another cell of the grid cannot"
            yield f"Returns start on {first_return}, after measure_from, as {who} trade earlier."
    elif last and waited:
        yield f"All strategies are measured from {first_return}, as {last[0]!r} cannot trade earlier."


def free_entries(runs: Mapping[str, Run]) -> Iterator[str]:
    """Only a first purchase at the common start is paid for."""
    early = [
        repr(name)
        for name, run in runs.items()
        if not run.enters_invested and run.ledger.costs[: run.start].any()
    ]
    if early:
        yield (
            f"The first purchase of {listing(early)} came before the common start, so its cost does not count, while "
            "that of any row that starts there does. With a measure_from after that date, all that rebalance enter "
            "invested."
        )


def long_waits(market: Market, settings: Settings, runs: Mapping[str, Run]) -> Iterator[str]:
    """On slow bars, the default window keeps a new listing from a rule for years after it has a score."""
    choosers = [
        name for name, run in runs.items() if run.strategy.own_select and not run.strategy.own_lookback
    ]
    if choosers and "lookback" not in settings.model_fields_set and market.is_blank[0].any():
        years = settings.lookback / bars_per_year(market.dates, settings)
        if years > 1:
            yield (
                f"An asset that lists late is offered to {choosers[0]!r} only after {settings.lookback} returns, or "
                f"{years:.1f} years, whatever its signals need. lookback sets another number."
            )


def skipped_steps(runs: Mapping[str, Run]) -> Iterator[str]:
    """Targets that start from the holdings never get far from them, so the distance shows nothing."""
    for name, run in runs.items():
        if not (run.settings.no_trade_band or run.settings.execution) or not needs_holdings(run.strategy):
            continue
        made = run.first + np.flatnonzero(~run.decisions.held[run.first :])
        bars = run.ledger.last_trades[made]
        is_off = np.abs(run.decisions.weights[made] - run.ledger.holdings[bars]) > SMALLEST_HOLDING
        is_off &= ~run.ledger.waited[made]
        is_idle = run.ledger.traded[bars] == 0 if run.settings.execution else ~run.ledger.ordered[made]
        if skipped := np.count_nonzero(is_off.any(axis=1) & is_idle & (bars < (run.ruined_on or np.inf))):
            cause = "too small for an order" if run.settings.execution else "within no_trade_band"
            yield (
                f"Strategy {name!r} goes on from its holdings, and {skipped:,} of its {len(made):,} steps were "
                f"{cause}. Such steps never add up to a trade."
            )


def late_bars_close(market: Market, settings: Settings) -> Iterator[str]:
    if not settings.bars_close or OWN_PRICES not in market.facts.tables:
        return
    converted_at = closing_dates(market.dates, market.facts.bars_close)
    if not closing_dates(market.dates, settings.bars_close).equals(converted_at):
        yield "bars_close does not reach prices that are converted already. Give it to the data set, or to load_prices."


def warm_up_failures(market: Market, runs: Mapping[str, Run]) -> Iterator[str]:
    for name, run in runs.items():
        if failed := int(run.decisions.held[: run.first].sum()):
            first = next(note for note in run.decisions.notes if note.kind == "held")
            yield (
                f"Strategy {name!r} failed, and did not trade, on {failed:,} date{'s' * (failed > 1)} of the warm-up, "
                f"first on {market.dates[first.row]:%Y-%m-%d}: {first.text.rstrip('.')}."
            )


def short_tables(market: Market, settings: Settings, runs: Mapping[str, Run]) -> Iterator[str]:
    """Dated tables that start too late, or stop too early."""
    rate = settings.cash_rate
    first_trade = min(int(run.trade_bars[0]) for run in runs.values())
    if isinstance(rate, DatedRows):
        if lacks_rate(market, rate, first_trade):
            yield f"cash_rate starts on {rate.dates[0]:%Y-%m-%d}. In the warm-up before that, cash earns nothing."
        yield from holes_in_rates(rate, market.dates)
        if len(rate.dates) > 1 and all((day.month, day.day) == (12, 31) for day in rate.dates):
            yield (
                "Each rate of cash_rate is dated at a year's end, so cash earns it in the next year. If it is that "
                "year's own rate, date it 1 January."
            )
    yield from old_setting_tables(settings, market.dates[-1:].tolist()[0])
    for name, run in runs.items():
        (decided,) = market.dates[run.decisions.rows[-1:]].tolist()
        yield from (f"Strategy {name!r}: {note}" for note in old_strategy_tables(run.strategy, decided))


def notes_table(notes: Iterable[str]) -> pd.DataFrame:
    return pd.DataFrame({"note": list(notes)}, dtype="str")


def without_figures(note: str) -> str:
    """The same for notes that differ only in their numbers, or in the asset that they are about."""
    return re.sub(r"[-+]?\d[\d.,e-]*|'[^']*'(?= (has|is) )", "", note)


def _naming(events: Sequence[Event]) -> str:
    assets = list(dict.fromkeys(event.asset for event in events if event.asset))
    more = len(assets) > _MOST_NAMED or any(not event.asset for event in events)
    return f" ({', '.join(assets[:_MOST_NAMED])}{' and more' * more})" if assets else ""
