"""What the bootstrap tests have in common: their inputs and the length of their blocks."""

import math

import numpy as np
import pandas as pd
from pydantic import Field

from ...datasets.errors import InputError
from ...datasets.spec import Spec, plain_errors
from ...strategies.compiled import Flags, Floats
from ..variation import NO_VARIATION

FEWEST_RETURNS = 30
FEWEST_BLOCKS = 7


class Bootstrap(Spec):
    """The size of a block bootstrap."""

    draws: int = Field(default=1999, ge=99, le=100_000, description="Bootstrap samples.")
    block: int | None = Field(
        default=None, ge=1, description="Bars in a block. Chosen from the length by default."
    )


class _Test(Bootstrap):
    level: float = Field(gt=0, lt=0.5)
    seed: int = Field(ge=0)


def block_length(bars: int, level: float, draws: int, block: int | None, seed: int) -> int | None:
    """As given, or else the cube root of the number of bars. None if the bars are too few to resample."""
    with plain_errors():
        test = _Test(level=level, draws=draws, block=block, seed=seed)
    if level * (draws + 1) < 1:
        raise InputError(f"A test at the level {level:g} needs {math.ceil(1 / level) - 1:,} draws or more.")
    length = test.block or max(round(bars ** (1 / 3)), 1)
    return length if bars >= max(FEWEST_RETURNS, FEWEST_BLOCKS * length) else None


def standardised(excess: pd.DataFrame) -> tuple[Floats, Flags]:
    """The columns that vary, each over its standard deviation (`ddof=1`), and which columns those are."""
    values = excess.to_numpy(dtype=np.float64)
    if not np.isfinite(values).all() or excess.columns.has_duplicates:
        raise InputError(
            "Give one column of returns a strategy, each with its own name and no missing value."
        )
    deviations = values.std(axis=0, ddof=1) if len(values) > 1 else np.zeros(values.shape[1])
    varies = deviations > NO_VARIATION
    return values[:, varies] / deviations[varies], varies
