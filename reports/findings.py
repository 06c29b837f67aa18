"""What was odd in the data, and the dates on which a backtest did not simply trade its targets."""

from collections.abc import Iterator

import pandas as pd

from .columns import columns
from .exhibits import Column, Sheet
from .study import Study

_MOST_OF_A_KIND = 30
_MOST_DATES = 100
_EVENTS = {
    "held": ("Held dates", "The strategy failed on these dates, and kept its holdings.", "strategy"),
    "limit": ("Broken limits", "A later step undid the limit that an earlier one had set.", "strategy"),
    "ruin": ("Ruin", "The portfolio's value reached zero.", "strategy"),
    "flat": (
        "Flat assets",
        "These were left out of the windows in which their returns were all equal.",
        "asset",
    ),
}


def findings(study: Study, dataset: str) -> Iterator[Sheet]:
    events = study.main("events", dataset)
    for kind, (title, caption, owner) in _EVENTS.items():
        if len(own := events.loc[events["kind"] == kind]):
            rows = pd.DataFrame([_dates_of(name, each) for name, each in own.groupby(owner, sort=False)])
            shown = [*columns(owner), Column("count", "Count", ",.0f"), *columns("dates")]
            if kind in ("held", "limit"):
                shown.append(Column("detail", "On the first of them"))
            yield Sheet(title, caption, rows.rename(columns={"owner": owner}), shown)
    if len(found := study.main("findings", dataset)):
        yield _suspects(found)


def _dates_of(owner: object, events: pd.DataFrame) -> dict[str, object]:
    dates = events["date"].drop_duplicates()
    listed = ", ".join(f"{date:%Y-%m-%d}" for date in dates.iloc[:_MOST_DATES])
    if len(dates) > _MOST_DATES:
        listed += f", and {len(dates) - _MOST_DATES:,} more in events.csv"
    return {"owner": owner, "count": len(dates), "dates": listed, "detail": events["detail"].iloc[0]}


def _suspects(found: pd.DataFrame) -> Sheet:
    kinds = found.groupby("kind", sort=False)
    rows = pd.DataFrame(kinds.head(_MOST_OF_A_KIND))
    caption = (
        "By kind, most serious first: " + ", ".join(f"{kind} {len(each):,}" for kind, each in kinds) + "."
    )
    if len(rows) < len(found):
        caption += f" The first {_MOST_OF_A_KIND} of each kind are shown, and findings.csv has all."
    rows["end"] = rows["end"].where(rows["end"] != rows["date"])
    shown = [*columns("kind", "asset", "date"), Column("end", "Until"), *columns("detail")]
    return Sheet("Data findings", caption, rows, shown)
