"""The values of the settings `members` and `delisting_return`."""

import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from ..datasets.frames import TableLike, is_table
from ..datasets.sources.members import is_from_lists, load_members
from ..datasets.spec import mistake, one_or_by_name
from ..datasets.units import POSITION
from ..strategies.compiled import Ints
from ..strategies.core.fingerprint import identity
from ..strategies.core.tables import read_from_file

_FOREVER = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False, repr=False)
class Membership:
    """One entry for each spell. An asset is a member on the days with `start <= day < end`."""

    names: NDArray[np.str_]
    starts: Ints
    ends: Ints
    from_lists: bool = False

    @classmethod
    def of(cls, table: TableLike) -> Self:
        spells = load_members(table)
        names = np.array(spells["asset"].tolist())
        starts = _days(spells.loc[:, "start"], -_FOREVER)
        return cls(names, starts, _days(spells.loc[:, "end"], _FOREVER), is_from_lists(spells))

    @property
    def has_leavers(self) -> bool:
        """The end that all share, where a file stops, is no leaving."""
        return bool((self.ends < self.ends.max()).any())

    @property
    def has_open_ends(self) -> bool:
        return bool(self.ends.max() == _FOREVER)

    @property
    def changes(self) -> Ints:
        """The days on which an asset joins or leaves, in order."""
        days = np.union1d(self.starts, self.ends)
        return days[np.abs(days) != _FOREVER]

    @cached_property
    def digest(self) -> str:
        return identity(self).digest

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Membership) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{len(self.names)} spells of {len(set(self.names.tolist()))} members>"


def _days(dates: pd.Series, if_open: int) -> Ints:
    return np.where(dates.isna(), if_open, dates.to_numpy().astype("datetime64[D]").astype(np.int64))


def _parse_members(given: Any, info: ValidationInfo) -> Membership | None:
    if given is None or isinstance(given, Membership):
        return given
    if not is_table(given):
        given = read_from_file("read_members", given, info, "a table, such as datasets.load_members(path)")
    return Membership.of(given)


Members = Annotated[
    Membership | None,
    PlainValidator(_parse_members),
    PlainSerializer(lambda members: members and {"sha256": members.digest}),
    WithJsonSchema({"type": ["string", "object", "null"]}),
]


def _fraction(given: Any, *place: str) -> float:
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or not -1 <= float(given) < np.inf:
        raise mistake(
            f"Expected a fraction of -1 or more, as in -0.3 for a loss of 30%, not {given!r}.", *place
        )
    return float(given)


_FIGURE = {"type": "number", "minimum": -1}
DelistingReturn = Annotated[
    float | dict[str, float],
    PlainValidator(one_or_by_name(_fraction)),
    POSITION,
    WithJsonSchema({"anyOf": [_FIGURE, {"type": "object", "additionalProperties": _FIGURE}]}),
]
