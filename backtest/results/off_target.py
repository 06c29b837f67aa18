"""The safety net: where the holdings stay far from the targets, or trades exceed their limit, whatever the cause."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...datasets.errors import listing
from ...strategies.compiled import Floats, Ints
from ...strategies.core.targets import SMALLEST_HOLDING
from ..accounting.rebalancing import NOTABLE_EXCESS
from ..statistics.sentences import in_words
from .run import Run

# The share of the capital that would have to move.
_FAR = 0.1
_NOTABLE_WEIGHT = 0.01
# A wait of this many days has a note of its own.
_LONGEST_BRIEF_WAIT = 7
_WAITS = "waits for a quote"


class OffTarget(NamedTuple):
    """The returns after the bar `first`, up to `last`, were earned far from the targets."""

    first: int
    last: int
    distance: float  # at most
    causes: tuple[str, ...]


def off_target_spells(run: Run) -> Iterator[OffTarget]:
    """The distance is taken wherever a trade is due or made. Drift from there to the next is as asked."""
    ledger = run.ledger
    end = run.ruined_on or len(run.market.dates) - 1
    is_checked = ~np.isnan(ledger.steps)
    is_checked[run.trade_bars] = True
    made = np.flatnonzero(~run.decisions.held)
    is_checked[: run.trade_bars[max(run.first, made[0])] if len(made) else end] = False
    bars = np.flatnonzero(is_checked[:end])
    latest = made[np.searchsorted(run.trade_bars[made], bars, side="right") - 1]
    gaps = run.decisions.weights[latest] - ledger.holdings[bars]
    distances = _distances(gaps)
    edges = np.flatnonzero(np.diff(distances >= _FAR, prepend=False, append=False)).reshape(-1, 2)
    days = run.market.days
    limits = np.append(bars, end).clip(run.start)
    for first, stop in edges.tolist():
        is_brief = days[limits[stop]] - days[limits[first]] <= _LONGEST_BRIEF_WAIT
        causes = tuple(_causes(run, bars[first:stop], gaps[first:stop]))
        if limits[first] < limits[stop] and not (is_brief and causes == (_WAITS,)):
            yield OffTarget(int(limits[first]), int(limits[stop]), float(distances[first:stop].max()), causes)


def _distances(gaps: Floats) -> Floats:
    return (np.abs(gaps).sum(axis=1) + np.abs(gaps.sum(axis=1))) / 2


def _causes(run: Run, bars: Ints, gaps: Floats) -> list[str]:
    market, ledger = run.market, run.ledger
    due = np.searchsorted(run.trade_bars, bars, side="right") - 1
    is_off = np.abs(gaps[:, : len(market.assets)]) > SMALLEST_HOLDING
    is_gone = (bars[:, np.newaxis] > market.last_tradable) | (market.prices[bars] == 0)
    # A later decision within the band leaves the trade under way a step of 0.
    steps = ledger.steps[bars]
    is_limited = ledger.ordered[due] & ((ledger.steps[run.trade_bars[due]] < 1) | ((steps > 0) & (steps < 1)))
    is_skipped = (~ledger.ordered[due] | (steps == 0)) & ~is_limited & ~run.decisions.held[due]
    is_stuck = is_off & market.closed[bars] & (run.settings.on_missing_quote == "wait")
    stuck = _distances(gaps[:, : len(market.assets)] * is_stuck)
    # What a closed holding ties up is missing elsewhere, and no trade could mend that.
    is_explained = (stuck >= _FAR) & (_distances(gaps) - stuck < _FAR)
    applies = {
        "no_trade_band": is_skipped & ~is_explained,
        "max_turnover": is_limited,
        _WAITS: is_stuck.any(axis=1),
        "targets in delisted assets": (is_off & is_gone).any(axis=1),
        "dates on which it failed": run.decisions.held[due],
    }
    applies["whole shares and fixed fees"] = ~np.any(list(applies.values()), axis=0)
    return [cause for cause, flags in applies.items() if flags.any()]


def describe_spells(spells: Sequence[OffTarget]) -> str:
    bars = sum(spell.last - spell.first for spell in spells)
    causes = list(dict.fromkeys(cause for spell in spells for cause in spell.causes))
    return (
        f"For {bars:,} bar{'s' * (bars > 1)} the holdings stayed from {_FAR:.0%} to "
        f"{max(spell.distance for spell in spells):.0%} of the capital away from the targets, "
        f"through {in_words(causes)}."
    )


def excess_turnover(runs: Mapping[str, Run]) -> Iterator[str]:
    for name, run in runs.items():
        if not (limit := run.settings.max_turnover):
            continue
        turnover = run.ledger.rebalanced[run.start + 1 :] / 2
        if not len(over := np.flatnonzero(turnover > limit * NOTABLE_EXCESS)):
            continue
        cause = "An asset that is delisted, long unquoted or no longer a member is sold in full"
        if run.settings.execution:
            cause += ", and orders are rounded"
        yield (
            f"Strategy {name!r}, first on {run.market.dates[run.start + 1 + over[0]]:%Y-%m-%d}: The turnover of "
            f"{len(over):,} trade{'s' * (len(over) > 1)} was above max_turnover, at up to {turnover.max():.1%}. "
            f"{cause}."
        )


def too_dear(runs: Mapping[str, Run]) -> Iterator[str]:
    """Assets that orders mostly leave out. Each may be too small to take the holdings far from the targets."""
    for name, run in runs.items():
        if run.settings.execution is None:
            continue
        orders = run.first + np.flatnonzero(run.ledger.ordered[run.first :])
        orders = orders[run.ledger.last_trades[orders] < (run.ruined_on or np.inf)]
        targets = run.decisions.weights[orders]
        is_wanted = (targets > SMALLEST_HOLDING) & ~run.ledger.waited[orders].any(axis=1, keepdims=True)
        is_wanted &= run.trade_bars[orders, np.newaxis] <= run.market.last_tradable
        is_missing = is_wanted & (run.ledger.holdings[run.ledger.last_trades[orders]] == 0)
        is_missing &= 2 * is_missing.sum(axis=0) > is_wanted.sum(axis=0)
        if (targets * is_missing).sum(axis=1).max(initial=0) >= _NOTABLE_WEIGHT:
            missed = list(compress(run.names, np.count_nonzero(is_missing, axis=0).tolist()))
            yield (
                f"Strategy {name!r} holds none of {listing(missed)} on most dates with a target, as the order would be "
                "too small for a whole share or a fixed fee. More capital would come closer."
            )
