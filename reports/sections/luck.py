"""The exhibits on whether the ranking is luck."""

from collections.abc import Iterator

import pandas as pd

from ...backtest.results.ranks import is_ruined
from ..exhibits import Choice, Table, heat_map
from ..study import Study
from . import tables

_MOST_GRID_CELLS = 40_000  # over all heat maps of a page


def luck(study: Study, dataset: str) -> Iterator[Table | Choice]:
    yield from tables.tests(study, dataset)
    yield from tables.robustness(study, dataset)
    if study.grid:
        yield from _grid_maps(study, dataset)
    if "resamples" in study.tables:
        yield _rank_distribution(study.main("resamples", dataset))


def _grid_maps(study: Study, dataset: str) -> Iterator[Table | Choice]:
    cells = study.all_cells("summary", dataset)
    ruined = is_ruined(cells["max_drawdown"])
    cells = cells.assign(sharpe=cells["sharpe"].mask(ruined), ruined=ruined)
    blanks = " A backtest that lost everything leaves a blank." if ruined.any() else ""
    order = tables.ranked(study, dataset)["strategy"].tolist()
    keys = list(study.grid)
    dates = (
        "Each value of measure_from has its own dates." if "measure_from" in keys else "Over common dates."
    )
    for key, labels in study.grid.items():
        groups = cells.groupby(["strategy", key])
        means = pd.Series(groups["sharpe"].mean()).mask(groups["ruined"].any())
        means = means.unstack().reindex(index=order, columns=labels)
        caption = dates + (" Means over the grid's other keys." if len(keys) > 1 else "")
        yield heat_map(f"Sharpe ratio by {key}", caption + blanks, means, ".2f", "high")
    if len(keys) > 1 and len(study.tables["summary"]) <= _MOST_GRID_CELLS:
        maps = {name: _every_cell(study, cells.loc[cells["strategy"] == name]) for name in order}
        yield Choice("Sharpe ratio in every cell", f"The columns are values of {keys[-1]}.{blanks}", maps)


def _every_cell(study: Study, cells: pd.DataFrame) -> Table:
    """One strategy's rows. A cell that lacks it is blank."""
    *down, across = study.grid
    leads = cells.loc[:, down].astype(str).agg(", ".join, axis=1).rename(", ".join(down))
    values = pd.Series(
        cells["sharpe"].to_numpy(), pd.MultiIndex.from_arrays([leads, cells[across]])
    ).unstack()
    return heat_map(
        "", "", values.reindex(index=leads.drop_duplicates(), columns=study.grid[across]), ".2f", "high"
    )


def _rank_distribution(draws: pd.DataFrame) -> Table:
    shares = pd.crosstab(draws["strategy"], draws["sharpe_rank"], normalize="index")
    shares = shares.iloc[(shares.to_numpy() @ shares.columns.to_numpy()).argsort(kind="stable")]
    caption = "The share of the resampled backtests in which a strategy took each rank."
    return heat_map("Distribution of ranks", caption, shares.rename(columns="{:g}".format), ".0%", "high")
