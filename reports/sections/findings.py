"""What was odd in the data, and the dates on which a backtest did not simply trade its targets."""

from collections.abc import Iterator

import pandas as pd

from ..exhibits import Column, Table
from ..study import Study
from .columns import columns

_MOST_OF_A_KIND = 30
_MOST_DATES = 100
_EVENTS = {
    "held": ("Held dates", "The strategy failed on these dates, and kept its holdings."),
    "limit": ("Broken limits", "The targets did not meet a limit that was set for them."),
    "note": ("Notes of the strategies", "A strategy had something to say about these dates."),
    "ruin": ("Ruin", "The portfolio's value reached zero."),
    "off_target": ("Far from the targets", "From these dates on, the holdings stayed far from the targets."),
    "flat": ("Flat assets", "These were left out of the windows in which their returns were all equal."),
    "wait": ("Waits for a quote", "A trade waited because an asset had no quote."),
    "gap": ("Gaps", "After a gap in its prices, an asset was left out until it had a whole window again."),
    "long_gap": ("Long gaps", "A holding took the whole move across a long gap in its prices."),
    "delisted": ("Delistings", "These were never quoted again."),
    "delisting_return": ("Delisting returns", "These took the delisting return after their last quote."),
    "total_loss": ("Total losses", "Their price fell to zero."),
    "never_eligible": ("Assets never eligible", "No window had these assets."),
    "unused_rows": ("Unused rows", "These rows of a dated table were never held."),
}
# The caption of these says all that their detail does.
_WITHOUT_DETAIL = ("ruin", "flat")


def findings(study: Study, dataset: str) -> Iterator[Table]:
    events = study.main("events", dataset)
    for kind in dict.fromkeys([*_EVENTS, *events["kind"]]):
        if len(own := events.loc[events["kind"] == kind]):
            yield _events(kind, own)
    if len(found := study.main("findings", dataset)):
        yield _suspects(found)


def members(study: Study, dataset: str) -> Iterator[Table]:
    if "members" in study.tables and len(rows := study.main("members", dataset)):
        shown = [
            Column("year", "Year"),
            Column("members", "Members", ",.0f"),
            Column("priced", "With prices", ",.0f"),
            Column("share", "Share", ".0%"),
        ]
        caption = "On each year's first bar. A member without prices is never held."
        yield Table(
            "Members with prices", caption, rows.assign(share=rows["priced"] / rows["members"]), shown
        )


def _events(kind: str, events: pd.DataFrame) -> Table:
    """By asset if the events name one, or else by strategy. A kind that is not listed above is its own title."""
    owner = "asset" if all(events["asset"]) else "strategy"
    title, caption = _EVENTS.get(kind, (kind.replace("_", " ").capitalize(), ""))
    rows = pd.DataFrame([_dates_of(name, each) for name, each in events.groupby(owner, sort=False)])
    shown = [*columns(owner), Column("count", "Count", ",.0f"), *columns("dates")]
    if kind not in _WITHOUT_DETAIL:
        shown.append(Column("detail", "On the first of them"))
    return Table(title, caption, rows.rename(columns={"owner": owner}), shown)


def _dates_of(owner: object, events: pd.DataFrame) -> dict[str, object]:
    dates = pd.Series(events["date"]).drop_duplicates().sort_values()
    listed = ", ".join(f"{date:%Y-%m-%d}" for date in dates.iloc[:_MOST_DATES])
    if len(dates) > _MOST_DATES:
        listed += f", and {len(dates) - _MOST_DATES:,} more in events.csv"
    return {"owner": owner, "count": len(dates), "dates": listed, "detail": events["detail"].iloc[0]}


def _suspects(found: pd.DataFrame) -> Table:
    kinds = found.groupby("kind", sort=False)
    rows = pd.DataFrame(kinds.head(_MOST_OF_A_KIND))
    caption = (
        "By kind, most serious first: " + ", ".join(f"{kind} {len(each):,}" for kind, each in kinds) + "."
    )
    if len(rows) < len(found):
        caption += f" The first {_MOST_OF_A_KIND} of each kind are shown, and findings.csv has all."
    rows["end"] = rows["end"].where(rows["end"] != rows["date"])
    shown = [*columns("kind", "asset", "date"), Column("end", "Until"), *columns("detail")]
    return Table("Data findings", caption, rows, shown)
