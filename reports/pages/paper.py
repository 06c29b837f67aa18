"""What a paper's reproduction page shows, as plain data. All text is plain text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import pandas as pd

from ..exhibits import Figure, Table


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    DIFFERS = "differs"
    SUBSTITUTE = "shown on substitute data"
    UNCHECKED = "cannot be checked"
    BEYOND = "beyond the paper"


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
class Reproduction:
    key: str
    title: str
    source: str
    introduction: str
    claims: Sequence[Claim]
    exhibits: Sequence[Figure | Table]
    downloads: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # unrounded tables, by CSV file name
