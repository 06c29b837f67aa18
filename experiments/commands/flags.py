"""From command-line flags to the keys of an experiment file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...datasets import DataSource
from ...datasets.errors import InputError
from ...datasets.spec import plain_errors
from ..planning.yaml_file import parse_value

FAST_STRATEGIES = (
    "equal_weight",
    "inverse_vol",
    "risk_parity",
    "min_var",
    "max_div",
    "hrp",
    "mca",
    "mca2",
    "hvass",
)


def split_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def dataset_keys(
    prices: Sequence[str], read: Sequence[str] | None, start: str | None, end: str | None, assets: str | None
) -> dict[str, Any]:
    paths = list(prices) if len(prices) > 1 else next(iter(prices), None)
    names = None if assets is None else split_list(assets)
    return _given(path=paths, start=start, end=end, assets=names) | _pairs("--read", read)


def data_source(keys: dict[str, Any]) -> DataSource:
    with plain_errors():
        return DataSource.model_validate(keys)


def backtest_keys(pairs: Sequence[str] | None, **flags: Any) -> dict[str, Any]:
    parsed = {
        key: parse_value(value) if isinstance(value, str) else value for key, value in _given(**flags).items()
    }
    return parsed | _pairs("--set", pairs)


def experiment_keys(
    dataset: dict[str, Any], backtest: dict[str, Any], strategies: str | None, seed: int | None
) -> dict[str, Any]:
    path = dataset["path"]
    name = "prices" if isinstance(path, list) else Path(path).name.partition(".")[0].strip("*?") or "prices"
    keys = list(FAST_STRATEGIES) if strategies is None else split_list(strategies)
    return _given(name=name, datasets={name: dataset}, backtest=backtest or None, strategies=keys, seed=seed)


def _given(**keys: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def _pairs(flag: str, pairs: Sequence[str] | None) -> dict[str, Any]:
    keys = {}
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"{flag} takes KEY=VALUE, not {pair!r}.")
        keys[key.strip().replace("-", "_")] = parse_value(value)
    return keys
