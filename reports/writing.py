"""The full report of any result."""

from pathlib import Path

from ..backtest import BacktestResult, GridResult
from .exports.outputs import check_outputs
from .pages import comparison
from .study import Study
from .tabulation.results import study_of


def write_report(
    study: Study | BacktestResult | GridResult, folder: str | Path, *, tearsheets: bool = False
) -> None:
    """Write report.html, which needs no other file and no network.

    Parameters
    ----------
    study : Study, BacktestResult or GridResult
        What `run_experiment`, `load_results`, `run_backtest` or `run_grid` gave. A grid keeps only its
        summaries, so its cells are run again.
    folder : str or Path
        Where to write. It is made if need be, and an earlier report in it is replaced.
    tearsheets : bool
        Also write a quantstats tear sheet for each strategy, and link it.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from manybaskets.backtest import run_backtest
    >>> from manybaskets.datasets import load_sample
    >>> result = run_backtest(load_sample().loc["2022":], ["equal_weight", "mca"])
    >>> with TemporaryDirectory() as folder:
    ...     write_report(result, folder)
    ...     Path(folder, "report.html").exists()
    True
    """
    check_outputs(tearsheets=tearsheets, formats=())
    if not isinstance(study, Study):
        study = study_of(study)
    Path(folder).mkdir(parents=True, exist_ok=True)
    comparison.write_report(study, Path(folder), tearsheets=tearsheets)
