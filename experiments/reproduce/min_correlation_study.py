"""The backtests of the Minimum Correlation paper, on whichever of its universes can be had."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...backtest import BacktestResult, run_backtest
from ...backtest.results.ranks import cdi_ranks, rank
from ...datasets import InputError, load_sample
from ..planning.plan import read_experiment
from .claims import Options

PAPERS_SIX = ["mca", "mca2", "min_var", "max_div", "inverse_vol", "equal_weight"]
RANKED = ("etf8", "dow17", "nasdaq70", "futures")
_UNRANKED = ("asset_classes8",)
_UNIVERSES = Path(__file__).parent / "universes"
_STRATEGIES = [*PAPERS_SIX, "risk_parity"]


@dataclass(frozen=True)
class Universes:
    """Backtests of the paper's six strategies and of equal risk contribution, by universe."""

    results: dict[str, BacktestResult]
    sample: BacktestResult
    missing: list[str]

    @property
    def complete(self) -> bool:
        return all(name in self.results for name in RANKED)

    @property
    def ranked(self) -> dict[str, BacktestResult]:
        """Those that the rank tables average over. The sample stands in where there is none."""
        return {name: self.results[name] for name in RANKED if name in self.results} or {
            "sample": self.sample
        }


def run_universes(options: Options) -> Universes:
    results = {}
    missing = []
    for name in (*RANKED, *_UNRANKED):
        if (result := _backtest(name, options)) is not None:
            results[name] = result
        elif name in RANKED:
            missing.append(name)
    if options.data is not None and not results:
        raise InputError(
            f"{options.data} has none of the paper's universes, such as etf8.csv.gz or dow17.csv.gz."
        )
    return Universes(results, run_backtest(load_sample(), _STRATEGIES), missing)


def among_the_six(result: BacktestResult) -> pd.DataFrame:
    """The summary of the paper's strategies, ranked without the extension."""
    six = result.summary().loc[PAPERS_SIX]
    mixes = cdi_ranks(six["diversification"], six["risk_dispersion"])
    return six.assign(sharpe_rank=rank(six["sharpe"]), cdi_rank=mixes.mean(axis=0))


def _backtest(name: str, options: Options) -> BacktestResult | None:
    experiment = read_experiment(_UNIVERSES / f"{name}.yaml")
    source = experiment.datasets[name]
    folder = options.data
    if source.futures is not None:
        if folder is None or not (folder / source.futures.backadjusted[0]).exists():
            return None
    elif files := sorted(folder.glob(f"{name}.*")) if folder else []:
        source = source.replace({"tickers": None, "path": files[0].name})
    elif not options.download:
        return None
    settings = experiment.backtest.model_dump(exclude_unset=True)
    prices = source.load(folder or Path()).prices
    return run_backtest(prices, _STRATEGIES, **settings)
