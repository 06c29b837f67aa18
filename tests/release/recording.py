"""Takes down a release's public interface and its results on clean data.

Run at a release as `python tests/release/recording.py tests/release/VERSION.json`. A record is never rewritten.
"""

import dataclasses
import inspect
import json
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import typer
from pydantic import BaseModel

from manybaskets.backtest import allocate, resample, run_backtest, run_grid, timing_luck
from manybaskets.datasets import load_sample
from manybaskets.experiments import cli, run_experiment
from manybaskets.strategies import STEPS, STRATEGIES

PACKAGES = (
    *("datasets", "datasets.simulation", "strategies", "backtest", "backtest.statistics"),
    *("backtest.trading", "reports", "experiments"),
)
PLAIN = (
    *("equal_weight", "inverse_vol", "risk_parity", "min_var", "max_div", "hrp", "mca", "mca2"),
    *("hvass", "filter_diversify_constrain"),
)
COMPOSED = {
    "long-short": {"use": "fixed", "weights": {"AAPL": 0.9, "JPM": 0.4, "GE": -0.3}},
    "stepped": {"use": "mca", "then": [{"cap": {"max_weight": 0.16}}, {"scale": {"volatility": 0.1}}]},
    "shrunk": {"use": "min_var", "covariance": "ledoit_wolf"},
    "sleeves": {
        "use": "sleeves",
        "risky": "hrp",
        "sleeves": {"bills": {"rate": 0.02}, "oil": {"column": "CVX"}},
    },
}
SETTINGS = {
    "defaults": {},
    "frictions": {"lookback": 120, "rebalance": "monthly", "lag": 1, "cost_bps": 10, "cash_rate": 0.02},
    "held back": {"rebalance": 7, "borrow_bps": 50, "no_trade_band": 0.02, "max_turnover": 0.1},
}


def interface():
    """Each public name with its parameters, fields and members; each YAML key; each command's flags."""
    names = {}
    for package in PACKAGES:
        module = import_module(f"manybaskets.{package}")
        names |= {f"{package}.{name}": _shape(getattr(module, name)) for name in module.__all__}
    commands = typer.main.get_command(cli.app).commands
    return {
        "names": names,
        "strategies": {key: _fields(kind) for key, kind in STRATEGIES.items()},
        "steps": {key: _fields(kind) for key, kind in STEPS.items()},
        "flags": {
            name: {flag: {} for each in c.params for flag in each.opts} for name, c in commands.items()
        },
    }


def _shape(value):
    if inspect.isfunction(value):
        return {"parameters": _parameters(value)}
    if not inspect.isclass(value):
        return {}
    is_model = issubclass(value, BaseModel)
    inherited = dir(BaseModel if is_model else Exception if issubclass(value, Exception) else object)
    members = {name: getattr(value, name) for name in dir(value) if name[0] != "_" and name not in inherited}
    shape = {"members": {name: _shape(each) if callable(each) else {} for name, each in members.items()}}
    if dataclasses.is_dataclass(value):
        shape["members"] |= {field.name: {} for field in dataclasses.fields(value) if field.name[0] != "_"}
    if is_model:
        shape["fields"] = _fields(value)
    elif not issubclass(value, Exception):
        shape["parameters"] = _parameters(value)
    return shape


def _parameters(function):
    """A parameter's place matters only where it can be passed by position."""
    found = {}
    for place, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            found[name] = {} if each.kind is each.KEYWORD_ONLY else {"position": place}
            found[name] |= {"required": True} if each.default is each.empty else _default(each.default)
    return found


def _fields(model):
    return {
        field.alias or name: {"required": True} if field.is_required() else _default(field.default)
        for name, field in model.model_fields.items()
    }


def _default(value):
    return {"default": value} if isinstance(value, str | int | float) else {}


def results():
    """Tables of numbers, by name."""
    prices = load_sample().loc["2019":"2021"].iloc[:, :10]
    tables = {}
    for label, settings in SETTINGS.items():
        result = run_backtest(prices, {name: name for name in PLAIN} | COMPOSED, jobs=1, **settings)
        tables |= _backtest_tables(label, result)
    searches = run_backtest(
        prices.iloc[:, :6], ["hrp_utility", "min_kurtosis"], rebalance="quarterly", jobs=1
    )
    tables |= _backtest_tables("searches", searches)
    pair, monthly = ["equal_weight", "mca"], {"rebalance": "monthly", "jobs": 1}
    tables["grid"] = run_grid(prices, pair, {"lookback": [40, 90], "cost_bps": [0, 20]}, **monthly).summary()
    tables["resample"] = resample(prices, pair, draws=6, years=1, **monthly).draws
    tables["timing luck"] = timing_luck(prices, pair, jobs=1)
    tables["allocate"] = allocate(prices, "mca").weights.to_frame()
    return {name: _numbers(table) for name, table in tables.items()}


def _backtest_tables(label, result):
    tables = {
        "summary": result.summary().drop(columns="seconds"),
        "returns": result.returns.iloc[::60],
        "risk shares": result.risk_shares,
        "trades": result.trades.groupby("strategy")[["traded", "cost"]].sum(),
    }
    tables |= {f"weights of {name}": table.iloc[[0, -1]] for name, table in result.weights.items()}
    return {f"{label}: {name}": table for name, table in tables.items()}


def _numbers(table):
    numbers = table.select_dtypes("number").drop(columns="seconds", errors="ignore")
    columns = {
        str(name): [None if np.isnan(value) else float(f"{value:.13g}") for value in column.astype(float)]
        for name, column in numbers.items()
    }
    return {"index": list(map(str, table.index)), "columns": columns}


def stored_columns():
    """The columns of each table in a results folder."""
    experiment = {
        "datasets": {"sample": {"sample": "sp500", "start": 2020, "end": 2021}},
        "strategies": ["equal_weight", "mca"],
        "grid": {"cost_bps": [0, 10]},
        "robustness": {
            "significance": {"draws": 199},
            "confidence_set": {"draws": 199},
            "timing_luck": True,
            "resample": {"draws": 2},
        },
    }
    with tempfile.TemporaryDirectory() as folder:
        study = run_experiment(experiment, Path(folder) / "out", jobs=1, cache=False, report=False)
    return {name: {column: {} for column in table.columns} for name, table in study.tables.items()}


if __name__ == "__main__":
    record = {"interface": interface() | {"tables": stored_columns()}, "results": results()}
    lines = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in record.items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
