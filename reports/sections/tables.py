"""A study's tables of results, which the page, the exports and the terminal share."""

from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum

import pandas as pd

from ...backtest.results.ranks import is_ruined, rank
from ...backtest.statistics import MCS_LOSS
from ...backtest.statistics.sentences import in_words
from ...backtest.statistics.verdicts import SharpeVerdict, VolatilityVerdict
from ...backtest.statistics.volatility import only_from_cash
from ..exhibits import Column, Table, heat_map
from ..study import Study
from .cash import idle_shares, shares_at_work
from .columns import columns

_HEADLINE = (
    "strategy",
    "sharpe_rank",
    "sharpe",
    "cagr",
    "volatility",
    "max_drawdown",
    "invested",
    "turnover",
    "cdi",
)
_SHARPE_TESTS = (
    *("strategy", "sharpe", "sharpe_low", "sharpe_high", "difference", "difference_low", "difference_high"),
    *("detectable_difference", "p_value", "p_adjusted", "p_versus_best", "verdict"),
)
_BEST_CELLS = 10


class RiskVerdict(StrEnum):
    """The volatility test's verdicts, as a reader is told them."""

    CALMER = "calmer"
    BY_CASH = "calmer by cash"
    RISKIER = "riskier"
    UNCLEAR = "may be luck"


_RISK_VERDICTS = {
    VolatilityVerdict.LOWER: RiskVerdict.CALMER,
    VolatilityVerdict.HIGHER: RiskVerdict.RISKIER,
    VolatilityVerdict.NOT_DISTINGUISHABLE: RiskVerdict.UNCLEAR,
}


def ranked(study: Study, dataset: str) -> pd.DataFrame:
    """The main cell's summary, best first."""
    return study.main("summary", dataset).sort_values("sharpe_rank", kind="stable")


def risk_verdicts(study: Study, dataset: str) -> dict[str, str]:
    """By strategy. Empty where the test was turned off, and for results of release 0.1.0."""
    if "volatility_verdict" not in study.tables.get("significance", ()):
        return {}
    at_work = shares_at_work(study, dataset)
    verdicts = {}
    for test in study.main("significance", dataset).to_dict("records"):
        name = test["strategy"]
        verdict = _RISK_VERDICTS.get(test["volatility_verdict"], test["volatility_verdict"])
        by_cash = only_from_cash(test["volatility_ratio"], at_work[name])
        verdicts[name] = str(RiskVerdict.BY_CASH if verdict == RiskVerdict.CALMER and by_cash else verdict)
    return verdicts


def comparison(study: Study, dataset: str) -> Table:
    rows = ranked(study, dataset)
    shown = columns(*_HEADLINE)
    if "significance" in study.tables and len(rows) > 1:
        rows = rows.merge(study.main("significance", dataset).loc[:, ["strategy", "verdict"]])
        rows["verdict"] = rows["verdict"].replace(SharpeVerdict.NOT_DISTINGUISHABLE.value, "may be luck")
        shown.append(Column("verdict", "Sharpe test", meaning="Against the benchmark", under_name="Sharpe"))
        if verdicts := risk_verdicts(study, dataset):
            rows["risk_verdict"] = [verdicts[name] for name in rows["strategy"]]
            meaning = "Its volatility, against the benchmark's"
            shown.append(Column("risk_verdict", "Risk test", meaning=meaning, under_name="Risk"))
    caption = "Invested is the mean of longs plus shorts just after each rebalance, before any drift."
    return Table("Ranking", caption, rows, shown, unmarked=_ruined(rows))


def further_metrics(study: Study, dataset: str) -> Table:
    keys = (
        *("strategy", "sortino", "calmar", "cvar", "holdings", "diversification"),
        *("risk_dispersion", "diversification_ratio", "cdi_rank", "skewness", "kurtosis"),
        *("dimensionality", "seconds"),
    )
    caption = (
        "D is the share of volatility that diversification removes, and RD is 1 where all assets add equal risk. "
        f"Dimensions are independent copies of {study.datasets[dataset].reference_asset} with tails as thin."
    )
    rows = ranked(study, dataset)
    return Table("Further metrics", caption, rows, columns(*keys), unmarked=_ruined(rows))


def relative_metrics(study: Study, dataset: str) -> Iterator[Table]:
    """Only a backtest with the setting `benchmark` has them."""
    keys = ("beta", "alpha", "tracking_error", "information_ratio", "up_capture", "down_capture")
    rows = ranked(study, dataset)
    if rows.reindex(columns=keys).notna().to_numpy().any():
        benchmark = study.datasets[dataset].settings["benchmark"]
        caption = f"That is {benchmark}. Beta and alpha are of returns over cash. Alpha and tracking error are yearly."
        yield Table(
            "Against the benchmark", caption, rows, columns("strategy", *keys), unmarked=_ruined(rows)
        )


def ranks_across(study: Study) -> Table:
    strategy, efficiency = columns("strategy", "diversification_efficiency")
    shown = [strategy, Column("sharpe_rank", "Mean Sharpe rank", ".2f", "low"), efficiency]
    return Table(
        "Ranks across the data sets", "Means over the data sets; 1 is best.", study.main("ranks"), shown
    )


def ranks_by_dataset(study: Study) -> Iterator[Table]:
    order = study.main("ranks")["strategy"].tolist()
    summaries = {
        name: study.main("summary", name).set_index("strategy").reindex(order) for name in study.datasets
    }
    sharpe = pd.DataFrame({name: summary["sharpe_rank"] for name, summary in summaries.items()})
    spread = pd.DataFrame({name: rank(-each["cdi_rank"]) for name, each in summaries.items()}, sharpe.index)
    yield heat_map("Sharpe rank in each data set", "", sharpe, ".3g", "low")
    yield heat_map("Diversification rank in each data set", "The rank by CDI rank.", spread, ".3g", "low")


def tests(study: Study, dataset: str) -> Iterator[Table]:
    if "significance" in study.tables:
        yield _sharpe_tests(study, dataset)
    if len(verdicts := risk_verdicts(study, dataset)) > 1:
        yield _volatility_tests(study, dataset, verdicts)


def _sharpe_tests(study: Study, dataset: str) -> Table:
    rows = study.main("significance", dataset).sort_values("sharpe", ascending=False, kind="stable")
    caption = (
        f"Low and High bound {100 - 100 * study.level:g}% intervals, by a studentised block bootstrap (Ledoit and "
        f"Wolf, 2008). Differences are from {study.benchmark_of(dataset)}, and the verdict follows the adjusted p."
    )
    if "detectable_difference" in rows:
        caption += " Detectable is the true difference that this history would show four times in five."
    shown = columns(*(key for key in _SHARPE_TESTS if key in rows))
    return Table("Tests of the Sharpe ratios", caption, rows, shown)


def _volatility_tests(study: Study, dataset: str, verdicts: dict[str, str]) -> Table:
    rows = study.main("significance", dataset).sort_values("volatility_ratio", kind="stable")
    rows = rows.merge(study.main("summary", dataset).loc[:, ["strategy", "volatility", "max_drawdown"]])
    rows["idle"] = idle_shares(study, dataset).loc[rows["strategy"]].to_numpy()
    rows["verdict"] = [verdicts[name] for name in rows["strategy"]]
    caption = (
        f"Against {study.benchmark_of(dataset)}, on the same resamples (Ledoit and Wolf, 2011). "
        "In cash is the mean over all bars, without loans and what backs a short sale. Calmer by cash means that "
        "holding more of it than the benchmark explains nearly all of the difference."
    )
    keys = ("strategy", "volatility", "idle", "volatility_ratio", "volatility_p_adjusted", "verdict")
    return Table("Tests of the volatilities", caption, rows, columns(*keys), unmarked=_ruined(rows))


def robustness(study: Study, dataset: str) -> Iterator[Table]:
    """The checks beyond the default one that were asked for."""
    if "confidence_set" in study.tables:
        rows = study.main("confidence_set", dataset).sort_values("p_value", ascending=False, kind="stable")
        rows["included"] = ["yes" if included else "no" for included in rows["included"]]
        rows.loc[rows["p_value"].isna(), "included"] = "not tested"
        caption = (
            f"The strategies that may be the best (Hansen, Lunde and Nason, 2011). The loss is {MCS_LOSS}."
        )
        yield Table("Model confidence set", caption, rows, columns(*rows.columns))
    if "timing_luck" in study.tables:
        yield _timing_luck(study.main("timing_luck", dataset))
    if "resample_summary" in study.tables:
        yield _resampling(study, dataset)
    if study.grid:
        yield _best_cells(study, dataset)


def _ruined(rows: pd.DataFrame) -> list[bool]:
    return is_ruined(rows["max_drawdown"]).tolist()


def _ever_ruined(rows: pd.DataFrame, backtests: pd.DataFrame) -> list[bool]:
    """For each row's strategy, whether it lost everything in any of the backtests."""
    return rows["strategy"].isin(backtests.loc[_ruined(backtests), "strategy"]).tolist()


def _resampling(study: Study, dataset: str) -> Table:
    rows = study.main("resample_summary", dataset).sort_values("mean_rank", kind="stable")
    draws = study.main("resamples", dataset)
    count = draws["draw"].nunique()
    notes = study.notes("resample_notes", dataset)
    if "resample_notes" not in study.tables and (
        failing := draws.loc[draws["held_dates"] > 0, "strategy"].unique().tolist()
    ):
        notes = [f"On some dates {in_words(failing)} failed and did not trade; resamples.csv counts them."]
    if "compared" in rows and all(rows["compared"] == count):
        rows = rows.drop(columns="compared")
    caption = (
        f"{count:,} backtests on random assets and years, against "
        f"{study.benchmark_of(dataset)}. Low and High are the 5th and 95th percentiles of the Sharpe ratio."
    )
    shown = columns(*rows.columns)
    if any(_ruined(draws)):
        # Ranks know of ruin, and the Sharpe ratio does not.
        shown = [replace(each, best=None) if each.key == "sharpe_median" else each for each in shown]
    return Table("Resampled backtests", " ".join([caption, *notes]), rows, shown)


def _timing_luck(offsets: pd.DataFrame) -> Table:
    rows = offsets.groupby("strategy", sort=False).agg(
        sharpe_low=("sharpe", "min"),
        sharpe_median=("sharpe", "median"),
        sharpe_high=("sharpe", "max"),
        best=("sharpe_rank", "min"),
        worst=("sharpe_rank", "max"),
    )
    rows = pd.DataFrame(rows).sort_values("sharpe_median", ascending=False, kind="stable").reset_index()
    rows = rows.assign(ruined=_ever_ruined(rows, offsets)).sort_values("ruined", kind="stable")
    shown = [
        *columns("strategy", "sharpe_low", "sharpe_median", "sharpe_high"),
        Column("best", "Best rank", ".3g"),
        Column("worst", "Worst rank", ".3g"),
    ]
    caption = (
        f"The same backtest, rebalanced on each of the {offsets['offset'].nunique()} bars of its period. "
        "The dates are those that all of these cover, which may not be the ranking's."
    )
    if ruined := rows.loc[rows["ruined"], "strategy"].tolist():
        caption += f" From one bar or more, {in_words(ruined)} lost everything."
    return Table("Rebalance-timing luck", caption, rows, shown, unmarked=rows["ruined"].tolist())


def _best_cells(study: Study, dataset: str) -> Table:
    cells = study.all_cells("summary", dataset)
    if study.datasets[dataset].benchmark_has_own_dates:
        cells = cells.loc[cells["strategy"] != study.benchmark_of(dataset)]
    # A key that does not touch a strategy only repeats its backtest.
    distinct = cells.drop_duplicates(["strategy", "sharpe", "cagr"])
    solvent = distinct.loc[~is_ruined(distinct["max_drawdown"])]
    rows = solvent.sort_values("sharpe", ascending=False, kind="stable").head(_BEST_CELLS)
    shown = [*columns("strategy"), *(Column(key, key) for key in study.grid)]
    caption = (
        "The deflated Sharpe ratio is the confidence that a result is more than the best of that many tries."
    )
    if ruined := len(distinct) - len(solvent):
        caption += f" Backtests that lost everything are left out: {ruined:,}."
    return Table("Best of the grid", caption, rows, [*shown, *columns("sharpe", "cagr", "deflated_sharpe")])
