"""Whether a table looks as if its assets were chosen at its end."""

import numpy as np
import pandas as pd

_FEWEST_LATE = 10
_LEAST_LATE_SHARE = 0.1
_RAGGED_BARS = 5  # at either edge of the table, which are no listing or delisting
_FEWEST_DAYS = 3 * 365


class SurvivorsNote(str):
    """A note of a data set that is known to hold only survivors, which its prices need not show."""


def survivors_remark(prices: pd.DataFrame) -> str | None:
    """A sentence for the report if many assets list late and none ever ends, as happens in no real market."""
    values = prices.to_numpy()
    is_priced = values > 0
    assets = is_priced.any(axis=0)
    late = int((assets & ~is_priced[: _RAGGED_BARS + 1].any(axis=0)).sum())
    has_ended = assets & ~is_priced[-_RAGGED_BARS - 1 :].any(axis=0)
    days = np.ptp(prices.index.to_numpy().astype("datetime64[D]").astype(int))
    is_many = late >= max(_FEWEST_LATE, _LEAST_LATE_SHARE * assets.sum())
    if not is_many or days < _FEWEST_DAYS or has_ended.any() or (values == 0).any():
        return None
    return (
        f"The data looks like survivors: {late:,} of {assets.sum():,} assets list late and none ever ends. "
        "Assets chosen with hindsight flatter every return; `members:` holds each only while it was in the "
        "universe."
    )
