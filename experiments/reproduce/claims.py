"""Turns a comparison with a paper into a claim with a verdict."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...reports.pages.paper import Claim, Verdict

_UNEXPLAINED = "This run does not bear the claim out, and no cause is known."


@dataclass(frozen=True)
class Options:
    """`data` is a folder with the papers' prices; `download` allows fetching those that are not there."""

    data: Path | None = None
    full: bool = False
    download: bool = False
    seed: int = 0


def matches(
    claim: str,
    published: ArrayLike,
    ours: ArrayLike,
    tolerance: float,
    *,
    digits: str = ".4g",
    if_not: str = _UNEXPLAINED,
    note: str = "",
    substitute: bool = False,
) -> Claim:
    """A claim about one number or several. `digits` is their format, and `if_not` the cause of a difference."""
    theirs, mine = (np.asarray(values, dtype=np.float64).ravel() for values in (published, ours))
    return holds(
        claim,
        ", ".join(format(value, digits) for value in theirs),
        ", ".join(format(value, digits) for value in mine),
        theirs.shape == mine.shape and bool(np.isclose(mine, theirs, rtol=0, atol=tolerance).all()),
        tolerance=f"{tolerance * 100:.3g}%" if digits.endswith("%") else f"{tolerance:.3g}",
        if_not=if_not,
        note=note,
        substitute=substitute,
    )


def holds(
    claim: str,
    published: str,
    ours: str,
    passed: bool,
    *,
    tolerance: str,
    if_not: str = _UNEXPLAINED,
    note: str = "",
    substitute: bool = False,
) -> Claim:
    """A claim in words, with its test in `tolerance`. A claim that fails differs, on any data."""
    if not passed:
        return Claim(claim, published, ours, tolerance, Verdict.DIFFERS, f"{if_not} {note}".strip())
    return Claim(
        claim, published, ours, tolerance, Verdict.SUBSTITUTE if substitute else Verdict.REPRODUCED, note
    )
