"""What a paper's reproduction page shows, as plain data. All text is plain text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal

import pandas as pd


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    DIFFERS = "differs"
    SUBSTITUTE = "shown on substitute data"


@dataclass(frozen=True)
class Claim:
    """One statement of a paper beside what this run computed."""

    claim: str
    published: str
    ours: str
    tolerance: str
    verdict: Verdict
    note: str = ""


@dataclass(frozen=True)
class Trace:
    """One series of a chart. Traces that share a name share a colour and a legend entry."""

    name: str
    x: Sequence[Any]
    y: Sequence[float]
    style: Literal["line", "dashed", "points", "line+points", "bars", "faint"] = "line+points"


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    x_label: str
    y_label: str
    traces: Sequence[Trace]
    log_x: bool = False
    log_y: bool = False
    percent_y: bool = False
    stacked: bool = False


@dataclass(frozen=True)
class Table:
    """The columns are shown and the index is not. Format numbers as text where their digits matter."""

    title: str
    caption: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Reproduction:
    key: str
    title: str
    source: str
    introduction: str
    claims: Sequence[Claim]
    exhibits: Sequence[Chart | Table]
    downloads: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # unrounded tables, by CSV file name
