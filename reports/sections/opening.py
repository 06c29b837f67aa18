"""The answer in at most five sentences: who leads, is it luck, who is calmer, costs, and the data."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from ...backtest.results.ranks import is_ruined, rank
from ...backtest.robustness.break_even import sharpe_at_cost
from ...backtest.statistics.sentences import (
    TOO_FEW_TO_TEST,
    against_the_benchmark,
    in_words,
    standing_of_leader,
)
from ...backtest.statistics.verdicts import SharpeVerdict
from ..study import Study
from .cash import idle_shares, shares_at_work
from .tables import RiskVerdict, ranked, risk_verdicts
from .wording import count, some, who

_NO_RANKING = "No strategy took a risk, so there is no ranking."
_TRIAL_COST_BPS = 10
_NEARLY_AS_INVESTED = 0.95  # as a share of what the benchmark has out of cash
# A late listing or a delisting is no fault.
_FAULTS = {
    "spike": "suspect move",
    "split": "suspect move",
    "jump": "suspect move",
    "empty": "empty column",
    "stale": "stale run",
    "gap": "gap",
    "hole": "gap",
    "sparse": "gap",
}


def opening(study: Study, dataset: str) -> list[str]:
    """A question that these results cannot raise, such as who is calmer among one, gets no sentence."""
    answers = (answer(study, dataset) for answer in (_leader, _luck, _calm, _costs, _data))
    return [sentence for sentence in answers if sentence]


def answer_across(study: Study) -> str:
    ranks = study.main("ranks")
    leaders = ranks.loc[ranks["sharpe_rank"] == ranks["sharpe_rank"].min()]
    if leaders.empty:
        return _NO_RANKING
    return (
        f"Across {len(study.datasets)} data sets, {who(leaders['strategy'].tolist(), 'ranks', 'rank')} first by "
        f"Sharpe ratio, with a mean rank of {leaders['sharpe_rank'].iloc[0]:.2f}."
    )


def _contenders(study: Study, dataset: str) -> pd.DataFrame:
    """The summary of those that took a risk and did not lose everything, by name and best first."""
    summary = ranked(study, dataset).set_index("strategy")
    if study.datasets[dataset].benchmark_has_own_dates and len(summary) > 1:
        summary = summary.drop(study.benchmark_of(dataset))
    return summary.loc[summary["sharpe"].notna() & ~is_ruined(summary["max_drawdown"])]


def _first(ranks: pd.Series) -> list[str]:
    return ranks.loc[ranks == ranks.min()].index.tolist()


def _leader(study: Study, dataset: str) -> str:
    summary = study.main("summary", dataset)
    contenders = _contenders(study, dataset)
    if contenders.empty:
        ruined = is_ruined(summary["max_drawdown"])
        if not ruined.any():
            return _NO_RANKING
        return f"Every strategy{'' if ruined.all() else ' that took a risk'} lost everything, so none leads."
    names = _first(contenders.loc[:, "sharpe_rank"])
    sharpe = contenders["sharpe"]
    figure = f"a Sharpe ratio of {sharpe.iloc[0]:z.3f}"
    is_apart = study.datasets[dataset].benchmark_has_own_dates
    if len(summary) - is_apart <= 1:
        return f"{names[0]} has {figure}."
    if is_apart:
        return f"Apart from the benchmark, {who(names, 'leads', 'lead')}, with {figure}."
    benchmark = study.benchmark_of(dataset)
    if names == [benchmark]:
        return f"The benchmark, {benchmark}, ranks first, with {figure}."
    if benchmark in contenders.index and benchmark not in names:
        figure += f" against {sharpe[benchmark]:z.3f} for the benchmark, {benchmark}"
    return f"{who(names, 'ranks', 'tie for')} first, with {figure}."


def _luck(study: Study, dataset: str) -> str:
    contenders = _contenders(study, dataset)
    if contenders.empty:
        return ""
    if "significance" not in study.tables:
        return "Whether that is luck was not tested."
    tests = study.main("significance", dataset).set_index("strategy")
    if SharpeVerdict.TOO_FEW_RETURNS in set(tests["verdict"]):
        return TOO_FEW_TO_TEST
    if study.datasets[dataset].benchmark_has_own_dates and len(tests) > 1:
        return " ".join(
            ["The benchmark lacks many dates, and is compared on its own.", *against_the_benchmark(tests)]
        )
    tests = tests.loc[contenders.index]
    if len(tests) == 1:
        return _luck_alone(tests.iloc[0], study.level)
    leaders = _first(contenders.loc[:, "sharpe_rank"])
    standing = standing_of_leader(tests, study.level)
    close = [name for name in standing.close if name not in leaders]
    level = f"at the {100 * study.level:g}% level"
    if len(leaders) == len(tests):
        return "With equal Sharpe ratios there is no lead to test."
    if not close:
        return f"That lead is more than luck, {level}, over every other strategy."
    # The lead that was just quoted is the one over the benchmark, so that comes first.
    benchmark = study.benchmark_of(dataset)
    apart = f"be told apart from {standing.leader}"
    if benchmark in standing.behind:
        return f"That lead over the benchmark is more than luck, {level}, but {some(close)} cannot {apart}."
    if benchmark in close:
        close = ["the benchmark", *(name for name in close if name != benchmark)]
    rivals = f"{some(close)} cannot" if standing.behind else "no strategy can"
    return f"That lead may be luck: {level} {rivals} {apart}{_detectable(study, dataset, tests)}."


def _luck_alone(test: pd.Series, level: float) -> str:
    low, high = test.loc[["sharpe_low", "sharpe_high"]].tolist()
    if pd.isna([low, high]).any():
        return TOO_FEW_TO_TEST
    verdict = (
        "may differ from zero by luck alone" if low <= 0 <= high else "differs from zero by more than luck"
    )
    return f"That ratio {verdict}: its {100 - 100 * level:g}% interval runs from {low:z.2f} to {high:z.2f}."


def _detectable(study: Study, dataset: str, tests: pd.DataFrame) -> str:
    """It differs by strategy, so it is given for the best ranked one that is not the benchmark.

    It explains why no difference from the benchmark was found, so it is left out once that strategy has one.
    """
    if "detectable_difference" not in tests:
        return ""
    gaps = tests.loc[tests["detectable_difference"] >= 0.005, "detectable_difference"]
    if gaps.empty or tests.loc[gaps.index[0], "verdict"] != SharpeVerdict.NOT_DISTINGUISHABLE:
        return ""
    years = len(study.main("cash", dataset)) / study.datasets[dataset].periods_per_year
    return (
        f", and {gaps.index[0]} would need a true Sharpe ratio {gaps.iloc[0]:.2f} above the benchmark's "
        f"for {count(float(f'{years:.2g}'), 'year')} of returns to show it four times in five"
    )


def _calm(study: Study, dataset: str) -> str:
    contenders = _contenders(study, dataset).sort_values("volatility", kind="stable")
    if len(contenders) < 2 or study.datasets[dataset].benchmark_has_own_dates:
        return ""
    verdicts = risk_verdicts(study, dataset)
    calmer, by_cash, riskier, unclear = (
        [name for name in contenders.index if verdicts.get(name) == verdict]
        for verdict in (RiskVerdict.CALMER, RiskVerdict.BY_CASH, RiskVerdict.RISKIER, RiskVerdict.UNCLEAR)
    )
    if not (calmer or by_cash or riskier or unclear):
        return _calm_untested(contenders, idle_shares(study, dataset))
    if not (calmer or by_cash):
        but = f", and {who(riskier, 'is', 'are')} more volatile" if riskier else ""
        return f"No strategy is calmer than the benchmark by more than luck{but}."
    if not calmer:
        return f"{who(by_cash, 'is', 'are')} calmer than the benchmark, but only by holding cash."
    volatility = contenders["volatility"]
    at_work = shares_at_work(study, dataset)
    benchmark = study.benchmark_of(dataset)
    text = (
        f"{who(calmer, 'is', 'are')} calmer than the benchmark by more than luck, with a volatility of "
        f"{_span(volatility.loc[calmer], '.1%')} against {volatility[benchmark]:.1%}"
    )
    if partly := [name for name in calmer if at_work[name] < _NEARLY_AS_INVESTED]:
        text += f"; {who(partly, 'owes', 'owe')} part of that to cash"
    if by_cash:
        text += f"; {who(by_cash, 'is', 'are')} calmer only by holding cash"
    return f"{text}."


def _calm_untested(contenders: pd.DataFrame, idle: pd.Series) -> str:
    names = _first(pd.Series(rank(-contenders["volatility"]), contenders.index))
    if len(names) == len(contenders):
        return ""
    cash = idle.loc[names]
    beside = f" and {_span(cash, '.0%')} in cash" if 1 - cash.max() < _NEARLY_AS_INVESTED else ""
    return (
        f"Without a test, {who(names, 'is', 'are')} the calmest, with a volatility of "
        f"{contenders['volatility'].iloc[0]:.1%}{beside}."
    )


def _span(values: pd.Series, form: str) -> str:
    return " to ".join(dict.fromkeys(format(value, form) for value in (values.min(), values.max())))


def _costs(study: Study, dataset: str) -> str:
    """A run without costs is tried with some, and one with costs is tried without."""
    contenders = _contenders(study, dataset)
    trades = study.main("trades", dataset)
    if contenders.empty or trades.empty:
        return ""
    is_free = not trades["cost"].to_numpy().any()
    tried = sharpe_at_cost(
        study.wide_returns(dataset).loc[:, contenders.index],
        study.main("cash", dataset)["return"].to_numpy(),
        trades,
        _TRIAL_COST_BPS if is_free else 0,
        study.datasets[dataset].periods_per_year,
    )
    start = (
        f"Trading is free here; at {_TRIAL_COST_BPS} basis points"
        if is_free
        else "These figures are after trading costs; without them"
    )
    if tried.isna().all():
        return f"{start} there would be no Sharpe ratio to compare."
    if len(contenders) == 1:
        return f"{start} the Sharpe ratio would be {tried.iloc[0]:z.3f}."
    before = contenders.loc[:, "sharpe_rank"]
    after = pd.Series(rank(tried), tried.index).sort_values(kind="stable")
    still = "still " * (set(_first(after)) == set(_first(before)))
    text = f"{start} {some(_first(after))} would {still}lead"
    benchmark = study.benchmark_of(dataset)
    if benchmark not in contenders.index:
        return f"{text}."
    free, costly = map(pd.Series.to_dict, (before, after) if is_free else (after, before))
    ahead = [name for name in before.index if name != benchmark and free[name] <= free[benchmark]]
    if fallen := [name for name in ahead if costly[name] > costly[benchmark]]:
        if is_free:
            return f"{text}, and {some(fallen)} would fall behind the benchmark."
        return f"{text}, and it is costs that put {some(fallen)} behind the benchmark."
    if is_free and any(free[name] < free[benchmark] for name in ahead):
        return f"{text}, and none that is ahead of the benchmark would fall behind it."
    return f"{text}."


def _data(study: Study, dataset: str) -> str:
    kinds = Counter(_FAULTS[kind] for kind in study.main("findings", dataset)["kind"] if kind in _FAULTS)
    faults = list(_bias(study, dataset))
    if kinds:
        faults.append(
            f"hold {in_words([count(number, kind) for kind, number in kinds.items()])} (see the data findings)"
        )
    return f"The prices {', and '.join(faults)}." if faults else "Nothing in the prices looks suspect."


def _bias(study: Study, dataset: str) -> Iterator[str]:
    if study.notes("survivors", dataset):
        yield "look like those of survivors, which flatters every return"
    if "members" in study.tables:
        years = study.main("members", dataset)
        lacking = years.loc[years["priced"] < years["members"]]
        if len(lacking):
            worst = lacking.iloc[(lacking["priced"] / lacking["members"]).to_numpy().argmin()]
            yield f"cover at worst {worst['priced']:,} of the {worst['members']:,} members, in {worst['year']}"
