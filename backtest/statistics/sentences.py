"""The tests' outcome in plain words."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from .verdicts import SharpeVerdict

TOO_FEW_TO_TEST = "There are too few returns to test whether the ranking is luck."


class Standing(NamedTuple):
    """`close` cannot be told apart from the leader, and `behind` can."""

    leader: str
    close: list[str]
    behind: list[str]


def describe_significance(table: pd.DataFrame, level: float = 0.05) -> list[str]:
    """Say in words which strategies cannot be told apart.

    Parameters
    ----------
    table : pandas.DataFrame
        What `compare_sharpe` returned.
    level : float, default 0.05
        The level at which that table was made.

    Returns
    -------
    list of str
        The sentences; none for a single strategy.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> noise = np.random.default_rng(0).normal(0, 0.01, (250, 2))
    >>> excess = pd.DataFrame(noise + [0, 0.005], columns=["plain", "skilled"])
    >>> from manybaskets.backtest.statistics import compare_sharpe
    >>> describe_significance(compare_sharpe(excess, benchmark="plain", periods_per_year=252, draws=199))
    ['At the 5% level, the lead of skilled over every other strategy is more than luck.']
    """
    if len(table) < 2:
        return []
    if SharpeVerdict.TOO_FEW_RETURNS in set(table["verdict"]):
        return [TOO_FEW_TO_TEST]
    table = table.sort_values("sharpe", ascending=False, kind="stable")
    tested = table.loc[table["p_versus_best"].notna() & (table["verdict"] != SharpeVerdict.RUINED)]
    sentences = _against_the_leader(tested, level) if len(tested) > 1 else []
    # With two strategies that would be the same test again.
    if len(tested) > 2:
        sentences += against_the_benchmark(tested)
    return [*sentences, *untested(table)]


def untested(table: pd.DataFrame) -> Iterator[str]:
    is_ruined = table["verdict"] == SharpeVerdict.RUINED
    if riskless := table.loc[table["sharpe"].isna() & ~is_ruined].index.tolist():
        yield f"Without risk there is no Sharpe ratio to test: {in_words(riskless)}."
    if ruined := table.loc[is_ruined].index.tolist():
        yield f"A portfolio that lost everything ranks last, and is not tested: {in_words(ruined)}."


def in_words(names: Sequence[str]) -> str:
    """A list as in a sentence: a, b and c."""
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def standing_of_leader(table: pd.DataFrame, level: float) -> Standing:
    """From the tested rows of `compare_sharpe`, best first."""
    others = table.iloc[1:]
    # A pair with the benchmark in it also has a sharper test, which this sentence must not contradict.
    rival = {SharpeVerdict.BETTER: SharpeVerdict.BENCHMARK, SharpeVerdict.BENCHMARK: SharpeVerdict.WORSE}.get(
        table["verdict"].iloc[0]
    )
    is_behind = (others["p_versus_best"] <= level) | (others["verdict"] == rival)
    return Standing(str(table.index[0]), others.index[~is_behind].tolist(), others.index[is_behind].tolist())


def _against_the_leader(table: pd.DataFrame, level: float) -> list[str]:
    leader, close, behind = standing_of_leader(table, level)
    start = f"At the {level * 100:g}% level,"
    if not close:
        return [f"{start} the lead of {leader} over every other strategy is more than luck."]
    if not behind:
        return [f"{start} no strategy can be told apart from {leader}, so its first place may be luck."]
    return [
        f"{start} {in_words(close)} cannot be told apart from {leader}, so its first place may be luck. "
        f"Its lead over {in_words(behind)} is more than luck."
    ]


def against_the_benchmark(table: pd.DataFrame) -> list[str]:
    def named(verdict: SharpeVerdict) -> list[str]:
        return table.loc[table["verdict"] == verdict].index.tolist()

    benchmark = in_words(names) if (names := named(SharpeVerdict.BENCHMARK)) else None
    if benchmark is None:
        return []
    parts = [
        f"{in_words(names)} {'is' if len(names) == 1 else 'are'} {verdict}"
        for verdict in (SharpeVerdict.BETTER, SharpeVerdict.WORSE)
        if (names := named(verdict))
    ]
    if not parts:
        return [f"None can be told apart from the benchmark, {benchmark}."]
    if named(SharpeVerdict.NOT_DISTINGUISHABLE):
        parts.append("the rest cannot be told apart from it")
    return [f"Against the benchmark, {benchmark}: {'; '.join(parts)}."]
