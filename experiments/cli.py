"""The command line's flags. Each command imports its work when it runs, so that --help is instant."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from .commands.warning_lines import warnings_as_lines

app = typer.Typer(
    help="Backtest and rank portfolio allocation strategies, and learn whether the ranking is luck.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

Prices = Annotated[
    list[str], Argument(metavar="PRICES...", help="Files, folders or globs, read as one table.")
]
Read = Annotated[
    list[str] | None, Option(metavar="KEY=VALUE", help="A key of a data set, as in kind=returns.")
]
Set = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Any other backtest key.")]
Start = Annotated[str | None, Option(metavar="DATE", help="The first price to use.")]
End = Annotated[str | None, Option(metavar="DATE", help="The last price to use.")]
Assets = Annotated[str | None, Option(metavar="A,B", help="The assets to use. All by default.")]
Lookback = Annotated[int | None, Option(help="Returns in each window. 60 by default.")]
CovarianceOption = Annotated[
    str | None, Option(help="sample (the default), ewma, ledoit_wolf or one of skfolio's.")
]
Seed = Annotated[int | None, Option(help="The seed of everything random. 0 by default.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The results folder. results/NAME by default.")]
Jobs = Annotated[int | None, Option(help="The most workers to use. Every core by default.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Plugins = Annotated[
    list[Path] | None, Option("--plugin", metavar="FILE.py", help="Add this file's strategies.")
]
NoReport = Annotated[bool, Option("--no-report", help="Do not write report.html.")]
NoCache = Annotated[bool, Option("--no-cache", help="Neither read nor write cached work.")]
Tearsheets = Annotated[bool, Option("--tearsheets", help="Link a quantstats sheet for each strategy.")]
Export = Annotated[str | None, Option(metavar="md,tex,xlsx", help="Also write the tables in these formats.")]


@app.command()
def run(
    file: Annotated[Path | None, Argument(metavar="[FILE.yaml]", show_default=False)] = None,
    example: Annotated[
        str | None, Option(help="A bundled file: comparison, tactical, resampling or sector_limits.")
    ] = None,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    no_report: NoReport = False,
    no_cache: NoCache = False,
    tearsheets: Tearsheets = False,
    export: Export = None,
) -> None:
    """Run an experiment, or else compare the papers' strategies and the baselines on the sample."""
    from .commands.run import run_file, run_options

    run_file(
        file, example, out, run_options(jobs, scheduler, plugins, no_report, no_cache, tearsheets, export)
    )


@app.command()
def compare(
    prices: Prices,
    strategies: Annotated[
        str | None, Option(metavar="A,B", help="Strategy keys. The nine fast ones by default.")
    ] = None,
    lookback: Lookback = None,
    rebalance: Annotated[
        str | None, Option(help="daily, weekly (the default), monthly, quarterly, yearly, never or bars.")
    ] = None,
    lag: Annotated[int | None, Option(help="Bars from a decision to its trade. 0 by default.")] = None,
    cost_bps: Annotated[
        float | None, Option(help="The cost of trading, in basis points. 0 by default.")
    ] = None,
    covariance: CovarianceOption = None,
    benchmark: Annotated[
        str | None, Option(metavar="NAME", help="A strategy, or an asset to buy and hold, to compare with.")
    ] = None,
    measure_from: Annotated[
        str | None, Option(metavar="DATE", help="Measure from here. Earlier prices only warm up.")
    ] = None,
    settings: Set = None,
    start: Start = None,
    end: End = None,
    assets: Assets = None,
    read: Read = None,
    seed: Seed = None,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    no_report: NoReport = False,
    no_cache: NoCache = False,
    tearsheets: Tearsheets = False,
    export: Export = None,
) -> None:
    """Compare strategies on your prices, and save the equivalent YAML."""
    from .commands.flags import backtest_keys, dataset_keys, experiment_keys
    from .commands.run import run_flags, run_options

    options = run_options(jobs, scheduler, plugins, no_report, no_cache, tearsheets, export)
    backtest = backtest_keys(
        settings, lookback=lookback, rebalance=rebalance, lag=lag, cost_bps=cost_bps, covariance=covariance
    )
    # As typed, since a ticker such as 0700 or 5E2 would pass for a number.
    names = {"benchmark": benchmark, "measure_from": measure_from}
    backtest = {key: text for key, text in names.items() if text is not None} | backtest
    run_flags(
        experiment_keys(dataset_keys(prices, read, start, end, assets), backtest, strategies, seed),
        out,
        options,
    )


@app.command()
def allocate(
    prices: Annotated[
        list[str] | None, Argument(metavar="PRICES...", help="By default, the experiment's.")
    ] = None,
    strategy: Annotated[str | None, Option(metavar="KEY", help="A key, or a name in the experiment.")] = None,
    experiment: Annotated[
        Path | None, Option(metavar="FILE.yaml", help="Take strategy and settings from it.")
    ] = None,
    dataset: Annotated[str | None, Option(help="Which of the experiment's data sets.")] = None,
    capital: Annotated[float | None, Option(help="The portfolio's whole value, holdings included.")] = None,
    holdings: Annotated[
        Path | None, Option(metavar="FILE", help="A table of assets and the shares held.")
    ] = None,
    fractional: Annotated[bool, Option("--fractional", help="Trade fractions of a share.")] = False,
    lookback: Lookback = None,
    covariance: CovarianceOption = None,
    settings: Set = None,
    end: End = None,
    assets: Assets = None,
    read: Read = None,
    seed: Seed = None,
    plugins: Plugins = None,
    out: Annotated[
        Path | None, Option(metavar="FILE.csv", help="The trade list. trades-DATE.csv by default.")
    ] = None,
) -> None:
    """Show today's target weights and, with --capital, the trades."""
    from .commands.allocate import AllocateRequest, run_allocate
    from .commands.flags import backtest_keys, dataset_keys

    request = AllocateRequest(
        data=dataset_keys(prices or [], read, None, end, assets),
        backtest=backtest_keys(settings, lookback=lookback, covariance=covariance),
        strategy=strategy,
        experiment=experiment,
        dataset=dataset,
        seed=seed,
        plugins=plugins or [],
    )
    run_allocate(request, capital, holdings, out, fractional)


@app.command()
def inspect(
    prices: Prices,
    read: Read = None,
    show_all: Annotated[bool, Option("--all", help="List every finding.")] = False,
) -> None:
    """Show how prices are read, and what is suspect in them."""
    from .commands.flags import data_source, dataset_keys
    from .commands.inspect import show_inspection

    show_inspection(data_source(dataset_keys(prices, read, None, None, None)), show_all=show_all)


@app.command()
def reproduce(
    paper: Annotated[
        str | None, Argument(help="hvass, group-constraints, hrp-utility, min-correlation or kurtosis.")
    ] = None,
    data: Annotated[Path | None, Option(metavar="DIR", help="A folder with the papers' prices.")] = None,
    download: Annotated[bool, Option("--download", help="Fetch the prices that are not in --data.")] = False,
    full: Annotated[bool, Option("--full", help="Use the papers' sizes, which takes far longer.")] = False,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the pages.")] = Path("reproductions"),
    seed: Annotated[int, Option(min=0, help="The seed of everything random.")] = 0,
) -> None:
    """Check the claims of one paper, or of all five."""
    from .commands.reproduce import run_reproductions
    from .reproduce.claims import Options

    run_reproductions(paper, Options(data, full, download, seed), out)


@app.command()
def report(
    folder: Annotated[Path, Argument(metavar="DIR")], tearsheets: Tearsheets = False, export: Export = None
) -> None:
    """Draw report.html again from stored results."""
    from .commands.run import redraw, run_options

    redraw(folder, run_options(tearsheets=tearsheets, export=export))


@app.command()
def init(
    file: Annotated[Path, Argument(metavar="[FILE.yaml]")] = Path("experiment.yaml"), plugins: Plugins = None
) -> None:
    """Write a starter experiment, with a JSON Schema for editors."""
    from .commands.init import write_starter

    write_starter(file, plugins or [])


@app.command("list")
def list_(
    name: Annotated[str | None, Argument(help="Show only this strategy or step.")] = None,
    plugins: Plugins = None,
) -> None:
    """List strategies, steps and settings, with their parameters."""
    from .commands.listing import show_list

    show_list(name, plugins or [])


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(version("manybaskets"))
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _prepare_process() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's code page lacks must not stop a finished run.
        sys.stdout.reconfigure(errors="replace")
    # Scanning the imported libraries for garbage, as they load and again at exit, is a quarter of a short run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    # Tasks hold BLAS to one thread anyway, so its pool need not start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(arguments: Sequence[str] | None = None) -> None:
    """Without `arguments` it is the process's own command. A user's mistake exits with 2 and one message."""
    if arguments is None:
        _prepare_process()
    try:
        with warnings_as_lines():
            app(args=arguments, prog_name="manybaskets")
    except MemoryError:
        print("Error: Out of memory. Use fewer assets, dates, draws, grid values or jobs.", file=sys.stderr)
        raise SystemExit(2) from None
    except (ValueError, RuntimeError, OSError) as error:
        from ..backtest import StrategyError, WorkerError
        from ..datasets import InputError

        if not isinstance(error, InputError | StrategyError | WorkerError | OSError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
