"""From command-line flags to the keys of an experiment file."""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

from ...backtest import Settings
from ...datasets import DataSource, MemberSource, RateSource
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
_NULLS = ("", "~", "null", "Null")
# Keys that take a file's name, or else a mapping with its `path`.
_FILE_KEYS = ("members", "rates")
# Where the keys of a data set or of the backtest hold paths.
_PATH_PLACES = {
    ("path",),
    ("futures", "backadjusted"),
    ("futures", "unadjusted"),
    ("convert", "rates"),
    ("convert", "rates", "path"),
    ("members",),
    ("members", "path"),
    ("cash_rate", "path"),
}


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


def with_absolute_paths(experiment: dict[str, Any]) -> dict[str, Any]:
    """What `experiment_keys` gave, for a file in another folder than the one that the flags were relative to."""
    sections = {"datasets": {name: _absolute(keys) for name, keys in experiment["datasets"].items()}}
    return experiment | _given(**sections, backtest=_absolute(experiment.get("backtest")))


def _absolute(value: Any, *place: str) -> Any:
    if isinstance(value, dict):
        return {key: _absolute(item, *place, key) for key, item in value.items()}
    if isinstance(value, list):
        return [_absolute(item, *place) for item in value]
    is_path = place in _PATH_PLACES and isinstance(value, str)
    return str(Path(value).expanduser().absolute()) if is_path else value


def _given(**keys: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def _pairs(flag: str, pairs: Sequence[str] | None) -> dict[str, Any]:
    keys = {}
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"{flag} takes KEY=VALUE, not {pair!r}.")
        key = key.strip().replace("-", "_")
        keys[key] = _value_of(key, value)
    return keys


def _value_of(key: str, typed: str) -> Any:
    """Names and paths stay as typed, unless they are in brackets or quotes. Only a key that can be unset takes null."""
    text = typed.strip()
    if key not in _text_keys() or text.startswith(("[", "{", "'", '"')):
        return parse_value(typed, key, _text_keys())
    if key in ("watch_only", "futures"):
        return split_list(text)
    return None if text in _NULLS else text


@cache
def _text_keys() -> frozenset[str]:
    """The keys that take nothing but text."""
    specs = (DataSource, Settings, MemberSource, RateSource)
    kinds = {key: set(_kinds(field.annotation)) for spec in specs for key, field in spec.model_fields.items()}
    texts = [key for key, own in kinds.items() if own <= {str, Path, type(None), ...}]
    return frozenset([*texts, *_FILE_KEYS])


def _kinds(annotation: Any) -> Iterator[Any]:
    parts = get_args(annotation)
    if not parts:
        yield annotation
    for part in parts[:1] if get_origin(annotation) is Annotated else parts:
        yield from _kinds(part)
