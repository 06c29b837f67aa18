"""Turns a comparison with a paper into a claim with a verdict, and a paper's parts into its page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...reports.exhibits import Figure, Table
from ...reports.pages.paper import Claim, Reproduction, Verdict

NOT_IN_THE_PAPER = "not in the paper"
_UNEXPLAINED = "This run does not bear the claim out, and no cause is known."


@dataclass(frozen=True)
class Options:
    """`data` is a folder with the papers' prices; `download` allows fetching those that are not there."""

    data: Path | None = None
    full: bool = False
    download: bool = False
    seed: int = 0


@dataclass(frozen=True)
class Findings:
    """What one experiment adds to its paper's page. `setting` goes into the introduction."""

    claims: Sequence[Claim]
    exhibits: Sequence[Figure | Table] = ()
    setting: str = ""
    downloads: Mapping[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class Paper:
    """The parts share nothing, so a test can break the code under one and run only that."""

    key: str
    title: str
    source: str
    introduction: str
    parts: Sequence[Callable[[Options], Findings]]

    def reproduce(self, options: Options) -> Reproduction:
        found = [part(options) for part in self.parts]
        return Reproduction(
            key=self.key,
            title=self.title,
            source=self.source,
            introduction=" ".join([self.introduction, *(each.setting for each in found if each.setting)]),
            claims=[claim for each in found for claim in each.claims],
            exhibits=[exhibit for each in found for exhibit in each.exhibits],
            downloads={name: table for each in found for name, table in each.downloads.items()},
        )


def matches(
    claim: str,
    published: ArrayLike,
    ours: ArrayLike,
    tolerance: float,
    *,
    digits: str = ".4g",
    if_so: Verdict = Verdict.REPRODUCED,
    if_not: str = _UNEXPLAINED,
    note: str = "",
) -> Claim:
    """A claim about one number or several. `digits` is their format, and `if_not` the cause of a difference."""
    theirs, mine = (np.asarray(values, dtype=np.float64).ravel() for values in (published, ours))
    return holds(
        claim,
        ", ".join(format(value, digits) for value in theirs),
        ", ".join(format(value, digits) for value in mine),
        theirs.shape == mine.shape and bool(np.isclose(mine, theirs, rtol=0, atol=tolerance).all()),
        tolerance=f"{tolerance * 100:.3g}%" if digits.endswith("%") else f"{tolerance:.3g}",
        if_so=if_so,
        if_not=if_not,
        note=note,
    )


def holds(
    claim: str,
    published: str,
    ours: str,
    passed: bool,
    *,
    tolerance: str,
    if_so: Verdict = Verdict.REPRODUCED,
    if_not: str = _UNEXPLAINED,
    note: str = "",
) -> Claim:
    """A claim in words, with its test in `tolerance`. A claim that fails differs, on any data."""
    if not passed:
        return Claim(claim, published, ours, tolerance, Verdict.DIFFERS, f"{if_not} {note}".strip())
    return Claim(claim, published, ours, tolerance, if_so, note)


def unchecked(claim: str, published: str, ours: str, *, because: str) -> Claim:
    """A statement that no result of this run could confirm or refute."""
    return Claim(claim, published, ours, "none", Verdict.UNCHECKED, because)
