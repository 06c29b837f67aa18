"""What each asset, the cash and the costs added to a strategy's total return."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..exhibits import Choice, Column, Table, heat_map
from ..study import Study
from .tables import ranked

_MOST_ASSETS = 12
_TITLE = "Contributions to return"
_CAPTION = (
    "Gains and losses as a share of the starting capital, so later years weigh more as the portfolio grows."
)
_FORM = ",.1%"


def contributions_by_strategy(study: Study, dataset: str) -> Iterator[Choice]:
    if options := {name: _largest(parts) for name, parts in _parts(study, dataset)}:
        yield Choice(_TITLE, _CAPTION, options)


def all_contributions(study: Study, dataset: str) -> Iterator[Table]:
    """Every asset against every strategy, for the exports."""
    if parts := dict(_parts(study, dataset)):
        table = pd.DataFrame(parts).fillna(0)
        kinds = table.index.get_level_values("kind")
        rows = _with_total(table.loc[kinds == "asset"].droplevel("kind"), table)
        yield replace(heat_map(_TITLE, _CAPTION, rows, _FORM, "signed"), heat=None)


def _parts(study: Study, dataset: str) -> Iterator[tuple[str, pd.Series]]:
    """By kind and name. A strategy that was ruined before the first return has none."""
    if "contributions" in study.tables:
        rows = study.main("contributions", dataset).dropna().set_index(["kind", "name"])
        positions = rows.groupby("strategy", observed=True).indices
        for name in ranked(study, dataset)["strategy"]:
            if name in positions:
                yield name, rows["contribution"].iloc[positions[name]]


def _largest(parts: pd.Series) -> Table:
    table = parts.to_frame("contribution")
    assets = table.loc[(parts.index.get_level_values("kind") == "asset") & (parts != 0)].droplevel("kind")
    by_size = assets.iloc[np.argsort(-assets["contribution"].abs().to_numpy(), kind="stable")]
    shown = by_size.head(_MOST_ASSETS).sort_values("contribution", ascending=False, kind="stable")
    if len(rest := by_size.iloc[_MOST_ASSETS:]):
        shown = pd.concat([shown, rest.sum().to_frame(f"{len(rest):,} more").T])
    rows = _with_total(shown, table).reset_index()
    headings = [Column("Source", "Source"), Column("contribution", "Contribution", _FORM)]
    # Shares of a loss, or of next to nothing, would mislead.
    if parts.sum() > parts.abs().max() / 10:
        rows["share"] = rows["contribution"] / parts.sum()
        headings.append(Column("share", "Of the total", ".0%"))
    return Table("", "", rows, headings)


def _with_total(assets: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    kinds = table.index.get_level_values("kind")
    sums = {"Cash": table.loc[kinds == "cash"], "Costs": table.loc[kinds == "costs"], "Total return": table}
    below = pd.DataFrame({label: rows.sum() for label, rows in sums.items()}).T
    return pd.concat([assets, below]).rename_axis("Source")
