"""Tables that a strategy takes as parameters.

Strategies read no files. Where an experiment names one, its runner supplies the reader through the
validation context, under `read_groups`, `read_dated_table`, `read_rate` and `read_members`.
"""

import hashlib
import numbers
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from ...datasets.errors import InputError
from ...datasets.frames import TableLike, is_table
from ...datasets.sources.asset_lists import load_groups
from ...datasets.sources.series import checked_rates, checked_table
from ...datasets.spec import mistake
from ..compiled import Floats


class DatedRows:
    """A frozen dates x assets table that never gives a row from after the date asked for."""

    def __init__(self, table: TableLike) -> None:
        table = checked_table(table)
        self.assets: tuple[str, ...] = tuple(table.columns)
        self.dates = pd.DatetimeIndex(table.index).as_unit("us")
        self.values = table.to_numpy(dtype=np.float64, copy=True)
        self.values.setflags(write=False)
        self._columns = {asset: position for position, asset in enumerate(self.assets)}
        content = repr(self.assets).encode() + self.dates.to_numpy().tobytes() + self.values.tobytes()
        self.digest = hashlib.sha256(content).hexdigest()

    def latest(self, date: pd.Timestamp | None, assets: Sequence[str]) -> Floats | None:
        """The last row on or before `date`, NaN where an asset has no value. None before the first row."""
        if date is None:
            raise InputError("A dated table needs a window with a date.")
        row = int(np.searchsorted(self.dates.to_numpy(), date.to_datetime64(), side="right")) - 1
        if row < 0:
            return None
        return np.append(self.values[row], np.nan)[[self._columns.get(asset, -1) for asset in assets]]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DatedRows) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{len(self.dates)} dates x {len(self.assets)} assets>"


def read_from_file(reader: str, given: Any, info: ValidationInfo, python_way: str) -> Any:
    """The table that `given` names, through the reader in the validation context."""
    if not info.context or reader not in info.context:
        raise mistake(f"Only an experiment file can name a path here. In Python, pass {python_way}.")
    return info.context[reader]({"path": given} if isinstance(given, str) else given)


def _parse_dated(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, str | Mapping):
        given = read_from_file(
            "read_dated_table", given, info, "a DataFrame, such as datasets.load_dated_table(path)"
        )
    return DatedRows(given) if is_table(given) else given


def _parse_rate(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, Mapping):
        given = read_from_file("read_rate", given, info, "a Series, such as datasets.load_rate(path)")
    if is_table(given):
        return DatedRows(checked_rates(given).to_frame())
    if isinstance(given, DatedRows):
        return given
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or not -1 < float(given) < 1:
        raise mistake(
            f"Expected a yearly fraction, as in 0.03 for 3%, or a file as {{path: ...}}, not {given!r}."
        )
    return float(given)


def _parse_groups(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, str) or (isinstance(given, Mapping) and isinstance(given.get("path"), str)):
        given = read_from_file("read_groups", given, info, "a dict, such as datasets.load_groups(path)")
    if is_table(given):
        given = load_groups(given)
    if not isinstance(given, Mapping):
        raise mistake("Groups map each group's name to its assets, as in {tech: [AAPL, MSFT]}.")
    for group, members in given.items():
        if not pd.api.types.is_list_like(members) or isinstance(members, Mapping):
            raise mistake(f"Group {group!r} needs a list of assets.", str(group))
    return {str(group): tuple(dict.fromkeys(map(str, members))) for group, members in given.items()}


DatedTable = Annotated[
    DatedRows,
    BeforeValidator(_parse_dated),
    PlainSerializer(lambda table: {"sha256": table.digest}),
    WithJsonSchema({"type": ["string", "object"]}),
]
CashRate = Annotated[
    float | DatedRows,
    PlainValidator(_parse_rate),
    PlainSerializer(lambda rate: {"sha256": rate.digest} if isinstance(rate, DatedRows) else rate),
    WithJsonSchema({"type": ["number", "object"]}),
]
Groups = Annotated[
    dict[str, tuple[str, ...]], BeforeValidator(_parse_groups), WithJsonSchema({"type": ["string", "object"]})
]
