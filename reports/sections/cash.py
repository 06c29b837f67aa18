"""How much of each portfolio lies idle, so that calm from cash can be told from calm by allocation."""

import pandas as pd

from ..study import Study


def idle_shares(study: Study, dataset: str) -> pd.Series:
    """By strategy, the mean share in cash. Neither a loan nor what backs a short sale or a contract lies idle."""
    summary = study.main("summary", dataset).set_index("strategy")
    weights = study.main("weights", dataset)
    sells_short = summary.index.isin(weights.loc[weights["weight"] < 0, "strategy"])
    cash = _cash(study, dataset)
    return cash.mask(sells_short, cash.clip(upper=1 - summary["invested"])).clip(lower=0)


def shares_at_work(study: Study, dataset: str) -> dict[str, float]:
    """By strategy, what is not idle over what the benchmark has out of cash. Only more cash makes it less than 1."""
    theirs = min(1 - _cash(study, dataset).to_dict()[study.benchmark_of(dataset)], 1)
    own = (1 - idle_shares(study, dataset)).to_dict()
    return {name: share / theirs if share < theirs else 1.0 for name, share in own.items()}


def _cash(study: Study, dataset: str) -> pd.Series:
    """What was not invested at the trades, for a holder of futures, or if release 0.1.0 stored nothing else."""
    summary = study.main("summary", dataset).set_index("strategy")
    uninvested = 1 - summary.loc[:, "invested"]
    if "cash" not in summary:
        return uninvested
    weights = study.main("weights", dataset)
    contracts = weights.loc[weights["asset"].isin(study.datasets[dataset].settings.get("futures", ()))]
    return summary.loc[:, "cash"].mask(summary.index.isin(contracts["strategy"]), uninvested)
