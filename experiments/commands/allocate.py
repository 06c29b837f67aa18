"""The command `allocate`."""

import itertools
import math
import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Column, Table

from ...backtest import Settings
from ...backtest.engine.cells import Cell, name_strategies
from ...backtest.engine.plan import check_names, market_for
from ...backtest.trading import Allocation, TradeList
from ...backtest.trading.allocation import allocate_cell
from ...backtest.trading.trade_list import COLUMNS
from ...datasets import DataSource
from ...datasets.errors import InputError, OptionError, listing, unknown_name
from ...datasets.files.options import DatedOptions
from ...datasets.quality.currencies import CurrencyNote
from ...datasets.sources.holdings import read_holdings
from ...datasets.spec import plain_errors
from ...reports.exports.csv_export import write_csv
from ...strategies import STRATEGIES, Strategy
from ..planning.config import Experiment, file_readers
from ..planning.plan import read_experiment
from ..plugins.loading import load_plugin
from .console import noting_compilation, say
from .flags import data_source

_WIDTH = 100
_MOST_NAMED = 10
_KEPT_KEYS = ("start", "assets", "exclude", "calendar", "bars_close", "repair", "convert")


@dataclass(frozen=True)
class AllocateRequest:
    """The flags that decide the weights. `data` and `backtest` hold only the keys that were given."""

    data: dict[str, Any]
    backtest: dict[str, Any]
    strategy: str | None
    experiment: Path | None
    dataset: str | None
    seed: int | None
    plugins: Sequence[Path]


@dataclass(frozen=True)
class _Choice:
    """`others` are the experiment's data sets, in any of which the strategy may name an asset."""

    source: DataSource
    strategies: Mapping[str, Strategy]
    settings: Settings
    seed: int = 0
    others: Sequence[DataSource] = ()


def run_allocate(
    request: AllocateRequest, capital: float | None, holdings: Path | None, out: Path | None, fractional: bool
) -> None:
    if capital is None and (holdings or out or fractional):
        flag = "--holdings" if holdings else "--out" if out else "--fractional"
        raise InputError(f"{flag} needs --capital: the portfolio's whole value, holdings included.")
    for path in request.plugins:
        load_plugin(path)
    with plain_errors():
        choice = (
            _from_flags(request) if request.experiment is None else _from_file(request, request.experiment)
        )
    if capital is not None:
        _refuse_untradable(choice.source)
        _refuse_to_overwrite(out, holdings)
    held = None if holdings is None else _holdings_in(holdings)
    with noting_compilation():
        allocation = _allocate(request, choice, held, capital)
        _print_allocation(allocation)
        _warn(allocation.notes)
        if capital is None:
            return
        trades = allocation.trades(capital=capital, holdings=held, fractional=fractional)
    _print_trades(trades)
    if choice.source.end is not None:
        _warn(["The prices are cut at an end date. If adjusted, they are not what shares cost on that date."])
    _save(trades, out or _free_name(f"trades-{allocation.date:%Y-%m-%d}"))


def _holdings_in(file: Path) -> pd.Series:
    try:
        loaded = read_holdings(file)
    except OptionError as error:
        raise InputError(
            f"{error} Such options are keywords of load_holdings(). For --holdings, save the positions as "
            "ticker,shares in UTF-8, with plain numbers such as 1200.5."
        ) from None
    _warn(loaded.cautions)
    return loaded.shares


def _from_flags(request: AllocateRequest) -> _Choice:
    if request.dataset is not None:
        raise InputError("--dataset names a data set of an experiment. Give --experiment too.")
    if not request.data:
        raise InputError("Give PRICES, or --experiment FILE.yaml.")
    if request.strategy is None:
        raise InputError("Give --strategy KEY, as in --strategy mca. 'manybaskets list' shows the keys.")
    return _Choice(data_source(request.data), name_strategies(request.strategy), Settings())


def _from_file(request: AllocateRequest, file: Path) -> _Choice:
    experiment = read_experiment(file)
    has_prices = "path" in request.data
    name = _one_of("data set", "--dataset", request.dataset, list(experiment.datasets))
    sources = {key: experiment.source_of(key).resolved(file.parent) for key in experiment.datasets}
    source = _with_prices(sources[name], request.data) if has_prices else sources[name].replace(request.data)
    if experiment.grid:
        _warn([f"The grid of {file} is not applied. The values outside it are."])
    settings = experiment.settings_for(name).replace({"on_error": "raise"})
    if has_prices and sources[name].futures:
        settings = settings.replace({"futures": source.load(Path()).prices.columns})
        _say("The data set is one of futures, so the assets in PRICES count as contracts.", aside=True)
    return _Choice(source, _strategy_in(experiment, request), settings, experiment.seed, [*sources.values()])


def _with_prices(dataset: DataSource, given: dict[str, Any]) -> DataSource:
    """Newer prices in place of the data set's, with those of its other keys that fit them."""
    stated = dataset.model_dump(exclude_defaults=True, include={*_KEPT_KEYS, *DatedOptions.model_fields})
    kept = {key: getattr(dataset, key) for key in stated if key not in given}
    layout = {key: kept.pop(key) for key in stated if key in DatedOptions.model_fields and key in kept}
    if layout or "exclude" in kept:
        without = {"exclude": kept["exclude"]} if "exclude" in kept else {}
        if (assets := _assets_in(layout | given)) is None and _assets_in(layout | without | given) is None:
            assets = _assets_in(given)
            if layout:
                _warn(
                    [
                        f"PRICES is read without the data set's {listing(list(layout))}, with which it cannot be."
                    ]
                )
            layout = {}
        if assets is not None and without:
            kept["exclude"] = [asset for asset in kept["exclude"] if asset in assets] or None
    if kept or layout:
        _say(
            f"PRICES replaces the data set's prices, and keeps its {', '.join([*kept, *layout])}.", aside=True
        )
    return data_source(kept | layout | given)


def _assets_in(keys: dict[str, Any]) -> list[str] | None:
    try:
        return data_source(keys).load(Path()).prices.columns.tolist()
    except InputError:
        return None


def _strategy_in(experiment: Experiment, request: AllocateRequest) -> dict[str, Strategy]:
    named = dict(experiment.strategies)
    if request.strategy not in named and request.strategy in STRATEGIES:
        _warn(
            [f"No strategy in {request.experiment} is called {request.strategy!r}, so it has its defaults."]
        )
        return name_strategies(request.strategy)
    name = _one_of("strategy", "--strategy", request.strategy, list(named))
    return {name: named[name]}


def _one_of(kind: str, flag: str, given: str | None, names: list[str]) -> str:
    if given is None and len(names) > 1:
        raise InputError(f"Say which {kind} with {flag}: {', '.join(names)}.")
    if given is not None and given not in names:
        raise InputError(unknown_name(kind, given, names))
    return given or names[0]


def _allocate(request: AllocateRequest, choice: _Choice, held: Any, capital: float | None) -> Allocation:
    if request.seed is not None and request.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {request.seed}.")
    with plain_errors():
        settings = choice.settings.replace(request.backtest, file_readers(Path()))
    cell = Cell(choice.strategies, settings, choice.seed if request.seed is None else request.seed)
    source = choice.source
    if "bars_close" in request.backtest:
        source = source.model_copy(update={"bars_close": settings.bars_close})
    loaded = source.load(Path())
    market = market_for(loaded.prices, [cell])
    _warn(caution for caution in loaded.cautions if caution not in market.notes)
    for note in loaded.notes:
        if isinstance(note, CurrencyNote):
            _say(note)
    elsewhere = []
    try:
        check_names([cell], market.assets)
    except InputError:
        # As in a run of the experiment. Its other prices are read only now that they matter.
        elsewhere = [asset for source in choice.others for asset in source.load(Path()).prices.columns]
    allocation, _ = allocate_cell(market, cell, elsewhere, held, capital)
    return allocation


def _refuse_untradable(source: DataSource) -> None:
    origins = {
        "returns": source.kind == "returns",
        "futures": source.futures,
        "a simulation": source.simulate,
    }
    for origin, applies in origins.items():
        if applies:
            raise InputError(
                f"These prices are an index built from {origin}, so shares cannot be counted from them. "
                "Drop --capital to see the weights, or bring share prices."
            )


def _refuse_to_overwrite(out: Path | None, holdings: Path | None) -> None:
    """Only an earlier trade list may be replaced."""
    if out is None or not out.exists():
        return
    if out.is_file() and not (holdings and holdings.exists() and out.samefile(holdings)):
        with out.open("rb") as file:
            if file.readline(200).rstrip() == ",".join(("asset", *COLUMNS)).encode():
                return
    raise InputError(f"{out} exists, and only an earlier trade list is replaced. Give --out a new file name.")


def _free_name(stem: str) -> Path:
    names = itertools.chain([f"{stem}.csv"], (f"{stem}-{number}.csv" for number in itertools.count(2)))
    return Path(next(name for name in names if not os.path.lexists(name)))


def _save(trades: TradeList, path: Path) -> None:
    replaced = " (the earlier one is replaced)" if path.exists() else ""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_csv(trades.table.reset_index(), path)
    say(f"Trade list: {path}{replaced}")


def _print_allocation(allocation: Allocation) -> None:
    weights = allocation.weights
    left_out = allocation.left_out
    window = f"{' or '.join(map(str, allocation.lookbacks))} returns of {len(allocation.candidates)} assets"
    _say(f"{allocation.strategy} on {allocation.date:%Y-%m-%d}, from {window}")
    rows = [
        (
            str(asset),
            f"{weight:.2%}",
            _figure(allocation.risk_shares.get(asset), ".2%"),
            _price(allocation.prices.get(asset)),
        )
        for asset, weight in weights.loc[weights != 0].sort_values(ascending=False, kind="stable").items()
    ]
    futures = list(allocation.settings.futures)
    if abs(cash := 1 - weights.drop(futures).sum()) >= 0.00005:
        rows.append(
            ("(cash, also behind futures)" if weights.loc[futures].any() else "(cash)", f"{cash:.2%}", "", "")
        )
    _print_table(("asset", "weight", "risk share", "last price"), rows)
    _say(
        f"Volatility {allocation.volatility:.1%} a year, diversification ratio "
        f"{_figure(allocation.diversification_ratio)}"
    )
    _say(
        f"Diversification {_figure(allocation.diversification)}, risk dispersion "
        f"{_figure(allocation.risk_dispersion)}, CDI {_figure(allocation.cdi)}"
    )
    for reason in sorted(set(left_out.values())):
        assets = [asset for asset, why in left_out.items() if why == reason]
        _say(f"Left out ({reason}): {listing(assets, _MOST_NAMED)}")


def _print_trades(trades: TradeList) -> None:
    say("")
    _say(f"Trades for a capital of {trades.capital:,.2f}: the portfolio's whole value, holdings included")
    rows = [
        (
            str(asset),
            row["action"],
            _shares(abs(row["trade"])),
            f"{abs(row['amount']):,.2f}",
            _shares(row["held"]),
            _shares(row["after"]),
            f"{row['weight']:.2%}",
            f"{row['target']:.2%}",
        )
        for asset, row in trades.table.to_dict("index").items()
    ]
    _print_table(("asset", "action", "shares", "amount", "held", "after", "weight", "target"), rows)
    _say(f"Costs {trades.cost:,.2f}, cash left {trades.cash:,.2f}")
    for note in trades.notes:
        _say(note)


def _print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    numbers = [Column(header, justify="right", no_wrap=True) for header in headers[1:]]
    table = Table(Column(headers[0], overflow="fold"), *numbers, box=box.SIMPLE_HEAD, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    Console(width=_WIDTH, markup=False, highlight=False, emoji=False).print(table)


def _figure(value: Any, form: str = ".3f") -> str:
    return "-" if value is None or math.isnan(value) else format(value, form)


def _price(price: Any) -> str:
    return _figure(price, ",.2f" if price is None or price >= 1 else ".4g")


def _shares(count: float) -> str:
    return f"{count:,.6f}".rstrip("0").rstrip(".")


def _say(text: str, *, aside: bool = False) -> None:
    say(textwrap.fill(text, _WIDTH, break_on_hyphens=False), aside=aside)


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        _say(f"Warning: {note}", aside=True)
